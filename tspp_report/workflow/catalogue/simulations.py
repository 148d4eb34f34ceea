"""The coverage audit, the simulation study and planning: heavy parts, then a job that gathers."""

from tspp_report.settings.model import Settings
from tspp_report.settings.truth import AUDITED
from tspp_report.workflow.catalogue.entry import (
    ACCURACY,
    LEAD,
    PREDICTIVE,
    STUDY,
    Entry,
    analysis_keys,
)

_SIMULATED = ACCURACY + PREDICTIVE + analysis_keys("seed")
_PLANNED = (*_SIMULATED, "analysis.method", "planning")


def _audits(settings: Settings) -> bool:
    return settings.data is not None and settings.audit.enabled


def _simulates(settings: Settings) -> bool:
    return settings.simulation is not None


def _plans(settings: Settings) -> bool:
    return settings.planning is not None


def _each_setting(settings: Settings) -> range:
    return range(1, 1 + len(settings.simulation.grid if settings.simulation else []))


def _each_search(settings: Settings) -> range:
    return range(1, 1 + len(settings.planning.grid if settings.planning else []))


def _one_setting(settings: Settings, part: int) -> Settings:
    assert settings.simulation is not None
    scenario, size = settings.simulation.grid[part - 1]
    alone = {"scenarios": [scenario.model_copy(update={"sizes": []})], "sizes": [size]}
    return settings.model_copy(update={"simulation": settings.simulation.model_copy(update=alone)})


def _one_search(settings: Settings, part: int) -> Settings:
    assert settings.planning is not None
    position, ratio, _ = settings.planning.grid[part - 1]
    # The question keeps its place, since its answer is labelled with its number.
    question = [None] * position + [settings.planning.questions[position]]
    alone = {"questions": question, "controls_per_case": [ratio], "enrolment": None}
    return settings.model_copy(update={"planning": settings.planning.model_copy(update=alone)})


ANALYSES = [
    Entry(
        "audit_truth",
        (*_SIMULATED, "audit.studies"),
        STUDY,
        _audits,
        lambda settings: range(1, 1 + len(AUDITED)),
        call="audit:run_truth",
        in_results=False,
        heavy=True,
    ),
    Entry(
        "audit", LEAD, ("counts", "audit_truth"), _audits, in_results=False, publishes=("coverage",)
    ),
    Entry(
        "simulation_setting",
        (*_SIMULATED, "simulation"),
        STUDY,
        _simulates,
        _each_setting,
        _one_setting,
        "simulation:run_setting",
        in_results=False,
        heavy=True,
    ),
    Entry(
        "simulation",
        (),
        ("simulation_setting",),
        _simulates,
        in_results=False,
        publishes=("simulation",),
    ),
    Entry(
        "planning_search",
        _PLANNED,
        STUDY,
        _plans,
        _each_search,
        _one_search,
        "sample_size:run",
        in_results=False,
        heavy=True,
    ),
    Entry("planning", _PLANNED, (*STUDY, "planning_search"), _plans, publishes=("planning",)),
]
_LEVEL = analysis_keys("confidence")
FIGURES = [
    Entry("audit", _LEVEL, ("audit",), _audits, call="coverage:audit"),
    Entry("simulation", _LEVEL, ("simulation",), _simulates, call="coverage:simulation"),
    Entry("sample_size", (), ("planning",), _plans, call="planning:sample_size"),
    Entry("enrolment", (), ("planning",), _plans, call="planning:enrolment"),
]
CHECKS = {"simulation": "analyses.simulation:check", "planning": "analyses.planning:check"}
