"""The study as two-by-two tables: any cancer, then each readout's own cancer, against controls."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tspp_report.analyses.layers import Layers, tally_of
from tspp_report.analyses.populations import batches, whole_population
from tspp_report.results.rows import WHOLE, along, rows
from tspp_report.settings.analysis import Analysis
from tspp_report.stats.accuracy import Accuracy
from tspp_report.stats.estimate import Array, Estimate
from tspp_report.stats.two_by_two import quotient
from tspp_report.stats.utility import Utility
from tspp_report.study import Counts, Incidence, Tally

ANY_CANCER = ""
NO_OWN_CANCER = "Not defined: no cancer in the study has this readout's name."


@dataclass(frozen=True)
class Target:
    """Whom a table compares with the controls, and what counts as positive."""

    label: str  # the readout column of its rows
    cases: NDArray[np.bool_]  # by state
    positive: NDArray[np.bool_]  # by readout


def targets(counts: Counts) -> list[Target]:
    """A test with one positive readout has any cancer alone, unless that names one of several."""
    state, readout = np.arange(len(counts.states)), np.arange(len(counts.readouts))
    found, own = [Target(ANY_CANCER, state > 0, readout > 0)], np.array([-1, *counts.own_readout])
    if len(readout) > 2 or (len(state) > 2 and own.max() > 0):
        found += [Target(counts.readouts[k], own == k, readout == k) for k in readout[1:]]
    return found


def tables_by_level(
    tally: Tally, wanted: list[Target], rates: Array | None = None
) -> Iterator[Array]:
    """For each target in turn, tp, fn, fp and tn by level. No larger table is ever made.

    With a registry's `rates`, the cases of any cancer are weighted to its mix.
    """
    level, state, readout, count = (
        np.array(values, dtype=np.int64)
        for values in (tally.level, tally.state, tally.readout, tally.count)
    )
    for target in wanted:
        weight = np.ones(len(target.cases))
        if rates is not None and target.label == ANY_CANCER:
            weight[1:] = to_registry_mix(
                np.bincount(state, count, len(weight))[1:].astype(float), rates
            )
        kept = (state == 0) | target.cases[state]
        cell = 4 * level[kept] + 2 * (state[kept] == 0) + ~target.positive[readout[kept]]
        people = np.bincount(cell, (count * weight[state])[kept], 4 * len(tally.levels))
        yield people.reshape(-1, 4).astype(float)


def to_registry_mix(cases: Array, rates: Array) -> Array:
    """The weight of one case of each cancer. They add up to Kish's effective number of cases."""
    each = quotient(rates, cases)
    weight = each * quotient((each * cases).sum(-1), (each**2 * cases).sum(-1))[..., None]
    return np.where(np.isclose(weight, 1, rtol=1e-12, atol=0), 1, weight)


def _two_by_two(table: Array, wanted: list[Target]) -> Array:
    """From tables by level, shape (levels, targets, 4)."""
    cases, positive = (
        np.array([getattr(t, part) for t in wanted]) for part in ("cases", "positive")
    )
    rows = [cases @ table, table[:, :1]]
    return np.stack([(row * side).sum(-1) for row in rows for side in (positive, ~positive)], -1)


def _effective(layers: Layers, wanted: list[Target], rates: Array | None = None) -> Array:
    """Two-by-two tables whose counts are worth no more than the people who were tested."""
    table, worth = layers.staged.sum(-2), layers.worth
    cells = _two_by_two(table * worth[..., None], wanted)
    if rates is None:
        worth[:, 1:] = np.where(worth > 0, worth, np.inf)[:, 1:].min(-1, keepdims=True, initial=1)
    else:
        worth[:, 1:] *= to_registry_mix((table.sum(-1) * worth)[:, 1:], rates)
    cells[:, :1] = _two_by_two(table * worth[..., None], wanted[:1])
    return cells


@dataclass(frozen=True)
class Tables:
    """Two-by-two tables and the incidence that goes with each, by level and target."""

    stratum: str
    levels: list[str]
    targets: list[Target]
    cells: Array  # levels x targets x 4
    incidence: Array  # levels x targets
    sample: Array  # the people behind each incidence; infinite where it is known
    is_own: NDArray[np.bool_]  # by level: whether its incidence is its own, not the overall one
    rates: Array | None = None  # the registry's, if the whole study's cases take its mix

    @classmethod
    def of(
        cls, counts: Counts, incidence: Incidence | None, options: Analysis, stratum: str = WHOLE
    ) -> "Tables":
        """At the incidence of the main analysis, if there is one."""
        if incidence is None:
            return cls._of_cohort(counts, options, stratum)
        tally, people = tally_of(counts, stratum), options.incidence_sample
        wanted, places = targets(counts), {name: i for i, name in enumerate(tally.levels)}
        cells = np.zeros((len(places), len(wanted), 4))
        members = np.array([target.cases for target in wanted]).T
        rate, variance = np.zeros((2, *cells.shape[:2]))
        is_own = np.zeros(len(places), bool)
        for batch in batches(counts, incidence, options, stratum):
            at, overall = [places[name] for name in batch.names], batch.population.incidence
            sizes, overall = batch.observed.staged.sum((2, 3)), overall[..., None]
            cells[at] = _effective(batch.observed, wanted)
            cells[at, :1] = _effective(batch.filled, wanted[:1], batch.population.rates)
            rate[at] = batch.population.weights(sizes) @ members
            rate[at, :1] = overall
            if batch.population.rates is None:
                # The study's cases estimate each cancer's share of the overall incidence.
                share = np.minimum(rate[at] / overall, 1)
                of_overall = overall * (1 - overall) / (people or np.inf)
                of_share = quotient(share * (1 - share), cells[at, :1, :2].sum(-1))
                variance[at] = overall**2 * of_share + share**2 * of_overall
            else:
                is_own[at] = True
                # `people` describes the whole population, and says nothing of a subgroup's part.
                if people and stratum == WHOLE:
                    variance[at] = rate[at] * (1 - rate[at]) / people
        sample = np.where(variance > 0, quotient(rate * (1 - rate), variance), np.inf)
        rates = whole_population(counts, incidence).rates
        return cls(stratum, tally.levels, wanted, cells, rate, np.maximum(sample, 1), is_own, rates)

    @classmethod
    def for_design(
        cls, counts: Counts, incidence: Incidence | None, options: Analysis, stratum: str = WHOLE
    ) -> "Tables":
        """The same for a case-control study. In a cohort each table has its own share of cases."""
        return cls.of(counts, None if options.design == "cohort" else incidence, options, stratum)

    @classmethod
    def _of_cohort(cls, counts: Counts, options: Analysis, stratum: str) -> "Tables":
        layers, wanted = Layers.of(counts, options, stratum), targets(counts)
        people, cells = _two_by_two(layers.staged.sum(-2), wanted), _effective(layers, wanted)
        cases, total = people[..., :2].sum(-1), people.sum(-1)
        share = np.where(cases < total, quotient(cases, total), 0)
        # The share of cases is known no better than their effective number allows.
        sample = np.where(cases > 0, total * quotient(cells[..., :2].sum(-1), cases), cells.sum(-1))
        levels = tally_of(counts, stratum).levels
        return cls(
            stratum, levels, wanted, cells, share, np.maximum(sample, 1), np.ones(len(levels), bool)
        )

    def utility(self, confidence: float, at: Any = ...) -> Utility:
        return Utility(self.cells[at], self.incidence[at], self.sample[at], confidence)

    def rows(self, metric: str, result: Estimate, method: str, **columns: Any) -> pd.DataFrame:
        """Rows for a result whose last two axes are level and target."""
        result = result.withheld(NO_OWN_CANCER, [not t.cases.any() for t in self.targets])
        readout = along(target.label for target in self.targets)
        keys = {"stratum": self.stratum, "level": along(self.levels, 1), "readout": readout}
        return rows(metric, finite(result), method, **keys, **columns)

    @property
    def readouts(self) -> dict[str, list[str]]:
        """For a chapter: the readouts whose cancer has cases, and the others."""
        has_cases = self.cells[..., :2].sum((0, 2)) > 0
        pairs = list(zip(self.targets, has_cases, strict=True))[1:]
        return {
            "readouts": [target.label for target, shown in pairs if shown],
            "without_cases": [target.label for target, shown in pairs if not shown],
        }


def detection_rows(cells: Array, options: Analysis, **keys: Any) -> Iterator[pd.DataFrame]:
    """Sensitivity and specificity of tables of shape (tables, 4)."""
    matrices = cells[:, ::-1].reshape(-1, 2, 2)
    accuracy = Accuracy(matrices, interval=options.interval, confidence=options.confidence)
    yield rows("sensitivity", accuracy.sensitivity(), options.interval, **keys)
    yield rows("specificity", accuracy.specificity(), options.interval, **keys)


def finite(result: Estimate) -> Estimate:
    """results.csv holds no infinity: the value is left empty, and its note says that it is one."""
    estimate, lower, upper = (
        np.where(np.isinf(v), np.nan, v) for v in (result.estimate, result.lower, result.upper)
    )
    return replace(result, estimate=estimate, lower=lower, upper=upper)
