"""Forest plots of the whole study."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from tspp_report.analyses.inputs import Inputs
from tspp_report.figures.canvas import with_interval
from tspp_report.figures.forest import Line, Scale, forest


def accuracy(inputs: Inputs) -> Iterator[Figure]:
    rows = inputs.results.find("intrinsic_accuracy")
    label = with_interval("Intrinsic accuracy", inputs.settings.analysis.confidence)
    return forest([Line(row.state, [row]) for row in rows if row.known], Scale(label))


def pvp(inputs: Inputs) -> Iterator[Figure]:
    rows = inputs.results.find("pvp")
    label = with_interval("Predictive value positive", inputs.settings.analysis.confidence)
    return forest([Line(row.readout, [row]) for row in rows if row.known], Scale(label))
