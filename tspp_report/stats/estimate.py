"""What every estimator returns, and the checks they share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, ndtri

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Estimate:
    """Estimates with confidence limits, as arrays of one shape.

    `reason` is 0 for an ordinary result. Any other value is a position in `reasons`, the
    sentences that say why a fallback was used or a value is NaN. No NaN comes without one.
    """

    estimate: Array
    lower: Array
    upper: Array
    reason: NDArray[np.int8]
    reasons: tuple[str, ...] = ("",)

    @classmethod
    def of(
        cls,
        estimate: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        notes: dict[str, ArrayLike] | None = None,
    ) -> "Estimate":
        """Build one; `notes` maps a sentence to where it holds, and the last that holds wins."""
        values = np.broadcast_arrays(*(np.asarray(v, float) for v in (estimate, lower, upper)))
        result = cls(values[0], values[1], values[2], np.zeros(values[0].shape, np.int8))
        for sentence, where in (notes or {}).items():
            result = result.noting(sentence, where)
        return result

    @classmethod
    def around(cls, estimate: Array, lower: Array, upper: Array) -> "Estimate":
        """Build one, with the limits widened if the estimate lies outside them."""
        return cls.of(estimate, np.minimum(lower, estimate), np.maximum(upper, estimate))

    def noting(self, sentence: str, where: ArrayLike) -> "Estimate":
        """The same values, with this reason where `where` holds."""
        reason = np.where(where, np.int8(len(self.reasons)), self.reason)
        return Estimate(self.estimate, self.lower, self.upper, reason, (*self.reasons, sentence))

    def withheld(self, sentence: str, where: ArrayLike) -> "Estimate":
        """NaN, for this reason, where `where` holds."""
        values = (np.where(where, np.nan, v) for v in (self.estimate, self.lower, self.upper))
        return Estimate(*values, self.reason, self.reasons).noting(sentence, where)  # type: ignore[call-arg, arg-type]

    @property
    def note(self) -> NDArray[np.object_]:
        """The reason for each value in words; empty for an ordinary result."""
        return np.array(self.reasons, dtype=object)[self.reason]

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(
            self.estimate[index],
            self.lower[index],
            self.upper[index],
            self.reason[index],
            self.reasons,
        )


def normal_quantile(confidence: float) -> float:
    """z for a two-sided interval."""
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence}")
    return float(ndtri(0.5 + confidence / 2))


def logit_limits(log_odds: Array, variance: Array, confidence: float) -> tuple[Array, Array]:
    """Wald limits on the logit scale, returned as proportions."""
    margin = normal_quantile(confidence) * np.sqrt(variance)
    return expit(log_odds - margin), expit(log_odds + margin)


def as_counts(values: ArrayLike, name: str, whole: bool = True) -> Array:
    """`values` as floats, refused if any is negative, not finite or (if `whole`) fractional."""
    counts = np.asarray(values, dtype=float)
    if not np.all(np.isfinite(counts) & (counts >= 0)):
        raise ValueError(f"{name} must be finite and not negative")
    if whole and np.any(counts != np.floor(counts)):
        raise ValueError(f"{name} must be whole numbers")
    return counts
