"""Moments of a cancer's random number of cases (DiRienzo et al., section 4.1).

The total of cases is fixed by design, so one cancer's number n is Binomial(total, share).
"""

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from tspp_report.stats.estimate import Array

_TERMS_AT_ONCE = 2_000_000
_MANY_CASES = 100


def chance_of_any(total: Array, share: Array) -> Array:
    """P(n > 0); taken as 1 for a cancer with no share, whose row then counts for nothing."""
    return np.where(share * total > 0, -np.expm1(xlog1py(total, -share)), 1.0)


def mean_reciprocal(total: Array, share: Array) -> Array:
    """E(1/n | n > 0) as an exact sum; 0 for a cancer with no share."""
    total, share = np.broadcast_arrays(total, share)
    pairs, position = np.unique(total + 1j * share, return_inverse=True)
    totals, shares = pairs.real, pairs.imag
    # Terms beyond 9 standard deviations and 40 cases from the mean are below rounding error.
    reach = 2 ** np.ceil(np.log2(9 * np.sqrt(totals * shares * (1 - shares)) + 40)).astype(int)
    means = np.zeros(len(pairs))
    many = totals * shares >= _MANY_CASES
    means[many] = _series_mean(totals[many, None], shares[many, None])
    for width in np.unique(reach[~many]):
        alike = np.flatnonzero((reach == width) & (totals * shares > 0) & ~many)
        for some in np.array_split(alike, 1 + len(alike) * 2 * width // _TERMS_AT_ONCE):
            means[some] = _windowed_mean(totals[some, None], shares[some, None], width)
    return means[position].reshape(total.shape)


def _series_mean(total: Array, share: Array) -> Array:
    """1/n is the sum over k of (k - 1)!/((n + 1)...(n + k)), whose means have a closed form.

    With many cases, the terms left out and P(n = 0) are below rounding error.
    """
    k = np.arange(1, 17)
    return np.cumprod(np.maximum(k - 1, 1) / ((total + k) * share), axis=-1).sum(-1)


def _windowed_mean(total: Array, share: Array, reach: int) -> Array:
    window = np.round(total * share) + np.arange(-reach, reach + 1)
    n = np.clip(window, 1, total)
    log_chance = xlogy(n, share) + xlog1py(total - n, -share) - gammaln(n + 1)
    log_chance -= gammaln(total - n + 1)
    chance = np.where(n == window, np.exp(log_chance - log_chance.max(-1, keepdims=True)), 0)
    return (chance / n).sum(-1) / chance.sum(-1)
