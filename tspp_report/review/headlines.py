"""The few figures that a reader looks for first, in words for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from tspp_report.design import Design
from tspp_report.formatting import is_missing, number, percent, plain
from tspp_report.metrics import metric
from tspp_report.results.goals import Verdict
from tspp_report.results.lookup import Results, Row
from tspp_report.results.rows import WHOLE

_OVERALL = (
    *("specificity", "sensitivity", "tissue_accuracy", "ppv", "npv"),
    *("ppv_borrowed", "npv_borrowed"),
)


def overall(results: Results, design: Design) -> dict[str, Row]:
    return {
        metric(key).label_in(design): row
        for key in _OVERALL
        if metric(key).applies_to(design) and (row := results.get(key))
    }


def by_cancer(results: Results, design: Design) -> dict[str, dict[str, Row]]:
    """Each cancer's or readout's intrinsic accuracy and PVP; or, with no tissue, sensitivity."""
    keys = ["crude_sensitivity"] if design.has_several_cancers else []
    found: dict[str, dict[str, Row]] = {}
    for key in ["intrinsic_accuracy", "pvp"] if design.names_tissue else keys:
        for row in results.find(key):
            found.setdefault(row.state or row.readout, {})[metric(key).label_in(design)] = row
    return found


def figure(row: Row, digits: int = 1) -> str:
    """Such as `99.3% (98.4, 99.8), 606/610`."""
    known = metric(row.metric)
    show = percent if known.is_proportion else number
    digits = max(digits, known.digits)
    text = show(row.estimate, digits) + (_unit(row) if row.known else "")
    if not is_missing(row.lower):
        text += f" ({show(row.lower, digits)}, {show(row.upper, digits)})"
    if not is_missing(row.numerator):
        text += f", {row.numerator:.12g}/{row.denominator:.12g}"
    elif not is_missing(row.unweighted_numerator):
        text += f", unweighted {row.unweighted_numerator:.12g}/{row.unweighted_denominator:.12g}"
    return text


def _unit(row: Row) -> str:
    known = metric(row.metric)
    return " points" if known.scale == "difference" else "%" * known.is_proportion


def goal(
    verdict: Verdict, results: Results, design: Design, tipping: Mapping[str, Any] | None
) -> Iterator[str]:
    """A line with the outcome, and then one for each thing that would change it."""
    row, is_lower = verdict.row, verdict.side == "lower"
    subgroup = "" if row.stratum == WHOLE else f"{row.stratum} {row.level}"
    labels = [row.state, row.readout, row.stage and f"stage {row.stage}", subgroup]
    what = ", ".join(filter(None, [metric(row.metric).name_in(design), *labels]))
    bound = plain(verdict.bound * (100 if verdict.is_proportion else 1)) + _unit(row)
    yield (
        f"{'Met' if verdict.met else 'NOT MET'}: {f'{verdict.name}: ' if verdict.name else ''}"
        f"{what}, {verdict.side} limit at {'least' if is_lower else 'most'} {bound}; "
        f"found {figure(row, verdict.digits)}"
    )
    unmapped = results.get("unmapped_incidence_share")
    if row.metric == "population_sensitivity" and unmapped and unmapped.estimate > 0:
        yield f"It covers cancer types with {percent(1 - unmapped.estimate)}% of the incidence."
    if verdict.reversals:
        yield verdict.reversal
    for other in verdict.reversals:
        yield f"Reverses under `{other.scenario}`: found {figure(other.row, other.digits)}"
    for curve in tipping["curves"] if tipping else []:
        if curve["point"] is not None:
            yield curve["sentence"]
