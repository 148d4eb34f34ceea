import csv
from pathlib import Path

import pytest

MATRIX = "State,Negative,Lung,Breast\nControl,1200,1,2\nLung,3,40,5\nBreast,6,7,80\n"
COUNTS = [[1200, 1, 2], [3, 40, 5], [6, 7, 80]]
TOTALLED = (
    "State,Negative,Lung,Breast,TOTAL\nControl,1200,1,2,1203\nLung,3,40,5,48\nBreast,6,7,80,93\n"
    "TOTAL,1209,48,87,1344\n"
)


def test_the_published_example(counts_of):
    text = (Path(__file__).parents[2] / "inputs/liu2020_counts.csv").read_text()
    counts, rows = counts_of(text), list(csv.reader(text.splitlines()))
    assert counts.matrix.tolist() == [list(map(int, row[1:])) for row in rows[1:]]
    assert counts.readouts == rows[0][1:]
    assert (counts.flow.participants, counts.messages) == (1264, [])


@pytest.mark.parametrize(
    "text",
    [
        TOTALLED,
        TOTALLED.replace("TOTAL", "All"),
        ",Control,Lung,Breast\nNegative,1200,3,6\nLung,1,40,7\nBreast,2,5,80\n",
        "State,Lung,Breast,Negative\nLung,40,5,3\nBreast,7,80,6\nControl,1,2,1200\n",
        "Table 1\n,Readout,,\n" + MATRIX + "\nSource: somewhere\n",
        MATRIX.replace(",", ";").replace("1200", "1.200"),
        MATRIX.replace("1200", '"1,200"').replace("Control", " CONTROL "),
        MATRIX.replace("State,", ""),
        MATRIX.replace("\n", ",checked\n").replace("checked", "Remarks", 1),
        ",State,Negative,Lung,Breast\n1,Control,1200,1,2\n2,Lung,3,40,5\n3,Breast,6,7,80\n",
    ],
)
def test_the_same_matrix_in_other_shapes(counts_of, text):
    counts = counts_of(text)
    assert counts.matrix.tolist() == COUNTS
    assert counts.states == ["Control", "Lung", "Breast"]
    assert counts.flow.participants == 1344


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MATRIX.replace("40", "-40"), "row 3, column 'Lung': '-40' is negative"),
        (MATRIX.replace("40", "4.5"), "'4.5' is not a whole number"),
        (MATRIX.replace("40", ""), "row 3, column 'Lung': the count is blank"),
        (MATRIX.replace("40", "1e30"), "limit"),
        (MATRIX.replace("Control", "Healthy"), "Did you mean 'Healthy'?"),
        (MATRIX.replace("Negative", "Neg"), "`data.negative`"),
        (MATRIX.replace("1200,1,2", "0,0,0"), "no controls"),
        (MATRIX + "lung,1,1,1\n", "row 5: the label 'lung' is repeated from row 3"),
        (TOTALLED.replace(",48\nB", ",49\nB"), "TOTAL"),
        (MATRIX + "Total,1209,49,87\n", "the total is 49, but the counts add up to 48"),
        (MATRIX.replace("Breast\n", "QC fail\n"), "`invalid: [QC fail]`"),
    ],
)
@pytest.mark.parametrize("layout", ["", "layout: matrix"])
def test_refusals(refusal_of, text, words, layout):
    assert words in refusal_of(text, layout)


def test_blanks_are_zero_when_a_total_or_the_user_says_so(counts_of):
    blank = MATRIX.replace("40", "-")
    assert counts_of(blank, "blank_is_zero: true").matrix[1, 1] == 0
    assert counts_of(blank + "Total,1209,8,87\n").matrix[1, 1] == 0


def test_all_is_a_leukaemia_unless_it_adds_up(counts_of):
    assert counts_of(MATRIX + "ALL,9,0,1\n").states[-1] == "ALL"


@pytest.mark.parametrize("down", ["Total", "Overall"])
@pytest.mark.parametrize("across", ["Total", "N"])
def test_the_leukaemia_beside_totals(counts_of, down, across):
    text = f"S,Negative,ALL,{across}\nControl,90,1,91\nALL,2,7,9\nLung,3,1,4\n{down},95,9,104\n"
    assert counts_of(text).matrix.tolist() == [[90, 1], [2, 7], [3, 1]]


def test_an_empty_row_stays_and_readouts_set_the_order(counts_of):
    counts = counts_of(MATRIX + "Anus,0,0,0\n", "readouts: [breast, Ovary]")
    assert counts.readouts == ["Negative", "breast", "Ovary", "Lung"]
    assert counts.states == ["Control", "breast", "Lung", "Anus"]
    assert counts.own_readout == [1, 3, -1]


def test_invalid_results_and_groups(counts_of):
    text = "s,Negative,Lung,Breast,Fail\nControl,9,1,2,4\nLung,3,40,5,1\nBreast,6,7,80,2\n"
    counts = counts_of(text, "invalid: fail, groups: {Chest: [Lung, Breast]}")
    assert counts.matrix.tolist() == [[9, 3], [9, 132]]
    assert (counts.invalid, counts.members) == ([4, 3], {"Chest": ["Breast", "Lung"]})
    assert counts.flow.exclusions[0].participants == 7


@pytest.mark.parametrize(
    ("text", "data"),
    [
        (",Positive,Negative\nCancer,8,2\nControl,1,9\n", ""),
        ("truth,0,1\n0,9,1\n1,2,8\n", "control: 0, negative: 0, layout: matrix"),
    ],
)
def test_a_binary_test(counts_of, text, data):
    counts = counts_of(text, data)
    assert (counts.matrix.tolist(), counts.own_readout) == ([[9, 1], [2, 8]], [1])


def test_a_matrix_has_no_strata(refusal_of):
    assert "`analysis.strata`" in refusal_of(MATRIX, analysis="strata: sex")
