"""2,000 bootstraps of the four borrowing estimators over 101 weights, against a plain loop."""

import time
from collections import Counter
from itertools import pairwise

import numpy as np

from tspp_report.stats.borrowing_bootstrap import WEIGHTS, Design, Sample, Search
from tspp_report.stats.borrowing_formulas import ESTIMATORS
from tspp_report.stats.roc import vertices

REPLICATES, PER_GROUP, THRESHOLD, PREVALENCE, SEED = 2_000, 250, 1.28, 0.4, 1


def measure() -> tuple[float, float]:
    """CPU seconds for ours, which also draws the resamples, and for the loop, which gets them."""
    rng = np.random.default_rng(SEED)
    cases, controls, *lent = (rng.normal(mean, 1, PER_GROUP) for mean in (1, 0, 1.5, 0.5))
    counts = (cases > THRESHOLD).sum(), PER_GROUP, (controls > THRESHOLD).sum(), PER_GROUP
    design = Design(Sample(*np.array([*counts, PREVALENCE]), *vertices(*lent)))
    resamples = [each for batch in design.resamples(REPLICATES, SEED) for each in _people(batch)]

    ours_seconds, ours = _best_of_three(lambda: _vectorised(design))
    loop_seconds, loop = _best_of_three(lambda: _plain_loop(resamples, design.sample.point))
    np.testing.assert_allclose(ours, loop, rtol=1e-9)
    return ours_seconds, loop_seconds


def _best_of_three(work):
    seconds = []
    for _ in range(3):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def _vectorised(design):
    point, drawn = design.sample.point, design.replicates(REPLICATES, SEED)
    return [Search.over(WEIGHTS, each, point, drawn).pseudo_mse for each in ESTIMATORS.values()]


def _people(batch):
    """Each resample as four lists of marker values, in the order that its counts imply."""
    ranks = -np.arange(batch.auxiliary_cases.shape[1] - 1)
    for at in range(len(batch.cases)):
        target = [
            [THRESHOLD + 1] * int(positives) + [THRESHOLD] * (PER_GROUP - int(positives))
            for positives in (batch.true_positives[at], batch.false_positives[at])
        ]
        lent = [
            np.repeat(ranks, np.diff(running[at]).astype(int)).tolist()
            for running in (batch.auxiliary_cases, batch.auxiliary_controls)
        ]
        yield *target, *lent


def _ppv(s, t):
    return PREVALENCE * s / (PREVALENCE * s + (1 - PREVALENCE) * t)


def _npv(s, t):
    return (1 - PREVALENCE) * (1 - t) / ((1 - PREVALENCE) * (1 - t) + PREVALENCE * (1 - s))


def _height(polygon, x):
    if on_it := [y for at, y in polygon if at == x]:
        return (on_it[0] + on_it[-1]) / 2
    (x0, y0), (x1, y1) = next((a, b) for a, b in pairwise(polygon) if a[0] < x < b[0])
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


def _plain_loop(resamples, observed):
    """The ROC polygon is built and read once a resample, not once a weight."""
    values, weights = [], WEIGHTS.tolist()
    for cases, controls, lent_cases, lent_controls in resamples:
        true, false = (sum(y > THRESHOLD for y in group) for group in (cases, controls))
        of_cases, of_controls, polygon = Counter(lent_cases), Counter(lent_controls), [(0, 0)]
        for y in sorted({*of_cases, *of_controls}, reverse=True):
            polygon.append((polygon[-1][0] + of_controls[y], polygon[-1][1] + of_cases[y]))
        s, t = true / PER_GROUP, false / PER_GROUP
        lent_s = _height(polygon, false) / PER_GROUP
        lent_t = _height([(y, x) for x, y in polygon], true) / PER_GROUP
        for w in weights:
            sw, tw = w * s + (1 - w) * lent_s, w * t + (1 - w) * lent_t
            values.append((_ppv(sw, t), _ppv(s, tw), _npv(s, tw), _npv(sw, t)))
    table = np.reshape(values, (len(resamples), len(weights), 4))
    default = [f(observed.sensitivity, observed.false_positive) for f in (_ppv, _ppv, _npv, _npv)]
    return (table.var(0, ddof=1) + (table.mean(0) - default) ** 2).T


if __name__ == "__main__":
    ours, loop = measure()
    print(f"ours {ours:.3f} s, plain loop {loop:.3f} s, ratio 1/{loop / ours:.0f}")
