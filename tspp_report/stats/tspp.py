"""The delta method of DiRienzo et al. (sections 4.2, 4.3 and the appendix)."""

from dataclasses import dataclass

import numpy as np

from tspp_report.stats.estimate import Array


@dataclass(frozen=True)
class Rows:
    """What the variance needs to know of each row, shape (..., J + 1), controls first."""

    sizes: Array  # with any sparse adjustment
    weights: Array  # 1 - P(D), then each P(D_j)
    any_case: Array  # P(n > 0); 1 for controls
    reciprocal: Array  # E(1/n | n > 0); 1/N0 for controls
    cases: Array | None  # N1, shape (...), where the case mix is estimated (V, not V0)


def row_chances(inside: Array, outside: Array, rows: Rows) -> tuple[Array, Array]:
    """Each count over its row's size and P(n > 0), capped so that a row stays within 1."""
    divisor = np.maximum(rows.sizes * rows.any_case, inside + outside)
    divisor = np.where(divisor > 0, divisor, 1)
    return inside / divisor, outside / divisor


def logit_gradient(
    inside: Array, outside: Array, weights: Array
) -> tuple[Array, Array, Array, Array]:
    """The two weighted sums, and the slope of their log ratio in each row's two chances.

    Where a sum is 0 there is no logit, and the slopes are finite stand-ins.
    """
    top, rest = (weights * inside).sum(-1), (weights * outside).sum(-1)
    by_inside = weights / np.where(top > 0, top, 1)[..., None]
    by_outside = -weights / np.where(rest > 0, rest, 1)[..., None]
    return top, rest, by_inside, by_outside


def share_moments(inside: Array, outside: Array, rows: Rows) -> tuple[Array, Array, Array]:
    """A share's numerator, the rest of its denominator, and the variance of its logit.

    This is g'Vg of the appendix, summed by rows so that no 2J x 2J matrix is formed.
    """
    inside, outside = row_chances(inside, outside, rows)
    top, rest, by_inside, by_outside = logit_gradient(inside, outside, rows.weights)
    # A row's pull on the logit is also its weight times the slope in that weight.
    pull = by_inside * inside + by_outside * outside
    spread = np.maximum(by_inside**2 * inside + by_outside**2 * outside - pull**2, 0)
    absent = 1 / rows.any_case - 1
    variance = (pull**2 * absent + spread * rows.reciprocal / rows.any_case).sum(-1)
    if rows.cases is not None:
        variance += _case_mix_variance(pull[..., 1:], rows, absent[..., 1:])
    return top, rest, np.maximum(variance, 0)


def _case_mix_variance(pull: Array, rows: Rows, absent: Array) -> Array:
    """The V2 and V3 blocks, in which the last cancer with cases takes up the remainder."""
    assert rows.cases is not None
    weights = rows.weights[..., 1:]
    mix = weights / np.maximum(weights.sum(-1, keepdims=True), np.finfo(float).tiny)
    slope = pull / np.where(mix > 0, mix, 1)
    v3 = ((slope * pull).sum(-1) - pull.sum(-1) ** 2) / np.maximum(rows.cases, 1)
    order = (mix > 0) * np.arange(1, mix.shape[-1] + 1)
    last_slope = (slope * (order == order.max(-1, keepdims=True))).sum(-1, keepdims=True)
    v2 = (pull * absent * mix * (slope - last_slope)).sum(-1)
    return v3 + 2 * v2


def marginal_moments(
    control_chance: Array, controls: Array, case_chance: Array, cases: Array, incidence: Array
) -> tuple[Array, Array, Array]:
    """P(readout), its complement, and the variance of its logit, from the collapsed table."""
    healthy = 1 - incidence
    top = healthy * control_chance + incidence * case_chance
    rest = healthy * (1 - control_chance) + incidence * (1 - case_chance)
    variance = (
        healthy**2 * control_chance * (1 - control_chance) / np.maximum(controls, 1)
        + incidence**2 * case_chance * (1 - case_chance) / np.maximum(cases, 1)
    ) / np.where(top * rest > 0, top * rest, 1) ** 2
    return top, rest, variance
