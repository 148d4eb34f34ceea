"""Each PVP against the overall incidence, a small plot for each readout."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from tspp_report.analyses.inputs import Inputs
from tspp_report.figures.canvas import ACCENT, FAINT, MUTED, in_panels, new_figure, with_interval
from tspp_report.figures.lettering import all_wrapped
from tspp_report.formatting import plain
from tspp_report.study import PER_100K

_COLUMNS, _MOST_ROWS = 4, 4


def draw(inputs: Inputs) -> Iterator[Figure]:
    points = inputs.earlier["sensitivity"].facts["range"]
    rates = np.array([PER_100K * point["incidence"] for point in points])
    (used,) = rates[[point["used"] for point in points]]
    curves: dict[str, list[tuple[float, float, float]]] = {}
    for point in points:
        for row in inputs.results.find("pvp", scenario=point["scenario"]):
            if row.known:
                curves.setdefault(row.readout, []).append((row.estimate, row.lower, row.upper))
    for readouts in in_panels(list(curves), _COLUMNS * _MOST_ROWS):
        columns = min(len(readouts), _COLUMNS)
        rows = -(-len(readouts) // columns)
        titles = all_wrapped(readouts, 88 // columns, 2)
        title = 0.15 * (1 + any("\n" in text for text in titles)) + 0.12
        plot = 2.2 if rows == 1 and columns < 3 else 1.0
        height = 0.35 + rows * (plot + title + 0.22)
        figure = new_figure(height, layout=None)
        for place, readout in enumerate(readouts):
            down, across = divmod(place, columns)
            left, width = 0.085 + 0.91 * across / columns, 0.91 / columns - 0.03
            bottom = height - (down + 1) * (plot + title) - down * 0.22
            axes = figure.add_axes((left, bottom / height, width, plot / height))
            estimate, lower, upper = 100 * np.array(curves[readout]).T
            # Logarithms by hand: a log axis spends most of its time on ticks that are not shown.
            axes.fill_between(np.log(rates), lower, upper, color=FAINT, linewidth=0)
            axes.plot(
                np.log(rates), estimate, color=ACCENT, marker="o", markersize=3, clip_on=False
            )
            axes.axvline(np.log(used), color=MUTED, linestyle="--", linewidth=0.8)
            ticks = _ticks(rates, used)
            axes.set_xticks(
                np.log(ticks), [plain(tick, 4 if tick >= 1000 else 3) for tick in ticks]
            )
            axes.set_yticks([0, 50, 100], None if across == 0 else [""] * 3)
            axes.set_ylim(0, 100)
            axes.margins(x=0.1)
            axes.set_title(titles[place], y=1.0, pad=4)
        figure.supxlabel("Overall incidence per 100,000 (log scale)", size=9, y=0.05 / height)
        figure.supylabel(with_interval("PVP", inputs.settings.analysis.confidence), size=9, x=0.005)
        yield figure


def _ticks(rates: np.ndarray, used: float) -> list[float]:
    """The two ends, and the study's own rate where there is room for it."""
    low, high = rates[0], rates[-1]
    has_room = high > low and 0.35 < np.log(used / low) / np.log(high / low) < 0.65
    return sorted({low, high} | ({used} if has_room else set()))
