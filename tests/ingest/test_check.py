"""What `tspp-report check` tells the analyst. The data are synthetic."""

import pytest

from tspp_report.commands.check import show_study
from tspp_report.errors import UserError

ROWS = "state,readout,old,arm\nControl,Negative,Lung,a\nLung,Lung,Negative,b\nLung,Lung,Lung,b\n"
OVERALL = "incidence: {overall_per_100k: 1000}\n"


@pytest.fixture
def checked(study, capsys):
    def check(more=OVERALL, rows=ROWS, data="", files=None):
        show_study(study(f"data: {{file: d.csv, {data}}}\n{more}", {"d.csv": rows} | (files or {})))
        return " ".join(capsys.readouterr().out.split())

    return check


def test_anchored_is_suggested_only_where_no_method_is_named(checked):
    assert "`analysis.method: anchored`" in checked()
    assert "method: anchored" not in checked(OVERALL + "analysis: {method: tspp}")


def test_a_cohort_needs_no_incidence(checked):
    said = checked(
        "analysis: {design: cohort}\ngoals: {metric: ppv, lower: 0.1}", ROWS + "Polyp,Lung,,a\n"
    )
    assert "Cancers detected: 3/3" in said and "`cancers: [Polyp]`" in said


def test_a_registry_site_shows_a_diagnosis_to_be_a_cancer(checked):
    rows = ROWS + "Niere,Negative,,a\nPolyp,Negative,,a\n"
    files = {"r.csv": "site,rate\nLung,160\nNiere,40\nBreast,170\n"}
    said = checked(
        "incidence: {file: r.csv, sites: {Rare: rest}}", rows, "groups: {Rare: rest}", files
    )
    assert "`cancers: [Polyp]`" in said


def test_the_pairs_of_a_comparison_are_shown(checked):
    said = checked(OVERALL + "comparison: {columns: {readout: old}}")
    assert (
        "Cases positive on both tests: 1; on the main test alone: 1; on the comparator alone: 0"
        in said
    )


@pytest.mark.parametrize(
    ("more", "rows", "data"),
    [
        ("analysis: {baseline: arm}", ROWS.replace(",b", ",女"), ""),
        ("", ROWS + "女,Negative,,a\n", "groups: {Rare: 女}"),
        ("", ROWS, "source: 女"),
        ("goals: {metric: ppv, lower: 0.1, name: 女}", ROWS, ""),
        ("study: {title: T, sponsor: 女}", ROWS, ""),
    ],
)
def test_a_character_that_no_font_has_is_found(checked, more, rows, data):
    assert "U+5973" in checked(OVERALL + more, rows, data)


@pytest.mark.parametrize(
    "more",
    ["goals: {metric: pvp, readout: Ovary, lower: 0.1}", "analysis: {sets: {A: {states: Ovary}}}"],
)
def test_what_the_analyses_would_refuse_is_refused(checked, more):
    with pytest.raises(UserError, match="Ovary"):
        checked(OVERALL + more)
