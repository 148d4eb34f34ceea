"""Ordinary files of each kind that could be misread in silence. Every figure is made up.

In the tables, ` / ` ends a row.
"""

import gzip

import pytest
from pytest import approx

REST = "sites: {Others: rest}", ["Lung", "Others"]
COUNTS = "site,cases,population / All sites,5000,1000000 / Lung,700,1000000"
GLOBOCAN = "Cancer code,ICD Code,Country,Label,Sex,Number,ASR (World),Crude rate"
MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def table(text):
    return text.replace(" / ", "\n") + "\n"


def of_lung(column, **cases):
    rows = [f"Lung,{level.replace('_', ' ')},{n},1000001" for level, n in cases.items()]
    return table(" / ".join([f"site,{column},cases,population", *rows]))


def seerstat(database="Incidence - made up", site="Site recode", session="Rate"):
    return {
        "e.txt": '"All Sites"\t5000\t1000000\n"Lung"\t700\t1000000\n',
        "e.dic": f"[System]\nDatabase name={database}\n[Session Options]\nType={session}\n"
        f"[Variables]\nVar1Name={site}\nVar2Name=Count\nVar3Name=Population\n",
    }


@pytest.mark.parametrize(
    ("file", "keys"),
    [
        (seerstat("Incidence-Based Mortality - made up"), ""),
        (seerstat(site="COD to site recode"), "columns: {site: 1}"),
        (seerstat(session="Limited-Duration Prevalence"), ""),
        ({"dataset-prev-males.csv": table(f"{GLOBOCAN} / 15,C33-34,9,Lung,1,400,20,40.0")}, ""),
        (table(f"{GLOBOCAN},Type / 15,C33-34,9,Lung,0,400,20,40.0,1"), ""),
        (table(f"Cancer deaths in 2020 / {COUNTS}"), ""),
        (table("site,deaths,population / Lung,700,1000000"), ""),
        (table("site,deaths,population,crude rate / Lung,700,1000000,70.0"), ""),
        (table("site,Mortality rate / Lung,70"), "columns: {rate: Mortality rate}"),
        (table("site,Age-adjusted mortality rate / Lung,70"), ""),
        (table("Cause of death,count,population / Lung,700,1000000"), ""),
        (of_lung("EVENT_TYPE", Mortality=400), ""),
        (of_lung("EVENT_TYPE", Incidence=700, Mortality=400), "where: {EVENT_TYPE: Mortality}"),
    ],
)
def test_deaths_and_other_measures_are_refused(refusal, file, keys):
    assert "holds no incidence" in refusal(file, keys)


@pytest.mark.parametrize(
    "file",
    [
        {"uk_mortality.csv": table(COUNTS)},
        table(f"{COUNTS} /  / Source: national register of deaths."),
        table("site,rate,deaths / Lung,70,400"),
    ],
)
def test_a_hint_of_deaths_is_named(read, file):
    assert "deaths" in read(file).warnings


@pytest.mark.parametrize(
    "file",
    [
        of_lung("EVENT_TYPE", Incidence=700, Mortality=400),
        of_lung("measure", Deaths=400, Incidence=700, Prevalence=2000),
        of_lung("what", Cases=700, Deaths=400),
        table("site,cases,deaths,population / Lung,700,400,1000000"),
        table("Cancer cases and deaths / site,cases,deaths,population / Lung,700,400,1000000"),
        table("Mortality atlas, table 3 / site,cases,deaths,population / Lung,700,400,1000000"),
        table("site,Incidence rate,Mortality rate / Lung,70,40"),
        table(f"Cancer incidence and mortality / {COUNTS}"),
        table(f"{COUNTS} /  / Note: death certificate only cases are included."),
        {"e.gz": gzip.compress(seerstat()["e.txt"].encode()), "e.dic": seerstat()["e.dic"]},
        {"e.txt.gz": gzip.compress(seerstat()["e.txt"].encode()), "e.dic": seerstat()["e.dic"]},
    ],
)
def test_new_cases_beside_deaths(read, file):
    result = read(file, "", ["Lung"])
    assert result.states == approx([70], rel=1e-5) and not result.warnings


@pytest.mark.parametrize(
    "file",
    [
        of_lung("stage", In_situ=90, Localized=500, Distant=200),
        of_lung("stage", Stage_0=90, I=500, IV=200),
        of_lung("stage", In_situ=90, Invasive=700),
        of_lung("stage", All=790, In_situ=90, Localized=500, Distant=200),
        of_lung("stage", All=700, In_situ=90, Localized=500, Distant=200),
        of_lung("stage", Gesamt=790, In_situ=90, I=500, IV=200),
        of_lung("stage", Total=790, In_situ=90, Invasive=700, I=500, IV=200),
        of_lung("behaviour", Benign=40, Borderline=9, In_situ=90, Malignant=700),
        of_lung("Behavior code", **{"0": 40, "2": 90, "3": 700}),
        of_lung("behaviour", Malignant=700, Malignant_and_in_situ=790),
        of_lung("kind", Invasive=700, **{"Non-invasive": 90}),
    ],
)
def test_only_invasive_tumours_are_added(read, file):
    result = read(file, "", ["Lung"])
    assert result.states == approx([70], rel=1e-5) and not result.warnings
    assert "not invasive" in result.notes


def test_in_situ_tumours_count_where_the_study_has_or_names_them(read, refusal):
    file = of_lung("stage", In_situ=90, I=700)
    for keys, stages in [("", ["0", "I"]), ("where: {stage: [In situ, I]}", [])]:
        result = read(file, keys, ["Lung"], stages=stages)
        assert result.states == approx([79], rel=1e-5) and "not invasive" in result.warnings
    assert "not invasive" in refusal(of_lung("stage", In_situ=90))
    assert "may include" in read(of_lung("stage", All=900, In_situ=90, I=700)).warnings


@pytest.mark.parametrize(
    ("rows", "others"),
    [
        ("All sites,500 / Bladder (incl. in situ),30", 430),
        ("Kidney,20 / Bladder including in situ,30", 50),
        ("Breast,90 / Breast in situ,20 / DCIS,15", 90),
        ("Brain,8 / Benign brain and CNS,12 / Non-malignant meninges,9", 8),
        ("All sites,500 / All sites including in situ,560", 430),
        ("All cancers,500 / All cancers except lung,430", 430),
        ("All sites but breast,410 / All sites,500 / Breast,90", 430),
        ("All cancers excluding prostate,400 / Prostate,100 / Kidney,20", 430),
        ("All cancers excl. lung and prostate,330 / Prostate,100 / Niere,20", 430),
        ("All cancers,620 / All cancers excluding NMSC,500 / NMSC,120", 430),
        ("Solid tumours,400 / Kidney,20 / Leukaemia,15", 345),
        ("Kidney,20 / Total,90 / All sites,500", 430),
        ("All sites,500 / Kidney,20 / Total,590", 430),
        ("Kidney,20 / Subtotal,90 / Liver,9", 29),
        ("Head and neck,20 / Larynx,4 / Oropharyngeal cancer,6", 20),
        ("Gynaecological,40 / Ovarian,11 / Womb,20", 40),
        ("Haematological,45 / Hodgkin's disease,3 / DLBCL,7 / CLL,5", 45),
    ],
)
def test_each_tumour_is_in_the_rest_once(read, rows, others):
    result = read(table(f"site,rate / Lung,70 / {rows}"), *REST)
    assert result.states == approx([70, others]) and not result.warnings


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("All cancers excluding prostate,400 / Kidney,20", "may be too low"),
        ("All cancers excluding sex-specific ones,400 / Kidney,20", "may be too low"),
        ("All tumours including benign and in situ,600 / Kidney,20", "not invasive"),
        ("Smoking-related cancers,200 / Kidney,20", "'Smoking-related cancers'"),
    ],
)
def test_a_rest_that_is_in_doubt_is_named(read, rows, expected):
    assert expected in read(table(f"site,rate / Lung,70 / {rows}"), *REST).warnings


@pytest.mark.parametrize(
    ("rows", "others"),
    [
        ("Darm,C18-C21,50 / Kolon,C18,30 / Anus,C21,2", 50),
        ("Darm,C18–20,50 / Enddarm,C19-20,20 / Anus,C21,2", 52),
        ("Leber,C22,10 / Gallengang,C22.1,2", 10),
        ("Leber,C220,8 / Gallengang,C221,2", 10),
        ("Gesamt,C00-C97 ohne C44,500 / Haut,C44,120 / Niere,C64,20", 430),
        ("Mamma,C50,90 / Vorstufe,D05,12", 90),
        ('Blut,"C81-C96, D45-D47",50 / MDS,D46,5', 50),
        ("Kopf,C00-C14+C32,20 / Kehlkopf,C32,4", 20),
        ("Digestive,21010-21130,90 / Magen,21020,8", 90),
        ("Melanoma,C44,25 / Kidney,C64,20", 45),
    ],
)
@pytest.mark.parametrize("heading", ["ICD-10", "Nr"])
def test_a_code_column_says_what_overlaps(read, rows, others, heading):
    result = read(table(f"site,{heading},rate / Lung,C34,70 / {rows}"), *REST)
    assert result.states == approx([70, others]) and not result.warnings


def test_codes_in_the_names_or_alone(read, refusal):
    named = table("site,rate / Lung,70 / Darm (C18-C21),50 / C18 Kolon,30")
    assert read(named, *REST).states == approx([70, 50])
    alone = table("ICD,rate / C34,70 / C18-C21,50 / C18,30")
    assert read(alone, "sites: {Lung: C34, Others: rest}", REST[1]).states == approx([70, 50])
    assert "Did you mean 'C34'?" in refusal(alone, *REST)
    crossing = table("site,code,rate / Lung,C34,70 / A,C18-C20,50 / B,C19-C21,22")
    assert "overlap" in refusal(crossing, *REST)


PERIODS = [
    ("Date", [f"2021-{month:02}-01" for month in range(1, 13)]),
    ("Date", [f"01/{month:02}/2021" for month in range(1, 13)]),
    ("when", [f"2021-{month:02}" for month in range(1, 13)]),
    ("when", [f"2005-{month:02}" for month in range(1, 13)]),
    ("Period", [f"2021{month:02}" for month in range(1, 13)]),
    ("Year", [f"{month} 2021" for month in MONTHS]),
    ("x", MONTHS),
    ("Month", list(map(str, range(1, 13)))),
    ("Period", [f"2021 Q{quarter}" for quarter in range(1, 5)]),
    ("Quarter", ["Q1", "Q2", "Q3", "Q4"]),
    ("Week", list(map(str, range(1, 53)))),
]


@pytest.mark.parametrize(("name", "periods"), PERIODS)
def test_parts_of_a_year_count_only_as_a_whole_year(read, refusal, name, periods):
    def file(measures, figures, labels=periods):
        return table(
            " / ".join([f"{name},site,{measures}", *(f"{p},Lung,{figures}" for p in labels)])
        )

    year = 60 * len(periods) / 10
    assert read(file("cases", 60), "population: 1000000").overall == approx(year)
    assert read(file("cases,population", "60,1000000")).overall == approx(year)
    assert read(
        file("cases,person-years", "60,100000"), f"where: {{{name}: '{periods[1]}'}}"
    ).overall == approx(60)
    for content, keys in [
        (file("cases", 60), f"population: 1000000, where: {{{name}: '{periods[0]}'}}"),
        (file("cases,population", "60,1000000", periods[:-1]), ""),
        (file("rate", 6), ""),
    ]:
        assert "is not a year" in refusal(content, keys)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("site,year,cases / Lung,2018-22,3500", ""),
        ("Annual statistics / site,year,cases / Lung,2018-2022,3500", ""),
        ("Average annual cases, 2018-2022 / site,cases / Lung,700", ""),
        ("site,year,cases / Lung,2019-20,700", ""),
        ("site,year,Average annual count / Lung,2018-2022,700", ", columns: {cases: 3}"),
        (
            "site,Date,cases / Lung,2020-01-01,600 / Lung,2021-01-01,800",
            ", where: {year: [2020, 2021]}",
        ),
        (
            "site,Date,cases / Lung,2020-12-31,600 / Lung,2021-12-31,800",
            ", where: {Date: [2020-12-31, 2021-12-31]}",
        ),
        ("Cases in 2018-2022 / site,cases / Lung,3500", ", add_columns: {year: 2018-2022}"),
    ],
)
def test_counts_are_spread_over_their_years(read, content, keys):
    result = read(table(content), f"population: 1000000{keys}")
    assert result.overall == approx(70) and not result.warnings


def test_years_in_a_title_are_named(read):
    content = table("Cases in 2018-2022 / site,cases / Lung,3500")
    assert "several years" in read(content, "population: 1000000").warnings


@pytest.mark.parametrize("site", ["Corpus", "Womb", "C54", "Gebaermutter", "Female breast"])
@pytest.mark.parametrize("has_own_row", [True, False])
def test_a_site_of_one_sex_under_both(read, site, has_own_row):
    rows = "F,Lung,330,510000 / M,Lung,370,490000 / Both,Lung,700,1000000"
    rows += f" / Both,{site},70,510000" + f" / F,{site},70,510000" * has_own_row
    result = read(table(f"sex,site,count,population / {rows}"))
    assert result.sites == approx({"Lung": 70, site: 7})


def test_only_the_site_of_women_is_said_to_be(read, samples):
    result = read(samples.globocan, "sites: {Others: rest}", ["Colon", "Others"])
    assert "gives Breast for women only" in result.notes


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (
            "site,Male cases,Female cases,Male population,Female population"
            " / Lung,400,300,480000,520000",
            "",
        ),
        ("site,cases_m,pop_m,cases_f,pop_f / Lung,400,480000,300,520000", ""),
        (
            "site,Male,,Female, / ,Cases,Population,Cases,Population"
            " / Lung,400,480000,300,520000 / Liver,40,480000,30,520000",
            "",
        ),
        (
            "site,Cases,,Population, / ,Men,Women,Men,Women"
            " / Lung,400,300,480000,520000 / Liver,40,30,480000,520000",
            "",
        ),
        ("site,men,women / Lung,400,300", "columns: {cases: [men, women]}, population: 1000000"),
        ("site,Male,Female,Total / Lung,80,60,70", "columns: {rate: [Male, Female, Total]}"),
        (
            "site,2019,2020 / Lung,60,70 / Liver,9,9",
            "columns: {rate: [2019, 2020]}, where: {year: 2020}",
        ),
        ("site,Rate 2019,Rate 2020 / Lung,70,60", "where: {year: 2019}"),
        ("site,cases_50_64,cases_65_79,pop_65_79,pop_50_64 / Lung,200,500,400000,600000", ""),
        (
            "site,<50,50-79,80+ / Lung,5,70,300",
            "columns: {rate: ['<50', 50-79, 80+]}, ages: [50, 79]",
        ),
        ("SITE,RATE50TO59,RATE60TO69 / Lung,70,200", "ages: [50, 59]"),
        ("site,Rate all ages,Rate 50+ / Lung,70,200", ""),
        (
            "site,M 50-64,M 65+,F 50-64,F 65+ / Lung,100,300,100,200",
            "columns: {cases: [2, 3, 4, 5]}, population: 1000000",
        ),
        (
            "site,A,B / Lung,70,9",
            "across: {columns: {rate: [A, B]}, into: region}, where: {region: A}",
        ),
    ],
)
def test_groups_across_the_columns(read, content, keys):
    assert read(table(content), keys, ["Lung"]).states == approx([70])


def test_one_population_is_not_repeated_for_each_group(refusal):
    content = table("site,Male cases,Female cases,population / Lung,400,300,1000000")
    assert "the population included" in refusal(content)


@pytest.mark.parametrize("cell", ["x", "see note", "#REF!", "-3", "1e99", "12-15"])
@pytest.mark.parametrize("keys", ["where: {year: 2020}", "where: {site: Lung}", "ages: [50, 79]"])
def test_a_bad_cell_matters_only_where_it_is_used(read, refusal, cell, keys):
    header = "site,year,age,rate / Lung,2020,50-79,70"
    other = {"year": "Lung,2019,50-79", "site": "Liver,2020,50-79", "ages": "Lung,2020,80+"}
    [row] = [row for key, row in other.items() if key in keys]
    assert read(table(f"{header} / {row},{cell}"), keys).overall == approx(70)
    assert cell in refusal(table(f"{header[:-2]}{cell} / {row},9"), keys)


def test_codes_are_given_labels_and_never_guessed(read, refusal):
    content = table("sex,site,age,cases,population / 1,7,11,300,400000 / 2,7,11,400,600000")
    assert "`codes: {sex: {1: SEX, 2: SEX}}`" in refusal(content)
    sexes = "sex: {1: Male, 2: Female}"
    assert "single years" in read(content, f"codes: {{{sexes}}}").warnings
    keys = f"codes: {{{sexes}, site: {{7: Lung}}, age: {{11: 50-54}}}}, ages: [50, 54]"
    result = read(content, keys, ["Lung"], strata={"sex": ["M", "F"]})
    assert result.strata["sex"] == {"M": approx([75]), "F": approx([400 / 6])}
    assert not result.warnings


def test_no_unknown_column_goes_unseen(read, refusal):
    summed = of_lung("basis", Histology=600, Clinical=100)
    assert "added up over 'basis'" in read(summed).warnings
    assert not read(summed, "subtypes: basis").warnings
    chosen = read(summed, "where: {basis: Clinical}")
    assert "basis Clinical were taken to hold all" in chosen.warnings
    idle = read(table("site,Jahr,Land,rate / Lung,2019,AT,70 / Liver,2020,AT,9"))
    assert "'Jahr' (2019 and 2020)" in idle.notes
    assert idle.description["Every row has"] == "Land AT"
    estimates = of_lung("Rate type", Observed=700, Delay_adjusted=720)
    assert "pool" not in refusal(estimates)
    assert "one kind" in refusal(estimates, "where: {Rate type: [Observed, Delay adjusted]}")
    units = table("site,unit,rate / Lung,per 100000,70 / Eye,per million,9")
    assert read(units).sites == approx({"Lung": 70, "Eye": 0.9})


@pytest.mark.parametrize(
    ("titles", "sites", "sex"),
    [
        (
            '"Lung & Bronchus (All Stages), 2017-2021" / "All Races, Both Sexes"',
            "Lung & Bronchus",
            "both",
        ),
        ('"Breast, Female"', "Breast", "female"),
        ('"Rates by sex: Male, Female"', "All sites", "whole population"),
    ],
)
def test_titles_name_the_site_and_sex(read, titles, sites, sex):
    header = 'County,FIPS,"Age-Adjusted Incidence Rate([rate note]) - cases per 100,000",Rank'
    content = table(f"{titles} /  / {header} / North,1,70.0,2 / South,2,90.0,1")
    result = read(content, "where: {County: North}", ["Cancer"])
    assert result.sites == approx({sites: 70}) and "age-adjusted" in result.warnings
    assert sex in result.description["Sex"].replace(
        "not split by sex; taken to be the whole", "both whole"
    )


def test_a_wider_site_is_never_offered_as_a_line_to_paste(refusal):
    message = refusal(table("site,rate / Colon and rectum,40 / Lung,70"), "", ["Rectum"])
    assert "may not be the same" in message and "`sites: {Rectum: [SITE]}`" in message
    message = refusal(
        table("site,rate / Colon,30 / Rectum and rectosigmoid junction,10"), "", ["Bowel"]
    )
    assert "`sites: {Bowel: [Colon, Rectum and rectosigmoid junction]}`" in message


@pytest.mark.parametrize(
    "rows", ["Skin,120 / Melanoma,25", "Sarcoma,140 / Bone,5", "Myeloid neoplasm,45 / Leukemia,100"]
)
def test_a_name_that_is_used_loosely_is_added_with_a_warning(read, rows):
    result = read(table(f"site,rate / Lung,70 / {rows}"), *REST)
    assert result.states == approx([70, 145]) and "do not overlap" in result.warnings


@pytest.mark.parametrize(
    "content",
    [
        "site,rate,source / Lung,70,Survival atlas / Liver,9,Survival atlas",
        "site,rate,extracted / Lung,70,2024-03-01 / Liver,9,2023-05-02",
        "site,rate,updated / Lung,70,March 2024 / Liver,9,March 2024",
        "site,rate,mortality rate,population / Lung,70,40,1000000 / Liver,9,7,1000000",
        "site,rate,5-year survival / Lung,70,22 / Liver,9,20",
        "site,rate,group / Lung,70,Cancer survivors / Liver,9,Cancer survivors",
        "site,ICD-10,rate / Lung,C33-C34,70 / Other,C00-C97,9",
        "site,code,rate / Lung,C01,70 / Liver,C02,9",
        "Risk of cancer by site / site,rate / Lung,70 / Liver,9",
    ],
)
def test_words_that_only_look_like_trouble(read, content):
    result = read(table(content), *REST)
    assert result.states == approx([70, 9]) and not result.warnings
