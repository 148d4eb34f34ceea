"""Sizes for a future study: a case-control study's two groups, or a prospective enrolment."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from tspp_report.stats.estimate import Array
from tspp_report.stats.simulate import Analysed, Behaviour, Estimator, Mean, batches, stream
from tspp_report.stats.truth import Truth

# A size passes only if it does so by this many standard errors of the search (one-sided 95%).
_MARGIN = 1.645
_SMALLEST, _PRECISION = 10, 0.01
MOST_ENROLLED = 10**10


@dataclass(frozen=True)
class Aim:
    """A mean interval `width`, or a `power` to put the lower limit at `lower` or above.

    `position` indexes a metric that has a value for each readout or cancer, as the estimator does.
    """

    metric: str
    position: int | None = None
    width: float | None = None
    lower: float | None = None
    power: float = 0.8

    def __post_init__(self) -> None:
        if (self.width is None) == (self.lower is None):
            raise ValueError("give either width or lower")
        if not all(0 < v < 1 for v in (self.width, self.lower, self.power) if v is not None):
            raise ValueError("width, lower and power must lie between 0 and 1")

    def value(self, truth: Truth, estimator: Estimator) -> float:
        """The metric's true value; NaN if the truth does not define it."""
        values = estimator.targets(truth)[self.metric]
        return float(values if self.position is None else values[self.position])

    def shortfall(self, achieved: float) -> float:
        """Positive where a mean width or a power misses the aim."""
        return self.power - achieved if self.width is None else achieved - self.width


@dataclass(frozen=True)
class Allocation:
    """How a study grows: in a ratio, or in one group while the other is fixed."""

    controls_per_case: float = 1.0
    controls: int | None = None
    cases: int | None = None

    def __post_init__(self) -> None:
        if self.controls_per_case <= 0 or (self.controls and self.cases):
            raise ValueError("give a positive ratio, or fix one group and not both")

    def groups(self, size: int) -> tuple[int, int]:
        """Controls and cases, where `size` counts the cases unless they are fixed."""
        if self.cases:
            return size, self.cases
        return self.controls or math.ceil(round(size * self.controls_per_case, 6)), size

    def largest(self, participants: int) -> int:
        """The greatest size that needs no more than this many participants."""
        fixed = self.controls or self.cases
        return max(
            participants - fixed if fixed else int(participants / (1 + self.controls_per_case)), 1
        )


@dataclass(frozen=True)
class Trial:
    """What simulated studies of one size gave."""

    controls: int
    cases: int
    achieved: Mean  # the power, or the mean width
    behaviour: Behaviour


def try_size(
    truth: Truth,
    aim: Aim,
    controls: int,
    cases: int,
    estimator: Estimator,
    studies: int,
    random: np.random.Generator,
) -> Trial:
    """A study that gives no interval misses the goal, and counts as having a width of 1."""
    trial = Trial(controls, cases, Mean(), Behaviour(np.array(aim.value(truth, estimator))))
    for tables in batches(truth, controls, cases, studies, random):
        result = Analysed(tables, truth, estimator).one(aim.metric, aim.position)
        trial.behaviour.add(result)
        if aim.lower is None:
            trial.achieved.add(np.nan_to_num(result.upper - result.lower, nan=1))
        else:
            trial.achieved.add(result.lower >= aim.lower)
    return trial


def sample_size(
    truth: Truth,
    aim: Aim,
    allocation: Allocation | None = None,
    estimator: Estimator | None = None,
    *,
    studies: int = 5000,
    most_participants: int = 1_000_000,
    seed: int = 1,
    progress: Callable[[Trial], None] = lambda trial: None,
) -> int | None:
    """The least size (see `Allocation.groups`) that meets the aim, or None if none does.

    Formulas for large samples fail where false positives are few, so each size is simulated. Power
    need not rise steadily with size, so the search doubles until two sizes running pass, and then
    bisects below them to within 1%.

    >>> from tspp_report.stats.shares import Population
    >>> truth = Truth.of([[0.9, 0.1], [0.5, 0.5]], [1], Population.overall(0.01))
    >>> round(sample_size(truth, Aim("sensitivity", width=0.1), studies=500), -1)
    380
    """
    allocation, estimator = allocation or Allocation(), estimator or Estimator()
    value = aim.value(truth, estimator)
    if math.isnan(value):
        raise ValueError(f"this truth does not define that {aim.metric}")
    if aim.lower is not None and value <= aim.lower:
        return None

    def passes(size: int) -> bool:
        groups = allocation.groups(size)
        trial = try_size(truth, aim, *groups, estimator, studies, stream(seed, "search", *groups))
        progress(trial)
        return (
            aim.shortfall(float(trial.achieved.mean)) + _MARGIN * float(trial.achieved.error) <= 0
        )

    largest = allocation.largest(most_participants)
    failed, passed, size = 0, None, min(_SMALLEST, largest)
    while True:
        if not passes(size):
            failed, passed = size, None
        elif passed:
            break
        else:
            passed = size
        if size == largest:
            break
        size = min(2 * size, largest)
    while passed and passed - failed > max(1, _PRECISION * passed):
        middle = (failed + passed) // 2
        failed, passed = (failed, middle) if passes(middle) else (middle, passed)
    return passed


def chance_of_at_least(results: int, enrolled: ArrayLike, shares: ArrayLike) -> Array:
    """P(at least `results` of every one of some readouts), whose `shares` are the last axis.

    It is exact for one readout. For several it is Bonferroni's lower bound.
    """
    enrolled = np.asarray(enrolled, dtype=float)[..., None]
    each = betainc(results, np.maximum(enrolled - results + 1, 1), shares) * (enrolled >= results)
    return np.maximum(1 - (1 - each).sum(-1), 0)


def enrolment(results: int, shares: ArrayLike, assurance: float | None = None) -> int | None:
    """People to enrol to see `results` of every one of the readouts with these `shares`.

    Without an `assurance` that is their expected number. None if more than `MOST_ENROLLED` are
    needed, as for a readout that nobody gets.

    >>> enrolment(10, [0.001]), enrolment(10, [0.001], 0.9)
    (10000, 14204)
    """
    shares = np.atleast_1d(np.asarray(shares, dtype=float))
    if results < 1 or not np.all((shares >= 0) & (shares <= 1)):
        raise ValueError("results must be at least 1, and shares must lie between 0 and 1")
    if assurance is None:
        if shares.min() * MOST_ENROLLED < results:
            return None
        return math.ceil(round(results / shares.min(), 6))
    if not 0 < assurance < 1:
        raise ValueError("assurance must lie between 0 and 1")
    low, high = results - 1, MOST_ENROLLED
    if chance_of_at_least(results, high, shares) < assurance:
        return None
    while high - low > 1:
        middle = (low + high) // 2
        is_enough = chance_of_at_least(results, middle, shares) >= assurance
        low, high = (low, middle) if is_enough else (middle, high)
    return high


def try_enrolment(
    results: int, enrolled: int, shares: ArrayLike, studies: int, random: np.random.Generator
) -> Mean:
    """The share of simulated cohorts with at least `results` of every one of these readouts."""
    shares = np.atleast_1d(np.asarray(shares, dtype=float))
    chances, seen = np.append(shares, max(1 - shares.sum(), 0)), Mean()
    for done in range(0, studies, 10_000):
        cohorts = random.multinomial(enrolled, chances, min(10_000, studies - done))
        seen.add((cohorts[:, :-1] >= results).all(-1))
    return seen
