"""Melded confidence limits: quantiles of a metric whose proportions have mid-P distributions.

This is the project's own construction, which docs/melded.md sets out. This module decides which
distribution each row gets. The quantiles are then computed, not sampled.
"""

import numpy as np

from tspp_report.stats.estimate import Array, as_counts, normal_quantile
from tspp_report.stats.melded_mixture import Index, Mask, Mixture, run_starts
from tspp_report.stats.melded_quantile import Metric, quantiles
from tspp_report.stats.melded_tail import Resolution, Rows
from tspp_report.stats.shares import Population, Share

ROWS_COMPARED = 200_000  # at once, in the search for repeated tables
ROWS_SOLVED = 25_000  # at once; the two together bound the memory


def share_limits(share: Share, population: Population, confidence: float) -> tuple[Array, Array]:
    """Limits for the population inside a share, over the population inside or outside it.

    They are 0 and 1 where there are no controls, or nobody on either side.
    """
    return _limits(share, population, confidence, is_total=False)


def total_limits(
    events: Array, sizes: Array, population: Population, confidence: float
) -> tuple[Array, Array]:
    """Limits for the part of the whole population that has the event; 0 and 1 if no controls."""
    share = Share(events, np.zeros(1), sizes, np.ones(1, bool), np.zeros(1, bool))
    return _limits(share, population, confidence, is_total=True)


def _limits(
    share: Share, population: Population, confidence: float, is_total: bool
) -> tuple[Array, Array]:
    normal_quantile(confidence)  # refuses a confidence outside 0 to 1
    resolution = Resolution.for_tail((1 - confidence) / 2)
    sizes = np.asarray(share.sizes, float)
    weights = population.weights(sizes)
    given = share.inside, share.outside, sizes, weights, share.inside_rows, share.outside_rows
    columns = [np.atleast_2d(column) for column in np.broadcast_arrays(*given)]
    *batch, width = columns[0].shape
    limits = np.empty((2, *batch))
    count, stride = limits[0].size, max(ROWS_COMPARED // width, 1)
    for begin in range(0, count, stride):
        at = np.unravel_index(np.arange(begin, min(begin + stride, count)), batch)
        tables = _tables(np.array([column[at] for column in columns], float), population)
        tables, copies = _distinct(tables)
        solve = _total_limits if is_total else _share_limits
        parts = _parts(tables, resolution)
        solved = np.concatenate([solve(part, resolution) for part in parts], axis=-1)
        limits.reshape(2, -1)[:, begin : begin + stride] = solved[:, copies]
    lower, upper = limits.reshape(2, *np.broadcast(*given).shape[:-1])
    return lower, upper


def _tables(columns: Array, population: Population) -> Array:
    """Inside, outside, size, weight and each side's coin, by row: (tables, 6, rows).

    A row has a side's coin if its count on that side gets the mid-P mixture.
    """
    inside, outside, sizes = as_counts(columns[:3], "counts")
    if np.any(inside + outside > sizes):
        raise ValueError("the counts of a row must not add up to more than its size")
    if population.rates is None:
        # The cases are one multinomial sample.
        cases = np.cumsum(columns[..., 1:], axis=-1)[..., -1]
        cases[3] = 1 - columns[3, :, 0]
        columns = np.stack([columns[..., 0], cases], axis=-1)
    sizes, weights, coins = columns[2], columns[3], columns[4:]
    columns *= (sizes > 0) & (weights > 0) & (sizes[:, :1] > 0)
    one_event = (coins > 0) * weights / np.maximum(sizes, 1)
    row = np.arange(sizes.shape[-1])
    largest = 1 + np.argmax(one_event[..., 1:], axis=-1, keepdims=True)
    coins[:] = (one_event > 0) & ((row == 0) | (row == largest))
    return np.ascontiguousarray(columns.swapaxes(0, 1))


def _distinct(values: Array) -> tuple[Array, Index]:
    """The different entries along the first axis, and which of them each entry is."""
    flat = np.ascontiguousarray(values).reshape(len(values), -1)
    keys = flat.view(np.dtype((np.void, flat[0].nbytes)))[:, 0]
    _, firsts, copies = np.unique(keys, return_index=True, return_inverse=True)
    return values[firsts], copies


def _parts(tables: Array, resolution: Resolution) -> list[Array]:
    """The tables in groups that each need about the same bounded memory."""
    inside, outside = tables[:, 0] + tables[:, 4] > 0, tables[:, 1] + tables[:, 5] > 0
    # A row that is on both sides is worked out once for each quadrature node.
    rows = 1 + (inside | outside).sum(-1) + len(resolution.nodes) * (inside & outside).sum(-1)
    return np.split(tables, run_starts(np.cumsum(rows) // ROWS_SOLVED)[1:])


def _plug_in(counts: Array, sizes: Array, weights: Array) -> Array:
    """The plug-in estimate of a part of the population, added up in a fixed order."""
    return np.cumsum(weights * (counts / np.maximum(sizes, 1)), axis=-1)[:, -1]


def _share_limits(tables: Array, resolution: Resolution) -> Array:
    inside, outside, sizes, weights, inside_coin, outside_coin = tables.swapaxes(0, 1)
    a, b = _plug_in(inside, sizes, weights), _plug_in(outside, sizes, weights)
    a_varies, b_varies = (a > 0) | inside_coin.any(-1), (b > 0) | outside_coin.any(-1)
    wanted = np.array([(a > 0) & b_varies, (b > 0) & a_varies])
    limits = _quantiles(tables, wanted, resolution, lambda odds: odds / (1 + odds))
    estimate = a / np.where(a + b > 0, a + b, 1)
    lower, upper = np.where(wanted, limits, estimate)
    return np.array([np.minimum(lower, estimate), np.where(b > 0, np.maximum(upper, estimate), 1)])


def _total_limits(tables: Array, resolution: Resolution) -> Array:
    events, _, sizes, weights = tables.swapaxes(0, 1)[:4]
    estimate, whole = _plug_in(events, sizes, weights), _plug_in(sizes, sizes, weights)
    # Work on the rarer of the event and its absence, which is then accurate relative to its size.
    flipped = estimate > whole / 2
    rare = np.where(flipped[:, None], sizes - events, events)
    # A total is a ratio whose denominator is one more row, with a certain outcome.
    certain = np.broadcast_to(np.array([0.0, 1, 1, 1, 0, 0])[:, None], (len(tables), 6, 1))
    tables = np.concatenate([tables, certain], axis=-1)
    tables[:, 0, :-1] = rare
    wanted = np.array([rare.any(-1), whole > 0])
    limits = _quantiles(tables, wanted, resolution, lambda ratio: ratio)
    lower, upper = np.clip(np.where(flipped, whole - limits[::-1], limits), 0, whole)
    upper = np.where(whole > 0, np.maximum(upper, estimate), 1)
    return np.minimum([np.minimum(lower, estimate), upper], 1)


def _quantiles(tables: Array, wanted: Mask, resolution: Resolution, metric: Metric) -> Array:
    """The lower and upper limits of `metric(inside / outside)`, (2, tables); 0 where not wanted."""
    limits = np.zeros(wanted.shape)
    if not wanted.any():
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

    positions = 3 * copies.reshape(2, -1)
    both_tails = Rows.joined([Rows(owner + n, weights, *positions) for n in (0, len(tables))])
    sign = np.repeat([1.0, -1.0], wanted.sum(-1))
    limits[wanted] = quantiles(
        both_tails.of_owners(wanted.ravel()), mixtures, sign, resolution, metric
    )
    return limits
