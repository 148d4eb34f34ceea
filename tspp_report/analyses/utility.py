"""Net benefit, decision curves, and how risk stratification varies by subgroup and score."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tspp_report.analyses.inputs import Inputs
from tspp_report.analyses.predictive import FIXED_NOTE
from tspp_report.analyses.targets import Tables
from tspp_report.analyses.utility_comparisons import between_levels
from tspp_report.analyses.utility_scores import score_findings
from tspp_report.messages import note
from tspp_report.results.findings import Findings
from tspp_report.results.rows import along, stacked, values
from tspp_report.stats.estimate import Estimate
from tspp_report.stats.likelihood_ratios import RESULTS, likelihood_ratio, risk_after
from tspp_report.stats.table import NO_CONTROLS
from tspp_report.stats.utility import Utility

DEFAULT_NOTE = "No risk threshold was set, so the risk of any cancer before the test stands in."
NO_WEIGHTED_SCORES = "The score is not analysed by cut point, since that cannot allow for weights."
_DECADE = (1, 1.5, 2, 3, 5, 7)
_HIGH_RISKS = (0.4, 0.6, 0.8, 0.9, 0.95)
_LOWEST_POWER = -7


def run(inputs: Inputs) -> Findings:
    counts, options = inputs.counts, inputs.settings.analysis
    scores, messages = counts.scores, []
    if scores and (counts.is_two_phase or options.standardise):
        scores, messages = None, [note(NO_WEIGHTED_SCORES)]
    if options.risk_threshold is None and scores is None:
        return Findings(messages=messages)
    tables = Tables.for_design(counts, inputs.given_incidence, options)
    study, is_default = tables.utility(options.confidence), options.risk_threshold is None
    # At the prevalence, treating all and treating none are equally good: neither is favoured.
    threshold = float(tables.incidence[0, 0] if is_default else options.risk_threshold or 0)
    remark = DEFAULT_NOTE if is_default else ""

    frames = [*_risk_rows(tables, study), *_benefit_rows(tables, study, threshold, note=remark)]
    frames.append(values("risk_threshold", threshold, "none", remark or "As set by the sponsor."))
    over_all = study.net_benefit_over_all(threshold)
    frames.append(tables.rows("net_benefit_over_all", over_all, "wald", note=remark))
    risks = _curve_risks(tables, threshold)
    curve = [{"risk": risk, "scenario": f"risk threshold {risk!r}"} for risk in risks]
    scenarios = along((str(point["scenario"]) for point in curve), 2)
    frames += _benefit_rows(tables, study, np.array(risks)[:, None, None], scenario=scenarios)
    facts: dict[str, Any] = {
        **tables.readouts,
        "threshold": threshold,
        "is_default": is_default,
        "registry_mix": tables.rates is not None,
        "curve": curve,
        "verdict": _verdict(study, threshold),
        "strata": [],
        "scores": None,
    }
    for stratum in counts.strata:
        levels = Tables.for_design(counts, inputs.given_incidence, options, stratum)
        within = levels.utility(options.confidence)
        frames.append(_prior_risk(levels, within))
        frames += _benefit_rows(levels, within, threshold, note=remark)
        compared, described = between_levels(levels, options.confidence)
        frames += compared
        facts["strata"].append(described)
    if scores is not None:
        scored, facts["scores"] = score_findings(counts, tables, options, threshold, curve)
        frames += scored
    return Findings(stacked(frames), messages, facts)


def _risk_rows(tables: Tables, study: Utility) -> Iterator[pd.DataFrame]:
    yield _prior_risk(tables, study)
    for result in RESULTS:
        ratio = likelihood_ratio(tables.cells, result, study.confidence)
        risk = risk_after(ratio, tables.incidence, tables.sample, study.confidence)
        yield tables.rows(f"risk_after_{result}", risk, "logit")
    yield tables.rows("total_gain", study.total_gain(), "logit")
    for metric in ("auc", "froc_area", "true_positive_share", "false_positive_share"):
        yield tables.rows(metric, getattr(study, metric)(), "wald")


def _prior_risk(tables: Tables, study: Utility) -> pd.DataFrame:
    risk, (below, above) = tables.incidence, study.prevalence.reach(study.confidence)
    known = np.isinf(tables.sample)
    limits = np.where(known, np.nan, np.clip([risk - below, risk + above], 0, 1))
    prior = Estimate.of(risk, limits[0], limits[1], {FIXED_NOTE: known})
    no_controls = ~known & (tables.cells[..., 2:].sum(-1) == 0) & (risk == 0)
    return tables.rows("risk_before", prior.withheld(NO_CONTROLS, no_controls), "wilson")


def _benefit_rows(
    tables: Tables, study: Utility, threshold: Any, **columns: Any
) -> Iterator[pd.DataFrame]:
    yield tables.rows("net_benefit", study.net_benefit(threshold), "wald", **columns)
    information = study.net_benefit_of_information(threshold)
    yield tables.rows("net_benefit_of_information", information, "logit", **columns)
    yield tables.rows("net_benefit_of_all", study.net_benefit_of_all(threshold), "wald", **columns)


def _curve_risks(tables: Tables, threshold: float) -> list[float]:
    """Round risks from under the rarest cancer's incidence upwards, and the study's threshold."""
    rarest = tables.incidence[tables.incidence > 0].min(initial=0.1)
    least = min(rarest / 5, threshold or 1)
    risks = [float(f"{step}e{power}") for power in range(_LOWEST_POWER, 0) for step in _DECADE]
    return sorted({*(risk for risk in risks if risk >= least), *_HIGH_RISKS, threshold} - {0})


def _verdict(study: Utility, threshold: float) -> dict[str, str]:
    """For any cancer: the better policy with no test, and how the test compares with it."""
    rival = "all" if threshold < study.prevalence.value[0, 0] else "none"
    gain = study.net_benefit_over_all(threshold) if rival == "all" else study.net_benefit(threshold)
    estimate, lower, upper = (float(v[0, 0]) for v in (gain.estimate, gain.lower, gain.upper))
    outcome = "better" if lower > 0 else "worse" if upper < 0 else "unclear"
    return {"rival": rival, "outcome": "unknown" if np.isnan(estimate) else outcome}
