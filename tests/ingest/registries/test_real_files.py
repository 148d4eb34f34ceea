"""Publishers' own files, against figures worked out from them apart from the reader."""

import csv
from itertools import product
from pathlib import Path

import pytest
from pytest import approx

INPUTS = Path(__file__).parents[3] / "inputs"
NAMES = "names: [race, sex, age, site, rate, se, lower, upper, cases, population]"
WHITE = "where: {race: Non-Hispanic White}, ages: [55, 64]"


@pytest.fixture
def folder(real_data):
    return real_data / "registries"


def test_shipped_seer_table(read):
    result = read(
        INPUTS / "seer17_ages50-79.csv",
        "sites: {Others: rest}",
        ["Lung", "Prostate", "Others"],
        strata={"sex": ["F", "M"]},
    )
    assert result.overall == approx(1182.400, abs=5e-4)
    assert result.states[:2] == approx([160.437, 205.219], abs=5e-4)
    assert result.strata["sex"]["M"][1] == approx(429.733, abs=5e-4)
    assert result.strata["sex"]["F"][1] == 0
    assert sum(result.sites.values()) == approx(result.overall)
    assert not result.warnings


def test_shipped_fitted_rates(read):
    result = read(INPUTS / "table10_implied_rates.csv", "", ["Lung", "Others"])
    assert result.states == approx([171.32, 445.69])
    assert not result.warnings


def test_net_rows_add_up_and_their_population_does_not(read, folder):
    full = read(folder / "seer17_by_sex_age_stage.tsv", "ages: [50, 79]")
    summed = read(INPUTS / "seer17_ages50-79.csv")
    assert sorted(full.sites.values()) == approx(sorted(summed.sites.values()))
    assert {site.person_years for site in full.incidence.sites} == {117929490 + 107794452}
    assert not full.warnings


def test_explorer_by_age(read, refusal, folder):
    file = folder / "explorer_by_age.csv"
    assert read(file, "ages: [60, 64], where: {sex: F}").sites == approx({"Breast": 342.0})
    assert "suppressed ('^')" in refusal(file, "ages: [10, 14]")
    assert "weights: {Age at Diagnosis: {50-54: SIZE" in refusal(file, "ages: [50, 79]")
    weighted = read(file, "ages: [60, 69], weights: {age: {60-64: 3, 65-69: 1}}")
    assert weighted.overall == approx(0.75 * 342.0 + 0.25 * 424.3)


def test_explorer_trends(read, refusal, folder):
    file = folder / "explorer_site_trends.csv"
    result = read(file, "where: {year: 2022}", ["Cancer"])
    assert result.overall == approx(441.7)
    assert "age-adjusted" in result.warnings and "women" in result.warnings
    assert "where: {Year of Diagnosis: 2022}" in refusal(file)
    assert "Parent sites" not in result.description


def test_explorer_five_years(read, refusal, folder):
    file = folder / "explorer_five_year.csv"
    result = read(file, "where: {Race/Ethnicity: Hispanic (any race)}")
    assert result.overall == approx(10.4)
    assert result.description["Rates"] == "age-adjusted"
    assert "must not be mixed" in refusal(file)


def test_explorer_without_rates(refusal, folder):
    assert "holds no incidence rates" in refusal(folder / "explorer_no_rates.csv")


def test_seerstat_with_dictionary(read, refusal, folder):
    file = folder / "seerstat_by_race.txt"
    result = read(file, "where: {race: White}", ["Cancer"])
    assert result.overall == approx(518.24, abs=5e-3)
    assert not result.warnings
    assert "population of 0" in refusal(file, "where: {race: Unknown}")
    pooled = read(file, "where: {race: [White, Unknown]}")
    assert pooled.overall == approx((11762766 + 140267) / 2269733262 * 1e5)


@pytest.mark.parametrize(
    "keys", [NAMES, "columns: {race: 1, age: 3, site: 4, cases: 9, population: 10}"]
)
def test_seerstat_without_dictionary(read, refusal, folder, keys):
    file = folder / "seerstat_no_dictionary.txt"
    assert "name all 10 columns" in refusal(file)
    result = read(
        file,
        f"{keys}, {WHITE}, sites: {{Lung: Lung and Bronchus, Others: rest}}",
        ["Lung", "Ovary", "Others"],
        strata={"sex": ["Women", "Men"]},
    )
    assert result.states == approx([n / 66.33946 for n in (7651, 783, 68255 - 7651 - 783)])
    assert result.strata["sex"]["Men"] == approx([n / 32.6245 for n in (3959, 0, 36476 - 3959)])
    assert sum(result.sites.values()) == approx(result.overall)


def test_wonder_leading_sites(read, folder):
    result = read(folder / "wonder_leading_sites.txt", "where: {Year: 2020}")
    assert result.sites["Lung and Bronchus"] == approx(61.78, abs=5e-3)
    assert result.sites["Prostate"] == approx(62.92, abs=5e-3)
    assert not result.warnings


def test_wonder_one_site(read, refusal, folder):
    file = folder / "wonder_one_site.csv"
    result = read(file, "where: {year: 2019}, ages: [50, 79]")
    assert result.sites == approx({"Myeloma": 21.720}, abs=5e-4)
    assert "under 16 cases" in refusal(file, "where: {year: 2019}, ages: [20, 79]")


def test_wonder_nested_sites(read, refusal, folder):
    file, keys = folder / "wonder_nested_sites.tsv", "where: {year: 2019}, population: 3000000"
    assert "`population: " in refusal(file, "where: {year: 2019}")
    result = read(file, f"{keys}, sites: {{Others: rest}}", ["Rectum", "Female Breast", "Others"])
    assert result.states == approx([335 / 30, 2778 / 30, (20345 - 335 - 2778) / 30])
    assert sum(result.sites.values()) == approx(20345 / 30)
    assert not result.warnings
    assert "cannot be added" in refusal(file, keys, ["Rectum", "Digestive System"])


def test_globocan(read, folder):
    result = read(folder / "globocan_usa.csv")
    assert result.sites["Trachea, bronchus and lung"] == approx(67.5, abs=0.05)
    assert result.sites["Prostate"] == approx(68.7, abs=0.05)
    assert result.sites["Breast"] == approx(274375 / 1832550 * 547.4)
    assert result.overall == approx(547.4)
    assert not result.warnings


def test_each_age_band_and_sex_has_its_own_rates_by_stage(read, real_data):
    file = real_data.parent / "figures" / "seer17_by_decade.csv"
    rows = list(csv.DictReader(file.read_text().splitlines()))
    strata = {"age": ["50-59", "60-69", "70-79"], "sex": ["Female", "Male"]}
    stages = ["I", "II", "III", "IV"]
    result = read(file, "sites: {Any: rest}", ["Any"], stages=stages, strata=strata)
    totals = [rate for [rate] in result.strata["age"].values()]
    assert totals == approx([683.5, 1392.1, 2111.5], abs=0.05)
    for name, levels in strata.items():
        for level, stage in product(levels, stages):
            own = [row for row in rows if row[name] == level]
            people = sum({(r["sex"], r["age"]): int(r["population"]) for r in own}.values())
            cases = sum(int(row["cases"]) for row in own if row["stage"] == stage)
            assert result.incidence.strata[name][level].by_stage[stage] == approx([cases / people])
