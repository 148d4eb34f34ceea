"""The few figures that a reader looks for first, in words for the terminal."""

from tspp_report.formatting import is_missing, number, percent, plain
from tspp_report.results.goals import Verdict, is_proportion
from tspp_report.results.lookup import Results, Row
from tspp_report.results.rows import WHOLE

_OVERALL = {
    "specificity": "Specificity",
    "sensitivity": "Sensitivity",
    "tissue_accuracy": "Tissue accuracy",
    "ppv": "PPV",
    "npv": "NPV",
    "ppv_borrowed": "PPV, borrowed",
    "npv_borrowed": "NPV, borrowed",
}


def overall(results: Results) -> dict[str, Row]:
    return {label: row for metric, label in _OVERALL.items() if (row := results.get(metric))}


def by_readout(results: Results) -> dict[str, dict[str, Row]]:
    """For each cancer or readout, its intrinsic accuracy and its PVP."""
    found: dict[str, dict[str, Row]] = {}
    for metric, label in (("intrinsic_accuracy", "Intrinsic accuracy"), ("pvp", "PVP")):
        for row in results.find(metric):
            found.setdefault(row.state or row.readout, {})[label] = row
    return found


def figure(row: Row, digits: int = 1) -> str:
    """Such as `99.3% (98.4, 99.8), 606/610`."""
    show = percent if is_proportion(row.metric) else number
    digits = max(digits, 1 if show is percent and row.metric != "npv" else 2)
    text = show(row.estimate, digits) + "%" * (row.known and show is percent)
    if not is_missing(row.lower):
        text += f" ({show(row.lower, digits)}, {show(row.upper, digits)})"
    if not is_missing(row.numerator):
        text += f", {row.numerator:.12g}/{row.denominator:.12g}"
    return text


def goal(verdict: Verdict) -> str:
    row, is_lower = verdict.row, verdict.side == "lower"
    subgroup = "" if row.stratum == WHOLE else f"{row.stratum} {row.level}"
    what = ", ".join(filter(None, [row.metric, row.state, row.readout, row.stage, subgroup]))
    bound = f"{plain(100 * verdict.bound)}%" if verdict.is_proportion else plain(verdict.bound)
    return (
        f"{'Met' if verdict.met else 'NOT MET'}: {f'{verdict.name}: ' if verdict.name else ''}"
        f"{what}, {verdict.side} limit at {'least' if is_lower else 'most'} {bound}; "
        f"found {figure(row, verdict.digits)}"
    )
