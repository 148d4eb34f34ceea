import random

import numpy as np
import pytest

from tspp_report.ingest.study.stages import main_stage
from tspp_report.labels import slips


def cases_with(column, values):
    cases = "".join(f"Lung;Lung;{value}\n" for value in values)
    return f"state;readout;{column}\nControl;Negative;{values[0]}\n{cases}"


def sizes(counts, tally):
    return dict(zip(tally.levels, counts.tables(tally)[:, 1].sum(axis=1).tolist(), strict=True))


@pytest.mark.parametrize(
    ("stage", "spellings"),
    [
        ("0", ["0", "Stage 0", "0is"]),
        ("I", ["I", "1", "1.0", "IA2", "stage ib", "IE"]),
        ("II", ["II", "2", "Stage IIA", "2b", "Ⅱ", "pStage II", "STAGE_2"]),
        ("III", ["iii", "IIIC1", "Stage 3 A"]),
        ("IV", ["IV", "4", "IVB"]),
        ("Unstaged", ["", "NA", "Unknown/missing", "Non-informative", "X", "Not staged"]),
        (None, ["V", "5", "I/II", "IIII", "T2", "2.5", "Regional"]),
    ],
)
def test_stage_as_typed(stage, spellings):
    assert {main_stage(spelling) for spelling in spellings} == {stage}


@pytest.mark.parametrize(
    ("typed", "groups", "expected"),
    [
        (["4", "", "IIa", "Stage II"], "", {"II": 2, "IV": 1, "Unstaged": 1}),
        (
            ["IV", "IIIA", "3b", "1", "?"],
            "Late: [3, IV], Early: [I, II, IIIA]",
            {"Early": 2, "Late": 2, "Unstaged": 1},
        ),
        (["I", "Limited"], "Unstaged: Limited", {"I": 1, "Unstaged": 1}),
        (["Distant", "Regional", "Localized"], "", {"Localized": 1, "Regional": 1, "Distant": 1}),
    ],
)
def test_stages_and_their_groups(counts_of, typed, groups, expected):
    counts = counts_of(cases_with("stage", typed), f"stage_groups: {{{groups}}}")
    table = counts.staged_tables(counts.whole)[0]
    assert list(zip(counts.stages, table[1].sum(axis=1), strict=True)) == list(expected.items())
    assert table[0, 0].sum() == 1


def test_doubtful_stages(counts_of, refusal_of):
    assert "'IIII' (row 4" in refusal_of(cases_with("stage", ["I", "IIII"]))
    assert "whose state is a control's" in counts_of(cases_with("stage", ["I"])).messages[0].text


def test_levels_are_in_natural_order_and_spelt_the_commonest_way(counts_of):
    values = ["Site 10", "site 2", "Site 2", "", "Site  2", "65+", "<50", "50-64", "NA", "001"]
    counts = counts_of(cases_with("x", values), analysis="strata: X, baseline: x")
    levels = ["001", "<50", "50-64", "65+", "NA", "Site 2", "Site 10", "(missing)"]
    assert counts.strata["X"].levels == counts.baseline["x"].levels == levels
    assert sizes(counts, counts.strata["X"])["Site 2"] == 3


def test_bands(counts_of, refusal_of):
    text = cases_with("age", ["49", "50", "64,9", "65", "85+", "NA"])
    counts = counts_of(text, "bands: {age: [20, 50, 65]}", "strata: age")
    assert sizes(counts, counts.strata["age"]) == {"20-49": 1, "50-64": 2, "65+": 2, "(missing)": 1}
    assert "row 7, column 'age': '85+' could be" in refusal_of(
        text, "bands: {age: 90}", "strata: age"
    )
    assert "ascending" in refusal_of(text, "bands: {age: [65, 50]}")
    bmi = counts_of(cases_with("bmi", ["24.9", "25"]), "bands: {bmi: [20, 25]}", "strata: bmi")
    assert bmi.strata["bmi"].levels == ["20 to <25", "25+"]


def test_the_limit_on_levels(counts_of, refusal_of):
    assert (
        len(counts_of(cases_with("x", range(1000)), analysis="strata: x").strata["x"].levels)
        == 1000
    )
    assert "limit of 1,000" in refusal_of(cases_with("x", range(1001)), analysis="strata: x")


def test_few_crossed_strata_are_named(counts_of):
    text = "state,readout,a,b\nControl,Negative,y,F\nLung,Lung,x,F\nLung,Lung,x,\nLung,Lung,X,f\n"
    counts = counts_of(text, analysis="adjust_for: [a, b]")
    assert sizes(counts, counts.crossed) == {"x / F": 2, "x / (missing)": 1, "y / F": 0}


def test_matched_pairs_are_numbered_whatever_their_names(counts_of):
    tallies = []
    for name in ("pair{}", "{}z"):
        lines = [
            f"Control,Negative,{name.format(n)}\n"
            f"Lung,{'Lung' if n % 3 else 'Negative'},{name.format(n)}\n"
            for n in range(100_000)
        ]
        random.Random(name).shuffle(lines)
        counts = counts_of("state,readout,pair\n" + "".join(lines), analysis="adjust_for: pair")
        tallies.append(counts.crossed)
    assert tallies[0] == tallies[1]
    assert counts.crossed.levels[-1] == "100000"
    assert (counts.tables(counts.crossed).sum(axis=2) == 1).all()


@pytest.mark.parametrize("decimal", [".", ","])
def test_scores_can_be_cut_exactly_at_every_level(counts_of, decimal):
    chance = np.random.default_rng(1)
    is_case = np.arange(4000) % 2
    scores = chance.normal(is_case * 2.0)
    lines = [
        f"{'Lung' if case else 'Control'};{'Lung' if score > 2 else 'Negative'};{score!r}\n"
        for case, score in zip(is_case, scores.tolist(), strict=True)
    ]
    text = "state;readout;score\n" + "".join(lines).replace(".", decimal) + "Lung;Lung;\n"
    counts = counts_of(text, analysis="score_thresholds: [2, 99]")
    cuts = np.array(counts.scores.levels, dtype=float)
    assert cuts[0] == scores.min()
    assert {2, 99} <= set(cuts)
    assert len(cuts) <= 102
    at_least = counts.tables(counts.scores).sum(axis=2)[::-1].cumsum(axis=0)[::-1]
    for case in (0, 1):
        assert at_least[:, case].tolist() == [(scores[is_case == case] >= c).sum() for c in cuts]
    assert {40, 20, 10, 2, 0} <= set(at_least[:, 0])
    assert "score is blank for 1 participant." in counts.messages[0].text
    assert "row 4002" in counts.messages[0].remedy


@pytest.mark.parametrize(
    "pair",
    [
        ("Lung", "Lnug"),
        ("Lung", "Lng"),
        ("Oesophagus", "Esophagus"),
        ("Upper GI", "Upper-GI"),
        ("Breast", "Breast*"),
    ],
)
def test_slips(pair):
    assert len(slips(pair)) == 1


def test_labels_that_are_alike_by_design_are_not_slips():
    labels = "ALL,AML,Male,Female,Site 1,Site 11,Site 1-1,Type A,Type B,"
    labels += "HER2+,HER2-,II,III,<50,>50,1.5,15,East,West,Northeast,Northwest"
    assert slips(labels.split(",")) == []


def test_ever_is_no_slip_for_never(counts_of):
    text = "state,readout,smoking\nControl,Negative,Never smoker\nLung,Lung,Ever smoker\n"
    assert not counts_of(text, analysis="strata: smoking").messages
