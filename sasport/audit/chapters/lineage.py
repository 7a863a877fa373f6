"""The diagram of steps, with what each reads and writes."""

import textwrap
from collections.abc import Sequence

from sasport.audit.lineage import Stage
from sasport.render import charts
from sasport.tables.model import Chart
from sasport.values.encoding import blanked

_MOST_STAGES = 16
_MOST_NAMES = 4
_COLUMNS = (0.16, 0.5, 0.84)
_HALF_WIDTH = 0.14
_CHARACTERS = 34


def diagram(stages: Sequence[Stage]) -> Chart:
    """A long job shows its last steps; the step inventory lists them all."""
    from matplotlib.patches import FancyArrowPatch, Rectangle

    title = "Lineage: what each step reads and writes"
    if len(stages) > _MOST_STAGES:
        title += f" (the last {_MOST_STAGES} of {len(stages):,} steps)"
    rows = [
        [_lines(stage.reads), textwrap.wrap(stage.step, _CHARACTERS, max_lines=2), _lines(stage.writes)]
        for stage in stages[-_MOST_STAGES:]
    ]
    heights = [max(map(len, row)) + 0.9 for row in rows]
    total = sum(heights) + 0.6 * len(rows)
    with charts.canvas(charts.FULL, 0.125 * total + 0.1) as axes:
        axes.set(xlim=(0, 1), ylim=(total, 0))
        axes.axis("off")
        top = 0.3
        for row, height in zip(rows, heights, strict=True):
            middle = top + height / 2
            for column, (x, lines) in enumerate(zip(_COLUMNS, row, strict=True)):
                if not lines:
                    continue
                fill, ink = (charts.COLOURS[0], "white") if column == 1 else ("#eef3f8", "#1f2937")
                axes.add_patch(Rectangle((x - _HALF_WIDTH, top), 2 * _HALF_WIDTH, height, color=fill, linewidth=0))
                for number, line in enumerate(lines):
                    axes.text(
                        x,
                        middle + number - (len(lines) - 1) / 2,
                        blanked(line),
                        ha="center",
                        va="center",
                        color=ink,
                    )
                if column != 1:
                    start, end = _COLUMNS[column // 2] + _HALF_WIDTH, _COLUMNS[column // 2 + 1] - _HALF_WIDTH
                    axes.add_patch(
                        FancyArrowPatch(
                            (start, middle),
                            (end, middle),
                            arrowstyle="-|>",
                            mutation_scale=7,
                            color="#6b7280",
                            linewidth=0.7,
                        )
                    )
            top += height + 0.6
        return charts.finished(axes, title)


def _lines(names: Sequence[str]) -> list[str]:
    short = [name if len(name) <= _CHARACTERS else f"…{name[1 - _CHARACTERS :]}" for name in dict.fromkeys(names)]
    return (
        short if len(short) <= _MOST_NAMES else [*short[: _MOST_NAMES - 1], f"and {len(short) - _MOST_NAMES + 1} more"]
    )
