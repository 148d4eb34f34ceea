"""Melded confidence limits: quantiles of a metric whose proportions have mid-P distributions.

This is the project's own construction, which docs/melded.md sets out. `melded_rows` decides which
distribution each row gets. The quantiles are then computed, not sampled.
"""

import numpy as np
from numpy.typing import ArrayLike

from tspp_report.stats.estimate import Array, as_counts, normal_quantile
from tspp_report.stats.melded_mixture import Index, Mixture, run_starts
from tspp_report.stats.melded_quantile import Metric, quantiles, reaches
from tspp_report.stats.melded_rows import (
    FLAGS,
    INSIDE,
    OUTSIDE,
    SIZE,
    WEIGHT,
    leaning,
    plainly_within,
    prepared,
)
from tspp_report.stats.melded_tail import Resolution, Rows
from tspp_report.stats.shares import Population, Share

ROWS_COMPARED = 200_000  # at once, in the search for repeated tables
ROWS_SOLVED = 200_000  # at once; the two together bound the memory


def share_limits(share: Share, population: Population, confidence: float) -> tuple[Array, Array]:
    """Limits for the population inside a share, over the population inside or outside it.

    They are 0 and 1 where there are no controls, or nobody on either side.
    """
    return _of_counts(share, population, confidence, is_total=False)


def total_limits(
    events: Array, sizes: Array, population: Population, confidence: float
) -> tuple[Array, Array]:
    """Limits for the part of the whole population that has the event; 0 and 1 if no controls."""
    every_row = np.ones(1, bool)
    share = Share(events, np.maximum(np.subtract(sizes, events), 0), sizes, every_row, every_row)
    return _of_counts(share, population, confidence, is_total=True)


def _of_counts(
    share: Share, population: Population, confidence: float, is_total: bool
) -> tuple[Array, Array]:
    inside, outside, sizes = (
        as_counts(values, "counts") for values in (share.inside, share.outside, share.sizes)
    )
    if np.any(inside + outside > sizes):
        raise ValueError("the counts of a row must not add up to more than its size")
    pooled = population.rates is None
    weights = population.weights(sizes)
    return row_limits(share, weights, confidence, controls=1, pooled=pooled, is_total=is_total)


def row_limits(
    share: Share,
    weights: Array,
    confidence: float,
    *,
    controls: int = 0,
    pooled: bool = False,
    is_total: bool = False,
    unseen: tuple[ArrayLike, ArrayLike] = (0, 0),
    against: tuple[ArrayLike, ArrayLike] = (np.nan, np.nan),
) -> tuple[Array, Array]:
    """Limits for a ratio of two weighted sums of proportions, or with `is_total` for the first sum.

    The first `controls` rows have coins apart from the others, which `pooled` makes one sample.
    `unseen` is weight of which nothing is known, and which may be inside, or outside, a ratio.

    Where `against` has a value for a limit, and not NaN, that limit is not searched for. What is
    returned in its place only lies on the same side of the value, which is all that coverage needs.
    """
    normal_quantile(confidence)  # refuses a confidence outside 0 to 1
    resolution = Resolution.for_tail((1 - confidence) / 2)
    given = share.inside, share.outside, share.sizes, weights, share.inside_rows, share.outside_rows
    columns = [np.atleast_2d(column) for column in np.broadcast_arrays(*given)]
    *batch, width = columns[0].shape
    extras = [np.broadcast_to(extra, batch) for extra in (*unseen, *against)]
    limits = np.stack([np.zeros(batch), np.ones(batch)])
    count, stride = limits[0].size, max(ROWS_COMPARED // width, 1)
    for begin in range(0, count, stride):
        at = np.unravel_index(np.arange(begin, min(begin + stride, count)), batch)
        tables = np.stack([column[at] for column in columns], axis=1, dtype=float)
        tables = prepared(tables, controls, pooled)
        last = np.zeros((*tables.shape[:2], 1))
        last[:, : len(extras), 0] = np.stack([extra[at] for extra in extras], axis=1)
        is_open = ~plainly_within(tables, last[:, 2:4, 0].T, resolution.tail, is_total)
        if not is_open.any():
            continue
        tables, copies = _distinct(np.concatenate([tables[is_open], last[is_open]], axis=-1))
        solve = _total_limits if is_total else _share_limits
        parts = _parts(tables, 0 if is_total else len(resolution.nodes))
        solved = np.concatenate([solve(part, controls, resolution) for part in parts], -1)
        limits.reshape(2, -1)[:, begin + np.flatnonzero(is_open)] = solved[:, copies]
    lower, upper = limits.reshape(2, *np.broadcast(*given).shape[:-1])
    return lower, upper


def _distinct(values: Array) -> tuple[Array, Index]:
    """The different entries along the first axis, and which of them each entry is."""
    flat = np.ascontiguousarray(values).reshape(len(values), -1)
    keys = flat.view(np.dtype((np.void, flat[0].nbytes)))[:, 0]
    _, firsts, copies = np.unique(keys, return_index=True, return_inverse=True)
    return values[firsts], copies


def _parts(tables: Array, nodes: int) -> list[Array]:
    """The tables in groups that each need about the same bounded memory."""
    inside, outside = tables[:, INSIDE] > 0, tables[:, OUTSIDE] > 0
    # A row that is on both sides of a ratio is worked out once for each quadrature node.
    both = (inside | outside) & tables[:, FLAGS:].all(1)
    rows = 4 + (inside | outside).sum(-1) + nodes * both.sum(-1)
    return np.split(tables, run_starts(np.cumsum(rows) // ROWS_SOLVED)[1:])


def _plug_in(tables: Array, side: int) -> Array:
    """The plug-in estimate of a part of the population, added up in a fixed order."""
    chances = tables[..., side, :] / np.maximum(tables[..., SIZE, :], 1)
    return np.cumsum(tables[..., WEIGHT, :] * chances, axis=-1)[..., -1]


def _with_certain(tables: Array, side: ArrayLike, weight: ArrayLike) -> Array:
    """With one more row, all of whose weight is on this side."""
    row = np.zeros((*tables.shape[:2], 1))
    row[:, WEIGHT, 0] = weight
    row[np.arange(len(row)), np.asarray(side)] = row[:, SIZE] = row[:, WEIGHT] > 0
    return np.concatenate([tables, row], axis=-1)


def _leaning_both_ways(
    tables: Array, controls: int, estimate: Array, against: Array
) -> tuple[Array, Index, Index]:
    """The rows for each limit that is needed, with its table, and 0 for lower or 1 for upper.

    A limit always lies beyond the estimate, so it is not needed for a value on the other side.
    """
    is_needed = ~np.array([against[0] >= estimate, against[1] <= estimate])
    tails = [
        leaning(tables[needed], controls, raised)
        for needed, raised in zip(is_needed, (OUTSIDE, INSIDE), strict=True)
    ]
    end, table = np.nonzero(is_needed)
    return np.concatenate(tails), table, end


def _share_limits(tables: Array, controls: int, resolution: Resolution) -> Array:
    tables, unseen, against = tables[..., :-1], tables[:, :2, -1], tables[:, 2:4, -1].T
    a, b = _plug_in(tables, INSIDE), _plug_in(tables, OUTSIDE)
    estimate = a / np.where(a + b > 0, a + b, 1)
    tails, table, end = _leaning_both_ways(tables, controls, estimate, against)
    raised = np.where(end, INSIDE, OUTSIDE)
    tails = _with_certain(tails, raised, unseen[table, raised])
    a, b = _plug_in(tails, INSIDE), _plug_in(tails, OUTSIDE)
    a_varies, b_varies = (
        (part > 0) | tails[:, FLAGS + side].any(-1) for side, part in enumerate((a, b))
    )
    wanted = np.where(end, (b > 0) & a_varies, (a > 0) & b_varies)
    found = np.where(end & (b == 0), 1, a / np.where(a + b > 0, a + b, 1))
    value = against[end, table][wanted]
    odds = value / np.maximum(1 - value, np.finfo(float).eps)
    found[wanted] = _quantiles(tails[wanted], end[wanted], odds, resolution, lambda r: r / (1 + r))
    return _around(estimate, found, table, end)


def _total_limits(tables: Array, controls: int, resolution: Resolution) -> Array:
    tables, against = tables[..., :-1], tables[:, 2:4, -1].T
    estimate = _plug_in(tables, INSIDE)
    whole = estimate + _plug_in(tables, OUTSIDE)
    # Work on the rarer of the event and its absence, which is then accurate relative to its size.
    flipped = estimate > whole / 2
    rare = np.where(flipped[:, None, None], tables[:, [1, 0, 2, 3, 5, 4]], tables)
    rare[:, [OUTSIDE, FLAGS + OUTSIDE]] = 0
    against = np.where(flipped, whole - against[::-1], against)
    rare_estimate = _plug_in(rare, INSIDE)
    tails, table, end = _leaning_both_ways(rare, controls, rare_estimate, against)
    # A total is a ratio whose denominator is one more row, with a certain outcome.
    tails = _with_certain(tails, OUTSIDE, 1)
    wanted = np.where(end, rare[table, FLAGS].any(-1), tails[:, INSIDE].any(-1))
    found, value = np.zeros(len(tails)), against[end, table][wanted]
    found[wanted] = _quantiles(tails[wanted], end[wanted], value, resolution, lambda ratio: ratio)
    limits = _around(rare_estimate, found, table, end)
    lower, upper = np.clip(np.where(flipped, whole - limits[::-1], limits), 0, whole)
    upper = np.where(whole > 0, np.maximum(upper, estimate), 1)
    return np.minimum([np.minimum(lower, estimate), upper], 1)


def _around(estimate: Array, found: Array, table: Index, end: Index) -> Array:
    """Both limits of each table, with the estimate in place of one that was not needed."""
    limits = np.array([estimate, estimate])
    limits[end, table] = found
    return np.array([np.minimum(limits[0], estimate), np.maximum(limits[1], estimate)])


def _quantiles(
    tables: Array, end: Index, against: Array, resolution: Resolution, metric: Metric
) -> Array:
    """Each table's lower or upper limit of `metric(inside / outside)`.

    Where `against` has a ratio, it is 0 or 1: whichever lies on the limit's side of that ratio.
    """
    limits = np.zeros(len(tables))
    if not len(tables):
        return limits
    owner, row = np.nonzero(tables[:, 0] + tables[:, 1] + tables[:, 4] + tables[:, 5])
    inside, outside, sizes, weights, inside_coin, outside_coin = tables[owner, :, row].T
    # Shares of three gamma variables are two independent betas: v for those outside, and u for
    # those inside among the remainder. An event that a coin adds is taken from the rest of the row,
    # except that the rest gives up only one.
    rest = sizes - inside - outside
    has_inside = inside + inside_coin > 0
    u = [inside, np.where(has_inside, rest, 1), inside_coin, inside_coin]
    v = [outside, inside + rest + inside_coin, outside_coin, outside_coin * (1 - inside_coin)]
    parameters = np.concatenate([u, v], axis=1)
    parameters[1, parameters[0] + parameters[2] == 0] = 1  # one entry serves every certain zero
    a, b, extra_a, extra_b = parameters
    keys = 2 * a + extra_a + 1j * (2 * b + extra_b)
    _, firsts, copies = np.unique(keys, return_index=True, return_inverse=True)
    mixtures = Mixture.with_halves(parameters[:, firsts], resolution.reach)

    rows = Rows(owner, weights, *(3 * copies.reshape(2, -1)))
    sign, is_open = np.where(end, -1.0, 1.0), np.isnan(against)
    if is_open.any():
        limits[is_open] = quantiles(
            rows.of_owners(is_open), mixtures, sign[is_open], resolution, metric
        )
    if (at := ~is_open).any():
        held = reaches(rows.of_owners(at), mixtures, against[at], sign[at], resolution)
        limits[at] = held == end[at]
    return limits
