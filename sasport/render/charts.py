"""Vector charts in one look. Their words stay text, so any script shows and nothing is read as markup."""

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sasport.tables.model import Chart
from sasport.values.encoding import blanked

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = ["#1f4e79", "#d9822b", "#3a9188", "#a23b52", "#7a6fb0", "#8a8f98"]
HALF, FULL = 3.4, 7.0  # inches across
_GREY = "#6b7280"
_LABEL_LENGTH = 26
_MOST_POINTS = 400
_MOST_TICKS = 36
_CHARACTERS_ACROSS = 115
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "sasport",
    "text.parse_math": False,
    "font.size": 7,
    "font.family": "sans-serif",
    "font.sans-serif": ["Noto Sans", "Segoe UI", "Arial", "DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9ca3af",
    "axes.labelcolor": "#374151",
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 12),
    "grid.color": "#e5e7eb",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "xtick.color": _GREY,
    "ytick.color": _GREY,
    "xtick.major.size": 2,
    "ytick.major.size": 2,
}


class Line(NamedTuple):
    """`style` is `line`, `points`, `both`, `steps`, or `guide` for a grey reference."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: str = "line"


_LINE_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "points": {"linestyle": "none", "marker": "o", "markersize": 3.5},
    "both": {"marker": "o", "markersize": 3},
    "steps": {"drawstyle": "steps-post"},
    "guide": {"linestyle": "--", "linewidth": 0.7, "color": _GREY},
}


@contextmanager
def canvas(width: float = HALF, height: float = 2.4) -> Iterator["Axes"]:
    """Axes in the house style, for a chart that the functions here do not draw. End with `finished`."""
    import logging

    from matplotlib import rc_context
    from matplotlib.figure import Figure

    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    with rc_context(_STYLE), warnings.catch_warnings():
        # The page draws the text, with whatever font has the glyph.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield Figure(figsize=(width, height), layout="constrained").add_subplot()


def finished(axes: "Axes", title: str) -> Chart:
    text = io.StringIO()
    figure: Any = axes.figure
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    svg = text.getvalue()
    return Chart(title, title, svg[svg.index("<svg") :])


def lines(title: str, series: Sequence[Line], x: str, y: str, *, percent: str = "", width: float = HALF) -> Chart:
    """`percent` names the axes (`x`, `y`, `xy`) whose values are shares."""
    with canvas(width) as axes:
        colours = iter(COLOURS * len(series))
        for line in series:
            style = {"linewidth": 1.3, **_LINE_STYLES[line.style]}
            if "color" not in style:
                style["color"] = next(colours)
            xs, ys = np.asarray(line.x), np.asarray(line.y)
            kept = np.unique(np.linspace(0, len(xs) - 1, min(len(xs), _MOST_POINTS)).round().astype(int))
            axes.plot(xs[kept], ys[kept], label=blanked(line.name), **style)
        axes.set(xlabel=blanked(x), ylabel=blanked(y))
        axes.grid()
        return _labelled(axes, title, percent)


def bars(
    title: str,
    labels: Sequence[str],
    series: Mapping[str, ArrayLike],
    axis: str,
    *,
    percent: bool = False,
    width: float = HALF,
) -> Chart:
    """Level bars, so that long labels fit: a group for each label, and a bar in it for each series."""
    with canvas(width, max(1.5, 0.8 + len(labels) * (0.08 + 0.07 * len(series)))) as axes:
        _draw_bars(axes.barh, len(labels), series)
        _name_rows(axes, labels, axis)
        axes.axvline(0, color=_GREY, linewidth=0.6)
        return _labelled(axes, title, "x" if percent else "")


def bars_and_shares(
    title: str, labels: Sequence[str], values: ArrayLike, axis: str, shares: Mapping[str, ArrayLike]
) -> Chart:
    """Two panels of level bars beside one list of labels. A report has dozens, and a fixed layout is quick."""
    height = 0.45 + max(len(labels), 2) * (0.08 + 0.04 * len(shares))
    with canvas(FULL, height) as left:
        figure: Any = left.figure
        figure.set_layout_engine(None)
        bottom = 0.36 / height
        left.set_position((0.21, bottom, 0.31, 0.99 - bottom))
        right = figure.add_axes((0.56, bottom, 0.31, 0.99 - bottom))
        for axes, series, names, name in ((left, {"": values}, labels, axis), (right, shares, (), "Share")):
            _draw_bars(axes.barh, len(labels), series)
            _name_rows(axes, names, name)
            axes.set_ylim(len(labels) - 0.4, -0.6)
            axes.tick_params(length=0)
        left.axvline(0, color=_GREY, linewidth=0.6)
        right.xaxis.set_major_formatter(_percent)
        if len(shares) > 1:
            right.legend(loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.2)
        return finished(left, title)


def columns(title: str, labels: Sequence[str], series: Mapping[str, ArrayLike], axis: str) -> Chart:
    """Upright bars of shares across the page, for labels that have an order."""
    with canvas(FULL, 2.3) as axes:
        _draw_bars(axes.bar, len(labels), series)
        shown = range(0, len(labels), len(labels) // _MOST_TICKS + 1)
        is_crowded = sum(len(labels[at]) + 2 for at in shown) > _CHARACTERS_ACROSS
        slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if is_crowded else {}
        axes.set_xticks(shown, [_short(labels[at]) for at in shown], **slant)
        axes.set(ylabel=blanked(axis))
        axes.grid(axis="y")
        return _labelled(axes, title, "y")


def _draw_bars(draw: Callable[..., Any], count: int, series: Mapping[str, ArrayLike]) -> None:
    thickness = 0.76 / len(series)
    for index, (name, values) in enumerate(series.items()):
        positions = np.arange(count) + (index - (len(series) - 1) / 2) * thickness
        label = blanked(name) if len(series) > 1 else ""
        draw(positions, np.asarray(values), thickness, color=COLOURS[index % len(COLOURS)], label=label)


def intervals(
    title: str,
    labels: Sequence[str],
    estimates: ArrayLike,
    bounds: tuple[ArrayLike, ArrayLike],
    axis: str,
    *,
    reference: float | None = None,
    width: float = FULL,
) -> Chart:
    """A point and its interval for each label."""
    with canvas(width, max(1.4, 0.6 + 0.2 * len(labels))) as axes:
        positions = np.arange(len(labels))
        axes.hlines(positions, np.asarray(bounds[0]), np.asarray(bounds[1]), color=COLOURS[0], linewidth=1.2)
        axes.plot(np.asarray(estimates), positions, "o", color=COLOURS[0], markersize=4)
        if reference is not None:
            axes.axvline(reference, **_LINE_STYLES["guide"])
        _name_rows(axes, labels, axis)
        return _labelled(axes, title, "")


def _short(label: str) -> str:
    return blanked(label if len(label) <= _LABEL_LENGTH else label[: _LABEL_LENGTH - 1] + "…")


def _name_rows(axes: "Axes", labels: Sequence[str], axis: str) -> None:
    axes.set_yticks(range(len(labels)), list(map(_short, labels)))
    axes.set(xlabel=textwrap.fill(blanked(axis), 50), ylim=(len(labels) - 0.4, -0.6))
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="x")


def _percent(share: float, _: int) -> str:
    return f"{round(share * 100, 6):g}%"


def _labelled(axes: "Axes", title: str, percent: str) -> Chart:
    for name in percent:
        getattr(axes, f"{name}axis").set_major_formatter(_percent)
    handles, names = axes.get_legend_handles_labels()
    if names:
        across = 2 if axes.figure.bbox.width < FULL * axes.figure.dpi * 0.9 and max(map(len, names)) > 11 else 4
        axes.figure.legend(handles, names, loc="outside upper center", ncols=across, handlelength=1.4, columnspacing=1)
    return finished(axes, title)
