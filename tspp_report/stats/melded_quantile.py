"""Quantiles of a ratio A / B of weighted sums of proportions, by Newton's method.

Each ratio is iterated until it alone has converged, so its batch has no bearing on its result.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from tspp_report.stats.estimate import Array
from tspp_report.stats.melded_mixture import Mixture
from tspp_report.stats.melded_tail import Resolution, Rows, tail_probability

TOLERANCE = 0.0015  # for the logarithm of the ratio, on a pessimistic view of the last step's error
MOST_STEPS = 80  # far more than halving the bracket can take


def log_quantiles(
    rows: Rows, mixtures: Mixture, sign: Array, tail: float, resolution: Resolution
) -> Array:
    """The log of the ratio that has `tail` below it (`sign` 1) or above it (`sign` -1)."""
    # x is the logarithm times the sign, so that the tail always grows with it.
    x, spread = _first_guess(rows, mixtures, sign, tail)
    below, above = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    result, active = x.copy(), np.arange(len(x))
    for _ in range(MOST_STEPS):
        chance, growth = tail_probability(rows, mixtures, np.exp(sign * x), sign, resolution)
        below, above = np.where(chance < tail, x, below), np.where(chance < tail, above, x)
        usable = (chance > tail / 100) & (chance < 0.99) & (growth > 1e-12)
        score = ndtri(np.where(usable, chance, tail))
        miss = ndtri(tail) - score
        step = miss * np.exp(-score * score / 2) / np.sqrt(2 * np.pi) / np.where(usable, growth, 1)
        close = usable & (np.abs(miss) < 0.15) & (np.abs(step) * (np.abs(miss) + 0.05) < TOLERANCE)
        step = np.where(usable, np.clip(step, -spread, spread), np.copysign(spread, tail - chance))
        bracketed = np.isfinite(above - below)
        # A step across most of the bracket is likely to bounce back.
        halve = bracketed & ~close & (np.abs(step) > 0.7 * (above - below))
        x = x + np.where(halve, np.copysign((above - below) / 2, step), step)
        spread = np.where(bracketed, spread, 1.5 * spread)
        result[active] = x

        going = ~close & (above - below > np.minimum(1e-4, spread / 100)) & (np.abs(x) < 40)
        if not going.any():
            break
        rows = subset(rows, going)
        x, below, above, spread, sign, active = (
            values[going] for values in (x, below, above, spread, sign, active)
        )
    return result


def subset(rows: Rows, chosen: NDArray[np.bool_]) -> Rows:
    """The rows of the chosen ratios, which are numbered afresh."""
    rows = rows[np.flatnonzero(chosen[rows.owner])]
    return replace(rows, owner=(np.cumsum(chosen) - 1)[rows.owner])


def _first_guess(rows: Rows, mixtures: Mixture, sign: Array, tail: float) -> tuple[Array, Array]:
    """The quantile if A and B had normal cube roots, and the rough spread of the log ratio.

    Each side is taken as two halves, those of the mixture that moves it most.
    """
    sides, log_ratio, spread = [], np.zeros(len(sign)), np.zeros(len(sign))
    firsts = np.searchsorted(rows.owner, np.arange(len(sign)))
    for own, weight in ((rows.u, rows.weight * (1 - mixtures.mean[rows.v])), (rows.v, rows.weight)):
        shift = weight * (mixtures.mean[own + 2] - mixtures.mean[own + 1])
        leads = shift == np.maximum.reduceat(shift, firsts)[rows.owner]
        halves = own + leads, own + 2 * leads
        mean = np.array([np.bincount(rows.owner, weight * mixtures.mean[h]) for h in halves])
        variance = np.array(
            [np.bincount(rows.owner, weight * weight * mixtures.variance[h]) for h in halves]
        )
        middle = (mean[0] + mean[1]) / 2
        log_ratio = np.log(middle) - log_ratio
        spread += ((variance[0] + variance[1]) / 2 + np.square(mean[1] - middle)) / (
            middle * middle
        )
        root, relative = np.cbrt(mean), variance / np.maximum(9 * mean * mean, 1e-200)
        sides.append((root * (1 - relative), root * root * relative))
    (mean_a, variance_a), (mean_b, variance_b) = sides
    spread = np.sqrt(spread) + 1e-9

    half_width = (1 - ndtri(tail)) * spread
    x = -sign * log_ratio - half_width
    for _ in range(9):
        root = np.exp(sign * x / 3)
        gap = sign * (root * mean_b - mean_a[:, None])
        chances = ndtr(gap / np.sqrt(variance_a[:, None] + root * root * variance_b + 1e-200))
        half_width = half_width / 2
        x = x + np.copysign(half_width, 4 * tail - sum(chances.reshape(4, -1)))
    return x, spread
