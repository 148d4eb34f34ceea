"""What ingest hands on: labelled counts and incidence, with no participant-level row."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from tspp_report.labels import fold
from tspp_report.messages import Message

NOT_LOCALISED = "Not localised"
UNSTAGED = "Unstaged"
MISSING_LEVEL = "(missing)"
PER_100K = 100_000


class Tally(BaseModel):
    """The non-empty cells of a level x state x stage x readout table, as parallel lists.

    Each list but `count` holds positions: in `levels`, and in the labels of the `Counts`.
    Controls, and everyone in a study without stages, have stage 0.
    """

    levels: list[str]
    level: list[int]
    state: list[int]
    stage: list[int]
    readout: list[int]
    count: list[int]


class Exclusion(BaseModel):
    """Rows of the data file that were not analysed, for one reason."""

    kind: Literal["filtered", "invalid", "missing"]
    reason: str
    rows: int
    participants: int


class Flow(BaseModel):
    """Every row read is analysed or in exactly one exclusion."""

    rows: int
    participants: int
    exclusions: list[Exclusion] = []


class Counts(BaseModel):
    """The study's cross-tabulation."""

    states: list[str]  # the control state first
    readouts: list[str]  # the negative readout first
    stages: list[str] = []  # in order, UNSTAGED last; empty without a stage column
    whole: Tally  # one level, "all"
    strata: dict[str, Tally] = {}  # by name in analysis.strata; a blank is MISSING_LEVEL
    baseline: dict[str, Tally] = {}  # by name in analysis.baseline, likewise
    crossed: Tally | None = None  # the crossed analysis.adjust_for columns, stage 0 throughout
    scores: Tally | None = None  # a level is a cut point: scores from it up to the next one
    invalid: list[int] = []  # participants with an invalid result, by state; empty if none
    members: dict[str, list[str]] = {}  # a grouped state: the diagnoses that it holds
    pairs_by_name: bool = False  # even a lone cancer and a lone readout: Lung is not Breast
    flow: Flow
    description: list[tuple[str, str]] = []  # how the files were read: (aspect, reading)
    messages: list[Message] = []

    @property
    def own_readout(self) -> list[int]:
        """For each cancer state, the position of the readout of its name, or -1.

        In a binary test, the one cancer and the one positive readout pair whatever their names.
        """
        if len(self.states) == len(self.readouts) == 2 and not self.pairs_by_name:
            return [1]
        positions = {fold(name): k for k, name in enumerate(self.readouts) if k}
        return [positions.get(fold(state), -1) for state in self.states[1:]]

    def tables(self, tally: Tally) -> NDArray[np.int64]:
        """Counts by level, state and readout."""
        shape = (len(tally.levels), len(self.states), len(self.readouts))
        return _dense(shape, (tally.level, tally.state, tally.readout), tally.count)

    def staged_tables(self, tally: Tally) -> NDArray[np.int64]:
        """Counts by level, state, stage and readout."""
        shape = (len(tally.levels), len(self.states), max(len(self.stages), 1), len(self.readouts))
        return _dense(shape, (tally.level, tally.state, tally.stage, tally.readout), tally.count)

    @property
    def matrix(self) -> NDArray[np.int64]:
        """The whole study: states down, readouts across."""
        return self.tables(self.whole)[0]


def _dense(
    shape: tuple[int, ...], positions: tuple[list[int], ...], count: list[int]
) -> NDArray[np.int64]:
    table = np.zeros(shape, dtype=np.int64)
    np.add.at(table, tuple(np.array(axis, dtype=np.intp) for axis in positions), count)
    return table


class Rates(BaseModel):
    """Registry incidence per person-year in one population; lists follow `Counts.states[1:]`."""

    by_state: list[float]
    unmapped: float = 0.0  # registry sites that belong to no state
    by_stage: dict[str, list[float]] = {}  # keyed like Counts.stages; adds up to by_state


class Site(BaseModel):
    """One registry site as it was used."""

    name: str
    state: str | None  # None where it belongs to no state
    rate: float  # per person-year of the whole population
    cases: float | None = None
    person_years: float | None = None


class Incidence(BaseModel):
    """P(D), and a registry's rates where the study file names one."""

    overall: float  # per person-year: the sum of whole.by_state, or overall_per_100k
    whole: Rates | None = None  # None with overall_per_100k: the case mix is then the study's
    strata: dict[str, dict[str, Rates]] = {}  # column, then level as spelt in the Counts
    sites: list[Site] = []
    description: list[tuple[str, str]] = []  # how the files were read: (aspect, reading)
    messages: list[Message] = []
