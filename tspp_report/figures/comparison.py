"""A forest plot of the paired differences, with the margins that goals set."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from tspp_report.analyses.inputs import Inputs
from tspp_report.figures.forest import Line, Scale, forest
from tspp_report.formatting import plain
from tspp_report.labels import fold
from tspp_report.results.lookup import Row

_OVERALL = {
    "specificity_difference": "Specificity",
    "sensitivity_difference": "Sensitivity for any cancer",
    "intrinsic_accuracy_difference": "Intrinsic accuracy",
    "ppv_difference": "PPV for any cancer",
}
_KEYS = ("metric", "state", "readout", "stage")


def draw(inputs: Inputs) -> Iterator[Figure]:
    results, confidence = inputs.results, inputs.settings.analysis.confidence
    margins = {
        tuple(fold(getattr(goal, key) or "") for key in _KEYS): goal.upper
        if goal.lower is None
        else goal.lower
        for goal in inputs.settings.goals
    }

    def line(label: str, row: Row) -> Line:
        return Line(label, [row], margins.get(tuple(fold(getattr(row, key)) for key in _KEYS)))

    lines = [Line("Overall")]
    lines += [
        line(name, row) for m, name in _OVERALL.items() if (row := results.get(m)) and row.known
    ]
    for heading, metric, key in [
        ("Sensitivity, by stage", "sensitivity_difference", "stage"),
        ("Sensitivity, by cancer", "sensitivity_difference", "state"),
        ("Intrinsic accuracy, by stage", "intrinsic_accuracy_difference", "stage"),
        ("Intrinsic accuracy, by cancer", "intrinsic_accuracy_difference", "state"),
        ("PVP, by readout", "pvp_difference", "readout"),
    ]:
        found = [row for row in results.find(metric, stage=None) if row.known and getattr(row, key)]
        members = [line(getattr(row, key), row) for row in found]
        if metric.startswith("intrinsic"):
            members = [member for member in members if member.margin is not None]
        lines += [Line(heading), *members] if members else []
    # The scale suits the paired proportions. A PVP's interval may run off it.
    limits = [
        abs(value)
        for each in lines
        for row in filter(None, each.rows)
        for value in (row.estimate, each.margin or 0, *[row.lower, row.upper] * (not row.readout))
    ]
    reach = 5 * (100 * max(limits, default=0.05) // 5 + 1)
    label = f"Difference, percentage points ({plain(100 * confidence)}% CI)"
    return forest(lines, Scale(label, (-reach, reach), reference=0))
