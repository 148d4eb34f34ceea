"""Seeded coverage of the intervals for confounding and utility. `pytest -s` prints the figures."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from tspp_report.stats.directions import directions
from tspp_report.stats.likelihood_ratios import likelihood_ratio, mantel_haenszel, predictive_value
from tspp_report.stats.log_binomial import log_binomial
from tspp_report.stats.utility import Utility
from tspp_report.stats.utility_comparisons import mrs_difference, youden_ratio

STUDIES = 10_000


@pytest.fixture
def chance():
    return np.random.default_rng(2020)


@pytest.fixture
def covers(request):
    """A study that gives no interval counts as a miss."""

    def check(name, result, truth, least=93.0, most=97.0):
        percent = 100 * np.mean((result.lower <= truth) & (truth <= result.upper))
        print(f"\n{request.node.name} {name}: {percent:.1f}", end="")
        assert least <= percent <= most

    return check


def drawn(chance, cases, controls, s, t, studies=STUDIES):
    shape = (studies, *np.broadcast(cases, controls, s, t).shape)
    tp, fp = chance.binomial(cases, s, shape), chance.binomial(controls, t, shape)
    return np.stack([tp, cases - tp, fp, controls - fp], axis=-1)


STRATA = {
    "4 sites": ([50, 100, 150, 200], [300, 200, 150, 100], np.array([0.02, 0.04, 0.06, 0.08]), 8),
    "40 strata of 20": (10, 10, np.linspace(0.1, 0.4, 40), 2),
    "200 pairs": (1, 1, np.linspace(0.1, 0.4, 200), 2),
    "rare false positives": (30, 150, np.array([0.001, 0.002, 0.003, 0.004]), 150),
}


@pytest.mark.parametrize("design", STRATA)
def test_mantel_haenszel(chance, covers, design):
    cases, controls, t, ratio = STRATA[design]
    strata = drawn(chance, np.array(cases), np.array(controls), ratio * t, t)
    found, most = mantel_haenszel(strata), 99 if "rare" in design else 97
    covers("LR+", found, ratio, most=most)
    incidence = chance.binomial(5000, 0.01, STUDIES) / 5000
    ppv = predictive_value(found, "positive", incidence, 5000)
    covers("PPV at an estimated incidence", ppv, ratio / (ratio + 99), most=most)


@pytest.mark.parametrize("design", ["4 sites", "40 strata of 20"])
def test_maximum_likelihood(chance, covers, design):
    cases, controls, t, ratio = STRATA[design]
    strata = drawn(chance, np.array(cases), np.array(controls), ratio * t, t, 2000)
    covers("LR+", log_binomial(strata), ratio, 92)


@pytest.mark.parametrize(("cases", "controls", "strata"), [(100, 100, 4), (2, 20, 50), (1, 1, 100)])
def test_directions_keeps_its_level(chance, cases, controls, strata):
    # The hardest case: one stratum far to one side, and the rest with no association.
    s = np.append(1, np.full(strata - 1, 0.2))
    p_values = directions(drawn(chance, cases, controls, s, 0.2, 1000)).p_value
    print(f"\ndirections in {strata} strata: {100 * np.mean(p_values < 0.05):.1f}", end="")
    assert np.mean(p_values < 0.05) <= 0.05


@pytest.mark.parametrize(
    ("cases", "controls", "s", "t", "sample"),
    [
        (650, 600, 0.55, 0.007, None),
        (100, 200, 0.8, 0.1, 5000),
        (40, 600, 0.6, 0.002, None),
        (8, 600, 0.7, 0.002, None),
    ],
)
def test_case_control(chance, covers, cases, controls, s, t, sample):
    pi, risk = 0.01, 0.02
    tables = drawn(chance, cases, controls, s, t)
    study = Utility(tables, chance.binomial(sample, pi, STUDIES) / sample if sample else pi, sample)
    mrs, benefit = 2 * pi * (1 - pi) * (s - t), pi * s - risk / (1 - risk) * (1 - pi) * t
    covers("LR+", likelihood_ratio(tables), s / t, 92, 99.9)
    covers("LR-", likelihood_ratio(tables, "negative"), (1 - s) / (1 - t), 92, 98)
    covers("Youden", study.youden(), s - t, 92, 98)
    covers("MRS", study.mrs(), mrs, 92, 98)
    covers("NB", study.net_benefit(risk), benefit, 92, 98)
    covers("NBI", study.net_benefit_of_information(risk), mrs / (2 * (1 - risk)), 92, 98)
    covers("false positives", study.false_positive_share(), (1 - pi) * t, 92, 98)
    covers("fROC area", study.froc_area(), pi * (1 - pi) / 2 + mrs / 4, 92, 98)


@pytest.mark.parametrize(
    ("expected", "published"),
    [
        ([84.72, 19.73, 1951.88, 2532.67], (94.037, 94.767)),
        ([29.63, 74.75, 177.70, 4306.92], (94.442, 94.25)),
        ([19.74, 84.62, 46.52, 4438.11], (93.929, 94.231)),
    ],
)
def test_cohort_as_in_katkis_table_1(chance, covers, expected, published):
    a, b, c, d = shares = np.array(expected) / sum(expected)
    study = Utility(chance.multinomial(4589, shares, STUDIES))
    j, mrs = published
    covers("Youden", study.youden(), a / (a + b) - c / (c + d), j - 0.8, j + 0.8)
    covers("MRS", study.mrs(), 2 * (a * d - b * c), mrs - 0.8, mrs + 0.8)
    covers("NB", study.net_benefit(0.02), a - c / 49)
    covers("NB over all", study.net_benefit_over_all(0.02), d / 49 - b)


def test_between_subgroups(chance, covers):
    pi = chance.binomial(5000, 0.01, STUDIES) / 5000
    one, other = (Utility(drawn(chance, 200, 400, s, 0.02), pi, 5000) for s in (0.62, 0.42))
    covers("difference", mrs_difference(one, other, shared_prevalence=True), 0.0198 * 0.2)
    covers("ratio", youden_ratio(one, other), 1.5)


def scored(chance, cuts, shift, studies):
    """Tables at each cut of a score: N(0, 1) in 600 controls and N(shift, 1) in 300 cases."""
    columns = []
    for size, mean in ((300, shift), (600, 0)):
        shares = np.diff(ndtr(np.array([-np.inf, *cuts, np.inf]) - mean))
        below = chance.multinomial(size, shares, studies).cumsum(-1)[:, :-1]
        columns += [size - below, below]
    return np.stack(columns, axis=-1), ndtr(cuts) - ndtr(cuts - shift)


def test_between_thresholds(chance, covers):
    tables, (loose, strict) = scored(chance, np.array([1.3, 2.0]), 1.5, STUDIES)
    one, other = Utility(tables[:, 0], 0.01), Utility(tables[:, 1], 0.01)
    covers("difference", mrs_difference(one, other, nested=True), 0.0198 * (loose - strict))
    covers("ratio", youden_ratio(one, other, nested=True), loose / strict)


@pytest.mark.parametrize("shift", [0, 0.5, 2])
def test_total_gain_of_a_score(chance, covers, shift):
    tables, youden = scored(chance, ndtri(np.arange(1, 100) / 100), shift, 2000)
    gain = Utility(tables, 0.01).total_gain_of_score()
    covers("total gain", gain, 0.0198 * youden.max(), 95, 100)
