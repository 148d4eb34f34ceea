"""Whether a positive result points to disease in some strata and away from it in others."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtri
from scipy.stats import binom, hypergeom

from tspp_report.stats.estimate import Array, as_counts
from tspp_report.stats.likelihood_ratios import Events


class Directions(NamedTuple):
    """The numbers of strata whose LR+ is above 1 and below 1, and the test of both being real."""

    above: Array
    below: Array
    p_value: Array


def directions(strata: ArrayLike, copies: ArrayLike = 1) -> Directions:
    """A test for qualitative interaction, of Gail and Simon's form, on (..., strata, 4).

    Each stratum's deviate comes from its one-sided Fisher exact test, which keeps the level in
    sparse strata. LR+ is above 1 just where LR- is below it, so one test serves both.

    >>> print(f"{directions([[30, 10, 10, 30], [10, 30, 30, 10]]).p_value:.5f}")
    0.00001
    """
    events = Events.of(as_counts(strata, "counts"), "positive", copies)
    x1, n1, size, positives = events.x1, events.n1, events.n1 + events.n0, events.x1 + events.x0
    varies = (events.copies > 0) & (positives > 0) & (positives < size)
    margins = size[varies], positives[varies], n1[varies]
    tails = np.ones((2, *x1.shape))
    tails[0][varies] = hypergeom.cdf(x1[varies], *margins)
    tails[1][varies] = hypergeom.sf(x1[varies] - 1, *margins)
    statistic = events.total(ndtri(np.clip(tails, 1e-300, 0.5)) ** 2).min(0)[..., None]

    others = np.maximum(events.total(varies) - 1, 0)[..., None]
    freedom = np.arange(1, others.max(initial=0) + 1)
    p_value = (binom.pmf(freedom, others, 0.5) * chdtrc(freedom, statistic)).sum(-1)
    excess = x1 * events.n0 - events.x0 * n1
    p_value = np.where(statistic[..., 0] > 0, np.minimum(p_value, 1), 1.0)
    return Directions(events.total(excess > 0), events.total(excess < 0), p_value)
