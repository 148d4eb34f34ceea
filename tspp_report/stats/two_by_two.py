"""What the estimators of a two-by-two table share. Its cells are tp, fn, fp, tn, in that order."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tspp_report.stats.estimate import Array, as_counts

NO_INCIDENCE = "Not estimable: the incidence is zero."
# Ratios are sought between exp(-40) and exp(40), to the precision of a float.
LOG_RATIO_BOUND = 40.0
_HALVINGS = 56


def as_cells(table: ArrayLike, axes: int = 1) -> Array:
    """A table with at least `axes` axes, its last one moved to the front for unpacking."""
    cells = as_counts(table, "counts", whole=False)
    if cells.ndim < axes or cells.shape[-1] != 4:
        shape = "(..., strata, 4)" if axes > 1 else "(..., 4)"
        raise ValueError(f"counts need shape {shape}: tp, fn, fp, tn along the last axis")
    return np.moveaxis(cells, -1, 0)


def as_prevalence(prevalence: ArrayLike, sample: ArrayLike | None) -> tuple[Array, Array]:
    """A prevalence, and the size of the sample behind it: infinite where it is known."""
    prevalence = np.asarray(prevalence, float)
    size = np.asarray(np.inf if sample is None else sample, float)
    if not np.all((prevalence >= 0) & (prevalence < 1)):
        raise ValueError("prevalence must be at least 0 and below 1")
    if not np.all(size >= 1):
        raise ValueError("sample must be at least 1")
    return prevalence, size


def quotient(top: ArrayLike, bottom: ArrayLike) -> Array:
    """top / bottom, and 0 where bottom is 0."""
    top, bottom = np.broadcast_arrays(np.asarray(top, float), np.asarray(bottom, float))
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0)


def crossing(
    is_below: Callable[[Array], NDArray[np.bool_]], low: ArrayLike, high: ArrayLike
) -> Array:
    """By bisection, where `is_below` turns from true to false."""
    low, high = np.broadcast_arrays(np.asarray(low, float), np.asarray(high, float))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        below = is_below(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2
