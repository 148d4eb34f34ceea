"""The main analysis of a study, and its figures."""

from tspp_report.workflow.catalogue.entry import (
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
