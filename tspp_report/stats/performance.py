"""What a readout means in the intended-use population: predictive values and marginals."""

from collections.abc import Callable
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tspp_report.stats import tspp
from tspp_report.stats.compound import chance_of_any, mean_reciprocal
from tspp_report.stats.estimate import Array, Estimate, as_counts, logit_limits, normal_quantile
from tspp_report.stats.melded import share_limits, total_limits
from tspp_report.stats.shares import Population, Share
from tspp_report.stats.table import (
    METHODS,
    NO_CASES,
    NO_CONTROLS,
    Method,
    as_table,
    check_choice,
    right_cells,
)

Adjustment = Literal["auto", "always", "never"]
Mask = NDArray[np.bool_]
# From a table, the counts inside and outside some shares, each of shape (..., shares, J + 1).
Cells = Callable[[Array], tuple[Array, Array]]

SPARSE_BELOW = 5
NO_STATE = "Not defined: no cancer in the study has this readout as its own."
NOBODY_GOT = "Not estimable: nobody got this readout."
NO_INCIDENCE = "Not applicable: this cancer has no incidence in this population."
ROW_LEFT_OUT = "A cancer that has incidence but no cases is left out."
MELDED_INSTEAD = "Melded interval: an estimate of 0% or 100% has no logit."
NO_VARIANCE = "Every row is all or none, so this interval has no width: use the melded one."


class Performance:
    """Predictive performance from a case-control table (DiRienzo et al., sections 4.2 to 5).

    `counts` has shape (..., J + 1, K + 1), with controls in row 0 and negatives in column 0.
    `own_readout` gives each cancer's column, or -1 for none; by default cancer j has column j.
    The three adjustments are the study file's, and apply to method `tspp` alone.
    `compound=False` leaves out the factor P(n > 0). With `adjusted_columns`, only that many
    columns count for the adjustments, so that an added readout leaves them as they were.

    >>> table = [[180, 20], [20, 80]]
    >>> ppv = Performance(table, Population.overall(0.01)).pvp()[0]
    >>> print(f"{ppv.estimate:.4f} ({ppv.lower:.4f}, {ppv.upper:.4f})")
    0.0748 (0.0501, 0.1102)
    """

    def __init__(
        self,
        counts: ArrayLike,
        population: Population,
        own_readout: ArrayLike | None = None,
        *,
        method: Method = "tspp",
        confidence: float = 0.95,
        sparse_adjustment: Adjustment = "auto",
        sparse_cases: Adjustment = "never",
        expected_cases: Literal["observed", "registry"] = "observed",
        compound: bool = True,
        adjusted_columns: int | None = None,
    ) -> None:
        check_choice("method", method, METHODS)
        check_choice("sparse_adjustment", sparse_adjustment, ("auto", "always", "never"))
        check_choice("sparse_cases", sparse_cases, ("auto", "always", "never"))
        check_choice("expected_cases", expected_cases, ("observed", "registry"))
        normal_quantile(confidence)
        table = as_table(counts)
        if population.rates is not None and population.rates.shape[-1] != table.shape[-2] - 1:
            raise ValueError("the registry needs one rate for each cancer's row")
        batch = np.broadcast_shapes(table.shape[:-2], population.incidence.shape)
        self._table = np.broadcast_to(table, (*batch, *table.shape[-2:]))
        self._right = right_cells(table, own_readout)
        self._population = population
        self._method, self._confidence = method, confidence
        self._expected_cases, self._compound = expected_cases, compound
        self._sizes = self._table.sum(-1)
        self._weights = np.broadcast_to(population.weights(self._sizes), self._sizes.shape)
        self._is_control = np.arange(table.shape[-2]) == 0
        rule = np.where(self._is_control, sparse_adjustment, sparse_cases)
        sparse = (self._table[..., 1:adjusted_columns] < SPARSE_BELOW).any(-1)
        wanted = (rule == "always") | ((rule == "auto") & sparse)
        self.adjusted: Mask = wanted & (self._sizes > 0) & (method == "tspp")
        """The rows that had 1/2 added to each cell, shape (..., J + 1)."""
        self._adjusted_table = self._table.copy()
        self._adjusted_table[..., :adjusted_columns] += 0.5 * self.adjusted[..., None]

    def pvp(self) -> Estimate:
        """P(own cancer | readout) for each positive readout, shape (..., K)."""
        own = self._right.T[1:]
        result = self._by_readout(np.arange(1, len(own) + 1), own)
        return self._of_own_cancer(result, own)

    def pvn(self) -> Estimate:
        """P(no cancer | readout) for every readout, the negative first, shape (..., K + 1)."""
        return self._by_readout(np.arange(self._table.shape[-1]), self._is_control)

    def state_given_readout(self) -> Estimate:
        """P(state | readout), controls and negatives included, shape (..., J + 1, K + 1)."""
        states, readouts = self._table.shape[-2:]
        state, readout = np.indices((states, readouts)).reshape(2, -1)
        result = self._by_readout(readout, state[:, None] == np.arange(states))
        result = result.withheld(NO_INCIDENCE, self._weights[..., state] == 0)
        return result[..., np.arange(states * readouts).reshape(states, readouts)]

    def chance_of(self, states: ArrayLike, readouts: ArrayLike) -> Estimate:
        """P(any of several states | readout), shape (..., M).

        `states` is a mask of shape (M, J + 1), and `readouts` holds M columns.
        """
        return self._by_readout(np.asarray(readouts), np.asarray(states, dtype=bool))

    def npv(self) -> Estimate:
        """P(no cancer | negative), shape (...)."""
        return self._by_readout(np.array([0]), self._is_control)[..., 0]

    def ppv(self) -> Estimate:
        """P(any cancer | any positive), shape (...)."""
        return self._among_positives(np.broadcast_to(~self._is_control[:, None], self._right.shape))

    def overall_pvp(self) -> Estimate:
        """PVP*: P(the readout names the right cancer | any positive), shape (...)."""
        return self._among_positives(self._right).withheld(NO_STATE, not self._right.any())

    def stage_parts(self, staged: ArrayLike) -> Estimate:
        """Each PVP split by the study's own stages, shape (..., K, S). The parts sum to the PVP.

        `staged` has shape (..., J + 1, S, K + 1), and sums over stages to `counts`.
        """
        staged = as_counts(staged, "staged")
        if np.any(staged.sum(-2) != self._table):
            raise ValueError("staged must sum over its stages to counts")
        stages, readouts = staged.shape[-2:]
        readout, stage = np.indices((readouts - 1, stages)).reshape(2, -1)
        readout += 1
        own = self._right.T[readout]
        counted = staged[..., stage, readout].swapaxes(-1, -2)
        stage_share = staged.sum(-1) / np.maximum(self._sizes, 1)[..., None]
        stage_share = stage_share[..., stage].swapaxes(-1, -2)

        def cells(table: Array) -> tuple[Array, Array]:
            column = table[..., readout].swapaxes(-1, -2)
            # A half added to the cancer's cell is shared out among its stages.
            added = column - self._table[..., readout].swapaxes(-1, -2)
            inside = (counted + added * stage_share) * own
            return inside, np.maximum(column - inside, 0)

        result = self._of_own_cancer(self._share(cells, own, np.ones_like(own)), own)
        return result[..., np.arange(len(stage)).reshape(readouts - 1, stages)]

    def marginal(self) -> Estimate:
        """P(readout) for every readout, the negative first, shape (..., K + 1).

        Method `tspp` takes the study's case mix even with a registry, as the paper does.
        """
        events = self._table.swapaxes(-1, -2)
        sizes = self._sizes[..., None, :]
        if self._method == "melded":
            chance = (self._weights[..., None, :] * events / np.maximum(sizes, 1)).sum(-1)
            limits = total_limits(events, sizes, self._population.expanded(), self._confidence)
            return self._checked(_enclosed(np.minimum(chance, 1), *limits))
        adjusted_sizes = self._adjusted_table.sum(-1, keepdims=True)
        scale = self._sizes[..., None] / np.maximum(adjusted_sizes, 1)
        cases = self._sizes[..., 1:].sum(-1, keepdims=True)
        incidence = np.broadcast_to(self._population.incidence, cases.shape[:-1])[..., None]
        moments = tspp.marginal_moments(
            self._adjusted_table[..., 0, :] / np.maximum(adjusted_sizes[..., 0, :], 1),
            adjusted_sizes[..., 0, :],
            (self._adjusted_table * scale)[..., 1:, :].sum(-2) / np.maximum(cases, 1),
            cases,
            incidence,
        )

        def melded(where: Mask) -> tuple[Array, Array]:
            population = Population(np.broadcast_to(incidence, where.shape)[where], None)
            return total_limits(events[where], _at(sizes, where), population, self._confidence)

        return self._checked(self._from_moments(*moments, melded), weighted=False)

    def _by_readout(self, readouts: NDArray[np.intp], states: Mask) -> Estimate:
        def cells(table: Array) -> tuple[Array, Array]:
            column = table[..., readouts].swapaxes(-1, -2)
            return column * states, column * ~states

        return self._share(cells, states, ~states)

    def _among_positives(self, counted: Mask) -> Estimate:
        inside, outside = counted[None, :, 1:], ~counted[None, :, 1:]

        def cells(table: Array) -> tuple[Array, Array]:
            positives = table[..., None, :, 1:]
            return (positives * inside).sum(-1), (positives * outside).sum(-1)

        return self._share(cells, inside.sum(-1) > 0, outside.sum(-1) > 0)[..., 0]

    def _of_own_cancer(self, result: Estimate, own: Mask) -> Estimate:
        no_cases = (self._sizes[..., None, :] * own).sum(-1) == 0
        result = result.withheld(NO_CASES, no_cases)
        if self._population.rates is not None:
            result = result.withheld(NO_INCIDENCE, (self._weights[..., None, :] * own).sum(-1) == 0)
        return result.withheld(NO_STATE, ~own.any(-1))

    def _share(self, cells: Cells, inside_rows: Mask, outside_rows: Mask) -> Estimate:
        inside, outside = cells(self._table)
        sizes, weights = self._sizes[..., None, :], self._weights[..., None, :]
        population = self._population.expanded()
        per_count = weights / np.maximum(sizes, 1)
        everyone = (per_count * (inside + outside)).sum(-1)

        def melded(where: Mask) -> tuple[Array, Array]:
            parts = (inside, outside, sizes, inside_rows, outside_rows)
            share = Share(*(_at(part, where) for part in parts))
            incidence = np.broadcast_to(population.incidence, where.shape)[where]
            rates = None if population.rates is None else _at(population.rates, where)
            return share_limits(share, Population(incidence, rates), self._confidence)

        estimable = everyone > 0
        if self._method == "melded":
            lower, upper = np.zeros_like(everyone), np.ones_like(everyone)
            lower[estimable], upper[estimable] = melded(estimable)
            plug_in = (per_count * inside).sum(-1) / np.where(estimable, everyone, 1)
            result = _enclosed(plug_in, lower, upper)
        else:
            moments = tspp.share_moments(*cells(self._adjusted_table), self._rows)
            result = self._from_moments(*moments, melded)
        return self._checked(result.withheld(NOBODY_GOT, ~estimable))

    def _from_moments(
        self,
        top: Array,
        rest: Array,
        variance: Array,
        melded: Callable[[Mask], tuple[Array, Array]],
    ) -> Estimate:
        edge = (top <= 0) | (rest <= 0)
        log_odds = np.log(np.where(edge, 1, top) / np.where(edge, 1, rest))
        lower, upper = logit_limits(log_odds, variance, self._confidence)
        if edge.any():
            lower[edge], upper[edge] = melded(edge)
        estimate = top / np.where(top + rest > 0, top + rest, 1)
        result = _enclosed(estimate, lower, upper)
        return result.noting(NO_VARIANCE, variance == 0).noting(MELDED_INSTEAD, edge)

    def _checked(self, result: Estimate, weighted: bool = True) -> Estimate:
        sizes = self._sizes[..., None, :]
        left_out = weighted & ((self._weights[..., None, :] > 0) & (sizes == 0)).any(-1)
        return (
            result.noting(ROW_LEFT_OUT, left_out & (result.reason == 0))
            .withheld(NO_CASES, sizes[..., 1:].sum(-1) == 0)
            .withheld(NO_CONTROLS, sizes[..., 0] == 0)
        )

    @cached_property
    def _rows(self) -> tspp.Rows:
        sizes = self._sizes[..., None, :]
        adjusted = self._adjusted_table.sum(-1)[..., None, :]
        cases = sizes[..., 1:].sum(-1, keepdims=True)
        mix = expected_mix = sizes[..., 1:] / np.maximum(cases, 1)
        rates = self._population.expanded().rates
        if rates is not None and self._expected_cases == "registry":
            expected_mix = rates / np.maximum(rates.sum(-1, keepdims=True), np.finfo(float).tiny)
        any_case = np.ones_like(sizes)
        if self._compound:
            any_case[..., 1:] = chance_of_any(cases, mix)
        reciprocal = 1 / np.maximum(adjusted, 1)
        reciprocal[..., 1:] *= sizes[..., 1:] * mean_reciprocal(cases, expected_mix)
        estimated = cases[..., 0] if rates is None else None
        return tspp.Rows(adjusted, self._weights[..., None, :], any_case, reciprocal, estimated)


def _at(rows: NDArray, where: Mask) -> NDArray:
    """The row vectors at the marked positions of the batch."""
    return np.broadcast_to(rows, (*where.shape, rows.shape[-1]))[where]


def _enclosed(estimate: Array, lower: Array, upper: Array) -> Estimate:
    """Rounding must not leave an estimate just outside its own limits."""
    return Estimate.of(estimate, np.minimum(lower, estimate), np.maximum(upper, estimate))
