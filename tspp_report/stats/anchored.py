"""Method anchored: the false positives keep their total, and only their split is smoothed."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, softmax

from tspp_report.stats.estimate import Array, as_counts

PRIOR_SIZES = 2.0 ** np.arange(-4, 5)
LEAST_FALSE_POSITIVES = 0.5


def smoothed_split(false_positives: ArrayLike, in_use: ArrayLike = True) -> Array:
    """Each readout's share of the false positives, shape (..., K). Only those `in_use` get any.

    It is the mean of (c + a)/(F + K a) over nine values of a, each weighted by the likelihood of
    the counts c under a symmetric Dirichlet(a).

    >>> smoothed_split([4, 0, 0]).round(3)
    array([0.865, 0.067, 0.067])
    """
    counts = as_counts(false_positives, "false_positives", whole=False)
    counts, used = (values[..., None, :] for values in np.broadcast_arrays(counts, in_use))
    a = PRIOR_SIZES[:, None]
    total = (counts * used).sum(-1, keepdims=True)
    prior = a * np.maximum(used.sum(-1, keepdims=True), 1)
    likelihood = ((gammaln(counts + a) - gammaln(a)) * used).sum(-1, keepdims=True)
    likelihood += gammaln(prior) - gammaln(total + prior)
    return (softmax(likelihood, axis=-2) * used * (counts + a) / (total + prior)).sum(-2)


def anchored_controls(controls: Array, in_use: ArrayLike, evidence: ArrayLike = 1) -> Array:
    """The controls' row, shape (..., K + 1), with its false positives shared out anew.

    Of weighted counts, `evidence` says how many real false positives each one is worth.
    """
    size, seen = controls.sum(-1, keepdims=True), controls[..., 1:].sum(-1, keepdims=True)
    total = np.where(seen > 0, seen, LEAST_FALSE_POSITIVES * (size > 0))
    positives = total * smoothed_split(np.multiply(controls[..., 1:], evidence), in_use)
    negatives = np.where(seen > 0, controls[..., :1], size - positives.sum(-1, keepdims=True))
    return np.concatenate([negatives, positives], axis=-1)
