"""Every analysis and figure, with what each depends on. A new one is one entry here."""

from tspp_report.workflow import catalogue_markers, catalogue_simulations, catalogue_strata
from tspp_report.workflow.entry import (
    ACCURACY,
    LEAD,
    PREDICTIVE,
    STUDY,
    Entry,
    analysis_keys,
    each_stratum,
    whole_and_strata,
)

ANALYSES = [
    Entry("accuracy", ACCURACY, parts=whole_and_strata),
    Entry("predictive", PREDICTIVE, STUDY, parts=whole_and_strata),
    Entry("stage", ACCURACY + PREDICTIVE, STUDY, parts=whole_and_strata),
    Entry("sensitivity", ACCURACY + PREDICTIVE + analysis_keys("incidence_range_per_100k"), STUDY),
]

# Every figure also gets these.
FIGURE_KEYS = ("report.fonts",)
_LEVELS = (*LEAD, "report.most_levels")
_BY_LEVEL = ("counts", "accuracy", "predictive")

FIGURES = [
    Entry("flow"),
    Entry("matrix"),
    Entry("accuracy", LEAD, ("accuracy",), call="forests:accuracy"),
    Entry("pvp", LEAD, ("predictive",), call="forests:pvp"),
    Entry("cost_benefit", LEAD + analysis_keys("target"), ("counts", "accuracy", "predictive")),
    Entry("stage_accuracy", LEAD, ("counts", "stage"), call="stages:accuracy"),
    Entry("stage_parts", LEAD, ("counts", "predictive", "stage"), call="stages:parts"),
    Entry("subgroup_detection", LEAD, _BY_LEVEL, parts=each_stratum, call="subgroups:detection"),
    Entry("subgroup_accuracy", _LEVELS, _BY_LEVEL, parts=each_stratum, call="subgroups:accuracy"),
    Entry("subgroup_pvp", _LEVELS, _BY_LEVEL, parts=each_stratum, call="subgroups:pvp"),
    Entry("incidence_range", LEAD, ("sensitivity",)),
]

# For `tspp-report check`: a section of the study file, and the `module:function` that reads its
# inputs and returns what it understood as (aspect, reading) pairs.
CHECKS: dict[str, str] = {}

for _more in (catalogue_simulations, catalogue_strata, catalogue_markers):
    ANALYSES += _more.ANALYSES
    FIGURES += _more.FIGURES
    CHECKS |= _more.CHECKS
