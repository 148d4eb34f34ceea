"""What a table's shape says, and the shapes that a study's data may have. All are synthetic."""

import pytest

from tspp_report.errors import UserError

COUNTS = "Control,Negative,606\nControl,Lung,1\nLung,Negative,39\nLung,Lung,71\n"
SQUARE = "{},None,Lung,Breast\nNone,606,39,63\nLung,1,71,0\nBreast,2,0,40\n"
EITHER_WAY = "control: None, negative: None"
DOWN, ACROSS = (606, 708, 111, 114), (606, 609, 111, 213)


def figures(counts):
    """Controls negative and in all, then cases detected and in all."""
    matrix = counts.matrix
    return matrix[0, 0], matrix[0].sum(), matrix[1:, 1:].sum(), matrix[1:].sum()


def warned(counts):
    return " ".join(said.in_full for said in counts.messages if said.level == "warning")


def by(column, levels):
    rows = "".join(f"{level},{row}\n" for level in levels for row in COUNTS.split())
    return f"{column},state,readout,Effectif\n{rows}"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *((n, f"state,readout,{n}\n{COUNTS}") for n in ("Freq", "n", "N_obs", "value", "0")),
        ("Anzahl", "state;readout;Anzahl\n" + COUNTS.replace(",", ";").replace("606", "1.606")),
        ("nb", "state,readout,nb,share\n" + COUNTS.replace("\n", ",{}%\n").format(84, 1, 5, 10)),
        ("Effectif", by("sex", "FM")),
        ("Effectif", by("s", "12")),
        (
            "Freq",
            "id,state,readout,Freq\n" + "".join(f"{n},{r}\n" for n, r in enumerate(COUNTS.split())),
        ),
    ],
)
def test_an_unused_count_is_named(counts_of, name, text):
    try:
        said = warned(counts_of(text))
    except UserError as error:
        said = str(error)
    assert f"'{name}'" in said and "looks like numbers of participants" in said
    assert counts_of(text, f"columns: {{count: {name}}}").matrix.sum() >= 717
    assert not warned(counts_of(text, f"distinct: {name}"))


@pytest.mark.parametrize(
    "text",
    [
        "state,readout,height\nControl,Negative,170\nLung,Lung,160\nLung,Negative,181\n",
        "who,state,readout,CA125\nA,Control,Negative,9\nB,Lung,Lung,900\nC,Lung,Negative,31\n",
        "state,readout,N\nControl,Negative,0\nLung,Lung,3\nLung,Lung,2\nLung,Lung,2\n",
        "state,readout,age\nControl,Negative,18\nLung,Lung,85\n",
    ],
)
def test_other_whole_numbers_are_left_alone(counts_of, text):
    assert not warned(counts_of(text))


@pytest.mark.parametrize("column", ["readout", "call"])
@pytest.mark.parametrize("at", [1, 2, 4])
def test_a_further_row_of_headings_is_nobody(counts_of, column, at):
    rows = [f"id,state,{column}", "1,Control,Negative", "2,Lung,Positive", "3,Lung,Negative"]
    rows.insert(at, "Subject,True diagnosis,Test result")
    counts = counts_of("\n".join(rows))
    assert figures(counts) == (1, 1, 1, 2)
    assert [(each.rows, each.participants) for each in counts.flow.exclusions] == [(1, 0)]


@pytest.mark.parametrize(
    ("text", "expected", "is_sure"),
    [
        (SQUARE.format("Predicted \\ Actual"), ACROSS, True),
        (SQUARE.format("Actual/Predicted"), DOWN, True),
        (SQUARE.format("Test result vs diagnosis"), ACROSS, True),
        (SQUARE.format("Truth"), DOWN, True),
        (SQUARE.format("Predicted state"), DOWN, False),
        (SQUARE.format(""), DOWN, False),
        (SQUARE.format("Gruppe"), DOWN, False),
        (",Reference,,\n" + SQUARE.format("Prediction"), ACROSS, True),
        (",Predicted,,\n" + SQUARE.format(""), DOWN, True),
        (SQUARE.format("truth").replace("\n", "\npred,,,\n", 1), ACROSS, True),
    ],
)
def test_which_way_a_matrix_runs(counts_of, text, expected, is_sure):
    counts = counts_of(text, EITHER_WAY)
    assert (figures(counts), "`orientation" not in warned(counts)) == (expected, is_sure)
    for orientation, right in (("states_down", DOWN), ("states_across", ACROSS)):
        counts = counts_of(text, f"{EITHER_WAY}, orientation: {orientation}")
        assert (figures(counts), counts.messages) == (right, [])


@pytest.mark.parametrize(
    "text",
    [
        "State,Negative n (%),Lung n (%)\nControl (n=10),9 (90),1 (10)\n"
        "Lung (n=10),2 (20),8 (80)\n",
        "State,Negative,Lung\nControl,9 (90.0),1 (10)\nLung,2 (20),8 (80)\n",
        "State,Negative,,Lung,\n,n,%,n,%\nControl,9,90,1,10\nLung,2,20,8,80\n",
        "State,Negative,Lung\nControl,9,1\nCancer cases,,\nLung,2,8\n",
        "State,N,Negative,Lung\nControl,10,9,1\nLung,10,2,8\n",
        "State,Negative,Lung,Total\nControl,9,1,#REF!\nLung,2,8,10\n",
    ],
)
def test_a_matrix_as_published(counts_of, text):
    counts = counts_of(text)
    assert (counts.states, counts.readouts) == (["Control", "Lung"], ["Negative", "Lung"])
    assert (counts.matrix.tolist(), counts.flow.rows) == ([[9, 1], [2, 8]], 2)


def test_stacked_matrices_add_up(counts_of):
    files = {
        "a.csv": "S,Negative,Lung\nControl,9,1\n",
        "b.csv": "S,Lung,Negative\nLung,8,2\nControl,1,5\n",
    }
    assert figures(counts_of(None, files=files, name="[a.csv, b.csv]")) == (14, 16, 8, 10)


@pytest.mark.parametrize("level", ["All others", "All remaining"])
def test_a_remainder_is_no_total(counts_of, level):
    counts = counts_of(by("arm", ["A", level]).replace("Effectif", "count"))
    assert counts.matrix.sum() == 1434 and not warned(counts)


def test_each_stacked_file_has_its_own_total(counts_of):
    files = dict.fromkeys(["a.csv", "b.csv"], f"state,readout,count\n{COUNTS}Total,,717\n")
    assert counts_of(None, files=files, name="[a.csv, b.csv]").matrix.sum() == 1434


def test_a_code_for_a_missing_age_is_still_a_count_and_a_key(counts_of):
    text = "key,state,count\n999,Control,999\n2,Lung,5\n"
    files = {"j.csv": "key,readout\n999,Negative\n2,Lung\n"}
    counts = counts_of(text, "missing: 999, join: {file: j.csv, key: key}", files=files)
    assert figures(counts) == (999, 999, 5, 5)


def test_a_matrix_with_people_who_were_not_verified(counts_of):
    text = "S,Negative,Positive\nControl,9,1\nCancer,2,8\nUnverified,100,3\n"
    counts = counts_of(text, "not_tested: Unverified", "sampled_within: readout")
    assert (counts.matrix.sum(), sum(counts.cells.count)) == (20, 123)
    assert [(e.kind, e.rows, e.participants) for e in counts.flow.exclusions] == [
        ("not_tested", 1, 103)
    ]


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("state,count,detected\nControl,500,4\nLung,40,10\nBreast,60,5\n", ""),
        ("state,detected\nControl,4/500\nLung,10 of 40\nBreast,5/60 (8.3%)\nTotal,19/600\n", ""),
        (
            "dx,n,pos,sensitivity\nControl,500,4,0.8\nLung,40,10,25\nBreast,60,5,8.3\n"
            "All cancers,100,15,15\n",
            "columns: {state: dx, count: n, detected: pos}",
        ),
        (
            "state,stage,count,detected\nControl,,500,4\nLung,I,40,10\nLung,II,60,5\nLung,All,100,15\n",
            "",
        ),
        (
            "state,count,detected,set\nControl,500,4,a\nLung,100,15,a\nLung,9,1,b\n",
            "where: {set: a}",
        ),
    ],
)
def test_detected_of_total(counts_of, text, data):
    counts = counts_of(text, data)
    assert figures(counts) == (496, 500, 15, 100)
    assert counts.flow.rows == text.count("\n") - 1 and not warned(counts)


def test_a_threshold_makes_the_call(counts_of):
    text = "state,p,readout\nControl,0.1,Lung\nControl,0.5,\nLung,0.9,Lung\nLung,QC,\nLung,,\n"
    counts = counts_of(text, "columns: {score: p}, threshold: 0.5, invalid: QC")
    assert counts.readouts == ["Negative", "Lung", "Not localised"]
    assert (counts.matrix.tolist(), counts.invalid) == ([[1, 0, 1], [0, 1, 0]], [0, 1])


def test_a_score_that_runs_the_wrong_way(counts_of):
    text = "state,score\nControl,90\nControl,80\nLung,10\nLung,15\n"
    assert "Cases have lower scores" in warned(counts_of(text, "threshold: 50"))


@pytest.mark.parametrize(
    ("text", "data", "words"),
    [
        (
            "state,count,detected\nControl,4,500\nLung,40,10\n",
            "",
            "row 2: has 500 detected out of 4",
        ),
        ("state,detected\nControl,0\nLung,1\n", "", "out of how many"),
        ("state,score\nControl,10\nLung,90\n", "", "`data.threshold`"),
        ("state,score\nControl,10\nLung,90\n", "threshold: 0.5", "no scores on both sides"),
        ("state,score,c\nControl,1,0\nLung,9,1\n", "threshold: 5, columns: {call: c}", "one way"),
        ("state,readout\nControl,Negative\nLung,Lung\n", "orientation: states_down", "a matrix"),
    ],
)
def test_refusals(refusal_of, text, data, words):
    assert words in refusal_of(text, data)


def test_join_keys_with_different_names(counts_of, refusal_of):
    text = "pat,visit,state\n1,a,Control\n2,a,Lung\n"
    files = {"j.csv": "ID,draw,readout\n2,a,Lung\n1,a,Negative\n"}
    join = "join: {{file: j.csv, key: {}}}"
    assert figures(counts_of(text, join.format("{pat: ID, visit: draw}"), files=files)) == (1,) * 4
    assert "name in the joined file" in refusal_of(text, join.format("pat"), files=files)


@pytest.mark.parametrize(
    ("name", "value", "is_blank"),
    [
        ("AGE", "999", True),
        ("Age (years)", "-1", True),
        ("age_at_draw", "1956", True),
        ("bmi", "-9", False),
        ("Alter", "999", False),
    ],
)
@pytest.mark.parametrize("bands", ["", "bands: {{{}: 60}}"])
def test_codes_for_a_missing_number(counts_of, name, value, is_blank, bands):
    text = f"state,readout,{name}\nControl,Negative,51\nControl,Negative,{value}\nLung,Lung,62.5\n"
    counts = counts_of(text, bands.format(name), f"strata: {name}")
    assert f"is {value} for 1 participant" in warned(counts)
    assert ("(missing)" in counts.strata[name].levels) == is_blank
    declared = counts_of(text, f"missing: {value}, {bands.format(name)}", f"strata: {name}")
    assert not warned(declared) and declared.numeric[name]["total"].mean == 56.75


def test_codes_keep_their_order_and_one_spelling(counts_of):
    text = (
        "state,readout,risk\nControl,Negative,3\nControl,Negative,1.0\nLung,Lung,1\nLung,Lung,2\n"
    )
    assert counts_of(text, "", "strata: risk").strata["risk"].levels == ["1", "2", "3"]
    counts = counts_of(text, "codes: {risk: {1: Low, 2: Medium, 3: High}}", "strata: risk")
    assert counts.strata["risk"].levels == ["Low", "Medium", "High"]


def test_a_column_has_the_label_that_its_file_gives_it(counts_of, tmp_path):
    import pandas as pd

    frame = pd.DataFrame(
        {"state": ["Control", "Lung"], "readout": ["Negative", "Lung"], "AGEGR1": ["a", "b"]}
    )
    frame.to_stata(tmp_path / "d.dta", variable_labels={"AGEGR1": "Age group"})
    counts = counts_of(None, analysis="strata: agegr1", name="d.dta")
    assert counts.column_labels == {"agegr1": "Age group"}
