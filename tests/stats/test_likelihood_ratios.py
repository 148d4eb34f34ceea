"""Mantel-Haenszel and maximum-likelihood ratios against the poster, R and direct optimisation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import minimize_scalar
from scipy.stats import binom, chi2, fisher_exact, norm

from tspp_report.reference import peer_values
from tspp_report.stats import likelihood_ratios as reasons
from tspp_report.stats.directions import directions
from tspp_report.stats.estimate import Estimate
from tspp_report.stats.likelihood_ratios import (
    RESULTS,
    collapsed,
    likelihood_ratio,
    mantel_haenszel,
    predictive_value,
)
from tspp_report.stats.log_binomial import FLAT, SPARSE, is_sparse, log_binomial

EXAMPLE_1 = [(20, 40, 1, 5), (4, 1, 24, 36), (2, 1, 1, 2)]
EXAMPLE_2 = [(1, 1, 0, 0)] + [(0, 0, 1, 1)] * 3 + [(1, 0, 0, 1)] * 2 + [(0, 1, 1, 0)]
ORDINARY = [(40, 10, 12, 88), (25, 15, 9, 111), (18, 2, 20, 60)]
Z = norm.ppf(0.975)
any_strata = arrays(int, st.tuples(st.integers(1, 4), st.just(4)), elements=st.integers(0, 5))


def triple(result):
    return [float(result.estimate), float(result.lower), float(result.upper)]


def log_error(result):
    return np.log(result.upper / result.lower) / (2 * Z)


def cells(entry):
    return [entry["input"][name] for name in ("tp", "fn", "fp", "tn")]


def assert_as_peer(result, peer, tolerance):
    """Where R gives no interval we give a note, and at most one limit."""
    if all(isinstance(peer[k], int | float) for k in ("lower", "upper")) and (
        peer["lower"] < peer["upper"]
    ):
        expected = [peer["est"], peer["lower"], peer["upper"]]
        assert triple(result) == pytest.approx(expected, abs=tolerance)
        return
    assert result.note
    if peer["est"] not in ("NA", "NaN"):
        assert result.estimate == pytest.approx(float(peer["est"]), abs=tolerance)


def test_example_1():
    assert triple(mantel_haenszel(EXAMPLE_1)) == pytest.approx([2, 1.039820, 3.846819], abs=1e-6)
    negative = triple(mantel_haenszel(EXAMPLE_1, "negative"))
    assert negative == pytest.approx([0.608495, 0.355036, 1.042895], abs=1e-6)
    assert log_binomial(EXAMPLE_1).estimate == pytest.approx(2, abs=1e-6)
    assert np.sum(EXAMPLE_1, 1).tolist() == [66, 65, 6]
    assert np.sum(EXAMPLE_1, 0).tolist() == [26, 42, 26, 43]
    assert likelihood_ratio(np.sum(EXAMPLE_1, 0)).estimate == pytest.approx(1.0147, abs=5e-5)


@pytest.mark.parametrize("copies", [1, 20_000])
def test_example_2_however_often_it_is_replicated(copies):
    positive, negative = (mantel_haenszel(EXAMPLE_2, r, copies=copies) for r in RESULTS)
    assert [positive.estimate, negative.estimate] == pytest.approx([2, 0.5], abs=1e-6)
    variances = [log_error(positive) ** 2, log_error(negative) ** 2]
    assert variances == pytest.approx([1.5 / copies] * 2)
    assert likelihood_ratio(np.sum(EXAMPLE_2, 0)).estimate == pytest.approx(1.35, abs=1e-6)
    fitted = log_binomial(EXAMPLE_2, copies=copies)
    assert (fitted.estimate, fitted.note) == (pytest.approx(3, abs=1e-6), SPARSE)


@pytest.mark.parametrize(
    ("ratios", "recomputed", "published"),
    [
        ((1.36, 0.69), (0.4739, 0.6863), (0.47, 0.69)),
        ((1.13, 0.88), (0.4281, 0.6317), (0.43, 0.63)),  # the poster misprints 0.44
        ((1.56, 0.56), (0.5082, 0.7294), (0.51, 0.73)),
    ],
)
def test_example_3(ratios, recomputed, published):
    found = [
        predictive_value(Estimate.of(ratio, ratio, ratio), result, 1256 / 3152).estimate
        for ratio, result in zip(ratios, RESULTS, strict=True)
    ]
    assert found == pytest.approx(recomputed, abs=5e-5)
    assert found == pytest.approx(published, abs=0.005)


@pytest.mark.parametrize(
    "entry", [entry for entry in peer_values("mantel_haenszel") if "error" not in entry["output"]]
)
def test_metafor_and_epir(entry):
    given, peer = entry["input"], entry["output"]
    result = "positive" if given["measure"] == "lr_pos" else "negative"
    ratio = mantel_haenszel(given["strata_tp_fn_fp_tn"], result, given["level"])
    assert_as_peer(ratio, peer, entry["abs_tolerance"])
    if isinstance(peer.get("se_log"), float):
        assert log_error(ratio) == pytest.approx(peer["se_log"], abs=entry["abs_tolerance"])


@pytest.mark.parametrize("entry", peer_values("accuracy"), ids=lambda entry: entry["id"])
@pytest.mark.parametrize("result", RESULTS)
def test_one_table_as_epir(entry, result):
    peer = entry["output"][f"lr.{result[:3]}"]
    assert_as_peer(likelihood_ratio(cells(entry), result), peer, entry["abs_tolerance"])


@pytest.mark.parametrize(
    "entry", [e for e in peer_values("mercaldo") if not e["input"]["adjusted"]]
)
def test_one_stratum_gives_mercaldos_interval(entry):
    result = "positive" if entry["input"]["measure"] == "ppv" else "negative"
    ratio = mantel_haenszel([cells(entry)], result)
    value = predictive_value(ratio, result, entry["input"]["prevalence"])
    assert_as_peer(value, entry["output"], entry["abs_tolerance"])


def test_a_cohorts_own_prevalence_gives_the_logit_interval_of_its_positives():
    ppv = predictive_value(likelihood_ratio([80, 20, 20, 180]), "positive", 1 / 3, sample=300)
    odds = 4 * np.exp(np.array([0, -Z, Z]) * np.sqrt(1 / 80 + 1 / 20))
    assert triple(ppv) == pytest.approx(odds / (1 + odds))


def test_zero_cells_get_one_limit_and_say_which():
    share = 0.025 ** (1 / 15)
    least = share / (1 - share) * 40 / 20
    infinite, zero = likelihood_ratio([15, 5, 0, 40]), likelihood_ratio([0, 40, 15, 5])
    assert triple(infinite) == pytest.approx([np.inf, least, np.inf])
    assert triple(zero) == pytest.approx([0, 0, 1 / least])
    assert (infinite.note, zero.note) == (reasons.INFINITE, reasons.ZERO)
    assert triple(predictive_value(infinite, "positive", 0.5)) == pytest.approx(
        [1, least / (1 + least), 1]
    )
    assert likelihood_ratio([0, 10, 0, 20]).note == reasons.UNDEFINED
    assert likelihood_ratio([0, 10, 0, 20], "negative").note == reasons.NO_VARIANCE
    assert mantel_haenszel([[3, 1, 0, 0], [0, 0, 1, 9]]).note == reasons.NO_COMPARISON
    assert log_binomial(np.zeros((0, 4))).note == reasons.NO_COMPARISON


@pytest.mark.parametrize(("cases", "controls"), [(5, 600), (100, 600), (30, 30), (200, 10)])
def test_the_conditional_limit_errs_at_most_one_time_in_forty(cases, controls):
    found = np.arange(1, cases + 1)
    least = likelihood_ratio([(x, cases - x, 0, controls) for x in found]).lower
    s, t = np.meshgrid(np.linspace(0.01, 1, 60), np.geomspace(1e-4, 0.9, 60))
    wrong = binom.pmf(found, cases, s[..., None]) * (least > (s / t)[..., None])
    assert (wrong.sum(-1) * binom.pmf(0, controls, t)).max() <= 0.025


def profile(strata, ratio):
    """The log-likelihood, with each intercept found by a numerical search."""
    total = 0
    for tp, fn, fp, tn in strata:

        def loss(p, tp=tp, fn=fn, fp=fp, tn=tn):
            return -binom.logpmf([tp, fp], [tp + fn, fp + tn], [min(ratio * p, 1), p]).sum()

        most = min(1, 1 / ratio)
        inner = minimize_scalar(loss, bounds=(0, most), options={"xatol": 1e-10}).fun
        total -= min(inner, loss(most), loss(0))
    return total


def test_profile_limits_are_where_the_deviance_reaches_chi_squared():
    top, lower, upper = (profile(ORDINARY, ratio) for ratio in triple(log_binomial(ORDINARY)))
    assert [2 * (top - lower), 2 * (top - upper)] == pytest.approx([Z**2] * 2, abs=1e-5)


@settings(max_examples=20)
@given(any_strata)
def test_no_nearby_ratio_is_more_likely(strata):
    fitted = log_binomial(strata)
    if 0 < fitted.estimate < np.inf:
        top = profile(strata, fitted.estimate)
        assert all(profile(strata, fitted.estimate * k) <= top + 1e-7 for k in (0.97, 1.03))
    else:
        assert fitted.note


def test_a_level_likelihood_is_said_to_be_so():
    # Between ratios of 1 and 2, what the second pair gains the first loses.
    fitted = log_binomial([(1, 0, 1, 0), (1, 0, 0, 1)])
    assert (fitted.estimate, fitted.note) == (pytest.approx(np.sqrt(2), rel=1e-4), FLAT)


@settings(max_examples=40)
@given(any_strata, st.sampled_from(RESULTS))
def test_empty_strata_and_collapsing_change_nothing_and_no_gap_lacks_a_note(strata, result):
    distinct, copies = collapsed([*strata, *strata, (0, 0, 0, 0), (3, 2, 0, 0), (0, 0, 1, 4)])
    for estimator in (mantel_haenszel, log_binomial):
        ratio = estimator([*strata, *strata], result)
        same = estimator(distinct, result, copies=copies)
        assert triple(same) == pytest.approx(triple(ratio), rel=1e-6, nan_ok=True)
        for found in (ratio, predictive_value(ratio, result, 0.01, 500)):
            assert found.note or np.isfinite(triple(found)).all()
            assert not (found.lower > found.estimate or found.upper < found.estimate)


def test_which_strata_are_sparse():
    assert not is_sparse([(1, 1, 1, 1)]) and not is_sparse(EXAMPLE_1)
    assert is_sparse([(2, 2, 5, 50)], copies=2)
    assert not is_sparse([(5, 5, 2, 8)], copies=40) and is_sparse([(5, 5, 2, 8)], copies=41)


def test_directions_of_two_strata_is_the_weaker_fisher_test():
    found = directions([(30, 10, 10, 30), (12, 28, 22, 18)])
    fisher = fisher_exact([[12, 28], [22, 18]], "less").pvalue
    assert (found.above, found.below, found.p_value) == (1, 1, pytest.approx(fisher))
    assert directions(ORDINARY).p_value == 1
    three = directions([(30, 10, 10, 30), (30, 10, 10, 30), (12, 28, 22, 18)]).p_value
    square = norm.ppf(fisher) ** 2
    assert three == pytest.approx(chi2.sf(square, 1) / 2 + chi2.sf(square, 2) / 4)


@pytest.mark.parametrize(
    "call",
    [
        lambda: mantel_haenszel([1, 2, 3, 4]),
        lambda: likelihood_ratio([1, 2, 3]),
        lambda: likelihood_ratio([1, 2, 3, -4]),
        lambda: log_binomial(ORDINARY, "plus"),
        lambda: mantel_haenszel(ORDINARY, confidence=95),
        lambda: predictive_value(mantel_haenszel(ORDINARY), "positive", 1.5),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(ValueError):
        call()
