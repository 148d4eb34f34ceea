"""Every label is placed by evidence or by the study file, or is named. The data are synthetic."""

import re

import pytest
import yaml

from tspp_report.errors import UserError
from tspp_report.ingest.study.roles import likely_groups, propose

PLAIN = (
    "id,state,readout\n1,Control,Negative\n2,Control,Lung\n3,Lung,Lung\n4,Breast,Negative\n"
    "5,Breast,Breast\n6,Lung,Negative\n"
)


def warnings(counts):
    return [message for message in counts.messages if message.level == "warning"]


@pytest.fixture
def named(counts_of):
    """All that the analyst is told of a file, whether it is refused or not."""

    def read(*arguments, **options):
        try:
            return " ".join(said.in_full for said in warnings(counts_of(*arguments, **options)))
        except UserError as error:
            return str(error)

    return read


@pytest.mark.parametrize(
    "result",
    [
        "No Cancer Detected",
        "No call",
        "ND",
        "Withdrawn",
        "NEG",
        "Clear",
        "Nicht nachweisbar",
        "Low risk",
        "0",
        "Normal",
        "TNP",
        "Sample lost",
        "Not tested",
        "Equivocal",
        "陰性",
    ],
)
def test_a_result_is_never_a_positive_unseen(named, counts_of, result):
    text = f"{PLAIN}7,Control,{result}\n8,Control,{result}\n"
    said = named(text)
    assert f"'{result}' (2 participants)" in said and "rows 8 and 9" in said
    for line in re.findall(r"`((?:negative|invalid|missing|positive): .*?)`", said):
        [key] = yaml.safe_load(line)
        counts = counts_of(text, line)
        controls = {"negative": (3, 4), "positive": (1, 4)}.get(key, (1, 2))
        assert (counts.matrix[0, 0], counts.matrix[0].sum()) == controls
        assert all(result not in message.text for message in counts.messages)


@pytest.mark.parametrize(
    "diagnosis",
    [
        "Lung nodule",
        "Adenoma",
        "DCIS",
        "COPD",
        "Lost to follow-up",
        "Kontrolle",
        "No cancer",
        "Pancreatitis",
        "99",
        "History of breast cancer",
        "Benign",
        "All cancers",
    ],
)
def test_rest_hides_no_diagnosis(counts_of, diagnosis):
    text, rest = f"{PLAIN}7,{diagnosis},Negative\n", "groups: {Rare: rest}"
    [said] = warnings(counts_of(text, rest))
    assert f"'{diagnosis}' (1 participant)" in said.text
    assert not re.search(r"`|\brows? \d", said.text)
    assert not warnings(counts_of(text, f"{rest}, cancers: {diagnosis}"))
    assert counts_of(text, f"{rest}, control: [Control, {diagnosis}]").matrix[0].sum() == 3


@pytest.mark.parametrize(
    "row", ["Ovary,Negative", "Leiomyosarcoma,Lung", "Niere,Niere", "C25,Liver"]
)
def test_evidence_needs_no_declaring(counts_of, row):
    assert not warnings(counts_of(f"{PLAIN}7,{row}\n"))


def test_like_warnings_are_one(counts_of):
    text = PLAIN + "".join(f"x{n},Disorder {n},Negative\n" for n in range(20))
    [said] = warnings(counts_of(text))
    assert "'Disorder 19' (1 participant)" in said.text


@pytest.mark.parametrize(
    ("diagnosis", "readout"),
    [
        ("Liver cancer", "Liver"),
        ("Ovarian", "Ovary"),
        ("Colorectal cancer", "Colon/Rectum"),
        ("Carcinoma of the pancreas", "Pancreas"),
        ("Gastric", "Stomach"),
        ("Prostate Ca", "Prostate"),
        ("C61", "Prostate"),
        ("Hodgkin lymphoma", "Lymphoma"),
        ("Esophagus", "Upper GI"),
        ("Kidney", "Kidney signal"),
        ("Bladder", "Bladder cancer"),
    ],
)
def test_labels_that_should_pair_are_named_with_the_line_that_pairs_them(
    counts_of, diagnosis, readout
):
    text = f"{PLAIN}7,{diagnosis},{readout}\n"
    [said] = [said for said in warnings(counts_of(text)) if "data.groups" in said.remedy]
    [line] = re.findall(r"`data.groups`: `(.*?)`", said.remedy)
    counts = counts_of(text, f"groups: {{{line}}}")
    assert min(counts.own_readout) > 0 and not warnings(counts)


def test_a_study_in_which_nothing_pairs_says_so(counts_of):
    text = "S,Negative,A,B\nControl,9,1,0\nLung,1,5,0\nBreast,2,0,4\n"
    [said] = warnings(counts_of(text, "readouts: [A, B]"))
    assert "No diagnosis has a readout" in said.text


def test_an_unknown_tissue_beside_a_positive_call(counts_of):
    text = "state,call,readout\nControl,Negative,\nLung,Positive,Lung\nLung,Positive,Unsure\n"
    [said] = warnings(counts_of(text))
    assert "`Not localised: [Unsure]`" in said.remedy
    counts = counts_of(text, "groups: {Not localised: [Unsure]}")
    assert counts.readouts == ["Negative", "Lung", "Not localised"] and not warnings(counts)


def test_proposals():
    states = {"Healthy": 50, "Lung cancer": 9, "Polyp": 2, "NA": 1}
    found = propose(states, {"Lung": 7, "Odd": 1}, {"Not detected": 50, "Flag": 8, "QC fail": 3})
    assert [(each.label, each.count, each.role, each.certain) for each in found] == [
        ("Healthy", 50, "control", True),
        ("Lung cancer", 9, "cancer", True),
        ("Polyp", 2, "unknown", False),
        ("NA", 1, "missing", True),
        ("Not detected", 50, "negative", True),
        ("Flag", 8, "positive", False),
        ("QC fail", 3, "invalid", True),
        ("Lung", 7, "tissue", True),
        ("Odd", 1, "unknown", False),
    ]
    assert likely_groups(states, ["Lung", "Odd"]) == {"Lung": ["Lung cancer"]}
