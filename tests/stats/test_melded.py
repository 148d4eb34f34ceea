"""Melded limits against closed forms, and against sampling the construction directly.

TSPP_MELDED_EFFORT multiplies the number of draws and of random tables.
"""

import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from tspp_report.stats import melded, melded_quantile
from tspp_report.stats.melded import share_limits, total_limits
from tspp_report.stats.melded_tail import Resolution
from tspp_report.stats.shares import Population, Share

EFFORT = int(os.environ.get("TSPP_MELDED_EFFORT", "1"))

# Which rows have cells inside and outside, given the row numbers. A total has no outside.
SHAPES = {
    "pvp": lambda row: (row == 1, row != 1),
    "pvn": lambda row: (row == 0, row != 0),
    "ppv": lambda row: (row != 0, row == 0),
    "stage": lambda row: (row == 1, row >= 0),
    "overall": lambda row: (row != 0, row >= 0),
    "standardised": lambda row: ((row == 1) | (row == 2), (row == 0) | (row > 2)),
    "total": lambda row: (row >= 0, row < 0),
}


def limits(shape, inside, outside, sizes, population, confidence=0.95):
    inside, outside, sizes = (np.asarray(v, float) for v in (inside, outside, sizes))
    if shape == "total":
        return np.array(total_limits(inside, sizes, population, confidence))
    share = Share(inside, outside, sizes, *SHAPES[shape](np.arange(sizes.shape[-1])))
    return np.array(share_limits(share, population, confidence))


def chosen(counts, sizes, weights, upwards):
    """The row with the coin and the rows with one more person, as docs/melded.md describes."""
    rows = [j for j in range(len(counts)) if weights[j] and sizes[j]]
    if not rows:
        return None, []
    step = {j: weights[j] / sizes[j] for j in rows}
    mean = sum(step[j] * counts[j] for j in rows) / sum(weights[j] for j in rows)
    allowance = np.sqrt(max(4 * mean * (1 - mean), 0) * sum(s * s for s in step.values()))
    movable = [j for j in rows if (counts[j] < sizes[j] if upwards else counts[j] > 0)]
    order = sorted(movable or rows, key=lambda j: -step[j])
    added = np.cumsum([step[j] for j in order])
    return order[0], [
        j for j, before in zip(order[1:], added, strict=False) if movable and before < allowance
    ]


def sampled(shape, inside, outside, sizes, population, draws, raised):
    """The plug-in estimate, and draws of the metric for the limit with side `raised` high."""
    rng = np.random.default_rng(1)
    rows = np.array([inside, outside, sizes, *SHAPES[shape](np.arange(len(sizes)))], float).T
    if population.rates is None:
        rows, rates = np.array([rows[0], rows[1:].sum(0)]), [population.incidence]
    else:
        rates = population.rates
    weights = np.array([1 - population.incidence, *rates]) * (rows[:, 2] > 0)
    plug_in = weights @ (rows[:, :2] / np.maximum(rows[:, 2:3], 1))
    if shape == "total" and plug_in[0] > weights.sum() / 2:
        absent = np.subtract(sizes, inside)
        _, values = sampled(shape, absent, outside, sizes, population, draws, 1 - raised)
        return plug_in[0], weights.sum() - values
    leaning, has_coin = rows.copy(), []
    for side in (0, 1):
        able = weights * (rows[:, 3 + side] > 0) * (np.arange(len(rows)) > 0)
        coin, firm = chosen(rows[:, side], rows[:, 2], able, side == raised)
        has_coin.append([0] * bool(rows[0, 3 + side]) + [coin])
        leaning[firm, side] += side == raised
        leaning[firm, 2] += 1

    parts = np.zeros((2, draws))
    for j, (a, b, n, _, _) in enumerate(leaning):
        if not weights[j]:
            continue
        coins = [rng.integers(2, size=draws) if j in side else None for side in has_coin]
        taken = next((coin for coin in coins if coin is not None), 1)
        added = [0 if coin is None else coin for coin in coins]
        shapes = a + added[0], b + added[1], n - a - b + 1 - taken
        gammas = np.array([rng.standard_gamma(value, draws) for value in shapes])
        parts += weights[j] * gammas[:2] / gammas.sum(0)
    if shape == "total":
        return plug_in[0], parts[0]
    return plug_in[0] / plug_in.sum(), parts[0] / parts.sum(0)


def assert_matches_sampling(shape, inside, outside, sizes, population, confidence, draws):
    """Each limit is within 0.1 points, and 1% of its distance from 0 or 1, of the sampled one."""
    draws *= EFFORT
    found = limits(shape, inside, outside, sizes, population, confidence)
    tail = (1 - confidence) / 2
    noise = 4 * np.sqrt(tail * (1 - tail) / draws)
    for limit, level, widen, raised in zip(
        found, (tail, 1 - tail), (min, max), (1, 0), strict=True
    ):
        estimate, values = sampled(shape, inside, outside, sizes, population, draws, raised)
        least, most = (
            widen(q, estimate) for q in np.quantile(values, [level - noise, level + noise])
        )
        slack = min(0.001, 0.01 * min(limit, 1 - limit)) + 1e-12
        assert least - slack <= limit <= most + slack


def per_100k(*rates):
    return Population.registry(np.array(rates) / 1e5)


FOUR = per_100k(42, 206, 171, 446)
SIZES = [610, 36, 84, 111, 150]
HARD = {
    "no false positives": ("pvp", [0, 8, 0, 0, 0], [0, 0, 0, 2, 1], SIZES, FOUR),
    "one false positive": ("pvp", [0, 8, 0, 0, 0], [1, 0, 1, 0, 0], SIZES, FOUR),
    "never wrong": ("pvp", [0, 1, 0, 0, 0], [0] * 5, SIZES, FOUR),
    "never right": ("pvp", [0] * 5, [1, 0, 0, 1, 0], SIZES, FOUR),
    "tiny rows": ("pvp", [0, 1, 0, 0, 0], [0, 0, 2, 1, 0], [40, 1, 2, 2, 1], FOUR),
    "huge study": ("pvp", [0, 9000, 0], [300, 0, 700], [5e5, 3e4, 1e5], per_100k(4, 6)),
    "estimated mix": ("pvp", [0, 3, 0, 0, 0], [0, 0, 0, 1, 0], SIZES, Population.overall(0.0133)),
    "common cancer": ("pvp", [0, 4, 0], [1, 0, 3], [12, 5, 4], Population.overall(0.5)),
    "negative": ("pvn", [606, 0, 0, 0, 0], [0, 27, 74, 39, 50], SIZES, FOUR),
    "nearly none missed": ("pvn", [610, 0, 0, 0, 0], [0, 1, 0, 0, 0], SIZES, FOUR),
    "one cancer": ("ppv", [0, 20], [0, 0], [5000, 20], Population.overall(1e-4)),
    "any cancer": ("ppv", [0, 9, 10, 72, 100], [4, 0, 0, 0, 0], SIZES, FOUR),
    "stage part": ("stage", [0, 12, 0], [0, 11, 1], [1e5, 25, 150], per_100k(170, 446)),
    "stage holding both coins": ("stage", [0, 1, 0], [0, 0, 1], [9000, 3, 90], per_100k(170, 446)),
    "stage of a full row": ("stage", [0, 2], [1, 3], [800, 5], per_100k(300)),
    "overall": ("overall", [0, 8, 10, 71, 91], [0, 1, 0, 1, 9], SIZES, FOUR),
    "overall, few cases": ("overall", [0, 1, 2, 0, 3], [0, 1, 0, 1, 2], [3000, 2, 4, 1, 9], FOUR),
    "standardised": ("standardised", [0, 0, 5, 0, 0], [0, 0, 0, 1, 0], [2000, 1, 9, 30, 0], FOUR),
    "rare readout": ("total", [0, 8, 0, 1, 0], [0] * 5, SIZES, FOUR),
    "thin rows": (
        "pvn",
        [900, *[0] * 8],
        [0, 40, 0, 1, 2, 1, 0, 2, 1],
        [905, 80, *[2] * 7],
        per_100k(600, *[30] * 7),
    ),
    "nobody": ("total", [0] * 5, [0] * 5, SIZES, FOUR),
    "nearly everybody": ("total", [610, 27, 74, 39, 50], [0] * 5, SIZES, FOUR),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_cases_match_sampling(name):
    assert_matches_sampling(*HARD[name], confidence=0.95, draws=500_000)


@pytest.mark.parametrize("confidence", [0.5, 0.8, 0.999])
@pytest.mark.parametrize("name", ["no false positives", "tiny rows", "stage part", "rare readout"])
def test_other_confidence_levels_match_sampling(name, confidence):
    assert_matches_sampling(*HARD[name], confidence, draws=500_000)


def test_many_rows_match_sampling():
    rng = np.random.default_rng(2)
    sizes = np.array([4000, *rng.integers(1, 25, 120)])
    events = rng.binomial(sizes, [0.0005, 0.7, 0.7, *[0.02] * 118])
    inside, outside = SHAPES["standardised"](np.arange(121))
    population = per_100k(*rng.uniform(1, 30, 120))
    case = events * inside, events * outside, sizes, population
    assert_matches_sampling("standardised", *case, confidence=0.95, draws=100_000)


def mid_p_limit(x, n, level):
    def excess(p):
        return stats.binom.sf(x, n, p) + stats.binom.pmf(x, n, p) / 2 - level

    return optimize.brentq(excess, 0, 1, xtol=1e-15)


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999])
@pytest.mark.parametrize(("x", "n"), [(0, 1), (1, 2), (0, 610), (1, 610), (7, 9), (40, 200_000)])
def test_a_total_of_controls_alone_has_the_mid_p_interval(x, n, confidence):
    tail = (1 - confidence) / 2
    expected = np.array([mid_p_limit(x, n, tail) if x else 0, mid_p_limit(x, n, 1 - tail)])
    found = limits("total", [x, 0], 0, [n, 5], per_100k(0), confidence)
    assert found == pytest.approx(expected, abs=5e-4)
    assert found == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("confidence", [0.9, 0.95, 0.999])
@pytest.mark.parametrize(("a", "c"), [(1, 1), (3, 0), (2, 9), (60, 1)])
def test_rare_events_in_a_huge_study_follow_f_distributions(a, c, confidence):
    """Each beta is then a gamma, and the share is a mixture of four betas."""

    def below(t):
        pairs = [(a + i, c + j) for i in (0, 1) for j in (0, 1)]
        return sum(stats.beta.cdf(t, *pair) for pair in pairs if pair[1]) / 4

    tail = (1 - confidence) / 2
    lower = optimize.brentq(lambda t: below(t) - tail, 0, 1)
    upper = optimize.brentq(lambda t: below(t) - 1 + tail, 0, 1) if c else 1
    found = limits("ppv", [0, a], [c, 0], [99e5, 1e5], Population.overall(0.01), confidence)
    assert found == pytest.approx([lower, upper], abs=5e-4)


def random_tables(shape, count, cancers, seed):
    """Sparse, full and empty rows, of sizes from 0 to some 100,000s."""
    rng = np.random.default_rng(seed)
    sizes = np.exp(rng.uniform(-0.3, 1, (count, 1)) * rng.uniform(0, 13, (count, cancers + 1)))
    sizes = (sizes * rng.uniform(0.8, 3, sizes.shape)).astype(int)

    def events(most):
        few = np.minimum(rng.poisson(0.7, most.shape), most)
        some = rng.binomial(most, rng.uniform(size=most.shape))
        return np.choose(rng.choice(3, most.shape, p=[0.6, 0.2, 0.2]), [few, some, most - few])

    inside_rows, outside_rows = SHAPES[shape](np.arange(cancers + 1))
    inside = events(sizes) * inside_rows
    rates = rng.dirichlet(np.ones(cancers), count) * 10 ** rng.uniform(-4, -0.3, (count, 1))
    return inside, events(sizes - inside) * outside_rows, sizes, rates


def population_of(rates, registry):
    return Population.registry(rates) if registry else Population.overall(rates.sum(-1))


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.999])
@pytest.mark.parametrize("shape", SHAPES)
def test_working_more_finely_changes_little(shape, confidence, monkeypatch):
    """This sees far smaller errors than sampling can."""

    def solved():
        found = []
        for cancers, registry in ((1, True), (3, True), (10, True), (3, False)):
            *counts, rates = random_tables(shape, 10 * EFFORT, cancers, seed=cancers)
            found.append(limits(shape, *counts, population_of(rates, registry), confidence))
        return np.concatenate(found, axis=None)

    usual = solved()
    coarse, finest = (Resolution.for_tail(tail) for tail in ((1 - confidence) / 2, 0.25))
    fine = replace(finest, tail=coarse.tail, reach=coarse.reach + 1, pooling=coarse.pooling / 300)
    monkeypatch.setattr(Resolution, "for_tail", lambda _: replace(fine, steps=4 * coarse.steps))
    monkeypatch.setattr(melded_quantile, "RELATIVE", 2e-5)
    exact = solved()
    error, distance = np.abs(usual - exact), np.maximum(np.minimum(exact, 1 - exact), 1e-12)
    print(f"{shape} {confidence}: {100 * error.max():.3f} points, {(error / distance).max():.1%}")
    assert error.max() < 0.001
    assert np.quantile(error / distance, 0.99) < 0.01


@settings(max_examples=60)
@given(
    st.sampled_from(list(SHAPES)),
    st.integers(1, 6),
    st.booleans(),
    st.sampled_from([0.01, 0.5, 0.9, 0.95, 0.999999]),
    st.integers(0, 10_000),
)
def test_limits_are_proportions_around_the_estimate(shape, cancers, registry, confidence, seed):
    inside, outside, sizes, rates = random_tables(shape, 12, cancers, seed)
    population = population_of(rates, registry)
    lower, upper = limits(shape, inside, outside, sizes, population, confidence)
    a, b = (
        (population.weights(sizes) * x / np.maximum(sizes, 1)).sum(-1) for x in (inside, outside)
    )
    estimate = a if shape == "total" else a / np.maximum(a + b, 1e-300)
    assert np.all((lower >= 0) & (lower <= upper) & (upper <= 1))
    assert np.all((lower <= estimate + 1e-12) & (estimate <= upper + 1e-12))


@pytest.mark.parametrize("registry", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_batch_has_no_bearing_on_a_single_bit(shape, registry, monkeypatch):
    *counts, rates = random_tables(shape, 150, 9, seed=3)

    def part(index):
        return limits(shape, *(c[index] for c in counts), population_of(rates[index], registry))

    together = part(slice(None))
    for table in range(0, 150, 15):
        assert np.array_equal(part(table), together[:, table])
    shuffled = np.random.default_rng(0).integers(150, size=(7, 11))
    monkeypatch.setattr(melded, "ROWS_COMPARED", 400)
    monkeypatch.setattr(melded, "ROWS_SOLVED", 150)
    assert np.array_equal(part(shuffled), together[:, shuffled])


def test_counts_broadcast_against_populations():
    inside, rates = np.array([[0, 3, 0], [0, 9, 0]]), np.array([[1, 2], [4, 3], [5, 9]]) / 1e3
    case = [1, 0, 2], [500, 20, 30]
    found = limits("pvp", inside, *case, Population.registry(rates).expanded())
    assert found.shape == (2, 3, 2)
    assert np.array_equal(found[:, 2, 1], limits("pvp", inside[1], *case, per_100k(500, 900)))
    assert limits("pvp", inside[:0], *case, per_100k(500, 900)).shape == (2, 0)


def test_rows_without_cases_or_incidence_add_nothing():
    alone = limits("pvp", [0, 4, 0], [1, 0, 0], [300, 9, 20], per_100k(100, 200))
    no_incidence = limits("pvp", [0, 4, 0, 0], [1, 0, 0, 1], [300, 9, 20, 1], per_100k(100, 200, 0))
    no_cases = limits("pvp", [0, 4, 0, 0], [1, 0, 0, 0], [300, 9, 20, 0], per_100k(100, 200, 0.01))
    assert np.array_equal(no_incidence, alone)
    assert no_cases == pytest.approx(alone, abs=1e-6)


def test_an_observed_zero_widens_the_interval_and_a_structural_zero_does_not():
    counts = np.array([[0, 5, 0], [0, 0, 0], [1e5, 10, 10]], float)
    own, population = np.array([False, True, False]), per_100k(100, 100)
    observed, _ = share_limits(Share(*counts, own, ~own), population, 0.95)
    structural, _ = share_limits(Share(*counts, own, np.arange(3) == 0), population, 0.95)
    assert observed < 0.7 < 0.9 < structural


@pytest.mark.parametrize("population", [per_100k(100), Population.overall(0.01)])
def test_a_table_that_says_nothing_gets_the_whole_range(population):
    assert list(limits("pvp", [0, 0], [0, 0], [50, 9], population)) == [0, 1]
    assert list(limits("pvp", [0, 4], [0, 0], [0, 9], population)) == [0, 1]
    assert list(limits("total", [0, 4], [0, 0], [0, 9], population)) == [0, 1]
    assert list(limits("total", [0, 0], [0, 0], [0, 0], population)) == [0, 1]


@pytest.mark.parametrize(
    ("inside", "confidence", "message"),
    [(10, 0.95, "more than its size"), (0.5, 0.95, "whole"), (-1, 0.95, "negative"), (1, 95, "95")],
)
def test_impossible_input_is_refused(inside, confidence, message):
    with pytest.raises(ValueError, match=message):
        limits("pvp", [0, inside], [1, 0], [50, 9], per_100k(100), confidence)


def awkward_rows(random, count, rows, is_whole):
    """Rows of 1 to 3,000 people, often empty or full on a side, with very unequal weights."""
    sizes = np.floor(np.exp(random.uniform(0, 8, (count, rows))))
    chances = random.dirichlet([0.25, 0.25, 0.5], (count, rows))
    flags = random.random((2, count, rows)) < 0.7
    counts = np.moveaxis(random.multinomial(sizes.astype(int), chances), -1, 0)[:2] * flags
    scale = 1 if is_whole else random.uniform(0.2, 1, (count, rows))
    weights = random.dirichlet(np.full(rows, 0.4), count)
    return Share(*(counts * scale), sizes * scale, *flags), weights


@pytest.mark.parametrize("is_total", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_a_limit_that_is_not_searched_for_lies_on_the_same_side_of_its_value(seed, is_total):
    random = np.random.default_rng(seed)
    rows, confidence = [1, 2, 3, 5, 12, 4][seed], [0.95, 0.95, 0.95, 0.9, 0.99, 0.6][seed]
    share, weights = awkward_rows(random, 300, rows, is_whole=seed % 2 == 0)
    if is_total:
        share = replace(share, outside=share.sizes - share.inside, outside_rows=np.ones(1, bool))
    options = {"controls": min(seed % 3, rows - 1), "pooled": seed == 4, "is_total": is_total}
    lower, upper = melded.row_limits(share, weights, confidence, **options)
    margins = 0.03 * np.minimum(upper - lower, [lower, 1 - upper]) + 2e-4
    within = random.uniform(lower, upper, (2, 300))
    for values in np.clip([lower - margins[0], upper + margins[1], *within], 0, 1):
        found = melded.row_limits(share, weights, confidence, against=(values, values), **options)
        is_clear = (abs(values - [lower, upper]) > margins / 2).all(0)
        assert is_clear.sum() > 50
        holds = (found[0] <= values) & (values <= found[1])
        assert np.array_equal(holds[is_clear], ((lower <= values) & (values <= upper))[is_clear])
