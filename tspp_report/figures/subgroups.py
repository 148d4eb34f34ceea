"""Forest plots of one stratum's levels."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from tspp_report.analyses.inputs import Inputs
from tspp_report.figures.canvas import with_interval
from tspp_report.figures.forest import Line, Scale, forest
from tspp_report.results.wording import Wording

# Past this, even one line a level would fill more pages than anyone reads.
_MOST_LINES = 100


def detection(inputs: Inputs) -> Iterator[Figure]:
    """Sensitivity and specificity, a line for each level."""
    levels = _levels(inputs)
    if len(levels) > _MOST_LINES:
        return iter(())
    metrics = ("sensitivity", "specificity")
    get, stratum = inputs.results.get, inputs.stratum
    lines = [Line("All participants", [get(metric) for metric in metrics])] + [
        Line(words, [get(metric, stratum=stratum, level=level) for metric in metrics])
        for level, words in levels.items()
    ]
    label = with_interval("Estimate", inputs.settings.analysis.confidence)
    is_cohort = inputs.settings.analysis.design == "cohort"
    name = "Episode sensitivity" if is_cohort else "Sensitivity for any cancer"
    return forest(lines, Scale(label), [name, "Specificity"])


def accuracy(inputs: Inputs) -> Iterator[Figure]:
    return _by_level(inputs, "intrinsic_accuracy", "state", "Intrinsic accuracy")


def pvp(inputs: Inputs) -> Iterator[Figure]:
    return _by_level(inputs, "pvp", "readout", "Predictive value positive")


def _by_level(inputs: Inputs, metric: str, key: str, quantity: str) -> Iterator[Figure]:
    levels = _levels(inputs)
    if len(levels) > inputs.settings.report.most_levels:
        return iter(())
    lines = []
    for whole in inputs.results.find(metric):
        if whole.known:
            label = getattr(whole, key)
            lines.append(Line(label))
            keys = {"stratum": inputs.stratum, key: label}
            lines += [
                Line(words, [inputs.results.get(metric, level=level, **keys)])
                for level, words in levels.items()
            ]
    return forest(lines, Scale(with_interval(quantity, inputs.settings.analysis.confidence)))


def _levels(inputs: Inputs) -> dict[str, str]:
    """In the sponsor's order, each with the sponsor's words."""
    wording, column = Wording(inputs.settings, inputs.counts), inputs.stratum
    levels = wording.ordered(column, inputs.tally.levels)
    return {level: wording.level(column, level) for level in levels}
