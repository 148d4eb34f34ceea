"""Faults that no list of words can catch, or that come in other languages."""

import pytest

from tspp_report.errors import UserError
from tspp_report.ingest.registries.incidence import read_incidence
from tspp_report.ingest.registries.spans import months_in
from tspp_report.ingest.study.counts import read_counts

SITES = "site,cases,population\nAll sites,5000,1000013\nLung,700,1000013\n"


@pytest.fixture
def counts(study):
    def read(*texts, keys=""):
        files = {f"{at}.csv": text for at, text in enumerate(texts)}
        data = f"data: {{file: {list(files)}, {keys}}}\nincidence: {{overall_per_100k: 900}}"
        return read_counts(study(data, files))

    return read


@pytest.fixture
def rates(study):
    def read(text, keys=""):
        return read_incidence(study(f"incidence: {{file: i.csv, {keys}}}", {"i.csv": text}), None)

    return read


def warned(found):
    return " ".join(message.text for message in found.messages if message.level == "warning")


@pytest.mark.parametrize(
    "text",
    [
        "State,Negative,Lung,Colon,Totale\nControl,96,4,0,100\nLung,10,30,0,40\nColon,20,0,20,40\n",
        "State,Negative,Positive,合计\nControl,96,4,100\nCancer,30,50,80\n合计,126,54,180\n",
        "state,readout,count\nControl,Negative,96\nControl,Lung,4\nLung,Negative,10\nLung,Lung,30\n"
        "Gesamt,Negative,106\nGesamt,Lung,34\n",
    ],
)
def test_a_margin_is_known_by_its_sum(counts, text):
    with pytest.raises(UserError, match="the sum of all the others"):
        counts(text)


@pytest.mark.parametrize(("name", "last"), [("n", "NA"), ("N", "<5"), ("Count of Subject ID", "7")])
def test_an_unused_count_is_seen_despite_an_odd_cell_and_in_any_stacked_file(counts, name, last):
    text = f"state,readout,{name}\nControl,Negative,96\nControl,Lung,4\nColon,Lung,{last}\n"
    for files in ([text], ["state,readout\nLung,Lung\nLung,Lung\n", text]):
        with pytest.raises(UserError, match="looks like numbers of participants"):
            counts(*files)


def test_percentages_and_a_doubtful_corner_are_named(counts):
    text = "Predicted,Normal,Lung,Colon\nNormal,96,4,0\nLung,25,75,0\nColon,50,0,50\n"
    found = counts(text, keys="control: Normal, negative: Normal")
    assert found.matrix[0].tolist() == [96, 4, 0]
    assert "as percentages would" in warned(found) and "corner names the result" in warned(found)


def test_spss_puts_its_total_beside_the_labels(counts):
    text = ",,Negative,Lung\nDiagnosis,Control,96,4\n,Lung,10,30\nTotal,,106,34\n"
    assert counts(text).matrix.tolist() == [[96, 4], [10, 30]]


def test_twelve_levels_of_the_same_people_are_months(rates):
    text = "mes,site,cases,population\n" + "".join(
        f"{m},All sites,{990 + m},1000000\n" for m in range(1, 13)
    )
    assert 1e5 * rates(text).overall == pytest.approx(1195.8)
    with pytest.raises(UserError, match="is not a year"):
        rates(text, "where: {mes: 1}")


@pytest.mark.parametrize(
    ("text", "months"),
    [
        ("January to June 2021", 6),
        ("Apr 2020-Mar 2021", 12),
        ("Jan-Dec", 12),
        ("Jan 2017 to Dec 2021", 60),
        ("Marrow, 2021", 0),
    ],
)
def test_spans_of_months(text, months):
    assert months_in(text) == months


@pytest.mark.parametrize(
    "title",
    ["Krebssterbefälle", "Mortalité", "People living with cancer", "New cases, Jan-Jun 2021"],
)
def test_a_title_that_is_no_years_incidence_is_refused(rates, title):
    with pytest.raises(UserError, match=title[:8]):
        rates(f'"{title}"\n{SITES}')


def test_several_years_beside_a_population_are_questioned(rates):
    assert "taken as their sum" in warned(rates(f"New cases 2017-2021\n{SITES}"))
    assert not warned(rates(f"New cases 2017-2021\n{SITES}".replace("population", "person-years")))


@pytest.mark.parametrize(
    "text",
    [
        "site,stage,cases,population\nLung,Tis,90,1000000\nLung,I,500,1000000\nLung,II,200,1000000\n",
        "site,cases,population\nLung,700,1000000\nof which squamous,150,1000000\n",
        "site,Crude rate (95% CI)\nLung,70.0 (68.0-72.0)\n",
    ],
)
def test_only_the_invasive_whole_counts(rates, text):
    assert 1e5 * rates(text).overall == pytest.approx(70)
