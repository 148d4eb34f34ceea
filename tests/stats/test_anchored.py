"""Method anchored against SciPy's Dirichlet-multinomial, and the sums that it must keep."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import dirichlet_multinomial

from tspp_report.stats.accuracy import Accuracy
from tspp_report.stats.anchored import smoothed_split
from tspp_report.stats.performance import FLOORED, NOBODY_GOT, Performance
from tspp_report.stats.shares import Population


@pytest.mark.parametrize("counts", [[4, 0, 0, 0], [1, 1, 2], [60, 0, 1, 0, 0], [0, 0, 1]])
def test_the_split_is_the_posterior_mean_over_nine_priors(counts):
    counts, priors = np.array(counts), 2.0 ** np.arange(-4, 5)
    weights = [dirichlet_multinomial.pmf(counts, [a] * len(counts), counts.sum()) for a in priors]
    splits = [(counts + a) / (counts + a).sum() for a in priors]
    assert smoothed_split(counts) == pytest.approx(np.average(splits, 0, weights))


def random_study(seed):
    rng = np.random.default_rng(seed)
    readouts = int(rng.integers(1, 9))
    cancers = readouts + int(rng.integers(3))
    table = rng.poisson(rng.choice([0.05, 0.5, 4]), (cancers + 1, readouts + 1))
    table[:, 0] = [rng.integers(50, 5000), *rng.integers(1, 60, cancers)]
    table[np.arange(readouts) + 1, np.arange(readouts) + 1] += rng.integers(1, 40, readouts)
    table[0, rng.integers(readouts) + 1] += 1
    rates = rng.dirichlet(np.ones(cancers)) * rng.uniform(0.001, 0.2)
    population = Population.registry(rates) if seed % 3 else Population.overall(rates.sum())
    return table, population, Performance(table, population, method="anchored")


@settings(max_examples=40)
@given(st.integers(0, 100_000))
def test_every_figure_follows_from_the_others(seed):
    table, population, study = random_study(seed)
    incidence, specificity = population.incidence, Accuracy(table).specificity().estimate
    found = incidence * study.population_sensitivity().estimate
    alarms = (1 - incidence) * (1 - specificity)
    assert study.ppv().estimate == pytest.approx(found / (found + alarms))
    spared = (1 - incidence) * specificity
    assert study.npv().estimate == pytest.approx(spared / (spared + incidence - found))
    shares = study.marginal().estimate
    assert shares.sum() == pytest.approx(1) and shares[1:].sum() == pytest.approx(found + alarms)
    assert study.overall_pvp().estimate == pytest.approx(
        np.average(study.pvp().estimate, 0, shares[1:])
    )
    assert study.npv().estimate == study.pvn().estimate[0]


@settings(max_examples=15)
@given(st.integers(0, 100_000))
def test_the_limits_are_meldeds_widened_to_hold_the_estimate(seed):
    table, population, study = random_study(seed)
    found, melded = study.pvp(), Performance(table, population, method="melded").pvp()
    assert np.array_equal(found.lower, np.minimum(melded.lower, found.estimate))
    assert np.array_equal(found.upper, np.maximum(melded.upper, found.estimate))


def test_a_binary_test_gets_the_plain_estimate():
    ppv = Performance([[997, 3], [20, 80]], Population.overall(0.01), method="anchored").ppv()
    assert ppv.estimate == pytest.approx(0.008 / (0.008 + 0.99 * 0.003))


def test_with_no_false_positive_half_of_one_is_counted_and_noted():
    ppv = Performance([[1000, 0], [20, 80]], Population.overall(0.01), method="anchored").ppv()
    assert ppv.estimate == pytest.approx(0.008 / (0.008 + 0.99 * 0.0005))
    assert (ppv.note, ppv.upper) == (FLOORED, 1)


def test_a_readout_that_nobody_got_takes_no_share():
    table, population = np.array([[500, 2, 0], [5, 9, 1], [5, 0, 7]]), Population.overall(0.01)
    plain = Performance(table, population, method="anchored")
    declared = Performance(np.pad(table, ((0, 0), (0, 1))), population, method="anchored")
    assert declared.pvp().estimate[:2] == pytest.approx(plain.pvp().estimate)
    assert declared.marginal().estimate[3] == 0 and declared.pvn().note[3] == NOBODY_GOT


def test_limits_allow_for_a_cancer_with_incidence_but_no_cases():
    table = [[9990, 10, 0], [500, 500, 0], [0, 0, 0]]
    everything = Population.registry([0.002, 0.001])
    known, doubtful = (
        Performance(table, population, method="anchored")
        for population in (Population.registry([0.002, 0]), everything.without([False, True]))
    )
    assert doubtful.npv().estimate == known.npv().estimate
    assert doubtful.npv().lower == pytest.approx(known.npv().lower - 0.001, abs=2e-5)
    assert doubtful.pvp().lower[0] == known.pvp().lower[0]
    assert doubtful.marginal().upper[2] == pytest.approx(known.marginal().upper[2] + 0.001)
