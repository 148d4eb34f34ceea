"""Weighted rows against R, against sampling their construction, and against plain counts."""

import csv

import numpy as np
import pytest

from tspp_report.reference import design_values
from tspp_report.stats.accuracy import Accuracy
from tspp_report.stats.observed import Observed
from tspp_report.stats.performance import LEVEL_LACKING, MELDED_FOR_WEIGHTS, Performance
from tspp_report.stats.shares import Population
from tspp_report.stats.weighted import Weighted

# By the older test's call, which is the readout; the newer test is the state.
BY_CALL = [[[False, True]], [[True, False]]]
RETESTED = Weighted.two_phase([[[0, 27], [0, 800]], [[396, 0], [6, 0]]], [827, 4998], BY_CALL)
GROUPS = np.array(
    [[[5384, 8, 8], [30, 70, 0], [30, 0, 70]], [[590, 5, 5], [60, 140, 0], [60, 0, 140]]]
)
RATES = Population.registry([0.002, 0.0012])


def test_two_phase_estimates_equal_comparetests_and_limits_are_as_wide_as_surveys():
    peer, study = design_values("two_phase"), Observed(RETESTED)
    assert RETESTED.table == pytest.approx(np.array(peer["CompareTests"]["EstCohort"]))
    for metric, (estimate, error) in peer["survey_twophase"].items():
        found = getattr(study, metric)()
        assert found.estimate == pytest.approx(estimate, abs=1e-10)
        assert (found.upper - found.lower) / (2 * 1.96) == pytest.approx(error, rel=0.06)
        assert np.isnan(found.numerator)


def test_two_phase_limits_match_sampling():
    rng, draws = np.random.default_rng(1), 400_000
    found, missed = (rng.standard_gamma(n + rng.integers(2, size=draws)) for n in (800, 6))
    expected = np.quantile(found / (found + 4998 / 402 * missed), [0.025, 0.975])
    result = Accuracy(RETESTED).sensitivity()
    assert [result.lower, result.upper] == pytest.approx(expected, abs=0.001)


def test_standardised_limits_match_sampling():
    rng, draws = np.random.default_rng(1), 400_000
    coin = rng.integers(2, size=draws)  # in the thin group, where one person weighs most
    rate = 0.5 * rng.beta(16, 5384, draws) + 0.5 * rng.beta(10 + coin, 591 - coin)
    study = Performance(Weighted.standardised(GROUPS, [1, 1]), RATES, method="melded")
    result = study.population_specificity()
    assert result.estimate == pytest.approx(1 - 8 / 5400 - 5 / 600)
    assert [result.lower, result.upper] == pytest.approx(
        1 - np.quantile(rate, [0.975, 0.025]), abs=1e-4
    )


@pytest.mark.parametrize("population", [RATES, Population.overall(0.01)])
@pytest.mark.parametrize("method", ["melded", "anchored"])
def test_one_group_is_the_plain_table(population, method):
    plain, weighted = (
        Performance(counts, population, method=method)
        for counts in (GROUPS[1], Weighted.standardised(GROUPS[1:], [1]))
    )
    for metric in ("pvp", "pvn", "marginal", "ppv", "overall_pvp", "residual_risk"):
        a, b = getattr(plain, metric)(), getattr(weighted, metric)()
        assert np.array([b.estimate, b.lower, b.upper]) == pytest.approx(
            np.array([a.estimate, a.lower, a.upper])
        )


def test_a_weight_on_all_controls_alike_changes_nothing_and_adds_no_certainty():
    table = GROUPS[1]
    by_state = np.array([[[1], [0], [0]], [[0], [1], [1]]], bool)
    sampled = Weighted.two_phase(table * by_state, [60_000, 400], by_state)
    a, b = (Performance(counts, RATES, method="melded").pvp() for counts in (table, sampled))
    assert np.array([b.estimate, b.lower, b.upper]) == pytest.approx(
        np.array([a.estimate, a.lower, a.upper])
    )


def test_the_published_method_takes_the_weights_and_melded_limits():
    study = Performance(Weighted.standardised(GROUPS, [1, 1]), RATES)
    found, melded = study.ppv(), study.under("melded").ppv()
    assert found.estimate == pytest.approx(melded.estimate) and found.note == MELDED_FOR_WEIGHTS
    assert (found.lower, found.upper) == (melded.lower, melded.upper)


def test_a_group_with_people_but_no_controls_gives_no_estimate():
    groups = GROUPS.copy()
    groups[1, 0] = 0
    assert Performance(Weighted.standardised(groups, [1, 1]), RATES).ppv().note == LEVEL_LACKING


@pytest.mark.parametrize(
    ("enrolled", "why"), [([800, 4998, 0], "more people"), ([827, 4998, 9], "every level")]
)
def test_impossible_samples_are_refused(enrolled, why):
    with pytest.raises(ValueError, match=why):
        Weighted.two_phase(np.pad(RETESTED.counts[0], ((0, 1), (0, 0), (0, 0))), enrolled)


def test_ccga3_sensitivity_with_seers_cancers_and_stages_equals_survey(real_data):
    peer = design_values("standardised")["ccga3_sensitivity_seer_type_and_stage"]
    with (real_data / "ccga3" / "seer_weights.csv").open() as file:
        n, detected, cases = np.array(
            [
                [int(row[key]) for key in ("n", "detected", "seer_cases")]
                for row in csv.DictReader(file)
            ]
        ).T
    table = np.vstack([[1248, 6], np.column_stack([n - detected, detected])])
    population = Population.registry(0.01 * cases / cases.sum())
    found = Performance(table, population).population_sensitivity()
    assert Accuracy(table).sensitivity().estimate == pytest.approx(peer["crude"])
    assert found.estimate == pytest.approx(peer["estimate"])
    # The survey's error takes a cell of none or all as certain, and so is too small.
    assert 1 < (found.upper - found.lower) / (2 * 1.96 * peer["survey_se"]) < 2.5
