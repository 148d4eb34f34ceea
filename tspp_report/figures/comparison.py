"""Forest plots of the paired differences, with the margins that goals set.

Differences in specificity, in sensitivity and in predictive values are of very different sizes, so
each has an axis of its own, on which a missed margin can be seen.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from operator import attrgetter

from matplotlib.figure import Figure

from tspp_report.analyses.inputs import Inputs
from tspp_report.figures.forest import Line, Plot, stacked
from tspp_report.figures.labels import basis, with_interval
from tspp_report.figures.scales import Scale, fitted
from tspp_report.formatting import percent, plain
from tspp_report.labels import fold
from tspp_report.metrics import metric
from tspp_report.results.goals import judge
from tspp_report.results.lookup import Row

_COMPARED = ("specificity", "sensitivity", "intrinsic_accuracy", "ppv", "pvp")
_KEY = attrgetter("scenario", "stratum", "level", "metric", "state", "readout", "stage")
_DIVISIONS = {"stage": "stage", "state": "cancer type", "readout": "readout"}


def draw(inputs: Inputs) -> Iterator[Figure]:
    lines = _Lines(inputs)
    parts = [
        line
        for key in ("sensitivity", "intrinsic_accuracy")
        for division in ("stage", "state")
        # Intrinsic accuracy would double the figure, so only its parts that have a goal are drawn.
        for line in lines.divided(key, division, only_goals=key == "intrinsic_accuracy")
    ]
    groups = [
        ("specificity", lines.overall("specificity")),
        ("sensitivity", lines.overall("sensitivity") + lines.overall("intrinsic_accuracy")),
        ("sensitivity", parts),
        ("ppv", lines.overall("ppv") + lines.divided("pvp", "readout")),
    ]
    return stacked([Plot(group, _scale(key, group, inputs)) for key, group in groups])


class _Lines:
    """Metrics are named here by what is compared, such as `sensitivity`."""

    def __init__(self, inputs: Inputs) -> None:
        self._results, self._design, goals = inputs.results, inputs.design, inputs.settings.goals
        drawn = [fold(f"{key}_difference") for key in _COMPARED]
        others = [goal for goal in goals if fold(goal.metric) not in drawn]
        file = inputs.settings.file.name
        self._verdicts = judge(goals, self._results, file, others, self._design)

    def overall(self, key: str) -> list[Line]:
        rows = self._rows(key, state="", readout="")
        return [self._line(metric(key).label_in(self._design), row) for row in rows]

    def divided(self, key: str, division: str, only_goals: bool = False) -> list[Line]:
        rows = [row for row in self._rows(key, stage=None) if getattr(row, division)]
        members = [self._line(getattr(row, division), row) for row in rows]
        if only_goals or len(members) == 1:
            members = [member for member in members if member.margins]
        heading = f"{metric(key).label_in(self._design)}, by {_DIVISIONS[division]}"
        # A difference is between plain estimates, so it is never model-based.
        heading += basis(self._design, modelled=self._design.is_case_control and key == "pvp")
        return [Line(heading), *members] if members else []

    def _rows(self, key: str, **labels: str | None) -> list[Row]:
        difference = metric(f"{key}_difference")
        found = self._results.find(difference.key, **labels)  # type: ignore[arg-type]
        return [row for row in found if row.known and difference.applies_to(self._design)]

    def _line(self, label: str, row: Row) -> Line:
        verdicts = [each for each in self._verdicts if _KEY(each.row) == _KEY(row)]
        remarks = [
            f"Margin {plain(100 * each.bound)}: {'met' if each.met else 'not met'}"
            for each in verdicts
        ]
        return Line(label, [row], [each.bound for each in verdicts], remarks)


def _scale(key: str, lines: Sequence[Line], inputs: Inputs) -> Scale:
    """It always shows 0, each margin, and the whole of each interval that a goal judges."""
    judged = [row for line in lines if line.margins for row in line.rows if row]
    showing = [0, *(margin for line in lines for margin in line.margins)]
    showing += [limit for row in judged for limit in (row.lower, row.upper)]
    limits = fitted((row for line in lines for row in line.rows), showing, (-100, 100))
    label = with_interval("Difference", inputs.settings.analysis.confidence, "percentage points")
    printed = partial(percent, digits=metric(f"{key}_difference").digits)
    return Scale(label, limits, printed=printed, reference=0)
