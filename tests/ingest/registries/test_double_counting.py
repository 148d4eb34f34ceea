"""Totals, subtypes and strata under names of the user's own, on synthetic tables."""

import pytest
from pytest import approx

STAGED = "site,stage,rate\nLung,{},{}\nLung,I,40\nLung,IV,120\n"
AGES = "site,age,cases,population\nLung,50-64,600,600000\nLung,65-79,1200,400000\n"
LIMITS = "site,Lower,Upper,cases,population\nLung,50,64,600,600000\nLung,65,79,1200,400000\n"
BANDS = ["50-64", "65-79"]
BY_AGE = {"50-64": approx([100]), "65-79": approx([300])}
REST = "sites: {Others: rest}", ["Others"]


@pytest.mark.parametrize("name", ["Total (I-IV)", "Any", "Any stage", "Invasive", "Gesamt", ""])
def test_a_stage_total_is_not_added_to_its_parts(read, name):
    result = read(STAGED.format(name, 160), "", ["Lung"])
    assert result.states == approx([160]) and not result.warnings
    assert result.stages == {"I": approx([40]), "IV": approx([120])}


def test_a_stage_total_need_not_be_of_the_listed_stages(read):
    assert read(STAGED.format("Any", 170), "", ["Lung"]).stages["Unstaged"] == approx([10])
    subtotal = STAGED.format("Total (I-IV)", 160) + "Lung,Unknown,15\n"
    for content in (subtotal, subtotal + "Lung,All,175\n"):
        result = read(content, "", ["Lung"])
        assert result.states == approx([175]) and result.stages["Unstaged"] == approx([15])


def test_a_large_stage_of_no_known_name_needs_a_choice(read, refusal):
    assert "Total if they hold" in refusal(STAGED.format("", 170))
    assert "`where: {stage: [Z, I, IV]}`" in refusal(STAGED.format("Z", 170))
    assert read(STAGED.format("Z", 170), "where: {stage: [Z, I, IV]}").overall == approx(330)
    assert read(STAGED.format("Unknown", 170)).overall == approx(330)


def test_real_stages_are_parts_whatever_their_size(read):
    assert read(STAGED.format("II", 80)).overall == approx(240)


def test_a_subtype_that_is_the_sum_of_the_others(read, refusal):
    table = "site,histology,cases,population\n" + "Lung,{},{},1000000\n" * 3
    assert read(table.format("a", 1603, "b", 1201, "c", 402)).overall == approx(160.3)
    assert "count cancers twice" in refusal(table.format("a", 90, "b", 60, "c", 30))
    assert read(table.format("a", 900, "b", 60, "c", 30)).overall == approx(99)


def test_a_group_of_people_that_is_the_sum_of_the_others(read):
    table = "site,smoking,cases,population\nLung,Any,{},400000\n"
    table += "Lung,Never,100,300000\nLung,Ever,300,100000\n"
    for cases, people in [(400, 400_000), (500, 800_000)]:
        result = read(table.format(cases), "", ["Lung"], strata={"smoking": ["Ever"]})
        assert result.incidence.sites[0].person_years == people


@pytest.mark.parametrize("total", ["", "All"])
@pytest.mark.parametrize(("name", "a", "b"), [("smoking", "Never", "Ever"), ("sex", "F", "M")])
def test_rates_by_stratum_take_a_total_row(read, refusal, total, name, a, b):
    content, strata = f"site,{name},rate\nLung,{a},30\nLung,{b},350\n", {name: [a, b]}
    assert "add a total row" in refusal(content, "", ["Lung"], strata=strata)
    result = read(f"{content}Lung,{total},160\n", "", ["Lung"], strata=strata)
    assert result.states == approx([160])
    assert result.strata[name] == {a: approx([30]), b: approx([350])}


def test_a_small_blank_group_is_not_the_total(read):
    content = "site,race,cases,population\nLung,,30,10000\nLung,A,70,90000\nLung,B,100,100000\n"
    assert read(content, "", ["Lung"], strata={"race": ["A"]}).states == approx([100])


@pytest.mark.parametrize("content", [AGES, LIMITS])
@pytest.mark.parametrize("name", ["AGEGR1", "age_group", "AgeCat", "Age at enrolment"])
def test_usual_names_of_age(read, content, name):
    for keys in ("", f"columns: {{{name}: age}}"):
        assert read(content, keys, ["Lung"], strata={name: BANDS}).strata == {name: BY_AGE}


@pytest.mark.parametrize("name", ["G", "AGEGR1", "age"])
@pytest.mark.parametrize("column", ["age", "Lower", "Upper"])
def test_a_stratum_is_tied_to_age_limits(read, name, column):
    result = read(LIMITS, f"columns: {{{name}: {column}}}", ["Lung"], strata={name: BANDS})
    assert result.strata == {name: BY_AGE}


def test_strata_of_other_names(read, refusal):
    content = "site,Gender,Single Race,cases,population\nLung,F,A,50,100000\nLung,M,A,90,150000\n"
    strata = {"S": ["Women", "Men"], "R": ["A", "B"]}
    result = read(content, "columns: {R: race}", ["Lung"], strata=strata)
    assert result.strata["S"] == {"Women": approx([50]), "Men": approx([60])}
    assert result.description["Rates by R"] == "A; none in the registry for B"
    assert "no such column" in refusal(content, "columns: {G: age}")


@pytest.mark.parametrize("name", ["pack_years", "Age at menopause"])
def test_ranges_are_not_ages(read, name):
    result = read(AGES, "", ["Lung"], strata={name: BANDS})
    assert not result.strata and not result.warnings
    assert "not divided" in result.description[f"Rates by {name}"]


@pytest.mark.parametrize(
    ("parent", "parts"),
    [
        ("Lung", ["NSCLC", "SCLC"]),
        ("Lung and Bronchus", ["Non-small cell lung cancer (NSCLC)", "Small cell"]),
        ("NSCLC", ["Adenocarcinoma of the lung", "Lung squamous cell carcinoma"]),
        ("Female breast", ["Triple-negative", "HR+/HER2-"]),
        ("Breast", ["TNBC", "Luminal A"]),
        ("Liver", ["HCC", "Hepatoblastoma"]),
        ("Colorectal", ["Colon", "Rectal cancer"]),
        ("Leukaemia", ["AML", "CLL", "ALL"]),
        ("Kidney", ["Renal cell carcinoma", "Wilms tumour"]),
    ],
)
def test_subtypes_are_within_their_parent(read, parent, parts):
    rows = "".join(f"{part},20\n" for part in parts)
    assert read(f"site,rate\n{parent},90\nThyroid,15\n{rows}", *REST).states == approx([105])
    assert read(f"site,rate\nThyroid,15\n{rows}", *REST).states == approx([15 + 20 * len(parts)])


def test_a_site_that_is_the_sum_of_its_neighbours(read):
    table = "site,rate\nThyroid,15\n{},{}\n{},{}\n{},{}\nLiver,9\n"
    sure = read(table.format("Lung", 160.37, "Type P", 130.12, "Type Q", 30.25), *REST)
    assert sure.states == approx([184.37]) and not sure.warnings
    unsure = read(table.format("Lung", 160, "Type P", 130, "Type Q", 30), *REST)
    assert unsure.states == approx([344]) and "do not overlap" in unsure.warnings
    apart = read(table.format("Lung", 160.37, "Kidney", 130.12, "Stomach", 30.25), *REST)
    assert apart.states == approx([344.74]) and not apart.warnings


def test_any_beside_none_is_a_part(read):
    content = "site,spread,rate\nLung,Any,90\nLung,None,30\n"
    assert read(content, "subtypes: spread").overall == approx(120)


def test_hispanic_people_pooled_with_a_race_are_named(read):
    content = (
        "site,race,cases,population\nLung,White,60,100000\nLung,Hispanic (all races),9,30000\n"
    )
    assert "may overlap" in read(content, "where: {race: [White, Hispanic (all races)]}").warnings
