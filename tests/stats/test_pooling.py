import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.stats import binom

from scripts.simulate_pooling import DESIGNS, simulate
from tspp_report.stats.pooling import (
    AT_EDGE,
    MEASURES,
    NO_POOLS,
    Arm,
    best_pool_size,
    design_variance,
    information,
    pooled_prevalence,
)
from tspp_report.stats.proportions import proportion

PEOPLE, PREVALENCE = np.array([2100, 900]), np.array([0.1, 0.3])


@pytest.mark.parametrize(
    ("counts", "wanted"),
    [((5, 40, 16), (0.097120, 0.023312)), (([1, 3, 5], 10, [1, 3, 4]), (0.102667, 0.034678))],
)
def test_prevalence(counts, wanted):
    found = pooled_prevalence(*counts)
    assert (found.interval.estimate, found.variance**0.5) == pytest.approx(wanted, abs=5e-7)


@given(st.lists(st.tuples(st.integers(1, 40), st.integers(1, 30), st.integers(1, 30)), min_size=1))
def test_the_estimate_maximises_the_likelihood(kinds):
    sizes, positive, negative = np.array(kinds).T

    def loss(q):
        return -(positive * np.log1p(-((1 - q) ** sizes)) + negative * sizes * np.log1p(-q)).sum()

    best = minimize_scalar(loss, bounds=(1e-6, 1 - 1e-6), options={"xatol": 1e-10}).x
    found = pooled_prevalence(sizes, positive + negative, positive).interval
    assert found.lower < found.estimate < found.upper
    assert found.estimate == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(
    ("assays", "largest", "wanted"),
    [
        (PEOPLE, 1, (0.10287, 0.05302, 0.02423)),
        (PEOPLE / 3, 1, (0.17817, 0.09013, 0.04184)),
        (PEOPLE / 3, np.inf, (0.11740, 0.06063, 0.02752)),
    ],
)
def test_standard_errors_of_the_three_designs(assays, largest, wanted):
    arm = Arm(PEOPLE, PREVALENCE, design_variance(PREVALENCE, PEOPLE, assays, largest))
    assert [arm.risk(marker).estimate for marker in (True, False)] == pytest.approx([0.5625, 0.25])
    assert [arm.effect(m).standard_error for m in MEASURES] == pytest.approx(wanted, abs=5e-6)


def test_the_standard_design_is_the_textbook_two_by_two():
    a, b, c, d = 270, 210, 630, 1890
    arm = Arm(PEOPLE, PREVALENCE, PREVALENCE * (1 - PREVALENCE) / PEOPLE)
    wanted = [
        (np.log(a * d / (b * c)), 1 / a + 1 / b + 1 / c + 1 / d),
        (np.log(a / (a + b) * (c + d) / c), 1 / a - 1 / (a + b) + 1 / c - 1 / (c + d)),
        (a / (a + b) - c / (c + d), a * b / (a + b) ** 3 + c * d / (c + d) ** 3),
    ]
    np.testing.assert_allclose([(e.value, e.variance) for e in map(arm.effect, MEASURES)], wanted)


def test_best_sizes():
    q = [0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.66, 2 / 3, 0.9]
    assert best_pool_size(q).tolist() == [159, 79, 31, 15, 7, 4, 3, 2, 2, 1, 1]
    assert best_pool_size(1e-4) == pytest.approx(-1.5936 / np.log1p(-1e-4), abs=1)


@given(st.floats(0.005, 0.99), st.integers(1, 400))
def test_no_allowed_size_beats_the_best(q, largest):
    best = best_pool_size(q, largest)
    assert best <= largest
    assert information(q, best) == pytest.approx(information(q, np.arange(1, largest + 1)).max())


def test_few_pools_bias_the_estimate_upward():
    positives = np.arange(21)
    estimates = pooled_prevalence(15, 20, positives[:, None]).interval.estimate
    assert estimates @ binom.pmf(positives, 20, 1 - 0.9**15) == pytest.approx(0.114, abs=5e-4)


@pytest.mark.parametrize("positives", [0, 12])
def test_an_edge_transforms_the_binomial_interval(positives):
    found, pools = pooled_prevalence(4, 12, positives).interval, proportion(positives, 12)
    wanted = 1 - (1 - np.array([pools.estimate, pools.lower, pools.upper])) ** (1 / 4)
    assert [found.estimate, found.lower, found.upper] == pytest.approx(wanted)
    assert found.note


def test_edges_with_mixed_sizes():
    found = pooled_prevalence([2, 5], [[3, 4], [3, 4], [0, 0]], [[0, 0], [3, 4], [0, 0]])
    clear, least = 1 - found.interval.upper[0], found.interval.lower[1]
    assert clear**26 == pytest.approx(0.05)
    assert (1 - (1 - least) ** 2) ** 3 * (1 - (1 - least) ** 5) ** 4 == pytest.approx(0.05)
    assert found.interval.note[2] == NO_POOLS
    result = Arm(PEOPLE, found.interval.estimate[:2], found.variance[:2]).effect("odds_ratio")
    assert result.interval(exponentiate=True).note == AT_EDGE


def test_bad_counts_are_refused():
    for counts in [(0, 3, 1), (2, 3, 4), (2.5, 3, 1)]:
        with pytest.raises(ValueError, match="sizes"):
            pooled_prevalence(*counts)


@pytest.mark.parametrize("name", DESIGNS)
def test_coverage(name):
    for interval, coverage in simulate(*DESIGNS[name], 4_000).items():
        assert 93 < coverage < 96.8, interval
