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


ANALYSES = [
    Entry(
        "audit_truth",
        (*_SIMULATED, "audit.studies"),
        STUDY,
        _audits,
        lambda settings: range(1, 1 + len(AUDITED)),
        "audit:run_truth",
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
