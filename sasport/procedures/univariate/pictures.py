"""The pictures of the plot statements. Each shows one variable in one class."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sasport.procedures.graphics.figures import density
from sasport.procedures.univariate.bins import Bars
from sasport.procedures.univariate.curves import Curve
from sasport.procedures.univariate.plot_spec import HistogramSpec
from sasport.procedures.univariate.sample import Sample
from sasport.render import charts
from sasport.tables.model import Chart
from sasport.values.encoding import blanked
from sasport.values.missing import Floats

_SIZE = 6.4, 4.0  # inches
_MOST_POINTS = 1000
_PERCENTILES = np.array([1, 5, 10, 25, 50, 75, 90, 95, 99])
_TITLES = {
    "Histogram": "Distribution of",
    "CDFPlot": "Cumulative Distribution Function for",
    "QQPlot": "Q-Q Plot for",
    "ProbPlot": "Probability Plot for",
    "PPPlot": "P-P Plot for",
}


class Picture:
    """`name` is the plot's in ODS, and `caption` says which class it shows."""

    def __init__(self, name: str, sample: Sample, curves: Sequence[Curve], caption: str) -> None:
        self.name, self.sample, self.curves, self.caption = name, sample, curves, caption
        self.label = blanked(sample.variable.label or sample.variable.name)
        self.grid = np.linspace(sample["min"], sample["max"], 200)

    def _finished(self, axes: Any, x: str, y: str) -> Chart:
        axes.set(xlabel=x, ylabel=y, title=blanked(self.caption))
        if axes.get_legend_handles_labels()[1]:
            axes.legend()
        return replace(charts.finished(axes, f"{_TITLES[self.name]} {self.sample.variable.name}"), name=self.name)

    def _thinned(self) -> tuple[Floats, Floats]:
        """The ranks and the values of the points to draw, with both tails whole."""
        values, counts = self.sample.distinct
        n, tail = counts.sum(), np.arange(min(counts.sum(), _MOST_POINTS / 10))
        ranks = np.unique(np.concatenate([tail + 1, np.linspace(1, n, _MOST_POINTS).round(), n - tail]))
        return ranks, values[np.searchsorted(counts.cumsum(), ranks)]

    def histogram(self, spec: HistogramSpec, bars: Bars) -> Chart:
        scale = spec.vscale.lower()
        whole = {"count": bars.counts.sum(), "proportion": 1}.get(scale, 100)
        width, grid = bars.edges[1] - bars.edges[0], np.linspace(bars.edges[0], bars.edges[-1], 200)
        lines = [(each.name, grid, each.law.pdf(grid)) for each in self.curves]
        if "kernel" in spec.others and len(self.sample.distinct[0]) > 1:
            lines.append(("Kernel", *density(*self.sample.distinct, is_kernel=True)))
        with charts.canvas(*_SIZE) as axes:
            axes.stairs(bars.percents * whole / 100, bars.edges, fill=True, color=charts.COLOURS[0], alpha=0.45)
            axes.vlines(
                bars.edges[1:-1][:_MOST_POINTS], 0, 1, "white", linewidth=0.5, transform=axes.get_xaxis_transform()
            )
            for (name, x, y), colour in zip(lines, charts.COLOURS[1:] * len(lines), strict=False):
                axes.plot(x, y * whole * width, color=colour, label=name)
            return self._finished(axes, self.label, blanked(scale.title()))

    def cumulative(self) -> Chart:
        ranks, values = self._thinned()
        with charts.canvas(*_SIZE) as axes:
            axes.step([values[0], *values], [0, *(100 * ranks / ranks[-1])], where="post", color=charts.COLOURS[0])
            for curve, colour in zip(self.curves, charts.COLOURS[1:], strict=False):
                axes.plot(self.grid, 100 * curve.law.cdf(self.grid), color=colour, label=curve.name)
            axes.grid()
            return self._finished(axes, self.label, "Cumulative Percent")

    def comparison(self, has_line: bool) -> Chart:
        """The sample against the first curve: by their quantiles or, in a P-P plot, by their probabilities."""
        curve, (ranks, values) = self.curves[0], self._thinned()

        def quantiles(shares: Floats) -> Floats:
            return np.asarray((curve.law.ppf(shares) - curve.location) / curve.scale)

        x = quantiles((ranks - 0.375) / (ranks[-1] + 0.25))
        ends = x[[0, -1]], curve.location + curve.scale * x[[0, -1]]
        labels = f"{curve.name} {'Percentiles' if self.name == 'ProbPlot' else 'Quantiles'}", self.label
        if self.name == "PPPlot":
            x, values, ends = curve.law.cdf(values), ranks / ranks[-1], (np.arange(2.0), np.arange(2.0))
            labels = f"{curve.name} Distribution", f"Cumulative Distribution of {self.label}"
        with charts.canvas(*_SIZE) as axes:
            axes.plot(x, values, "o", markersize=3, markerfacecolor="none", color=charts.COLOURS[0])
            if has_line or self.name == "PPPlot":
                axes.plot(*ends, color=charts.COLOURS[1], linewidth=1)
            if self.name == "ProbPlot":
                axes.set_xticks(quantiles(_PERCENTILES / 100), [f"{each:g}" for each in _PERCENTILES])
            axes.grid()
            return self._finished(axes, *labels)
