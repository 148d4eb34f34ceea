"""Which incidence, and which rows of cases, stand behind each level of a stratum."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tspp_report.results.rows import SPARSE_NOTE, WHOLE, along, joined
from tspp_report.settings.analysis import Analysis
from tspp_report.stats.estimate import Array
from tspp_report.stats.performance import Performance
from tspp_report.stats.shares import Population
from tspp_report.stats.table import Method
from tspp_report.study import Counts, Incidence, Rates, Tally

BORROWED_NOTE = "A cancer with incidence but no cases here takes its row from the whole study."
OWN_MIX_NOTE = "This subgroup's own case mix, with the overall incidence."
# Bounds the memory of one batch of levels, whatever the numbers of states and readouts.
_CELLS_AT_ONCE = 300_000


@dataclass(frozen=True)
class Levels:
    """Levels that are estimated as one batch."""

    stratum: str
    names: list[str]
    observed: NDArray[np.int64]  # levels x states x stages x readouts
    staged: NDArray[np.int64]  # the same, with empty rows filled from the whole study
    population: Population
    notes: NDArray[np.object_]  # one for each level
    adjusted_columns: int | None = None  # as for `Performance`

    def performance(
        self, counts: Counts, options: Analysis, method: Method, filled: bool = True
    ) -> Performance:
        table = (self.staged if filled else self.observed).sum(-2)
        return Performance(
            table,
            self.population,
            counts.own_readout,
            method=method,
            adjusted_columns=self.adjusted_columns,
            **estimator_options(options),
        )

    def keys(self, study: Performance, axes_after: int) -> dict[str, Any]:
        """The columns that place and qualify the rows of one of `study`'s results."""
        notes = joined(np.where(study.adjusted.any(-1), SPARSE_NOTE, ""), self.notes)
        return {
            "stratum": self.stratum,
            "level": along(self.names, axes_after),
            "note": along(notes, axes_after),
        }


def estimator_options(options: Analysis) -> dict[str, Any]:
    """The study file's choices, as arguments of `Performance`."""
    names = ("confidence", "sparse_adjustment", "sparse_cases", "expected_cases")
    return {name: getattr(options, name) for name in names}


def used_rates(rates: ArrayLike, counts: Counts) -> Array:
    """A cancer with no case in the whole study has no row, so its sites count as unmapped."""
    return np.where(unstudied(counts)[1:], 0.0, rates)


def unstudied(counts: Counts) -> NDArray[np.bool_]:
    """The states with nobody in the whole study."""
    return counts.matrix.sum(-1) == 0


def unstudied_readouts(counts: Counts) -> NDArray[np.bool_]:
    """The positive readouts whose own cancer is such a state."""
    columns = np.array(counts.own_readout)[unstudied(counts)[1:]]
    return np.isin(np.arange(1, len(counts.readouts)), columns)


def whole_population(counts: Counts, incidence: Incidence) -> Population:
    if incidence.whole is None:
        return Population.overall(incidence.overall)
    return Population.registry(used_rates(incidence.whole.by_state, counts))


def registry_levels(incidence: Incidence, stratum: str) -> dict[str, Rates]:
    if stratum == WHOLE and incidence.whole is not None:
        return {WHOLE: incidence.whole}
    return incidence.strata.get(stratum, {})


def batches(counts: Counts, incidence: Incidence, stratum: str, tally: Tally) -> Iterator[Levels]:
    """The levels that the registry has, then those that fall back on their own case mix."""
    registry = registry_levels(incidence, stratum)
    whole = counts.staged_tables(counts.whole)
    overall = Population.overall(whole_population(counts, incidence).incidence)
    tables = counts.staged_tables(tally)
    size = max(1, _CELLS_AT_ONCE // whole.size)
    for in_registry in (True, False):
        alike = [i for i, level in enumerate(tally.levels) if (level in registry) == in_registry]
        for start in range(0, len(alike), size):
            chosen = alike[start : start + size]
            names, observed = [tally.levels[i] for i in chosen], tables[chosen]
            if not in_registry:
                notes = along(["" if stratum == WHOLE else OWN_MIX_NOTE] * len(names))
                yield Levels(stratum, names, observed, observed, overall, notes)
                continue
            rates = used_rates([registry[name].by_state for name in names], counts)
            empty = (observed.sum((2, 3)) == 0) & (np.pad(rates, ((0, 0), (1, 0))) > 0)
            staged = np.where(empty[..., None, None], whole, observed)
            notes = along(np.where(empty.any(-1), BORROWED_NOTE, "").tolist())
            yield Levels(stratum, names, observed, staged, Population.registry(rates), notes)
