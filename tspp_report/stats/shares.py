"""The form that every predictive value takes, which every method estimates.

Row 0 of a table holds the controls and the other rows the cancers. Each row stands for a known or
estimated part of the population. A predictive value is then a share: the population in some cells
(`inside`), over the population in those and some others (`outside`).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tspp_report.stats.estimate import Array


@dataclass(frozen=True)
class Population:
    """How common cancer is, per person-year. Use `registry` or `overall` to make one."""

    incidence: Array  # P(D), shape (...)
    rates: Array | None  # shape (..., J); None where the study supplies the case mix
    unseen: Array | None = None  # like `rates`, for the cancers that `without` set aside

    @classmethod
    def registry(cls, rates: ArrayLike) -> "Population":
        """A fixed rate for each cancer, along the last axis."""
        rates = np.asarray(rates, dtype=float)
        if rates.ndim == 0 or not np.all(rates >= 0) or not np.all(rates.sum(-1) < 1):
            raise ValueError("give a rate per cancer: none negative, and their sum below 1")
        return cls(rates.sum(-1), rates)

    @classmethod
    def overall(cls, incidence: ArrayLike) -> "Population":
        """P(D) alone: the case mix is estimated from the study."""
        incidence = np.asarray(incidence, dtype=float)
        if not np.all((incidence > 0) & (incidence < 1)):
            raise ValueError("the overall incidence must lie between 0 and 1")
        return cls(incidence, None)

    def expanded(self, axes: int = 1) -> "Population":
        """The same, with room for `axes` more batch axes at the end."""
        new = (None,) * axes
        rates, unseen = (
            None if values is None else values[(..., *new, slice(None))]
            for values in (self.rates, self.unseen)
        )
        return Population(self.incidence[(..., *new)], rates, unseen)

    def without(self, unstudied: ArrayLike) -> "Population":
        """With these cancers counted as controls in estimates. Melded limits allow for them."""
        if self.rates is None:
            return self
        rates = np.where(unstudied, 0.0, self.rates)
        return Population(rates.sum(-1), rates, self.rates - rates)

    def weights(self, sizes: Array) -> Array:
        """The part of the population that each row stands for, shape (..., J + 1)."""
        if self.rates is None:
            cases = sizes[..., 1:]
            mix = cases / np.maximum(cases.sum(-1, keepdims=True), 1)
            rates = self.incidence[..., None] * mix
        else:
            rates = self.rates
        healthy = np.broadcast_to(1 - self.incidence[..., None], (*rates.shape[:-1], 1))
        return np.concatenate([healthy, rates], axis=-1)


@dataclass(frozen=True)
class Share:
    """Counts by row, each of shape (..., J + 1) or broadcasting to it.

    For a PVP, `inside` is the right cancer's count with that readout and `outside` is every other
    row's. A row may have both: for a stage part, `inside` is one stage of the right cancer and
    its other stages are `outside`. An observed zero is not a structural zero, so `inside_rows`
    and `outside_rows` say which rows have cells on that side at all.
    """

    inside: Array
    outside: Array
    sizes: Array
    inside_rows: NDArray[np.bool_]
    outside_rows: NDArray[np.bool_]
