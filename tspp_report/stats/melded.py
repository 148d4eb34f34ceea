"""Melded confidence limits: quantiles of a metric whose proportions have mid-P distributions."""

import numpy as np

from tspp_report.stats.estimate import Array
from tspp_report.stats.shares import Population, Share

DRAWS = 4000


def share_limits(share: Share, population: Population, confidence: float) -> tuple[Array, Array]:
    """Limits for the population inside a share, over that inside and outside it."""
    return _limits(share, population, confidence, ratio=True)


def total_limits(
    events: Array, sizes: Array, population: Population, confidence: float
) -> tuple[Array, Array]:
    """Limits for the part of the whole population that has the event."""
    share = Share(events, np.zeros(1), sizes, np.ones(1, bool), np.zeros(1, bool))
    return _limits(share, population, confidence, ratio=False)


def _limits(
    share: Share, population: Population, confidence: float, ratio: bool
) -> tuple[Array, Array]:
    weights = population.weights(np.asarray(share.sizes, float))
    columns = np.broadcast_arrays(
        share.inside, share.outside, share.sizes, weights, share.inside_rows, share.outside_rows
    )
    limits = np.zeros((2, *columns[0].shape[:-1]))
    limits[1] = 1
    for at in np.ndindex(limits.shape[1:]):
        rows = np.array([column[at] for column in columns], float)
        rows = rows[:, (rows[2] > 0) & (rows[3] > 0)]
        if columns[2][at][0] == 0 or (ratio and rows[:2].sum() == 0):
            continue
        if population.rates is None:
            rows = np.stack([rows[:, 0], rows[:, 1:].sum(1)], 1)
        rng = np.random.default_rng(0)
        shapes = np.repeat([[rows[0], rows[1], rows[2] - rows[0] - rows[1]]], DRAWS, 0)
        for side in (0, 1):
            step = (rows[4 + side] > 0) * rows[3] / np.maximum(rows[2], 1)
            for row in {0, int(np.argmax(np.r_[0, step[1:]]))}:
                if step[row] > 0:
                    coin = rng.integers(2, size=DRAWS)
                    shapes[:, side, row] += coin
                    shapes[:, 2, row] += 1 - coin
        gammas = rng.gamma(shapes)
        parts = (rows[3] * gammas / np.maximum(gammas.sum(1, keepdims=True), 1e-300)).sum(-1)
        values = parts[:, 0] / (parts[:, 0] + parts[:, 1] if ratio else 1)
        limits[(slice(None), *at)] = np.quantile(
            values, [(1 - confidence) / 2, (1 + confidence) / 2]
        )
    return limits[0], limits[1]
