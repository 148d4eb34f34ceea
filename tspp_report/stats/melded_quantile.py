"""Quantiles of a ratio A / B of weighted sums of proportions, by Newton's method.

Each ratio is iterated until it alone has converged, so its batch has no bearing on its result.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from tspp_report.stats.estimate import Array
from tspp_report.stats.melded_mixture import Index, Mask, Mixture, run_starts, sums_by
from tspp_report.stats.melded_tail import Resolution, Rows, Terms, tail_probability

Metric = Callable[[Array], Array]  # from the ratio to the proportion that is reported

ABSOLUTE, RELATIVE = 3e-4, 4e-3  # tolerances, on a pessimistic view of the last step's error
MOST_STEPS = 80  # far more than halving the bracket can take
# Beyond this many standard deviations, or this part of the way to its least value, a sum keeps a
# tail of about 10% or more. `reaches` decides a value within them without the lattice.
NEAR_SCORE, NEAR_PART = 1.3, 0.8


def quantiles(
    rows: Rows, mixtures: Mixture, sign: Array, resolution: Resolution, metric: Metric
) -> Array:
    """The lower (`sign` 1) or upper (`sign` -1) quantile of `metric(A / B)`."""
    tail = resolution.tail
    # x is the log of the ratio times the sign, so that the tail always grows with it.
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
        step = np.where(usable, np.clip(step, -spread, spread), np.copysign(spread, tail - chance))
        value = metric(np.exp(sign * (x + step)))
        error = np.abs((value - metric(np.exp(sign * x))) * (np.abs(miss) + 0.05))
        tolerance = np.minimum(ABSOLUTE, RELATIVE * np.minimum(value, 1 - value))
        close = usable & (np.abs(miss) < 0.15) & (np.abs(step) < spread) & (error < tolerance)
        bracketed = np.isfinite(above - below)
        # A step across most of the bracket is likely to bounce back.
        halve = bracketed & ~close & (np.abs(step) > 0.7 * (above - below))
        x = x + np.where(halve, np.copysign((above - below) / 2, step), step)
        spread = np.where(bracketed, spread, np.minimum(1.5 * spread, 5))
        result[active] = metric(np.exp(sign * x))

        going = ~close & (above - below > np.minimum(1e-4, spread / 100)) & (np.abs(x) < 40)
        if not going.any():
            break
        rows = rows.of_owners(going)
        x, below, above, spread, sign, active = (
            values[going] for values in (x, below, above, spread, sign, active)
        )
    return result


def reaches(
    rows: Rows, mixtures: Mixture, ratio: Array, sign: Array, resolution: Resolution
) -> Mask:
    """Whether each quantile lies beyond `ratio`: whether the tail there is at least the level.

    That takes one tail probability at most, where the quantile itself takes a search.
    """
    ratio = np.clip(ratio, np.exp(-40), np.exp(40))
    terms = Terms(rows.owner, rows.weight * sign[rows.owner], rows.u, rows.v, ratio[rows.owner])
    mean = terms.at(mixtures.mean[rows.u], mixtures.mean[rows.v])
    score, squares = min(NEAR_SCORE, -ndtri(min(4 * resolution.tail, 0.5))), np.zeros(len(mean))
    # In a row on both sides, each of u and v has its own room, and so has the term that they make.
    for slope, own in zip(terms.slopes(mixtures), (rows.u, rows.v), strict=True):
        room = mixtures.mean[own] - np.where(slope > 0, mixtures.low[own], mixtures.high[own])
        near = np.minimum(score * np.sqrt(mixtures.variance[own]), NEAR_PART * np.abs(room))
        squares += np.square(slope * near)
    squares = np.minimum(squares, np.square(NEAR_PART * (mean - terms.lowest(mixtures))))
    held = (sums_by(rows.owner, mean) < np.sqrt(sums_by(rows.owner, squares))) & (score > 0)
    if (far := ~held).any():
        chance, _ = tail_probability(
            rows.of_owners(far), mixtures, ratio[far], sign[far], resolution
        )
        held[far] = chance >= resolution.tail
    return held


def _first_guess(rows: Rows, mixtures: Mixture, sign: Array, tail: float) -> tuple[Array, Array]:
    """Roughly the x at which P(small <= exp(x) large) is `tail`, and the spread of the log ratio.

    `small` is A for a lower quantile and B for an upper one. Cube roots are taken as normal.
    """
    a = _halves(rows, rows.u, rows.weight * (1 - mixtures.mean[rows.v]), mixtures)
    b = _halves(rows, rows.v, rows.weight, mixtures)
    mean, variance = np.where(sign > 0, np.stack([a, b], 1), np.stack([b, a], 1))  # [side, half]
    middle, added = (mean[:, 0] + mean[:, 1]) / 2, mean[:, 1] - mean[:, 0]
    squares = ((variance[:, 0] + variance[:, 1]) / 2 + added * added / 4) / (middle * middle)
    spread = np.sqrt(squares[0] + squares[1]) + 1e-9
    relative = variance / np.maximum(9 * mean * mean, 1e-200)
    root = np.cbrt(mean)
    (small, _), large = root * (1 - relative)
    (small_variance, _), large_variance = root * root * relative

    half_width = (1 - ndtri(tail)) * spread
    x = np.log(middle[0] / middle[1]) - half_width
    for _ in range(10):
        factor = np.exp(x / 3)
        deviation = np.sqrt(small_variance + factor * factor * large_variance + 1e-100)
        score = (factor * large - small) / deviation
        # The other half of the small side has about an exponential variable added, and so keeps
        # 1 / (1 + its mean x the hazard) of the tail.
        meeting = small + score * small_variance / deviation
        room = 3 * deviation * meeting * meeting / (0.4 - ndtri(tail)) + 1e-200
        chances = ndtr(score) * (1 + room / (room + added[0]))
        half_width = half_width / 2
        x = x + np.copysign(half_width, 4 * tail - chances[0] - chances[1])
    return x, spread


def _halves(rows: Rows, own: Index, weight: Array, mixtures: Mixture) -> Array:
    """A side's mean and variance, for each half of the mixture that moves it most."""
    shift = weight * (mixtures.mean[own + 2] - mixtures.mean[own + 1])
    leads = shift == np.maximum.reduceat(shift, run_starts(rows.owner))[rows.owner]
    return np.array(
        [
            [sums_by(rows.owner, factor * moment[own + half * leads]) for half in (1, 2)]
            for factor, moment in ((weight, mixtures.mean), (weight * weight, mixtures.variance))
        ]
    )
