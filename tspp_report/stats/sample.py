"""A study's rows set against a population, and the melded limits that they give."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tspp_report.stats.estimate import Array
from tspp_report.stats.melded import row_limits
from tspp_report.stats.melded_design import WeightedRows, design_limits
from tspp_report.stats.shares import Population, Share
from tspp_report.stats.table import as_table, right_cells
from tspp_report.stats.two_by_two import quotient
from tspp_report.stats.weighted import Weighted

Mask = NDArray[np.bool_]
# From a table, the counts inside and outside some shares, each of shape (..., shares, J + 1).
Cells = Callable[[Array], tuple[Array, Array]]
# Where a side is only part of a cell: the whole cells that hold inside, outside and the rest.
Spans = Callable[[Array], list[Array]]


class Sample:
    """Plain or weighted counts. Limits are kept, since every method that asks gets the same."""

    def __init__(
        self,
        counts: ArrayLike | Weighted,
        population: Population,
        own_readout: ArrayLike | None,
        confidence: float,
    ) -> None:
        self.weighted = counts if isinstance(counts, Weighted) else None
        table = counts.table if isinstance(counts, Weighted) else as_table(counts)
        if population.rates is not None and population.rates.shape[-1] != table.shape[-2] - 1:
            raise ValueError("the registry needs one rate for each cancer's row")
        shape = (
            *np.broadcast_shapes(table.shape[:-2], population.incidence.shape),
            *table.shape[-2:],
        )
        self.population, self.confidence = population, confidence
        self.right = right_cells(table, own_readout)
        self.enrolled = np.broadcast_to(table.sum(-1), shape[:-1])
        """How many people each row stands for in the study."""
        self.counted = self.table = np.broadcast_to(table, shape)
        """`table` has the weighted proportions, in rows as large as those really `counted`."""
        self.sizes = self.enrolled
        if self.weighted:
            self.counted = np.broadcast_to(self.weighted.counts.sum((-4, -3)), shape)
            self.sizes = self.counted.sum(-1) * (self.enrolled > 0)
            self.table = table * quotient(self.sizes, self.enrolled)[..., None]
        self.weights = np.broadcast_to(population.weights(self.enrolled), shape[:-1])
        self._solved: dict[bytes, tuple[Array, Array]] = {}
        self.against: ArrayLike = np.nan
        """Values that the next limits need only be compared with, as for `row_limits`."""

    def limits(
        self, cells: Cells, rows: tuple[Mask, Mask], where: Mask, spans: Spans | None = None
    ) -> tuple[Array, Array]:
        """Of the shares marked by `where`. `rows` says which states have cells on each side."""
        inside, outside = (self._unseen(side) for side in cells(self._results_of_unstudied))
        unseen = [np.broadcast_to(side, where.shape)[where] for side in (inside, outside)]
        return self._solve(
            cells, rows, where, np.array(unseen), (self._value_for(where),) * 2, spans=spans
        )

    def total_limits(self, cells: Cells, where: Mask, study_mix: bool) -> tuple[Array, Array]:
        """Of the part of the whole population that is inside."""
        rows, value = (np.ones(1, bool),) * 2, self._value_for(where)
        if study_mix:
            return self._solve(cells, rows, where, None, (value, value), study_mix)
        # Cancers that were set aside were counted as controls.
        as_controls = quotient(cells(self.table)[0][..., 0], self.sizes[..., :1])
        miscounted = as_controls * self._unstudied_rates.sum(-1, keepdims=True)
        gained = np.maximum(self._unseen(cells(self._results_of_unstudied)[0]) - miscounted, 0)
        lower, upper = self._solve(cells, rows, where, None, (value + miscounted, value - gained))
        return np.maximum(lower - miscounted[where], 0), np.minimum(upper + gained[where], 1)

    def detected(self) -> tuple[Array, Array, Array]:
        """The population's sensitivity and its limits."""
        weights = (self.weights * (self.sizes > 0))[..., 1:]
        weights = quotient(weights, weights.sum(-1, keepdims=True))
        everyone = self.weights[..., 1:].sum(-1) + self._unstudied_rates.sum(-1)
        doubt = np.minimum(quotient(self._unknown.sum(-1), everyone), 1)
        value = np.asarray(self.against, float)
        against = np.array([quotient(value, 1 - doubt), quotient(value - doubt, 1 - doubt)])
        pooled, limits = self.population.rates is None, np.zeros(against.shape)
        is_case = np.arange(self.sizes.shape[-1]) > 0

        def cells(table: Array) -> tuple[Array, Array]:
            cases = table[..., None, :, :] * is_case[:, None]
            return cases[..., 1:].sum(-1), cases[..., 0]

        found, missed = (side[..., 0, 1:] for side in cells(self.table))
        if (at := self._has_unequal_cases(pooled)).any():
            rows = self._weighted_rows(cells, None, self.population, at[..., None])
            none = np.zeros((2, at.sum()))
            limits[:, at] = design_limits(rows, self.confidence, none, against[:, at])
        if (at := ~at).any():
            x, y = ((side * self._real_per_count(pooled)[..., 1:])[at] for side in (found, missed))
            every_row = np.ones(1, bool)
            limits[:, at] = row_limits(
                Share(x, y, x + y, every_row, every_row),
                weights[at],
                self.confidence,
                pooled=pooled,
                is_total=True,
                against=(against[0, at], against[1, at]),
            )
        estimate = np.minimum((weights * quotient(found, found + missed)).sum(-1), 1)
        return estimate, limits[0] * (1 - doubt), limits[1] * (1 - doubt) + doubt

    def negative_controls(self) -> tuple[Array, Array, Array]:
        """The population's specificity and its limits."""
        counts, sizes, weights, possible = self._control_rows
        sides = counts[..., 0], counts[..., 1:].sum(-1)
        share = Share(*sides, sizes, possible[..., 0], possible[..., 1:].sum(-1) > 0)
        against = self.against, self.against
        limits = row_limits(share, weights, self.confidence, is_total=True, against=against)
        return quotient(self.table[..., 0, 0], self.sizes[..., 0]), *limits

    def _solve(
        self,
        cells: Cells,
        rows: tuple[Mask, Mask],
        where: Mask,
        unseen: Array | None,
        against: tuple[ArrayLike, ArrayLike],
        study_mix: bool = False,
        spans: Spans | None = None,
    ) -> tuple[Array, Array]:
        """Of a ratio, which has `unseen` weight for each side, or else of a total."""
        population = Population(self.population.incidence, None) if study_mix else self.population
        values = np.array([np.broadcast_to(value, where.shape)[where] for value in against])
        limits, doubt = np.zeros(values.shape), np.zeros(values.shape) if unseen is None else unseen
        is_total = unseen is None
        unequal = where & self._has_unequal_cases(population.rates is None)[..., None]
        if (at := unequal[where]).any():
            given = self._weighted_rows(cells, spans, population, unequal)
            whole = given.sides.sum(0) if is_total else 1
            extras = doubt[:, at], quotient(values[:, at], whole)
            found = self._remembered(
                [*vars(given).values(), *extras],
                lambda: design_limits(given, self.confidence, *extras),
            )
            limits[:, at] = np.multiply(found, whole)
        if (at := ~at).any():
            limits[:, at] = self._by_rows(
                cells, rows, where & ~unequal, population, doubt[:, at], values[:, at], is_total
            )
        return limits[0], limits[1]

    def _remembered(
        self, given: list[Any], solve: Callable[[], tuple[Array, Array]]
    ) -> tuple[Array, Array]:
        digest = hashlib.sha256()
        for part in given:
            digest.update(np.ascontiguousarray(part).data)
        if (key := digest.digest()) not in self._solved:
            self._solved[key] = solve()
        return self._solved[key]

    def _by_rows(
        self,
        cells: Cells,
        rows: tuple[Mask, Mask],
        where: Mask,
        population: Population,
        unseen: Array,
        against: Array,
        is_total: bool,
    ) -> tuple[Array, Array]:
        """Where each cancer's cases weigh the same, so that every row is a real proportion."""
        pooled = population.rates is None
        real_per_count = self._real_per_count(pooled)[..., None, :]
        weights = population.weights(self.enrolled)[..., None, :]
        inside, outside = cells(self.table)
        parts: list[Any] = [
            inside * real_per_count,
            outside * real_per_count,
            self.sizes[..., None, :] * real_per_count,
            *rows,
            weights,
        ]
        parts = [_at(part, where, inside.shape[-1]) for part in parts]
        controls = 1
        if self.weighted:
            first = [_at(part, where) for part in self._control_shares(cells, weights[..., :1])]
            parts = [np.hstack([a, b[:, 1:]]) for a, b in zip(first, parts, strict=True)]
            controls = first[0].shape[-1]
        return self._remembered(
            [pooled, is_total, *parts, unseen, against],
            lambda: row_limits(
                Share(*parts[:5]),
                parts[5],
                self.confidence,
                controls=controls,
                pooled=pooled,
                is_total=is_total,
                unseen=(unseen[0], unseen[1]),
                against=(against[0], against[1]),
            ),
        )

    def _has_unequal_cases(self, pooled: bool) -> Mask:
        found = self.weighted.has_unequal_cases(pooled) if self.weighted else False
        return np.broadcast_to(found, self.sizes.shape[:-1])

    def _weighted_rows(
        self, cells: Cells, spans: Spans | None, population: Population, where: Mask
    ) -> WeightedRows:
        """A row for each group of controls, then for each cancer; or one for all, if pooled."""
        study, shape = self.weighted, self.table.shape
        assert study is not None

        def thirds(table: Array) -> list[Array]:
            inside, outside = cells(table)
            return [inside, outside, np.maximum(table.sum(-1)[..., None, :] - inside - outside, 0)]

        def chosen(sides: list[Array]) -> Array:
            return np.array([_at(side, where, shape[-2]) for side in sides])

        def summed(table: Array) -> Array:
            return chosen((spans or thirds)(np.broadcast_to(table, shape)))

        each = study.weights[..., None, None]
        heaviest = np.zeros((3, where.sum(), shape[-2]))
        for level in range(each.shape[-3]):
            is_open = summed(study.possible[..., level, :, :].astype(float)) > 0
            heaviest = np.maximum(heaviest, is_open * _at(each[..., level, :, :], where, 1))
        total = chosen(thirds(self.table)) * _at(
            quotient(self.enrolled, self.sizes)[..., None, :], where
        )
        total *= total > 1e-9  # what a subtraction left of an empty cell
        by_group = [(each[..., None, :, :, :] ** n * study.counts).sum(-3) for n in (1, 2)]
        squares = np.minimum(summed(by_group[1].sum(-3)), heaviest * total)
        cases = [values[..., 1:] for values in (total, squares, heaviest)]
        weights = _at(population.weights(self.enrolled)[..., None, :], where)
        if population.rates is None:
            cases = [values.sum(-1, keepdims=True) for values in cases[:2]]
            cases.append(heaviest[..., 1:].max(-1, keepdims=True))
            weights = np.column_stack([weights[:, 0], weights[:, 1:].sum(-1)])
        controls = [
            np.stack([summed(group)[..., 0] for group in np.moveaxis(sums, -3, 0)], -1)
            for sums in by_group
        ]
        controls.append(np.broadcast_to(heaviest[..., :1], controls[0].shape))
        people = (study.control_weights * study.counts[..., 0, :].sum(-1)).sum(-1)
        shares = _at(quotient(people, people.sum(-1, keepdims=True))[..., None, :], where)
        total, squares, heaviest = (
            np.concatenate(parts, -1) for parts in zip(controls, cases, strict=True)
        )
        weights = np.hstack([weights[:, :1] * shares, weights[:, 1:]])
        is_case = np.arange(weights.shape[-1]) >= shares.shape[-1]
        return WeightedRows(total, squares, heaviest, weights, is_case)

    def _value_for(self, where: Mask) -> Array:
        """`against`, with an axis added if one share stands alone along the last."""
        value = np.asarray(self.against, float)
        return value[..., None] if 0 < value.ndim < where.ndim else value

    def _control_shares(self, cells: Cells, healthy: Array) -> list[NDArray]:
        counts, sizes, weights, possible = self._control_rows

        def sides(rows: NDArray) -> list[Array]:
            tables = np.zeros((rows.shape[-2], *self.table.shape))
            rows = np.broadcast_to(rows, (*self.table.shape[:-2], *rows.shape[-2:]))
            tables[..., 0, :] = np.moveaxis(rows, -2, 0)
            return [np.moveaxis(side[..., 0], 0, -1) for side in cells(tables)]

        allowed = [side > 0 for side in sides(possible)]
        return [*sides(counts), sizes[..., None, :], *allowed, weights[..., None, :] * healthy]

    @property
    def _control_rows(self) -> tuple[Array, Array, Array, Mask]:
        if self.weighted:
            return self.weighted.control_rows
        row = self.table[..., :1, :]
        return row, self.sizes[..., :1], np.ones(1), np.ones(row.shape, bool)

    def _real_per_count(self, pooled: bool) -> Array:
        """By row, what turns `table` into real counts, where a row's cases weigh the same."""
        if not self.weighted:
            return np.ones(self.sizes.shape)
        heaviest = self.weighted.heaviest
        if pooled:
            heaviest = heaviest[..., 1:].max(-1, keepdims=True)
        return quotient(self.enrolled, self.sizes * heaviest)

    @property
    def _results_of_unstudied(self) -> Array:
        """What a cancer with no cases may do: test negative, or get its own readout or any."""
        has_own = self.right.any(-1, keepdims=True)
        table = np.where(has_own, self.right, 1 / (self.right.shape[-1] - 1))
        table[:, 0] = 1
        return table

    @property
    def _unstudied_rates(self) -> Array:
        unseen = self.population.unseen
        return np.broadcast_to(0.0 if unseen is None else unseen, self.sizes[..., 1:].shape)

    @property
    def _unknown(self) -> Array:
        """The incidence of each cancer that has no cases."""
        return self._unstudied_rates + (self.weights * (self.sizes == 0))[..., 1:]

    def _unseen(self, possible: Array) -> Array:
        return (np.clip(possible[..., 1:], 0, 1) * self._unknown[..., None, :]).sum(-1)


def _at(rows: NDArray, where: Mask, width: int | None = None) -> NDArray:
    """The row vectors at the marked positions of the batch."""
    return np.broadcast_to(rows, (*where.shape, width or rows.shape[-1]))[where]
