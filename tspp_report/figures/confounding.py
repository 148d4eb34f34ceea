"""Forest plots of likelihood ratios before and after adjustment."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from tspp_report.analyses.inputs import Inputs
from tspp_report.figures.forest import Line, Scale, forest
from tspp_report.formatting import is_missing, number, plain
from tspp_report.results.lookup import Row

_SIGNS = {"positive": "LR+", "negative": "LR−"}
_METHODS = {"": "Unadjusted", "_mh": "Mantel-Haenszel", "_ml": "Maximum likelihood"}


def strata(inputs: Inputs) -> Iterator[Figure]:
    """Any cancer: each stratum where they are few, then the three overall values."""
    facts = inputs.earlier["confounding"].facts
    for result in _SIGNS:
        within = [
            Line(level, [_ratio(inputs, f"lr_{result}", level=level, **facts["stratum_keys"])])
            for level in facts["listed"]
        ]
        overall = [
            Line(name, [_ratio(inputs, f"lr_{result}{suffix}")])
            for suffix, name in _METHODS.items()
        ]
        lines = [Line("Each stratum"), *within, Line("All strata"), *overall] if within else overall
        yield from _forest(lines, _scale(lines, result, inputs))


def readouts(inputs: Inputs) -> Iterator[Figure]:
    suffixes = ("", "_mh")
    for result in _SIGNS:
        lines = [
            Line(name, [_ratio(inputs, f"lr_{result}{end}", readout=name) for end in suffixes])
            for name in inputs.earlier["confounding"].facts["readouts"]
        ]
        yield from _forest(lines, _scale(lines, result, inputs), [_METHODS[s] for s in suffixes])


def _forest(lines: Sequence[Line], scale: Scale, series: Sequence[str] = ()) -> Iterator[Figure]:
    """A log axis has ticks only at powers of ten, of which a narrow one holds too few."""
    low, high = scale.limits
    for figure in forest(lines, scale, series):
        if high / low < 4:
            figure.axes[0].xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        elif high / low < 200:
            figure.axes[0].xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        _point_off_axis(figure.axes[0], scale.limits)
        yield figure


def _point_off_axis(axes: Axes, limits: tuple[float, float]) -> None:
    """Zero and infinity become arrowheads: a dot at the axis's end would pass for a value."""
    for points in [line for line in axes.lines if line.get_linestyle() == "None"]:
        x, y = np.array(points.get_data(), float)
        for end, marker in zip(limits, "<>", strict=True):
            (heads,) = axes.plot(x[x == end], y[x == end], marker, clip_on=False, zorder=3)
            heads.set(color=points.get_color(), markerfacecolor=points.get_markerfacecolor())
        inside = ~np.isin(x, limits)
        points.set_data(x[inside], y[inside])


def _ratio(inputs: Inputs, metric: str, **keys: Any) -> Row | None:
    """The row, with what results.csv leaves empty beside a one-sided limit put back."""
    row = inputs.results.get(metric, **keys)
    if row is None or is_missing(row.lower) == is_missing(row.upper):
        return row
    return row._replace(estimate=math.inf, upper=math.inf)


def _scale(lines: Sequence[Line], result: str, inputs: Inputs) -> Scale:
    rows = [row for line in lines for row in line.rows if row]
    values = [v for row in rows for v in (row.estimate, row.lower, row.upper) if 0 < v < math.inf]
    low, high = min([1, *values]), max([1, *values])
    room = max((high / low) ** 0.06, 1.05)
    label = f"{_SIGNS[result]} ({plain(100 * inputs.settings.analysis.confidence)}% CI), log scale"
    digits = 2 if result == "positive" else 3
    return Scale(label, (low / room, high * room), 1, lambda v: number(v, digits), 1, log=True)
