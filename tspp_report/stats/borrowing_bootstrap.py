"""Bootstrap replicates of an operating point, drawn as counts along the ROC curve."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from tspp_report.stats.borrowing_formulas import Estimator, Point, Sizes
from tspp_report.stats.estimate import Array
from tspp_report.stats.roc import read_off

WEIGHTS = np.arange(101) / 100
SPARSE_BELOW = 5
_CELLS_AT_ONCE = 20_000
_PEOPLE_A_STEP = 8  # up to here, drawing people is quicker than drawing a count for each step
# By the Dvoretzky-Kiefer-Wolfowitz inequality, a resample of m strays further than
# sqrt(_REACH / m) from the sample's own distribution with a chance below 2e-12.
_REACH = 14


@dataclass(frozen=True)
class Sample:
    """All that the estimators need of a study, or of a batch of its resamples."""

    true_positives: Array
    cases: Array
    false_positives: Array
    controls: Array
    prevalence: Array
    auxiliary_cases: Array
    auxiliary_controls: Array
    """With `auxiliary_cases`, the vertices of the ROC polygon along the last axis."""

    @property
    def point(self) -> Point:
        cases, controls = self.auxiliary_cases, self.auxiliary_controls
        return Point(
            self.true_positives / self.cases,
            self.false_positives / self.controls,
            self.prevalence,
            read_off(controls, cases, self.false_positives, self.controls),
            read_off(cases, controls, self.true_positives, self.cases),
        )


@dataclass(frozen=True)
class Design:
    """One study and how it was sampled."""

    sample: Sample
    cohort: bool = False
    prevalence_sample: int | None = None

    @property
    def sizes(self) -> Sizes:
        of = self.sample
        totals = of.cases, of.controls, of.auxiliary_cases[-1], of.auxiliary_controls[-1]
        return Sizes(*map(int, totals))

    @property
    def smallest_cell(self) -> int:
        """Of the target's two-by-two table."""
        of = self.sample
        missed, cleared = of.cases - of.true_positives, of.controls - of.false_positives
        return int(min(of.true_positives, missed, of.false_positives, cleared))

    @property
    def is_sparse(self) -> bool:
        """Whether ordinary resamples would too often have an empty cell, and so no logit."""
        rarer = min(self.sample.prevalence, 1 - self.sample.prevalence)
        outside = rarer * self.prevalence_sample if self.prevalence_sample else SPARSE_BELOW
        return bool(min(self.smallest_cell, outside) < SPARSE_BELOW)

    def resamples(self, number: int, seed: int) -> Iterator[Sample]:
        """Batches of bounded size. A cohort's resample with no cases or no controls is left out.

        The four groups are resampled apart, or in a cohort the two populations. In a sparse
        study the target's rates are drawn from their Jeffreys distributions instead.
        """
        rng, of = np.random.default_rng(seed), self.sample
        n1, n0, m1, m0 = map(int, self.sizes)

        def count(total: int | np.ndarray, rate: float, observed_in: int) -> Array:
            if self.is_sparse:
                seen = rate * observed_in
                return total * rng.beta(seen + 0.5, observed_in - seen + 0.5, number)
            return rng.binomial(np.asarray(total, int), rate, number).astype(float)

        cases, lent_cases = np.full(number, float(n1)), np.full(number, m1)
        prevalence = np.full(number, of.prevalence)
        if self.cohort:
            cases = count(n1 + n0, n1 / (n1 + n0), n1 + n0)
            lent_cases = rng.binomial(m1 + m0, m1 / (m1 + m0), number)
            prevalence = cases / (n1 + n0)
        elif outside := self.prevalence_sample:
            prevalence = count(outside, float(of.prevalence), outside) / outside
        controls, lent_controls = n1 + n0 - cases, m1 + m0 - lent_cases
        true = count(cases, float(of.true_positives) / n1, n1)
        false = count(controls, float(of.false_positives) / n0, n0)

        kept = np.flatnonzero(np.min([cases, controls, lent_cases, lent_controls], 0) > 0)
        corners = _corners(
            (of.auxiliary_cases / m1, true[kept] / cases[kept], lent_cases[kept]),
            (of.auxiliary_controls / m0, false[kept] / controls[kept], lent_controls[kept]),
        )
        batches = min(len(kept), 1 + len(kept) * len(corners) // _CELLS_AT_ONCE)
        for rows in np.array_split(kept, batches):
            yield Sample(
                true[rows],
                cases[rows],
                false[rows],
                controls[rows],
                prevalence[rows],
                _redrawn(rng, of.auxiliary_cases[corners], lent_cases[rows]),
                _redrawn(rng, of.auxiliary_controls[corners], lent_controls[rows]),
            )

    def replicates(self, number: int, seed: int) -> Point:
        """The operating point of each resample."""
        points = [batch.point for batch in self.resamples(number, seed)]
        return Point(*(np.hstack([getattr(p, f.name) for p in points]) for f in fields(Point)))


def _corners(*axes: tuple[Array, Array, np.ndarray]) -> np.ndarray:
    """The vertices that can matter: those that end a straight run and that some query can reach.

    Each axis is its rates at the vertices, the rates to be looked up, and the resamples' sizes.
    Merging the rest makes a resample's cost grow with the square root of the sample.
    """
    reached, straight = np.zeros(len(axes[0][0]) - 1, bool), np.zeros(len(axes[0][0]) - 2, bool)
    for rates, queries, sizes in axes:
        reach = np.sqrt(_REACH / sizes.min())
        reached |= (rates[:-1] <= queries.max() + reach) & (rates[1:] >= queries.min() - reach)
        straight |= rates[:-2] == rates[2:]
    return np.flatnonzero(np.r_[True, (reached[:-1] | reached[1:]) & ~straight, True])


def _redrawn(rng: np.random.Generator, running: Array, sizes: np.ndarray) -> Array:
    """A resample of each size, as running counts at the same vertices."""
    steps, total = np.diff(running, prepend=0), int(running[-1])
    filled = steps > 0
    shape = len(sizes), int(filled.sum())
    if total <= _PEOPLE_A_STEP * shape[1] and (sizes == total).all():
        step_of = np.repeat(np.arange(shape[1]), steps[filled].astype(int))
        picked = step_of.take(rng.integers(total, size=(len(sizes), total)))
        picked += shape[1] * np.arange(len(sizes))[:, None]
        counts = np.bincount(picked.ravel(), minlength=shape[0] * shape[1]).reshape(shape)
    else:
        counts = rng.multinomial(sizes, steps[filled] / total)
    drawn = np.zeros((shape[0], shape[1] + 1))
    drawn[:, 1:] = counts.cumsum(-1)
    return drawn.take(filled.cumsum(), axis=1)


@dataclass(frozen=True)
class Search:
    """One estimator's replicates at every weight: weights down, replicates across."""

    estimates: Array
    mean: Array
    deviations: Array
    variance: Array

    @classmethod
    def over(
        cls, weights: Array, estimator: Estimator, observed: Point, replicates: Point
    ) -> "Search":
        """The last of `weights` must be 1."""
        deviations = estimator.over_weights(replicates, weights)
        # A replicate that is undefined at any weight is so at one of the two ends.
        defined = ~np.isnan(deviations[[int(weights.argmin()), -1]]).any(0)
        if not defined.all():
            deviations = deviations[:, defined]
        mean = deviations.mean(1)
        deviations -= mean[:, None]
        variance = np.einsum("ij,ij->i", deviations, deviations) / (defined.sum() - 1)
        return cls(estimator.value(observed, weights), mean, deviations, variance)

    @property
    def pseudo_mse(self) -> Array:
        """The variance, plus the squared distance of the mean from the target's own estimate."""
        return self.variance + (self.mean - self.estimates[-1]) ** 2

    @property
    def best(self) -> int:
        """The position of the least pseudo-MSE; among equals, of the greatest weight."""
        return len(self.mean) - 1 - int(self.pseudo_mse[::-1].argmin())

    @property
    def reselected(self) -> Array:
        """Each replicate at the weight that it would have chosen, given the same variances."""
        values = self.mean[:, None] + self.deviations
        penalty = values - values[-1] + (self.mean - self.estimates)[:, None]
        chosen = (penalty**2 + self.variance[:, None]).argmin(0)
        return values[chosen, np.arange(len(chosen))]
