"""A plot and its rows, drawn with matplotlib."""

import re
import warnings
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import is_color_like
from matplotlib.patches import Patch

from sasport.analysis.class_levels import format_of
from sasport.data.model import Array, Dataset
from sasport.errors import ProgramError
from sasport.procedures.graphics import figures
from sasport.procedures.graphics.plots import Axis, Bins, Layer, NotDrawnError, Plot
from sasport.render import charts
from sasport.tables.model import Chart
from sasport.values.encoding import blanked
from sasport.values.formats import Catalog

_SIZE = 6.4, 4.0  # inches
_COLOURS = [*charts.COLOURS, "#5aa0d8", "#b5a130", "#6b9e3f", "#d273a8", "#8c5a3c", "#2b2f36"]
_GUIDE = {"color": "#6b7280", "linewidth": 0.7, "linestyle": "--"}
_MOST_VECTOR_POINTS = 2000  # more are drawn as pixels, which keeps the page small
_MOST_TICKS = 30
_MOST_IN_LEGEND = 24
_CHARACTERS_ACROSS = 90
_BAR_SPAN = 0.8
_SCALE_NAMES = {"freq": "Frequency", "cfreq": "Cumulative frequency", "cpercent": "Cumulative percent"}


def draw(plot: Plot, data: Dataset, catalog: Catalog, caption: str = "") -> Chart:
    with charts.canvas(*_SIZE) as axes, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of degenerate scales, which the picture shows
        picture = _Picture(axes, data, catalog)
        for layer in plot.layers:
            picture.add(layer)
        picture.finish(plot)
        axes.set_title(blanked(caption))
        return charts.finished(axes, " by ".join(filter(None, (picture.names.get(key) for key in ("y", "x")))))


class _Picture:
    """`names` holds the label of each axis, and `places` the position of each category on it."""

    def __init__(self, axes: Any, data: Dataset, catalog: Catalog) -> None:
        self.first = self.axes = axes
        self.second: Any = None
        self.data = data
        self.catalog = catalog
        self.names: dict[str, str] = {}
        self.places: dict[str, dict[str, int]] = {}
        self._colours: dict[object, str] = {}
        self._legend: dict[str, Any] = {}
        self._legend_title = ""
        self._numbers = count()

    def add(self, layer: Layer) -> None:
        if layer.on_second_axis and self.second is None:
            self.second = self.first.twinx()
            self.second.spines["right"].set_visible(True)
        self.axes = self.second if layer.on_second_axis else self.first
        rows = figures.usable_rows(self.data, layer)
        if rows.n_rows:
            self._legend_title = self._legend_title or (layer.group and self._label(layer.group))
            _PAINTERS.get(layer.kind, _Picture._against_x)(self, layer, rows)

    def _label(self, name: str) -> str:
        variable = self.data.variable(name)
        return variable.label or variable.name

    def _keys(self, layer: Layer) -> tuple[str, str]:
        """The axes of the layer's x and y."""
        vertical = "y2" if layer.on_second_axis else "y"
        return (vertical, "x") if layer.level else ("x", vertical)

    def _axis(self, key: str) -> Any:
        return self.first.xaxis if key == "x" else self.first.yaxis if key == "y" else self.second.yaxis

    def _name_axis(self, key: str, variable: str, name: str = "") -> None:
        """The first layer on an axis gives it its label and its format."""
        if key not in self.names:
            self.names[key] = name or self._label(variable)
            if variable and (found := self.data.variable(variable)).format and not found.is_text:
                format_ = format_of(found, self.catalog)
                self._axis(key).set_major_formatter(lambda value, _: blanked(format_(float(value)).strip()))

    def _placed(self, key: str, labels: list[str]) -> Array:
        places = self.places.setdefault(key, {})
        return np.array([places.setdefault(label, len(places)) for label in labels])

    def _coordinates(self, key: str, rows: Dataset, name: str) -> Array:
        self._name_axis(key, name)
        if not rows.variable(name).is_text:
            return rows[name]
        labels, codes = figures.categories(rows, name, self.catalog)
        return np.asarray(self._placed(key, labels)[codes])

    def _groups(self, layer: Layer, rows: Dataset, name: str) -> Iterator[tuple[Array, str]]:
        """The rows and the colour of each group. Each is entered in the legend."""
        labels, codes = figures.categories(rows, layer.group, self.catalog)
        for code, label in enumerate(labels):
            key = label if layer.group else next(self._numbers)
            colour = self._colours.setdefault(key, _COLOURS[len(self._colours) % len(_COLOURS)])
            colour = colour if layer.group else _colour(layer.colour) or colour
            self._legend.setdefault(label if layer.group else layer.label or name, Patch(color=colour))
            yield codes == code, colour

    def _against_x(self, layer: Layer, rows: Dataset) -> None:
        across, up = self._keys(layer)
        xs = self._coordinates(across, rows, layer.x)
        ys = _numbers(rows, layer.y) if layer.kind == "band" else self._coordinates(up, rows, layer.y)
        third = _numbers(rows, layer.third) if layer.third else None
        for chosen, colour in self._groups(layer, rows, self._label(layer.y)):
            x, y, style = xs[chosen], ys[chosen], {"color": colour, "rasterized": len(xs) > _MOST_VECTOR_POINTS}
            if layer.kind == "band" and third is not None:
                self.axes.fill_between(x, y, third[chosen], alpha=0.25, linewidth=0, **style)
            elif third is not None:
                self.axes.scatter(x, y, 20 + 400 * third[chosen].clip(0) / (np.nanmax(third) or 1), alpha=0.6, **style)
            elif layer.kind == "points" or layer.markers:
                self.axes.plot(x, y, "o", markersize=3 if len(xs) < _MOST_VECTOR_POINTS else 1.5, **style)
            if layer.kind in ("line", "step"):
                self.axes.plot(x, y, linewidth=1.3, drawstyle="steps-post" if layer.kind == "step" else None, **style)
            elif layer.kind == "needle":
                self.axes.vlines(x, 0, y, linewidth=1, **style)
            elif layer.kind == "fit" and x.min() < x.max():
                self.axes.plot(*np.polynomial.Polynomial.fit(x, y, 1).linspace(2), linewidth=1.5, color=colour)

    def _summary(self, layer: Layer, rows: Dataset) -> tuple[figures.Categories, Array, str]:
        if layer.y:
            _numbers(rows, layer.y)
        along = figures.categories(rows, layer.x, self.catalog, layer.bins)
        heights = figures.heights(rows, layer, along, figures.categories(rows, layer.group, self.catalog))
        scale = _SCALE_NAMES.get(layer.statistic, layer.statistic.title())
        return along, heights, f"{self._label(layer.y)} ({scale})" if layer.y else scale

    def _over_categories(self, layer: Layer, rows: Dataset) -> None:
        along, heights, name = self._summary(layer, rows)
        base, response = self._keys(layer)
        self.names.setdefault(base, self._label(layer.x))
        self._name_axis(response, layer.y if layer.statistic in ("sum", "mean", "median") else "", name)
        places = self._placed(base, along.labels)
        above, below = np.zeros(len(places)), np.zeros(len(places))
        for number, (_, colour) in enumerate(self._groups(layer, rows, name)):
            values, has_value = heights[number], ~np.isnan(heights[number])
            if layer.kind != "bars":
                points = (places[has_value], values[has_value])[:: -1 if layer.level else 1]
                shape = "o" if layer.kind == "dots" else "o-" if layer.markers else "-"
                self.axes.plot(*points, shape, color=colour, linewidth=1.3, markersize=3.5)
                continue
            width, shift = _slot(0, 1) if layer.stacked else _slot(number, len(heights))
            start = np.where(values < 0, below, above)
            bars = _rectangles(places[has_value] + shift, width, start[has_value], values[has_value], layer.level)
            self._add_bars(bars, layer.level, facecolor=colour, linewidth=0)
            if layer.stacked:
                above, below = above + np.fmax(values, 0), below + np.fmin(values, 0)

    def _add_bars(self, corners: Array, is_level: bool, **style: Any) -> None:
        """One collection is far quicker to draw than a patch for each bar."""
        bars = PolyCollection(list(corners), **style)
        (bars.sticky_edges.x if is_level else bars.sticky_edges.y).append(0)
        self.axes.add_collection(bars)
        self.axes.autoscale_view()

    def _pie(self, layer: Layer, rows: Dataset) -> None:
        along, [heights], name = self._summary(layer, rows)
        if (heights < 0).any() or not np.nansum(heights):
            raise NotDrawnError("a pie of negative values, or of none")
        slices = {f"{blanked(label)}\n{value:.6g}": value for label, value in zip(along.labels, heights, strict=True)}
        slices = {label: value for label, value in slices.items() if value > 0}
        self.axes.pie(list(slices.values()), labels=list(slices), colors=_COLOURS)
        self.names["x"] = f"{name} of {self._label(layer.x)}"

    def _boxes(self, layer: Layer, rows: Dataset) -> None:
        values, (base, response) = _numbers(rows, layer.y), self._keys(layer)
        along = figures.categories(rows, layer.x, self.catalog)
        self.names.setdefault(base, layer.x and self._label(layer.x))
        self._name_axis(response, layer.y)
        places, groups = self._placed(base, along.labels), list(self._groups(layer, rows, self._label(layer.y)))
        for number, (chosen, colour) in enumerate(groups):
            width, shift = _slot(number, len(groups))
            present = np.unique(along.codes[chosen])
            self.axes.bxp(
                [figures.box(values[chosen & (along.codes == code)]) for code in present],
                places[present] + shift,
                widths=width * 0.7,
                orientation="horizontal" if layer.level else "vertical",
                manage_ticks=False,
                patch_artist=True,
                showmeans=True,
                boxprops={"facecolor": (colour, 0.45), "edgecolor": colour},
                medianprops={"color": "black"},
                meanprops={"marker": "D", "markersize": 4, "markerfacecolor": "white", "markeredgecolor": "black"},
                flierprops={"markersize": 2.5, "markeredgecolor": colour, "rasterized": len(values) > 20_000},
            )

    def _distribution(self, layer: Layer, rows: Dataset) -> None:
        values, counts, bins = _numbers(rows, layer.x), figures.frequencies(rows, layer), layer.bins or Bins()
        across, up = self._keys(layer)
        self._name_axis(across, layer.x)
        self._name_axis(up, "", layer.statistic.title())
        middles = figures.midpoints(values, bins)
        width = middles[1] - middles[0] if len(middles) > 1 else bins.width or np.ptp(values) or 1
        codes = figures.categories(rows, layer.x, self.catalog, bins).codes
        name = self._label(layer.x) if layer.kind == "histogram" else layer.kind.title()
        for chosen, colour in self._groups(layer, rows, name):
            total = counts[chosen].sum()
            scale = {"count": total, "proportion": 1, "density": 1 / width}.get(layer.statistic, 100)
            if layer.kind == "histogram":
                heights = np.bincount(codes[chosen], counts[chosen], len(middles)) * scale / total
                bars = _rectangles(middles, width, np.zeros(len(middles)), heights, is_level=False)
                self._add_bars(bars, False, facecolor=colour, alpha=0.55, edgecolor="white", linewidth=0.5)
            else:
                grid, curve = figures.density(values[chosen], counts[chosen], layer.kind == "kernel")
                self.axes.plot(grid, curve * scale * width, color=colour, linewidth=1.5)

    def finish(self, plot: Plot) -> None:
        for key, value in plot.references:
            axes = self.second if key == "y2" else self.first
            if axes is not None and key not in self.places:
                (axes.axvline if key == "x" else axes.axhline)(value, **_GUIDE)
        for x, y, slope in plot.diagonals:
            self.first.axline((x, y), slope=slope, **_GUIDE)
        for key, name in self.names.items():
            given = plot.axes.get(key, Axis())
            self._axis(key).set_label_text(blanked(given.label or name))
            if key in self.places:
                self._mark_categories(key)
            elif plot.layers[0].kind != "pie":
                self._scale(key, given)
        if plot.insets:
            text = "\n".join(map(blanked, plot.insets))
            self.first.text(0.02, 0.98, text, transform=self.first.transAxes, verticalalignment="top")
        if plot.has_legend and 1 < len(self._legend) <= _MOST_IN_LEGEND:
            labels = [blanked(label) or "(missing)" for label in self._legend]
            columns = max(1, min(8, _CHARACTERS_ACROSS // (6 + max(map(len, labels)))))
            self.first.figure.legend(
                self._legend.values(),
                labels,
                loc="outside lower center",
                ncols=columns,
                title=blanked(self._legend_title),
            )

    def _mark_categories(self, key: str) -> None:
        labels = [blanked(label)[:40] for label in self.places[key]]
        step = -(-len(labels) // _MOST_TICKS)
        is_crowded = key == "x" and len(labels[::step]) * (2 + max(map(len, labels))) > _CHARACTERS_ACROSS
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        self._axis(key).set_ticks(range(0, len(labels), step), labels[::step], **slant)
        ends = (-0.6, len(labels) - 0.4)
        self._axis(key).axes.set(**{"xlim": ends} if key == "x" else {"ylim": ends[::-1]})

    def _scale(self, key: str, given: Axis) -> None:
        axis = self._axis(key)
        if given.is_logarithmic:
            axis.axes.set(**{f"{key[0]}scale": "log"})
        low, high = given.low, given.high
        if len(given.ticks) > 1:
            low, high = given.ticks[0], given.ticks[-1]
            axis.set_ticks(given.ticks[:: -(-len(given.ticks) // _MOST_TICKS)])
        if low is not None or high is not None:
            axis.axes.set(**{f"{key[0]}lim": (low, high)})
        axis.grid(key != "y2")


_PAINTERS: dict[str, Callable[[_Picture, Layer, Dataset], None]] = {
    **dict.fromkeys(["bars", "trace", "dots"], _Picture._over_categories),
    **dict.fromkeys(["histogram", "normal", "kernel"], _Picture._distribution),
    "pie": _Picture._pie,
    "boxes": _Picture._boxes,
}


def _slot(number: int, total: int) -> tuple[float, float]:
    """The width of one of several bars side by side, and its distance from their middle."""
    width = _BAR_SPAN / total
    return width, (number - (total - 1) / 2) * width


def _rectangles(middles: Array, width: float, starts: Array, heights: Array, is_level: bool) -> Array:
    across = middles[:, None] + width * np.array([-0.5, -0.5, 0.5, 0.5])
    up = starts[:, None] + heights[:, None] * np.array([0, 1, 1, 0])
    return np.stack((up, across) if is_level else (across, up), axis=-1)


def _numbers(rows: Dataset, name: str) -> Array:
    if rows.variable(name).is_text:
        raise ProgramError(f"Variable {name.upper()} must be numeric.")
    return rows[name]


def _colour(name: str) -> str:
    """A colour of the program's, if it is an RGB code or a common name."""
    colour = re.sub("^cx", "#", name)
    return colour if len(colour) > 2 and is_color_like(colour) and colour != "none" else ""
