"""The population to which controls are weighted, against sums done by hand on synthetic tables."""

import pytest
from pytest import approx

PEOPLE = {  # cases and population
    "F,50-59": (100, 40_000),
    "F,60-69": (300, 30_000),
    "F,70-79": (400, 20_000),
    "M,50-59": (200, 50_000),
    "M,60-69": (500, 25_000),
    "M,70-79": (600, 10_000),
}
TABLE = "site,sex,age,cases,population\n" + "".join(
    f"Lung,{group},{cases},{size}\n" for group, (cases, size) in PEOPLE.items()
)
AGES, SEXES = {"AGEGR1": ["<60", "60+"]}, {"Gender": ["Women", "Men"]}


def healthy(*groups):
    def count(names):
        return sum(PEOPLE[name][1] - PEOPLE[name][0] for name in names)

    return count(name for name in PEOPLE if any(g in name for g in groups)) / count(PEOPLE)


def test_people_without_cancer_by_crossed_columns(read):
    result = read(TABLE, "", ["Lung"], standardise=AGES | SEXES, strata=SEXES)
    assert result.standard == approx(
        {
            "<60 Women": healthy("F,50"),
            "<60 Men": healthy("M,50"),
            "60+ Women": healthy("F,60", "F,70"),
            "60+ Men": healthy("M,60", "M,70"),
        }
    )
    assert result.mixes == {"Gender": approx({"Women": healthy("F"), "Men": healthy("M")})}


def test_levels_of_only_the_study_or_only_the_population(read):
    levels = {"age": ["<50", "50-69", "(missing)"]}
    assert read(TABLE, "", ["Lung"], standardise=levels).standard == approx(
        {"<50": 0, "50-69": healthy("50", "60"), "(missing)": 0, "70-79": healthy("70")}
    )
    women = read(TABLE, "where: {sex: F}", ["Lung"], standardise=SEXES)
    assert women.standard == {"Women": 1, "Men": 0}


def test_a_total_row_is_divided_by_its_parts(read):
    totals = "Lung,F,All ages,800,90000\nLung,M,All ages,1300,85000\n"
    assert read(TABLE + totals, "", ["Lung"], standardise=AGES).standard == approx(
        {"<60": healthy("50"), "60+": healthy("60", "70")}
    )


def test_weights_stand_as_given(read):
    keys = "weights: {age: {50-59: 2, 60-69: 1, 70-79: 1}}"
    assert read(TABLE, keys, ["Lung"], standardise=AGES).standard == approx(
        {"<60": 0.5, "60+": 0.5}
    )
    crossed = read(TABLE, keys, ["Lung"], standardise=AGES | SEXES).standard
    assert crossed["<60 Women"] == approx(0.5 * 39_900 / (39_900 + 49_800))


@pytest.mark.parametrize(
    ("file", "keys"), [(None, "overall_per_100k: 1200, "), ("site,rate\nLung,1200\n", "")]
)
def test_weights_without_populations_multiply(read, file, keys):
    keys += "weights: {sex: {F: 3, M: 1}, age: {50-59: 2, 60-69: 2, 70-79: 1}}"
    result = read(file, keys, ["Lung"], standardise=SEXES | AGES)
    assert result.standard == approx(
        {"Women <60": 0.3, "Women 60+": 0.45, "Men <60": 0.1, "Men 60+": 0.15}
    )
    assert result.overall == approx(1200)


def test_weights_for_a_column_that_the_registry_lacks(read):
    levels = {"smoker": ["Yes", "No"]} | SEXES
    result = read(TABLE, "weights: {Smoker: {'yes': 1, 'no': 4}}", ["Lung"], standardise=levels)
    assert result.standard["Yes Men"] == approx(0.2 * healthy("M"))


@pytest.mark.parametrize(
    ("file", "keys", "levels", "expected"),
    [
        (TABLE, "", {"smoker": ["Y", "N"]}, "`weights: {smoker: {Y: SIZE, N: SIZE}}`"),
        (TABLE, "", {"age": ["<65", "65+"]}, "group 60-69 lies only partly in the level <65"),
        (None, "overall_per_100k: 1200", SEXES, "names 'Gender'"),
        ("site,cases,population\nLung,90,100000\n", "", SEXES, "names 'Gender'"),
        ("site,age,cases\nLung,<60,90\nLung,60+,200\n", "population: 100000", AGES, "'AGEGR1'"),
        ("site,age,rate\nLung,<60,90\nLung,60+,200\nLung,All,120\n", "", AGES, "'AGEGR1'"),
    ],
)
def test_what_cannot_be_weighted_is_refused_by_name(read, refusal, file, keys, levels, expected):
    assert expected in refusal(file, keys, ["Lung"], standardise=levels)
    assert read(file, keys, ["Lung"], strata=levels).mixes == {}


def test_weights_that_nothing_uses_are_refused(refusal):
    assert "'sex'" in refusal(None, "overall_per_100k: 1200, weights: {sex: {F: 1, M: 1}}")
