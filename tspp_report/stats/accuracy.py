"""What the test does for people of a known state. None of it needs incidence."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from tspp_report.stats.compound import chance_of_any, mean_reciprocal
from tspp_report.stats.estimate import Array, Estimate, logit_limits
from tspp_report.stats.proportions import Interval, proportion
from tspp_report.stats.table import METHODS, NO_CASES, Method, as_table, check_choice, right_cells

NO_OWN_READOUT = "Not defined: the test has no readout for this cancer."
NO_LOGIT = "Mid-P interval: a count of none or all has no logit."
CAPPED = "Mid-P interval, and capped at 100% after dividing by P(n>0)."
SCALED = "Few cases: dividing by P(n>0) moves the estimate away from n/N."
# Half of the last printed digit of a percentage.
_VISIBLE = 0.0005


@dataclass(frozen=True)
class Proportion(Estimate):
    """An estimate with the counts behind it."""

    numerator: Array | None = None
    denominator: Array | None = None


class Accuracy:
    """Accuracy of a multi-category test (DiRienzo et al., sections 4 and 4.1).

    `counts` has shape (..., J + 1, K + 1), with controls in row 0 and negatives in column 0.
    `own_readout` gives each cancer's column, or -1 for none; by default cancer j has column j.
    `method` applies to the results by cancer, and `interval` to the simple proportions.

    >>> accuracy = Accuracy([[606, 0, 4], [39, 71, 1], [267, 8, 268]])
    >>> lung = accuracy.intrinsic_accuracy()[0]
    >>> print(f"{lung.estimate:.3f} ({lung.lower:.3f}, {lung.upper:.3f})")
    0.640 (0.546, 0.724)
    """

    def __init__(
        self,
        counts: ArrayLike,
        own_readout: ArrayLike | None = None,
        *,
        method: Method = "tspp",
        interval: Interval = "midp",
        confidence: float = 0.95,
    ) -> None:
        check_choice("method", method, METHODS)
        table = as_table(counts)
        right = right_cells(table, own_readout)[1:]
        self._method, self._interval, self._confidence = method, interval, confidence
        self._controls = table[..., 0, :]
        self._sizes = table[..., 1:, :].sum(-1)
        self._missed = table[..., 1:, 0]
        self._right = (table[..., 1:, :] * right).sum(-1)
        self._targeted = right.any(-1)

    def specificity(self) -> Proportion:
        """P(negative | control), shape (...)."""
        return self._simple(self._controls[..., 0], self._controls.sum(-1))

    def false_positive(self) -> Proportion:
        """P(readout | control) for each positive readout, shape (..., K)."""
        return self._simple(self._controls[..., 1:], self._controls.sum(-1, keepdims=True))

    def sensitivity(self) -> Proportion:
        """P(any positive | any cancer) in the study's case mix, shape (...)."""
        return self._simple((self._sizes - self._missed).sum(-1), self._sizes.sum(-1))

    def overall_accuracy(self) -> Proportion:
        """Right readouts among the cases whose cancer has a readout, shape (...)."""
        return self._simple(self._right.sum(-1), (self._sizes * self._targeted).sum(-1))

    def tissue_accuracy(self) -> Proportion:
        """The same among those of them who tested positive, shape (...)."""
        positives = (self._sizes - self._missed) * self._targeted
        return self._simple(self._right.sum(-1), positives.sum(-1))

    def intrinsic_accuracy(self) -> Proportion:
        """P(own readout | cancer), shape (..., J)."""
        result = self._by_cancer(self._right).withheld(NO_OWN_READOUT, ~self._targeted)
        return _counted(result, np.where(self._targeted, self._right, np.nan), self._sizes)

    def false_negative(self) -> Proportion:
        """P(negative | cancer), shape (..., J)."""
        return _counted(self._by_cancer(self._missed), self._missed, self._sizes)

    def wrong_tissue(self) -> Proportion:
        """P(positive, but not the own readout | cancer), shape (..., J)."""
        wrong = self._sizes - self._missed - self._right
        return _counted(self._by_cancer(wrong), wrong, self._sizes)

    def crude_sensitivity(self) -> Proportion:
        """1 - P(negative | cancer), whatever the tissue, shape (..., J)."""
        missed = self._by_cancer(self._missed)
        reasons = tuple(NO_LOGIT if reason == CAPPED else reason for reason in missed.reasons)
        found = Estimate(
            1 - missed.estimate, 1 - missed.upper, 1 - missed.lower, missed.reason, reasons
        )
        return _counted(found, self._sizes - self._missed, self._sizes)

    def _simple(self, x: Array, n: Array) -> Proportion:
        return _counted(proportion(x, n, self._interval, self._confidence), x, n)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        total = self._sizes.sum(-1, keepdims=True)
        share = self._sizes / np.maximum(total, 1)
        return chance_of_any(total, share), mean_reciprocal(total, share)

    def _by_cancer(self, x: Array) -> Estimate:
        n = self._sizes
        if self._method == "melded":
            return proportion(x, n, "midp", self._confidence).withheld(NO_CASES, n == 0)
        any_case, reciprocal = self._moments
        plain = x / np.maximum(n, 1)
        scaled = np.minimum(plain / any_case, 1)
        edge = (x == 0) | (x == n)
        a = np.where(edge, 0.5, scaled)
        variance = any_case * (a * (1 - any_case) + (1 - a) * reciprocal) / (a * (1 - a) ** 2)
        lower, upper = logit_limits(logit(np.where(edge, 0.5, plain)), variance, self._confidence)
        exact = proportion(x[edge], n[edge], "midp", self._confidence)
        lower[edge], upper[edge] = exact.lower, exact.upper
        notes: dict[str, ArrayLike] = {
            SCALED: scaled - plain > _VISIBLE,
            NO_LOGIT: edge,
            CAPPED: (x == n) & (1 - any_case > _VISIBLE),
        }
        return Estimate.of(scaled, lower, upper, notes).withheld(NO_CASES, n == 0)


def _counted(result: Estimate, x: Array, n: Array) -> Proportion:
    x, n = np.broadcast_arrays(x, n)
    return Proportion(**vars(result), numerator=x, denominator=n)
