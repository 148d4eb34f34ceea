"""Which distribution each row gets in a melded limit. docs/melded.md gives the reasons.

A table here has shape (tables, 6, rows). Its six lines are the counts inside and outside, the size,
the weight, and a flag for each side: first that the row has cells there, and in the end its coin.
"""

import numpy as np

from tspp_report.stats.estimate import Array
from tspp_report.stats.melded_mixture import Mask

INSIDE, OUTSIDE, SIZE, WEIGHT, FLAGS = 0, 1, 2, 3, 4
_SLACK = 1e-9
_WIDEST_TAIL = 0.025 + _SLACK


def prepared(tables: Array, controls: int, pooled: bool) -> Array:
    """Without the rows that add nothing. With `pooled`, the cases are one multinomial sample."""
    if pooled:
        cases = np.cumsum(tables[..., controls:], axis=-1)[..., -1:]
        tables = np.concatenate([tables[..., :controls], cases], axis=-1)
    sizes, weights = tables[:, SIZE], tables[:, WEIGHT]
    is_used = (sizes > 0) & (weights > 0)
    if controls:
        is_used &= sizes[:, :controls].any(-1, keepdims=True)
    tables = tables * is_used[:, None]
    tables[:, FLAGS:] = tables[:, FLAGS:] > 0
    # An effective size is seldom whole.
    whole = np.maximum(np.floor(sizes + _SLACK), 1) * is_used
    tables[:, :SIZE] *= (whole / np.where(is_used, sizes, 1))[:, None]
    tables[:, SIZE] = whole
    return tables


def plainly_within(tables: Array, values: Array, tail: float, is_total: bool) -> Mask:
    """Whether limits of 95% or more hold both values, as can be seen from the counts alone.

    They do within about a standard error of the estimate. That settles most studies of an audit.
    """
    if tail > _WIDEST_TAIL or np.isnan(values).all():
        return np.zeros(len(tables), bool)
    counts, sizes = tables[:, :SIZE], np.maximum(tables[:, SIZE, None], 1)
    step, rest = tables[:, WEIGHT, None] / sizes, np.maximum(sizes - counts, 0)
    # A count near either end of its row cannot move by a whole standard deviation.
    variance = np.minimum(counts * rest / (sizes + 1), np.square(0.6 * np.minimum(counts, rest)))
    means = np.einsum("tsr,tsr->st", counts, step)
    variances = np.einsum("tsr,tsr->st", variance, step * step)
    # On the side that is raised, the coin lifts the heaviest row if that is empty.
    on_side = step * tables[:, FLAGS:]
    lift = on_side * (counts == 0) * (sizes / (sizes + 1))
    lift = np.take_along_axis(lift, on_side.argmax(-1)[..., None], -1)[..., 0].T
    # In a full row it may go the other way.
    drop = (step * (rest < 1)).max(-1).T
    within = np.ones(len(tables), bool)
    for value, sign, raised in zip(values, (1, -1), (OUTSIDE, INSIDE), strict=True):
        factors = np.array([[1], [0]]) if is_total else np.array([1 - value, -value])
        gap = sign * ((factors * means).sum(0) - value * is_total) + np.abs(factors * drop)[raised]
        room = (factors * factors * variances).sum(0) + np.square(factors * lift)[raised]
        within &= gap < np.sqrt(room)
    return within


def leaning(tables: Array, controls: int, raised: int) -> Array:
    """The rows for the limit at which side `raised` is high and the other side is low."""
    tables = _whole_where_possible(tables)
    result = tables.copy()
    result[:, FLAGS:] = 0
    for side in (INSIDE, OUTSIDE):
        is_raised = side == raised
        counts = np.ceil(tables[:, side] - _SLACK) if is_raised else tables[:, side] + _SLACK
        result[:, side] = np.floor(counts) + 0.0
        for group in (slice(None, controls), slice(controls, None)):
            if tables[..., group].size:
                coin, firm = _chosen(tables[..., group], side, is_raised)
                result[:, FLAGS + side, group] = coin
                result[:, side, group] += firm * is_raised
                result[:, SIZE, group] += firm
    return result


def _whole_where_possible(tables: Array) -> Array:
    """An effective count of 1 or more, in a row with one side, is rounded down at a larger weight.

    That keeps its mean. Any other is later rounded away from the estimate.
    """
    counts = tables[:, :SIZE].sum(1)
    whole = np.floor(counts + _SLACK)
    can = (whole >= 1) & (counts > whole + _SLACK) & ~tables[:, FLAGS:].all(1)
    factor = np.where(can, whole / np.where(can, counts, 1), 1)
    tables = tables.copy()
    tables[:, :SIZE] *= factor[:, None]
    tables[:, WEIGHT] /= factor
    return tables


def _chosen(tables: Array, side: int, is_raised: bool) -> tuple[Mask, Mask]:
    """The row that gets the coin, and the rows that get one more person for certain.

    Beta(x, n - x) lacks a variance of about 2p(1 - p)/n^2. Added over the rows, that is made up by
    one more person in each of the rows in which a person weighs most.
    """
    counts, sizes = tables[:, side], np.maximum(tables[:, SIZE], 1)
    weights = tables[:, WEIGHT] * tables[:, FLAGS + side]
    step = weights / sizes
    can_move = (step > 0) & (counts < sizes if is_raised else counts > 0)
    # If no row can move that way, the heaviest still has the coin.
    order = np.argsort(
        -step * (can_move | ~can_move.any(-1, keepdims=True)), axis=-1, kind="stable"
    )
    mean = _total(step * counts) / np.maximum(_total(weights), np.finfo(float).tiny)
    allowance = np.sqrt(np.maximum(4 * mean * (1 - mean), 0) * _total(step * step))
    ordered = np.take_along_axis(step, order, -1)
    is_within = np.empty_like(can_move)
    np.put_along_axis(is_within, order, np.cumsum(ordered, -1) - ordered < allowance, -1)
    coin = (np.arange(step.shape[-1]) == order[:, :1]) & (step > 0)
    return coin, is_within & can_move & ~coin


def _total(values: Array) -> Array:
    """Added in a fixed order, so that a table's batch has no bearing on it."""
    return np.cumsum(values, axis=-1)[:, -1:]
