"""Entries for two-by-two tables: confounding and clinical utility."""

from tspp_report.settings.model import Settings
from tspp_report.workflow.catalogue.entry import ACCURACY, LEAD, STUDY, Entry, analysis_keys


def _is_adjusted(settings: Settings) -> bool:
    return settings.data is not None and bool(settings.analysis.adjust_for)


def _may_have_utility(settings: Settings) -> bool:
    """Records may turn out to have a score column, which the study file need not name."""
    if settings.data is None:
        return False
    return settings.analysis.risk_threshold is not None or settings.data.layout != "matrix"


_DESIGN = analysis_keys("confidence", "design", "incidence_sample")
_ADJUSTED = ACCURACY + analysis_keys("adjust_for", "incidence_sample")
_UTILITY = _DESIGN + analysis_keys("interval", "risk_threshold", "score_thresholds")

ANALYSES = [
    Entry("two_by_two", _DESIGN, STUDY),
    Entry("confounding", _ADJUSTED, STUDY, _is_adjusted),
    Entry("utility", _UTILITY, STUDY, _may_have_utility),
]
FIGURES = [
    Entry(f"confounding_{name}", LEAD, ("two_by_two", "confounding"), _is_adjusted, call=call)
    for name, call in [("strata", "confounding:strata"), ("readouts", "confounding:readouts")]
] + [
    Entry(name, LEAD, ("utility",), _may_have_utility, call=call)
    for name, call in [
        ("decision_curve", "decision_curves:any_cancer"),
        ("decision_curve_readouts", "decision_curves:readouts"),
        ("frequency_roc", "utility:frequency_roc"),
        ("utility_scores", "utility:scores"),
    ]
]
