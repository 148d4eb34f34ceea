"""The confidence distribution of one proportion: an even mixture of two beta distributions."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln

from tspp_report.stats.estimate import Array

Index = NDArray[np.intp]
Mask = NDArray[np.bool_]


def run_starts(labels: Index) -> Index:
    """Where each run of equal labels begins."""
    begins = np.ones(len(labels), bool)
    begins[1:] = labels[1:] != labels[:-1]
    return begins.nonzero()[0]


def sums_by(labels: Index, values: Array, count: int = 0) -> Array:
    """The sum for each label, of at least `count` labels, added up in the order given."""
    return np.asarray(np.bincount(labels, values, count), float)


@dataclass(frozen=True)
class Columns:
    """A table of equally long arrays, which is indexed and joined as one."""

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(column[index] for column in vars(self).values()))

    @classmethod
    def joined(cls, tables: list[Self]) -> Self:
        columns = zip(*(vars(table).values() for table in tables), strict=True)
        return cls(*map(np.concatenate, columns))


@dataclass(frozen=True)
class Mixture(Columns):
    """Half Beta(a, b + extra_b) and half Beta(a + extra_a, b), where each extra is 0 or 1.

    A zero parameter means a point mass at 0 or 1. Between those ends the density is
    exp(log_constant) u^(a-1) (1-u)^(b-1) (left (1-u) + right u).
    """

    a: Array
    b: Array
    log_constant: Array
    left: Array
    right: Array
    at_zero: Array
    at_one: Array
    mean: Array
    variance: Array
    third: Array  # cumulant
    fourth: Array  # about the largest that the size of this cumulant can be
    low: Array  # with `high`, a range that holds all but a negligible tail
    high: Array

    @classmethod
    def of(cls, a: Array, b: Array, extra_a: Array, extra_b: Array, reach: float) -> "Mixture":
        """`reach` is how far the range extends, in standard deviations of a normal score."""
        first, second = (a, b + extra_b), (a + extra_a, b)
        (mean1, variance1, third1), (mean2, variance2, third2) = _beta(*first), _beta(*second)
        gap = (mean2 - mean1) / 2
        variance = (variance1 + variance2) / 2 + gap * gap
        weight1 = np.where(extra_a > 0, mean1, 1) / 2
        weight2 = np.where(extra_b > 0, 1 - mean2, 1) / 2
        # The arcsine of the root of a proportion has about the same spread wherever it lies.
        margin = np.where(variance > 0, reach / (2 * np.sqrt(a + b + extra_a)), 0)
        low, high = np.arcsin(np.sqrt(mean1)) - margin, np.arcsin(np.sqrt(mean2)) + margin
        return cls(
            a=a,
            b=b,
            log_constant=-betaln(np.maximum(a + extra_a, 1), np.maximum(b + extra_b, 1)),
            left=weight1 + weight2 * (1 - extra_a),
            right=weight2 + weight1 * (1 - extra_b),
            at_zero=(a == 0) * (1 - extra_a / 2),
            at_one=(b == 0) * (1 - extra_b / 2),
            mean=mean1 + gap,
            variance=variance,
            third=(third1 + third2) / 2 + 1.5 * gap * (variance2 - variance1),
            fourth=6 * variance * variance / np.maximum(np.minimum(a, b), 0.5),
            low=np.square(np.sin(np.maximum(low, 0))),
            high=np.square(np.sin(np.minimum(high, np.pi / 2))),
        )

    @classmethod
    def with_halves(cls, parameters: Array, reach: float) -> "Mixture":
        """Entry 3i has the parameters in column i; entries 3i + 1 and 3i + 2 are its halves."""
        a, b, extra_a, extra_b = parameters
        none = np.zeros_like(a)
        variants = [
            [a, b, extra_a, extra_b],
            [a, b + extra_b, none, none],
            [a + extra_a, b, none, none],
        ]
        a, b, extra_a, extra_b = np.stack(variants, axis=-1).reshape(4, -1)
        return cls.of(a, b, extra_a, extra_b, reach)

    def density(self, u: Array) -> Array:
        """At points strictly between 0 and 1; the last axis runs over the mixtures."""
        value = np.log(u)
        value *= self.a - 1
        rest = np.log(1 - u)
        rest *= self.b - 1
        value += rest
        value += self.log_constant
        # Subnormal numbers would be slow, and nothing so small matters.
        np.exp(np.maximum(value, -200, out=value), out=value)
        np.multiply(u, self.right - self.left, out=rest)
        rest += self.left
        value *= rest
        return value


def _beta(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """The first three cumulants."""
    n = a + b
    variance = a * b / (n * n * (n + 1))
    return a / n, variance, 2 * variance * (b - a) / (n * (n + 2))
