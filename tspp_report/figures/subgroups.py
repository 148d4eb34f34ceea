"""Forest plots of one stratum's levels."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from tspp_report.analyses.inputs import Inputs
from tspp_report.figures.canvas import with_interval
from tspp_report.figures.forest import Line, Scale, forest

# Past this, even one line a level would fill more pages than anyone reads.
_MOST_LINES = 100


def detection(inputs: Inputs) -> Iterator[Figure]:
    """Sensitivity and specificity, a line for each level."""
    levels = inputs.tally.levels
    if len(levels) > _MOST_LINES:
        return iter(())
    metrics = ("sensitivity", "specificity")
    get, stratum = inputs.results.get, inputs.stratum
    lines = [Line("All participants", [get(metric) for metric in metrics])] + [
        Line(level, [get(metric, stratum=stratum, level=level) for metric in metrics])
        for level in levels
    ]
    label = with_interval("Estimate", inputs.settings.analysis.confidence)
    return forest(lines, Scale(label), ["Sensitivity for any cancer", "Specificity"])


def accuracy(inputs: Inputs) -> Iterator[Figure]:
    return _by_level(inputs, "intrinsic_accuracy", "state", "Intrinsic accuracy")


def pvp(inputs: Inputs) -> Iterator[Figure]:
    return _by_level(inputs, "pvp", "readout", "Predictive value positive")


def _by_level(inputs: Inputs, metric: str, key: str, quantity: str) -> Iterator[Figure]:
    levels = inputs.tally.levels
    if len(levels) > inputs.settings.report.most_levels:
        return iter(())
    lines = []
    for whole in inputs.results.find(metric):
        if whole.known:
            label = getattr(whole, key)
            lines.append(Line(label))
            lines += [
                Line(
                    level,
                    [
                        inputs.results.get(
                            metric, stratum=inputs.stratum, level=level, **{key: label}
                        )
                    ],
                )
                for level in levels
            ]
    return forest(lines, Scale(with_interval(quantity, inputs.settings.analysis.confidence)))
