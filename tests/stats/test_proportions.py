import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from tspp_report.reference import peer_values
from tspp_report.stats.compound import chance_of_any, mean_reciprocal
from tspp_report.stats.proportions import proportion

GROUPS = {"mid_p": "midp", "wilson": "wilson", "clopper_pearson": "clopper-pearson"}


@pytest.mark.parametrize(
    ("interval", "peer"), [(name, peer) for g, name in GROUPS.items() for peer in peer_values(g)]
)
def test_limits_match_r(interval, peer):
    given = peer["input"]
    result = proportion(given["x"], given["n"], interval, given["level"])
    for limit in ("lower", "upper"):
        expected = pytest.approx(peer["output"][limit], abs=peer["abs_tolerance"])
        assert getattr(result, limit) == expected, peer["call"]


@given(st.integers(1, 10**7), st.floats(0, 1), st.sampled_from([0.5, 0.9, 0.95, 0.999]))
def test_mid_p_limits_solve_their_equations(n, position, confidence):
    x = round(n * position**4)
    result = proportion(x, n, "midp", confidence)
    tail = pytest.approx((1 - confidence) / 2, rel=1e-6)
    if x > 0:
        assert binom.sf(x, n, result.lower) + binom.pmf(x, n, result.lower) / 2 == tail
    if x < n:
        assert binom.cdf(x, n, result.upper) - binom.pmf(x, n, result.upper) / 2 == tail
    assert 0 <= result.lower <= result.estimate <= result.upper <= 1


@pytest.mark.parametrize(
    ("n", "truth", "coverage", "width"),
    [(500, 0.98, 94.61, 2.486), (1000, 0.98, 95.89, 1.747), (2000, 0.5, 94.83, 4.380)],
)
def test_exact_coverage_and_width_of_mid_p(n, truth, coverage, width):
    result = proportion(np.arange(n + 1), n)
    chance = 100 * binom.pmf(np.arange(n + 1), n, truth)
    covered = (result.lower <= truth) & (truth <= result.upper)
    assert chance @ covered == pytest.approx(coverage, abs=0.005)
    assert chance @ (result.upper - result.lower) == pytest.approx(width, abs=0.0005)


def test_nobody_gives_a_reason():
    assert "no participants" in proportion(0, 0).note


@pytest.mark.parametrize(
    "arguments", [(-1, 5), (1.5, 5), (6, 5), (1, 5, "wald"), (1, 5, "midp", 95)]
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(ValueError, match="must"):
        proportion(*arguments)


@pytest.mark.parametrize(
    ("total", "cases"),
    [(1, 1), (654, 1), (654, 25), (654, 99), (654, 100), (100, 100), (654, 654), (50000, 9000)],
)
def test_compound_moments_equal_the_full_sums(total, cases):
    n = np.arange(1, total + 1)
    chance = binom.pmf(n, total, cases / total)
    arguments = np.array(float(total)), np.array(cases / total)
    assert chance_of_any(*arguments) == pytest.approx(chance.sum(), rel=1e-12)
    assert mean_reciprocal(*arguments) == pytest.approx(
        (chance / n).sum() / chance.sum(), rel=1e-10
    )
