"""Selecting, summing, units, states, strata and stages, on synthetic tables."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tspp_report.ingest.registries.spans import span_of

YEARS = "site,year,cases,population\nLung,2019,100,100000\nLung,2020,100,300000\n"
SITES = "site,rate\nLung and Bronchus,60\nEsophagus,5\nStomach,7\nLiver,9\n"


def test_overall_rate(read):
    result = read(None, "overall_per_100k: 1330", ["Lung"])
    assert result.overall == approx(1330) and result.incidence.whole is None
    assert not result.warnings


def test_overall_rate_in_another_unit(read, refusal):
    assert "write 1330" in refusal(None, "overall_per_100k: 0.0133")
    assert "percentage 1330" in refusal(None, "overall_per_100k: 1.33")
    for figure in (13.3, 13300):
        assert "unusual" in read(None, f"overall_per_100k: {figure}").warnings
    assert not read(None, "overall_per_100k: 1.33, rate_per: 100000").warnings


@pytest.mark.parametrize("unit", [1, 100, 1000, 1000000])
def test_rates_in_another_unit(read, refusal, unit):
    rates = {"Lung": 170, "Liver": 30, "Other": 1130}
    content = "site,rate\n" + "".join(f"{s},{r * unit / 1e5:f}\n" for s, r in rates.items())
    assert "implausibly" in refusal(content)
    assert read(content, f"rate_per: {unit}").sites == approx(rates)


def test_rate_that_disagrees_with_its_counts(read, refusal):
    table = "site,rate,cases,population\nLung,{},600,1000000\n"
    assert "rate_per: 1000" in refusal(table.format("0.60"))
    result = read(table.format("48.0"))
    assert result.overall == approx(60) and "age-adjusted" in result.warnings
    assert "thousands" in refusal("site,cases,population\nLung,600,100\n")


def test_years_are_pooled_only_when_listed(read, refusal):
    assert "`where: {year: 2020}`" in refusal(YEARS)
    assert "only '2019' and '2020'" in refusal(YEARS, "where: {year: 2021}")
    result = read(YEARS, "where: {Year: [2019, 2020]}")
    assert result.overall == approx(50) and "pooled over 2019 and 2020" in result.notes


def test_a_year_in_each_file(read, refusal):
    header, *rows = YEARS.splitlines()
    files = {f"{at}.csv": f"{header}\n{row}\n" for at, row in enumerate(rows)}
    assert read(files, "where: {year: [2019, 2020]}").overall == approx(50)
    files["0.csv"] += "Liver,2019,10,100000\n"
    assert "no row for year 2020" in refusal(files, "where: {year: [2019, 2020]}", ["Liver"])


def test_a_total_is_not_added_to_its_parts(read, refusal):
    content = "site,race,sex,age,stage,cases,population\n" + "".join(
        f"Lung,{race},{sex},{age},{stage},{10 * a * b * c * d},{10000 * a * b * c}\n"
        for race, a in [("All races", 2), ("White", 1), ("Black", 1)]
        for sex, b in [("Both", 2), ("F", 1), ("M", 1)]
        for age, c in [("All ages", 2), ("<50", 1), ("50+", 1)]
        for stage, d in [("All stages", 2), ("I", 1), ("II", 1)]
    )
    result = read(content, "", ["Lung"], stages=["I", "II"], strata={"race": ["white", "Other"]})
    assert result.states == approx([200]) and result.incidence.sites[0].cases == 160
    assert result.stages == {"I": approx([100]), "II": approx([100])}
    assert result.strata == {"race": {"white": approx([200])}}
    assert "overlap" in refusal(content, "where: {race: [All races, White]}")


def test_a_spreadsheets_total_row_with_its_summed_population(read):
    result = read(
        "site,sex,cases,population\nLung,F,100,300000\nLung,M,200,200000\n"
        "Liver,F,10,300000\nLiver,M,40,200000\nTotal,,350,1000000\n"
    )
    assert result.sites == approx({"Lung": 60, "Liver": 10, "Total": 70})


def test_a_spreadsheets_sum_of_rates_over_ages_is_no_total(read, samples):
    assert read(samples.plain + "Total,,,,1300,2000000\n").overall == approx(130)
    rates = "site,age,rate\nLung,<65,50\nLung,65+,150\nTotal,,200\n"
    assert read(rates, "weights: {age: {'<65': 3, 65+: 1}}").overall == approx(75)


def test_a_mark_after_a_name_makes_no_second_site(read, samples):
    assert read(samples.plain.replace("Lung,M", "Lung*,M")).sites["Lung"] == approx(60)


def test_weights_of_bands_are_shared_as_the_people_are(read):
    rows = "Lung,50-54,30,300000\nLung,55-64,30,100000\nLung,65+,90,100000\n"
    result = read("site,age,cases,population\n" + rows, "weights: {age: {50-64: 1, 65+: 1}}")
    assert result.overall == approx((15 + 90) / 2)


def test_a_blank_stage_is_a_total_only_if_it_adds_up(read):
    table = "site,stage,rate\nLung,I,20.0\nLung,II,30.0\nLung,,{}\n"
    assert read(table.format("50.0"), "", ["Lung"]).stages == {
        "I": approx([20]),
        "II": approx([30]),
    }
    assert read(table.format("5.0"), "", ["Lung"]).stages["Unstaged"] == approx([5])


def test_populations_of_the_sexes_must_add_up(read, refusal):
    table = "site,sex,cases,population\nLung,F,100,500001\nLung,M,200,500001\n"
    assert "half what it should" in read(table).warnings
    assert "do not add up" in refusal(table + "Liver,Both,50,500001\n")


def test_sites_one_slip_apart(read):
    assert "one slip apart" in read("site,stage,rate\nStomach,I,20\nStomack,II,30\n").warnings


def test_omitted_rows_are_not_a_smaller_population(read, samples):
    assert read(samples.plain).sites == approx({"Lung": 60, "Prostate": 70})
    result = read(samples.plain + "Liver,M,65-79,I,50,100000\n")
    assert result.sites["Liver"] == approx(5) and "Liver (3 rows)" in result.warnings


def test_ages_must_be_whole_groups(read, refusal, samples):
    assert read(samples.plain, "ages: [65, 79]").sites["Prostate"] == approx(100)
    assert "50-64 and 65-79" in refusal(samples.plain, "ages: [55, 79]")


def test_weights_replace_the_registrys_make_up(read, samples):
    result = read(samples.plain, "weights: {age: {50-64: 1, 65-79: 1}}")
    assert result.sites["Prostate"] == approx((400 / 7 + 100) / 2)


def test_rates_by_sex_need_weights(read, refusal):
    content = "site,sex,rate\nLung,F,50\nLung,M,70\nProstate,M,120\nProstate,Both,120\n"
    assert "weights: {sex:" in refusal(content, "", ["Lung"])
    assert read(content, "weights: {sex: {F: 3, M: 1}}").sites == approx(
        {"Lung": 55, "Prostate": 30}
    )
    assert read(content, "where: {sex: Men}").sites == approx({"Lung": 70, "Prostate": 120})
    assert "no incidence" in refusal(content, "where: {sex: F}", ["Prostate"])
    assert "does not divide" in refusal(SITES, "weights: {sex: {F: 1, M: 1}}")


def test_half_the_population_means_one_sex(read, refusal):
    table = "site,cases,population\nLung,600,1000000\nLiver,90,1000000\n{},576,480000\n"
    assert read(table.format("Prostate")).sites["Prostate"] == approx(57.6)
    assert read(table.format("C61")).sites["C61"] == approx(57.6)
    assert "add a sex column" in refusal(table.format("Vorsteherdruese"))
    both = read("site,cases,population\nOvary,52,520000\nProstate,576,480000\n")
    assert both.sites == approx({"Ovary": 5.2, "Prostate": 57.6})


def test_an_unknown_column_is_judged_by_its_populations(read, refusal):
    table = "site,kind,cases,population\nLung,a,100,{}\nLung,b,100,{}\n"
    assert read(table.format(200001, 200001)).overall == approx(100, rel=1e-4)
    assert "must not be mixed" in refusal(table.format(200001, 300001))
    unclear = table.format(200000, 200000)
    assert "`subtypes: [kind]`" in refusal(unclear)
    assert read(unclear, "subtypes: kind").overall == approx(100)
    assert read(unclear, "where: {kind: [a, b]}").overall == approx(50)


def test_a_state_without_a_site(refusal):
    message = refusal(SITES, "", ["Lung"])
    assert "Did you mean 'Lung and Bronchus'?" in message
    assert "`sites: {Lung: [Lung and Bronchus]}`" in message
    assert "Did you mean 'Liver'?" in refusal(SITES, "sites: {Livre: Liver}", ["Liver"])
    assert "count twice" in refusal(SITES, "sites: {A: [Liver, Stomach]}", ["A", "Liver"])
    assert "count twice" in refusal(SITES, "sites: {A: rest, B: rest}", ["A", "B"])


def test_groups_take_their_members_sites(read):
    groups = "groups: {Upper GI: [Esophagus, Stomach], Others: rest}"
    result = read(SITES, "", ["Upper GI", "Others"], groups, members={"Upper GI": ["Stomach"]})
    assert (result.states, result.unmapped) == (approx([12, 69]), 0)
    assert [site.state for site in result.incidence.sites] == ["Upper GI"] * 2 + ["Others"] * 2


def test_sites_of_no_state(read):
    assert read(SITES, "", ["Liver"]).unmapped == approx(72)
    assert read(SITES + "All sites,500\n", "", ["Liver"]).unmapped == approx(491)
    assert read(SITES + "Gesamt,81\n", "", ["Liver"]).unmapped == approx(72)
    assert read(SITES + "ALL,2\n", "", ["Liver"]).unmapped == approx(74)


def test_binary_test_takes_the_total(read, refusal):
    content = SITES + "All sites,500\n"
    for keys, state in [("", "Cancer"), ("sites: {Any: All sites}", "Any")]:
        result = read(content, keys, [state])
        assert (result.states, result.unmapped) == (approx([500]), 0)
    assert "cannot be added" in refusal(content, "sites: {A: All sites}", ["A", "Liver"])
    assert "more than 'Total'" in refusal(SITES + "Total,5\n", "", ["Liver"])


def test_an_empty_cell_is_not_zero(read, refusal):
    content = SITES.replace("Stomach,7", "Stomach,")
    assert "is empty" in refusal(content, "sites: {Others: rest}", ["Liver", "Others"])
    assert "'Stomach'" in read(content, "", ["Liver"]).warnings
    assert read(content + "Total,500\n", "", ["Liver"]).unmapped == approx(491)


def test_strata(read, samples):
    strata = {
        "Gender": ["Women", "m", "(missing)"],
        "AGEGR1": ["<65", "65-69", "65+"],
        "site": ["1"],
    }
    result = read(samples.plain, "columns: {AGEGR1: age}", ["Lung", "Prostate"], strata=strata)
    assert result.strata == {
        "Gender": {"Women": approx([58, 0]), "m": approx([62, 140])},
        "AGEGR1": {"<65": approx([190 / 7, 400 / 7]), "65+": approx([410 / 3, 100])},
    }


def test_a_stratum_column_of_a_plain_table(read):
    content = "site,tobacco,cases,population\nLung,Yes,300,100000\nLung,No,100,300000\n"
    result = read(content, "columns: {smoker: tobacco}", ["Lung"], strata={"smoker": ["NO", "yes"]})
    assert result.states == approx([100])
    assert result.strata["smoker"] == {"NO": approx([100 / 3]), "yes": approx([300])}


def test_stages_are_named_as_in_the_study(read, samples):
    states = ["Lung", "Prostate"]
    result = read(samples.plain.replace(",IV,", ",Stage 4b,"), "", states, stages=["II", "IV"])
    assert list(result.stages) == ["II", "IV", "I", "III", "Unstaged"]
    assert result.stages["IV"] == approx([6, 0])
    groups = "stage_groups: {Early: [1, 2], Late: [3, 4]}"
    result = read(samples.plain, "", states, groups, stages=["Early", "Late"])
    assert result.stages == {
        "Early": approx([18, 70]),
        "Late": approx([27, 0]),
        "Unstaged": approx([15, 0]),
    }


def test_stages_short_of_their_total_leave_the_rest_unstaged(read):
    result = read("site,stage,rate\nLung,All,60.0\nLung,I,20.0\nLung,II,30.0\n", "", ["Lung"])
    assert result.stages["Unstaged"] == approx([10])


@pytest.mark.parametrize("wide", ["I", "I-II", "Early"])
def test_nested_stages_are_refused(refusal, wide):
    content = f"site,stage,rate\nLung,{wide},30\nLung,IA,20\nLung,IB,10\n"
    assert "`where: {stage: [IA, IB]}`" in refusal(content)


@pytest.mark.parametrize(
    ("label", "span"),
    [
        ("50-54 years", (50, 54)),
        ("Ages 65+", (65, 999)),
        ("< 1 year", (0, 0)),
        ("00 years", (0, 0)),
        ("50 to <65", (50, 64)),
        ("[50,65)", (50, 64)),
        ("≥65", (65, 999)),
        (">64", (65, 999)),
        ("85 and over", (85, 999)),
        ("50–64", (50, 64)),
        ("old", None),
    ],
)
def test_age_labels(label, span):
    assert span_of(label) == span


@settings(max_examples=25)
@given(st.data())
def test_rates_are_cases_over_people_in_any_order_of_rows(read, data):
    people = {
        (sex, age): data.draw(st.integers(100_000, 900_000))
        for sex in "FM"
        for age in ("50-59", "60-69")
    }
    cases = {
        (site, *group, stage): data.draw(st.integers(1, 300))
        for site in ("Lung", "Liver", "Kidney")
        for group in people
        for stage in ("I", "II")
    }
    rows = [f"{','.join(key)},{n},{people[key[1:3]]}" for key, n in cases.items()]
    content = "\n".join(["site,sex,age,stage,cases,population", *data.draw(st.permutations(rows))])
    result = read(content, "", ["Lung"], strata={"sex": ["F"]})

    def rate(*labels):
        size = sum(n for group, n in people.items() if "F" in group or "F" not in labels)
        return sum(n for key, n in cases.items() if set(labels) <= set(key)) / size * 1e5

    assert result.states == approx([rate("Lung")])
    assert result.unmapped == approx(rate("Liver") + rate("Kidney"))
    assert result.stages["II"] == approx([rate("Lung", "II")])
    assert result.strata["sex"]["F"] == approx([rate("Lung", "F")])
