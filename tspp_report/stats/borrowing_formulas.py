"""Weighted predictive values: their closed forms, variance, best weight and bias.

Huang, Fong, Wei and Feng, J R Stat Soc C 60:633 (2011). The weight is the target population's,
so 1 borrows nothing. All arguments broadcast.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tspp_report.stats.estimate import Array


@dataclass(frozen=True)
class Point:
    """The target's operating point and prevalence, with the auxiliary ROC curve beside it."""

    sensitivity: Array
    false_positive: Array
    prevalence: Array
    auxiliary_sensitivity: Array
    """At the target's false-positive rate."""
    auxiliary_false_positive: Array
    """At the target's sensitivity."""


class Sizes(NamedTuple):
    cases: float
    controls: float
    auxiliary_cases: float
    auxiliary_controls: float


@dataclass(frozen=True)
class Estimator:
    """One of the four: which predictive value it estimates, and which rate it borrows."""

    positive: bool
    borrows_sensitivity: bool

    def rates(self, point: Point) -> tuple[Array, Array]:
        """The borrowed rate in the target and in the auxiliary population."""
        if self.borrows_sensitivity:
            return point.sensitivity, point.auxiliary_sensitivity
        return point.false_positive, point.auxiliary_false_positive

    def value(self, point: Point, weight: ArrayLike) -> Array:
        """The weighted predictive value; NaN where nobody has the result that it is about.

        >>> point = Point(0.6, 0.2, 0.4, 0.52, 0.25)
        >>> print(ESTIMATORS["ppv_borrowed"].value(point, 0.5).round(6))
        0.651163
        """
        own, other = self.rates(point)
        return self._with_rate(point, own + (1 - np.asarray(weight, dtype=float)) * (other - own))

    def over_weights(self, points: Point, weights: Array) -> Array:
        """`value` with weights down and a row of points across, in one array and few passes."""
        (right, wrong), lent = (self._parts(points, rate) for rate in self.rates(points))
        table = np.multiply.outer(1 - weights, (lent[0] - right) + (lent[1] - wrong))
        table += right + wrong
        with np.errstate(invalid="ignore"):
            # Only one of the two parts changes with the weight.
            np.divide(wrong if self._borrows_numerator else right, table, out=table)
        return np.subtract(1, table, out=table) if self._borrows_numerator else table

    def bias(self, point: Point, weight: ArrayLike, difference: ArrayLike) -> Array:
        """The large-sample bias if the auxiliary rate exceeds the target's by `difference`.

        Theorems 6 and 7. A difference that would take the rate past 0 or 1 stops there.
        """
        own, _ = self.rates(point)
        possible = np.clip(np.asarray(difference, dtype=float), -own, 1 - own)
        mixed = own + (1 - np.asarray(weight)) * possible
        return self._with_rate(point, mixed) - self._with_rate(point, own)

    def difference_for(self, point: Point, weight: ArrayLike, bias: ArrayLike) -> Array:
        """The inverse of `bias`; NaN where no auxiliary rate could cause so much."""
        own, _ = self.rates(point)
        true = self._with_rate(point, own)
        biased = true + np.asarray(bias)
        with np.errstate(divide="ignore", invalid="ignore"):
            odds_ratio = biased / (1 - biased) * (1 - true) / true
            factor = odds_ratio if self._borrows_numerator else 1 / odds_ratio
            change = own * (factor - 1) if self.positive else (1 - own) * (1 - factor)
            difference = change / (1 - np.asarray(weight))
        possible = (biased >= 0) & (biased <= 1) & (difference >= -own) & (difference <= 1 - own)
        return np.where(possible, difference, np.nan)

    def logit_variance(
        self, point: Point, slope: ArrayLike, sizes: Sizes, weight: ArrayLike
    ) -> Array:
        """Equations 4 and 6, for a known prevalence and a continuous marker.

        `slope` is the ROC curve's: the density of cases over that of controls at the threshold.
        An estimated prevalence p adds Var(p) / (p (1 - p))^2.
        """
        constant, linear, square = self._quadratic(point, slope, sizes)
        lent = 1 - np.asarray(weight)
        return constant - 2 * linear * lent + square * lent**2

    def best_weight(self, point: Point, slope: ArrayLike, sizes: Sizes) -> Array:
        """Equations 5 and 7: the weight of least variance, which may be negative."""
        _, linear, square = self._quadratic(point, slope, sizes)
        return 1 - linear / square

    @property
    def _borrows_numerator(self) -> bool:
        return self.positive == self.borrows_sensitivity

    def _parts(self, point: Point, rate: Array) -> tuple[Array, Array]:
        """The chances of this result being given rightly and wrongly, at a borrowed rate."""
        s = rate if self.borrows_sensitivity else point.sensitivity
        t = point.false_positive if self.borrows_sensitivity else rate
        p = point.prevalence
        return (p * s, (1 - p) * t) if self.positive else ((1 - p) * (1 - t), p * (1 - s))

    def _with_rate(self, point: Point, rate: Array) -> Array:
        right, wrong = self._parts(point, rate)
        with np.errstate(invalid="ignore"):
            return np.divide(right, right + wrong)

    def _quadratic(self, point: Point, slope: ArrayLike, sizes: Sizes) -> tuple[Array, ...]:
        """The variance's coefficients in 1 - weight."""
        s, t, r = point.sensitivity, point.false_positive, np.asarray(slope, dtype=float)
        n1, n0, m1, m0 = sizes
        # An NPV is the PPV of the opposite result, and the other bridge exchanges the two groups.
        if not self.positive:
            s, t = 1 - s, 1 - t
        if not self.borrows_sensitivity:
            s, t, r, n1, n0, m1, m0 = t, s, 1 / r, n0, n1, m0, m1
        vs, vt = s * (1 - s), t * (1 - t)
        return (
            vs / (n1 * s**2) + vt / (n0 * t**2),
            (vs / n1 + r * s / t * vt / n0) / s**2,
            (vs * (1 / n1 + 1 / m1) + r**2 * vt * (1 / n0 + 1 / m0)) / s**2,
        )


# The paper's PPV_w, PPV.A_w, NPV_w and NPV.A_w.
ESTIMATORS = {
    "ppv_borrowed": Estimator(positive=True, borrows_sensitivity=True),
    "ppv_borrowed_alt": Estimator(positive=True, borrows_sensitivity=False),
    "npv_borrowed": Estimator(positive=False, borrows_sensitivity=False),
    "npv_borrowed_alt": Estimator(positive=False, borrows_sensitivity=True),
}


def normal_slope(cases: Array, controls: Array, threshold: float) -> float:
    """The ROC curve's slope at the threshold from a normal fit to each group; NaN if none fits."""
    if min(np.ptp(cases), np.ptp(controls)) == 0:
        return np.nan
    with np.errstate(all="ignore"):
        of_cases, of_controls = (
            -0.5 * ((threshold - group.mean()) / group.std(ddof=1)) ** 2 - np.log(group.std(ddof=1))
            for group in (cases, controls)
        )
        log_slope = of_cases - of_controls
    # Beyond this its square is not a number.
    return float(np.exp(log_slope)) if abs(log_slope) < 300 else np.nan
