import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logit, ndtr, ndtri

from benchmarks.borrowing import measure
from scripts.simulate_borrowing import SETTINGS, fixed_weight_efficiency, simulate
from tspp_report.stats import borrowing
from tspp_report.stats.borrowing import borrow
from tspp_report.stats.borrowing_formulas import ESTIMATORS, Point, Sizes, normal_slope
from tspp_report.stats.roc import read_off, vertices

PPV, PPV_ALT, NPV, NPV_ALT = ESTIMATORS.values()
EXAMPLE = [2, 4, 5, 7, 8], [1, 2, 3, 4, 6], [3, 5, 6, 6, 9], [1, 2, 4, 6]
markers = st.lists(st.integers(0, 6), min_size=1, max_size=25)


def binormal(specificity):
    threshold = ndtri(specificity)
    s, t = ndtr(1 - threshold), 1 - specificity
    return Point(s, t, 0.4, s, t), np.exp(threshold - 0.5)


def normal_groups(size, seed=1):
    return np.random.default_rng(seed).normal([[1], [0], [1.5], [0.5]], 1, (4, size))


def test_worked_example():
    found = borrow(*EXAMPLE, 4, 0.4, 0.5)
    assert found.point.auxiliary_sensitivity == pytest.approx(0.52)
    assert found.point.auxiliary_false_positive == 0.25
    estimates = [each.value.estimate for each in found.estimators.values()]
    assert estimates == pytest.approx([0.651163, 0.64, 0.744, 0.731707], abs=5e-7)


@pytest.mark.parametrize(
    ("specificity", "efficiency", "weight", "alternative"),
    [
        (0.1, 1.31, -0.0151, 0.8444),
        (0.3, 1.52, 0.0746, 0.7516),
        (0.5, 1.66, 0.1381, 0.6893),
        (0.7, 1.78, 0.1920, 0.6362),
        (0.9, 1.89, 0.2486, 0.5781),
    ],
)
def test_best_weights_and_published_efficiencies(specificity, efficiency, weight, alternative):
    (point, slope), sizes = binormal(specificity), Sizes(250, 250, 250, 250)
    for estimator, wanted in ((PPV, weight), (PPV_ALT, alternative)):
        best = estimator.best_weight(point, slope, sizes)
        own, least = estimator.logit_variance(point, slope, sizes, [1, best])
        assert best == pytest.approx(wanted, abs=5e-5)
        assert own / least == pytest.approx(efficiency, abs=0.005)


def test_published_ppv():
    assert PPV.value(binormal(0.9)[0], 1) == pytest.approx(0.722, abs=5e-4)


def test_variances_are_equations_4_and_6_and_their_mirror():
    def equations(s, t, r, n1, n0, m1, m0, w=0.3, u=0.7):
        vs, vt = s * (1 - s), t * (1 - t)
        return [
            (1 / t - u * r / s) ** 2 * vt / n0
            + (w**2 * vs / n1 + u**2 * (vs / m1 + r**2 * vt / m0)) / s**2,
            (1 / s - u / (r * t)) ** 2 * vs / n1
            + (w**2 * vt / n0 + u**2 * (vt / m0 + vs / (r**2 * m1))) / t**2,
        ]

    point, sizes = Point(0.6, 0.15, 0.2, 0.6, 0.15), Sizes(80, 200, 130, 500)
    found = [each.logit_variance(point, 1.7, sizes, 0.3) for each in ESTIMATORS.values()]
    mirror = equations(0.85, 0.4, 1 / 1.7, 200, 80, 500, 130)
    assert found == pytest.approx(equations(0.6, 0.15, 1.7, *sizes) + mirror)


def test_bias_is_theorems_6_and_7():
    s, t, p, u, gap = 0.389, 0.1, 0.4, 0.5, 0.05
    point, positive = Point(s, t, p, s, t), p * s + (1 - p) * t
    plus, minus = p * (1 - p) * t / positive, p * (1 - p) * s / positive
    assert PPV.bias(point, 1 - u, gap) == pytest.approx(plus * u * gap / (positive + p * u * gap))
    bias = minus * u * gap / (positive - (1 - p) * u * gap)
    assert PPV_ALT.bias(point, 1 - u, -gap) == pytest.approx(bias)
    # Equation 11 returns the difference only with a plus where the paper prints a minus.
    corrected, printed = (
        bias * positive / (u * (minus + sign * (1 - p) * bias)) for sign in (1, -1)
    )
    assert -PPV_ALT.difference_for(point, 1 - u, bias) == pytest.approx(corrected)
    assert corrected == pytest.approx(gap) and printed == pytest.approx(0.058, abs=5e-4)


@given(st.sampled_from(list(ESTIMATORS.values())), st.floats(0, 0.95), st.floats(-0.14, 0.39))
def test_the_difference_for_a_bias_inverts_it(estimator, weight, gap):
    point = Point(0.6, 0.15, 0.3, 0.6, 0.15)
    bias = estimator.bias(point, weight, gap)
    assert estimator.difference_for(point, weight, bias) == pytest.approx(gap, abs=1e-9)
    assert np.isnan(estimator.difference_for(point, weight, 0.9))


@settings(max_examples=60)
@given(markers, markers, markers, markers, st.sampled_from([None, 0.3]), st.data())
def test_any_small_study_gives_ordered_limits_or_a_reason(a, b, c, d, prevalence, data):
    weight = data.draw(st.sampled_from(["bootstrap", "normal", 0, 0.5, 1]))
    found = borrow(a, b, c, d, 3, prevalence, weight, replicates=100)
    for each in found.estimators.values():
        result = each.value
        assert 0 <= each.weight <= 1
        if np.isnan(result.estimate):
            assert result.note == borrowing.NO_RESULT
        else:
            assert 0 <= result.lower <= result.estimate <= result.upper <= 1


@pytest.mark.parametrize("prevalence", [0.3, None])
def test_weight_one_is_exactly_the_default(prevalence):
    groups = normal_groups(120)
    s, t, p = (groups[0] > 1).mean(), (groups[1] > 1).mean(), prevalence or 0.5
    ppv, npv = p * s / (p * s + (1 - p) * t), (1 - p) * (1 - t) / ((1 - p) * (1 - t) + p * (1 - s))
    found = borrow(*groups, 1, prevalence, 1).estimators.values()
    assert [each.value.estimate for each in found] == [ppv, ppv, npv, npv]
    assert all(e.value.lower == e.default.lower and e.efficiency == 1 for e in found)


def test_only_the_auxiliary_ranks_matter():
    cases, controls, *lent = normal_groups(100)
    first, second = (borrow(cases, controls, *g, 1, 0.4) for g in (lent, np.exp(lent)))
    for one, other in zip(first.estimators.values(), second.estimators.values(), strict=True):
        assert (one.value.lower, one.weight) == (other.value.lower, other.weight)


@pytest.mark.parametrize("size", [200, 20_000])
def test_bootstrap_variance_approaches_the_formula(size):
    (point, slope), sizes = binormal(0.7), Sizes(*[size] * 4)
    found = borrow(*normal_groups(size), ndtri(0.7), 0.4, 0.5, prevalence_sample=2 * size)
    for name, estimator in ESTIMATORS.items():
        result = found.estimators[name].value
        wanted = estimator.logit_variance(point, slope, sizes, 0.5) + 1 / (2 * size * 0.24)
        error = (logit(result.upper) - logit(result.estimate)) / 1.96
        assert error == pytest.approx(np.sqrt(wanted), rel=0.15)


def test_resampled_counts_match_resampled_people():
    groups, rng = normal_groups(1_500).round(2), np.random.default_rng(2)
    drawn = borrow(*groups, 1, 0.4).design.replicates(3_000, 1).auxiliary_sensitivity
    plain = []
    for _ in range(1_500):
        controls, *lent = (rng.choice(group, len(group)) for group in groups[1:])
        up, across = vertices(*lent)
        plain.append(read_off(across, up, (controls > 1).sum(), len(controls)))
    assert drawn.mean() == pytest.approx(np.mean(plain), abs=0.002)
    assert drawn.std() == pytest.approx(np.std(plain), rel=0.07)


def test_memory_does_not_grow_with_people_times_resamples():
    groups = normal_groups(100_000)
    tracemalloc.start()
    borrow(*groups, 1, 0.4, replicates=500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6


def test_the_search_agrees_with_a_plain_loop():
    assert min(measure()) > 0  # `measure` itself compares the two results


def test_the_search_borrows_little_from_a_different_curve():
    cases, controls, better, lent = normal_groups(1_000)
    found = borrow(cases, controls, better + 1, lent, 1, 0.4)
    assert min(each.weight for each in found.estimators.values()) > 0.95
    assert found.sensitivity_difference.p_value < 1e-6


def test_normal_weight_uses_the_fitted_densities():
    assert normal_slope(np.array([0.0, 2, 4]), np.array([-1.0, 0, 1]), 2) == pytest.approx(
        np.e**2 / 2
    )
    found = borrow(*normal_groups(50_000), ndtri(0.9), 0.4, "normal", replicates=100).estimators
    weights = [found[name].weight for name in ("ppv_borrowed", "ppv_borrowed_alt")]
    assert weights == pytest.approx([0.249, 0.578], abs=0.02)


def test_fallbacks_say_why():
    cases, controls, *lent = normal_groups(2_000)
    clipped = borrow(cases, controls, *np.tile(lent, 9), -1.3, 0.4, "normal", replicates=100)
    each = clipped.estimators["ppv_borrowed"]
    assert (each.weight, each.why) == (0, borrowing.CLIPPED)
    each = borrow(cases, controls, *lent, controls.max(), 0.4, 0.5).estimators["ppv_borrowed_alt"]
    assert (each.weight, each.why, each.value.estimate) == (1, borrowing.EMPTY_CELL, 1)
    assert 0.5 < each.value.lower < 1
    far = borrow([-1e6, 1e6, 2e6], [0, 1e-3] * 500 + [1], *lent, 0.9, 0.4, "normal")
    assert far.estimators["ppv_borrowed"].why == borrowing.NO_SLOPE


@pytest.mark.parametrize(
    "bad",
    [
        {"weight": 1.2},
        {"weight": "best"},
        {"prevalence": 1},
        {"prevalence_sample": 50},
        {"replicates": 3},
        {"confidence": 95},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        borrow(*EXAMPLE, 4, **bad)


def test_efficiencies_of_table_1():
    published = [
        [1.79, 1.86, 1.87, 1.81, 1.71, 1.57, 1.43, 1.28, 1.13],
        [0.87, 1.10, 1.36, 1.63, 1.84, 1.89, 1.76, 1.52, 1.25],
    ]
    np.testing.assert_allclose(fixed_weight_efficiency(250, 5_000), published, rtol=0.06)


@pytest.mark.parametrize(
    "name", ["Normal weight", "Bootstrap weight", "Outside prevalence", "Cohort", "Screening"]
)
def test_coverage(name):
    found = simulate(SETTINGS[name], 400, replicates=100)
    for key in ("coverage", "target alone"):
        assert ((found[key] > 92) & (found[key] < 98.5)).all()
    if name == "Bootstrap weight":
        assert found["weight fixed"][:2].mean() < 94 < found["coverage"][:2].mean()
        assert (abs(found["rejected"] - 5) < 3).all()
