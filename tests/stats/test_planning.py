import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, nbinom, norm

from tspp_report.stats.planning import Aim, Allocation, enrolment, sample_size, try_enrolment
from tspp_report.stats.shares import Population
from tspp_report.stats.simulate import stream
from tspp_report.stats.truth import Truth

TRUTH = Truth.of([[0.9, 0.1], [0.2, 0.8]], [1], Population.overall(0.05))
PPV = 0.04 / 0.135
# Mercaldo's variance of the logit of a PPV is the sum of these, each over its group's size.
PER_CONTROL, PER_CASE = 0.9 / 0.1, 0.2 / 0.8


def log_odds(chance):
    return np.log(chance / (1 - chance))


def test_size_for_a_width_matches_the_large_sample_formula():
    size = sample_size(TRUTH, Aim("pvp", 0, width=0.05), Allocation(2), studies=500)
    expected = (PER_CONTROL / 2 + PER_CASE) * (2 * 1.96 * PPV * (1 - PPV) / 0.05) ** 2
    assert size == pytest.approx(expected, rel=0.02)


def test_size_for_a_power_matches_the_large_sample_formula():
    size = sample_size(TRUTH, Aim("pvp", 0, lower=0.27, power=0.8), Allocation(cases=2000))
    variance = ((log_odds(PPV) - log_odds(0.27)) / (norm.ppf(0.975) + norm.ppf(0.8))) ** 2
    assert size == pytest.approx(PER_CONTROL / (variance - PER_CASE / 2000), rel=0.08)


def test_no_size_is_given_for_an_aim_out_of_reach():
    assert sample_size(TRUTH, Aim("pvp", 0, lower=PPV + 0.001)) is None
    capped = {"studies": 200, "most_participants": 5000}
    assert sample_size(TRUTH, Aim("pvp", 0, width=0.1), Allocation(controls=100), **capped) is None
    assert sample_size(TRUTH, Aim("pvp", 0, width=0.01), **capped) is None


@given(st.integers(1, 500), st.floats(1e-5, 0.99), st.floats(0.05, 0.999))
def test_enrolment_is_the_least_with_the_assurance(results, share, assurance):
    enrolled = enrolment(results, [share], assurance)
    assert enrolled == pytest.approx(results + nbinom.ppf(assurance, results, share), abs=1)
    assert binom.sf(results - 1, enrolled, share) >= assurance - 1e-9


def test_enrolment_for_several_readouts_is_safe_and_close():
    shares = [0.001] * 5
    enrolled = enrolment(10, shares, 0.9)
    assert enrolled > enrolment(10, shares[:1], 0.9)
    assert 0.895 < try_enrolment(10, enrolled, shares, 50_000, stream(1)).mean < 0.91


def test_enrolment_at_the_edges():
    assert enrolment(5, [0.1, 0]) is enrolment(5, [0.1, 0], 0.9) is None
    assert enrolment(5, [1]) == enrolment(5, [1], 0.9) == 5
    assert enrolment(7, [0.07]) == 100
