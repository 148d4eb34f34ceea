"""Paired differences against R, and against their own definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from tspp_report.qualification import peers, published
from tspp_report.stats import paired
from tspp_report.stats.paired import mcnemar, tango
from tspp_report.stats.shares import Population


@pytest.mark.parametrize(
    ("group", "count"), [(peers.paired, 36), (peers.two_phase, 4), (published.cohorts, 24)]
)
def test_reference_values(group, count):
    checks = list(group())
    assert len(checks) == count and [check for check in checks if not check.passed] == []


@given(st.integers(0, 30), st.integers(0, 30), st.integers(1, 2000))
def test_tangos_limits_are_where_the_score_reaches_z(c, b, rest):
    n, found = b + c + rest, tango(c, b, b + c + rest)
    for d in (found.lower, found.upper):
        fit = optimize.minimize_scalar(
            lambda q, d=d: -(b * np.log(q) + c * np.log(q + d) + rest * np.log(1 - 2 * q - d)),
            bounds=(max(0, -d) + 1e-13, (1 - d) / 2 - 1e-13),
            options={"xatol": 1e-13},
        )
        score = abs(c - b - n * d) / np.sqrt(n * (2 * fit.x + d * (1 - d)))
        assert score == pytest.approx(1.959964, rel=1e-4)
    assert mcnemar(c, b) == pytest.approx(stats.binomtest(c, b + c).pvalue if b + c else 1)


def test_every_pair_disagreeing_one_way_reaches_the_bound():
    found = tango([5, 0], [0, 5], 5)
    assert (found.upper[0], found.lower[1]) == (1, -1) and found.lower[0] == pytest.approx(
        -found.upper[1]
    )


@pytest.mark.parametrize(
    "population", [None, Population.overall(0.01), Population.registry([0.004, 0.006])]
)
def test_the_correlation_of_two_predictive_values_matches_simulation(population):
    chances = np.array(
        [[0.97, 0.005, 0.01, 0.015], [0.3, 0.05, 0.1, 0.55], [0.9, 0.02, 0.03, 0.05]]
    )
    rng, sizes, own = (
        np.random.default_rng(1),
        np.array([20_000, 3000, 2000]),
        np.array([[False, True, False]]),
    )
    drawn = rng.multinomial(25_000, sizes / 25_000, 20_000)
    if population:
        drawn = np.column_stack(
            [np.full(20_000, sizes[0]), rng.multinomial(5000, [0.6, 0.4], 20_000)]
        )
    pairs = rng.multinomial(drawn, chances).reshape(-1, 3, 2, 2)
    each = population.weights(drawn) / drawn if population else 1
    positives = each * np.array([pairs[..., 1, :].sum(-1), pairs[..., 1].sum(-1)])
    expected = np.corrcoef(positives[..., 1] / positives.sum(-1))[0, 1]
    found = paired._correlation((sizes[:, None] * chances).reshape(1, 3, 2, 2), own, population)
    assert found == pytest.approx(expected, abs=0.015)
