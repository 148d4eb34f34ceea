"""Each format, on synthetic look-alikes."""

import subprocess
import sys

import pytest
from pytest import approx

from tspp_report.ingest.registries.companions import companion_files

AGES = "weights: {age: {50-64: 3, 65+: 1}"


@pytest.mark.parametrize(
    "content",
    [
        "site,rate\nLung,60.5\nPancreas,1200\n",
        "Cancer Site;Crude rate\nLung;60,5\nPancreas;1.200,0\n".encode("utf-16"),
        "Incidence, 2020\n\n SITE | Rate per 100,000 \n\nLung|60.5\nPancreas|1200\n\nSource: us\n",
        "tumour\trate_per_1000\tICD\nLung\t0.605\tC34\nPancreas\t12\tC25\n",
        'state,cases,person_years\nLung,121,"200,000"\nPancreas,"2,400","200,000"\n',
        "site,rate,cases,population\nLung,6.1E+01,605,1e6\nPancreas,1.2E+03,12000,1e6\n",
        ",incidence\nLung,60.5\nPancreas,1200\n",
        "site,rate,population\nLung,60.5,5000\nPancreas,1200,5000\nTOTAL,1260.5,5000\n",
    ],
)
def test_plain_table_however_it_is_saved(read, content):
    result = read(content, "", ["lung", "PANCREAS"])
    assert result.states == approx([60.5, 1200])
    assert result.unmapped == 0 and not result.warnings


def test_workbook_sheet(read, tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    for name, rate in [("Old", 50), ("New", 60.5)]:
        sheet = book.create_sheet(name)
        sheet.append(["site", "rate"])
        sheet.append(["Lung", rate])
    book.save(tmp_path / "rates.xlsx")
    assert read(tmp_path / "rates.xlsx", "sheet: New").overall == approx(60.5)


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ("site,rate\nLung,-1\n", "", "row 2, column 'rate': '-1' is not a possible rate"),
        ("site,rate\nLung,lots\n", "", "'lots' is not a number"),
        ("site,rate\nLung,60\nlung,61\n", "", "row 2 and rates.csv, row 3"),
        ("site,rate\n,60\nLung,60\n", "", "row 2: has no site"),
        ("site,men,women\nLung,60,50\n", "", "columns: {rate: [men, women]}"),
        ("site,rate\nLung,60\n", "columns: {rate: rat}", "Did you mean 'rate'?"),
        ("site,ir,incidence\nLung,60,50\n", "", "columns: {rate: ir}"),
        ("site,rate\nLung,60\n", "where: {year: 2020}", "no such column"),
        ("site,rate\nLung,60\n", "ages: [50, 79]", "has no age groups"),
        ("site,sex,rate\nLung,1,60\n", "", "`codes: {sex: {1: SEX}}`"),
        ("site,rate\n", "", "no rows of data"),
        ("Lung,60\nLiver,9\n", "names: [site, sex, rate]", "has 2 columns"),
    ],
)
def test_mistakes_in_a_plain_table(refusal, content, keys, expected):
    assert expected in refusal(content, keys)


def test_a_title_can_give_the_unit(read):
    assert read("Cases per 1,000, 2020\nsite,rate\nLung,0.6\n").overall == approx(60)


def test_explorer_without_its_titles_is_refused(refusal, samples):
    assert "title lines" in refusal(samples.prostate.split("\n", 3)[3])


def test_a_title_can_say_that_rates_are_age_adjusted(read):
    assert "age-adjusted" in read("Age-adjusted rates\nsite,rate\nLung,60\n").warnings


def test_explorer_files_of_one_site_each(read, refusal, samples):
    files = {"lung.csv": samples.lung, "prostate.csv": samples.prostate}
    states = ["Lung and Bronchus", "Prostate"]
    assert "weights: {sex:" in refusal(files, AGES + "}", states)
    result = read(
        files,
        AGES + ", sex: {F: 3, M: 2}}",
        states,
        strata={"sex": ["Female", "Male"], "age": ["<65", "65+"]},
    )
    assert result.states == approx([135, 0.4 * 300])
    assert result.strata["sex"] == {"Female": approx([115, 0]), "Male": approx([155, 300])}
    assert result.strata["age"] == {"<65": approx([80, 80]), "65+": approx([300, 240])}
    assert "synthetic" in result.description["Citation"]
    assert not result.warnings


def test_explorer_below_other_lines(read, samples):
    assert read("sep=,\nOur copy\n\n" + samples.lung, "ages: [50, 64]").overall == approx(80)


def test_explorer_files_of_different_years_are_not_mixed(refusal, samples):
    files = {"a.csv": samples.lung, "b.csv": samples.prostate.replace("2018-2022", "2017-2021")}
    assert "must not be mixed" in refusal(files, "ages: [50, 64]")
    assert "overlap" in refusal(files, "ages: [50, 64], where: {year: [2018-2022, 2017-2021]}")


def test_explorer_suppressed_cell(read, refusal, samples):
    keys = "weights: {age: {'<50': 1, 50-64: 1}}"
    assert "suppressed ('^') in rates.csv, row 7" in refusal(samples.lung, keys)
    result = read(samples.lung, f"{keys}, suppressed: zero")
    assert result.overall == approx(40)
    assert "too low" in result.warnings


def test_explorer_observed_rates_are_read_and_not_modelled_ones(read, samples):
    result = read(samples.trends, "where: {year: 2022}, ages: [65, 99]", ["Pancreas"])
    assert (result.states, result.unmapped) == (approx([74]), approx(1926))
    assert "age-adjusted" in result.warnings


@pytest.mark.parametrize("view", ["U.S. Mortality Rates by Age", "Median Age at Diagnosis"])
def test_explorer_views_of_something_else(refusal, samples, view):
    content = samples.lung.replace("SEER Incidence Rates by Age at Diagnosis", view)
    assert "holds no incidence rates" in refusal(content)


@pytest.mark.parametrize("header", ["", '"Site","Sex","Rate","Count","Pop"\n'])
def test_seerstat_dictionary_gives_names_and_labels(read, samples, header):
    files = {"out.txt": header + samples.seerstat, "out.dic": samples.dictionary}
    assert read(files).sites == approx({"Lung and Bronchus": 55})
    assert read(files, "where: {sex: Men}").overall == approx(600 / 9)


def test_seerstat_mortality_is_refused(refusal, samples):
    dictionary = samples.dictionary.replace("=Incidence", "=Mortality")
    assert "no incidence" in refusal({"out.txt": samples.seerstat, "out.dic": dictionary})


def test_dictionary_is_a_companion_file(study):
    files = {"a.b.txt": "x", "a.b.dic": "x", "c.csv": "x"}
    assert companion_files(study("incidence: {file: [a.b.txt, c.csv]}", files)) == ["a.b.dic"]
    assert companion_files(study("")) == []


@pytest.mark.parametrize(
    ("module", "heavy"), [("registries.companions", "numpy"), ("registries.incidence", "pandas")]
)
def test_imports_are_light(module, heavy):
    code = f"import sys, tspp_report.ingest.{module}; sys.exit('{heavy}' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_wonder_sex_specific_sites(read, samples):
    result = read(samples.leading)
    assert result.sites == approx({"Lung and Bronchus": 60, "Prostate": 57.6, "Ovary": 5.2})
    assert result.description["Citation"] == "Made-up figures, second line."
    assert read(samples.leading, "where: {site: Prostate}").overall == approx(57.6)


def test_wonder_prostate_alone_is_of_men(read, samples):
    row = [2020, 2020, 576, 480000, 120.0]
    content = samples.wonder(["Year"], [row], '"Cancer Sites: Prostate"\n')
    assert "per 100,000 men" in read(content).warnings
    assert not read(content, "where: {sex: Male}").warnings
    assert read(content, "weights: {sex: {F: 52, M: 48}}").overall == approx(57.6)


def test_wonder_footer_gives_what_was_not_grouped(read, samples):
    query = '"Age Groups: 50-54 years; 55-59"\n"years"\n"Sex: Female"\n"Year: 2019; 2020"\n'
    content = samples.wonder(["Cancer Sites"], [["Myeloma", 34000, 300]], query, "Count")
    result = read(content, "ages: [50, 59], where: {sex: F}, population: 1000000")
    assert result.overall == approx(15)


def test_wonder_hidden_rows(read, refusal, samples):
    rows = [
        ["Lung and Bronchus", 22030, "50-54 years", "50-54", 100, 200000, 50.0],
        ["Lung and Bronchus", 22030, "55-59 years", "55-59", 200, 200000, 100.0],
        ["Larynx", 22020, "55-59 years", "55-59", 20, 200000, 10.0],
    ]
    content = samples.wonder(["Cancer Sites", "Age Groups"], rows, '"Year: 2020"\n')
    result = read(content, "ages: [50, 59]", ["Larynx"])
    assert result.states == approx([5])
    assert "Larynx (1 row)" in result.warnings and "15 cases" in result.warnings
    assert "under 16 cases" in refusal(content, "ages: [50, 54]", ["Larynx"])


def test_wonder_hidden_sex_is_not_a_smaller_population(refusal, samples):
    rows = [
        ["Female", "F", "50-54 years", "50-54", 20, 200000, 10.0],
        ["Male", "M", "50-54 years", "50-54", 20, 200000, 10.0],
        ["Male", "M", "55-59 years", "55-59", 20, 200000, 10.0],
    ]
    content = samples.wonder(["Sex", "Age Groups"], rows, '"Cancer Sites: Larynx"\n')
    assert "no population for" in refusal(content, "ages: [50, 59]")


def test_wonder_parents_totals_and_in_situ(read, samples):
    keys = "population: 1000000, sites: {Others: rest}"
    result = read(samples.nested, keys, ["Rectum", "Female Breast", "Others"])
    assert result.states == approx([10, 70, 420])
    assert result.sites["Digestive System, less Rectum"] == approx(80)
    assert sum(result.sites.values()) == approx(500)
    assert "less the sites" in result.description["'Others' (the rest)"]
    without_total = samples.nested.replace("\tAll Invasive Cancer Sites Combined\t0\t5000\n", "")
    result = read(without_total, keys, ["Rectum", "Others"])
    assert result.states == approx([10, 90 + 71 - 10])
    assert "no all-sites total" in result.warnings


def test_wonder_deaths_are_refused(refusal, samples):
    assert "no incidence" in refusal(samples.leading.replace("\tCount\t", "\tDeaths\t"))


def test_globocan(read, samples):
    result = read(samples.globocan, "", ["Colon", "Breast", "Prostate"])
    assert result.states == approx([30, 78, 60])
    assert result.unmapped == approx(500 - 168)
    assert "Non-melanoma skin cancer" not in result.sites
    assert not result.warnings
