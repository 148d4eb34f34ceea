import pytest

from tspp_report.errors import UserError
from tspp_report.ingest.study.markers import describe, read_markers

ROWS = "marker,disease,population\n5,3,A\n1,1,A\n6,3,B\n2,1,B\n"


@pytest.fixture
def markers(study):
    def settings(text=ROWS, keys="case: 3, target: a"):
        return study(f"borrowing: {{file: m.csv, threshold: 2, {keys}}}", {"m.csv": text})

    return settings


@pytest.mark.parametrize("typed", ["3", '"3"', "3.0", "[3]"])
@pytest.mark.parametrize("held", ["3", "3.0", " 3.00", "3.0E+00"])
def test_a_numeric_label_matches_however_it_is_written(markers, typed, held):
    found = read_markers(markers(ROWS.replace("5,3", f"5,{held}"), f"case: {typed}, target: A"))
    groups = [
        getattr(p, g).tolist()
        for p in (found.target, found.auxiliary)
        for g in ("cases", "controls")
    ]
    assert groups == [[5], [1], [6], [2]]
    assert not found.messages


def test_every_row_is_accounted_for(markers):
    text = ROWS + ",3,A\nNA,1,B\n4,,A\n4,NA,A\n4,1,\n4,2,A\n4,1,C\n,,C\n"
    read = dict(describe(markers(text, "case: 3, control: 1, target: A, auxiliary: B")))
    lost = {key: int(text.split()[0]) for key, text in read.items() if key.startswith("Left out")}
    assert list(lost.values()) == [2, 1, 1, 2, 2]
    assert int(read["Rows read"]) == 4 + sum(lost.values())
    assert "no value in 'marker'. See rows 6 and 7 of m.csv" in read["Warning"]


def test_pooled_populations_and_controls_are_named(markers):
    found = read_markers(markers(ROWS + "7,2,C\n"))
    assert (found.auxiliary.label, found.auxiliary.controls.tolist()) == ("B and C", [2, 7])
    note, warning = found.messages
    assert "'1' and '2'" in note.text
    assert warning.level == "warning" and "pools 'B' and 'C'" in warning.text


@pytest.mark.parametrize(
    ("label", "level"),
    [
        ("Benign", "note"),
        ("Non-cancer", "note"),
        ("Lung cancer", "warning"),
        ("Pending", "warning"),
    ],
)
def test_a_doubtful_control_is_a_warning(markers, label, level):
    text = ROWS.replace(",3,", ",Cancer,") + f"4,{label},A\n"
    (message,) = read_markers(markers(text, "case: cancer, target: A")).messages
    assert message.level == level and label in message.text


def test_a_word_for_a_blank_is_a_label_if_named(markers):
    text = ROWS.replace("B", "NA")
    with pytest.raises(UserError, match="such as NA is a real label"):
        read_markers(markers(text))
    assert read_markers(markers(text, "case: 3, target: A, auxiliary: NA")).auxiliary.label == "NA"


def test_decimal_commas(markers):
    text = "marker;disease;population\n1,250;3;A\n1,100;1;A\n1,300;3;B\n1,000;1;B\n"
    with pytest.raises(UserError, match=r"borrowing\.decimal"):
        read_markers(markers(text))
    found = read_markers(markers(text, "case: 3, target: A, decimal: comma"))
    assert found.target.cases.tolist() == [1.25]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (ROWS, "target: A, case: 4", "no row has '4', which `borrowing.case`"),
        (ROWS, "target: C, case: 3", "no row has 'C', which `borrowing.target`"),
        (ROWS, "target: A, case: 3, auxiliary: a", "in both"),
        (ROWS, "target: A, case: 3, columns: {marker: disease}", "uses 'disease' twice"),
        (ROWS, "target: A, case: 3, columns: {marker: PSA}", "no column 'PSA'"),
        (ROWS + "<0.5,1,A\n", "target: A, case: 3", "row 6, column 'marker': '<0.5'"),
        (ROWS + "0,1,A\n", "target: A, case: 3, scale: log", "row 6.*no logarithm"),
        (ROWS.replace("6,3", "6,1"), "target: A, case: 3", "B, has 0 cases and 2 controls"),
        (ROWS.replace("A", "first") + "1,1,frist\n", "target: first, case: 3", "'frist'.*slip"),
        (ROWS, "target: A, weight: 2", "bootstrap, normal or a number from 0 to 1"),
        (ROWS, "target: A, prevalence: 44", "borrowing.prevalence"),
        (ROWS, "target: A, prevalence_sample: 44", "needs `prevalence`"),
    ],
)
def test_mistakes_are_explained(markers, text, keys, message):
    with pytest.raises(UserError, match=message):
        read_markers(markers(text, keys))
