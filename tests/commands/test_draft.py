"""`tspp-report init --data --incidence`, used as a newcomer would: accept what is proposed."""

import io
import re
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
from click.testing import CliRunner

from tspp_report.cli import main
from tspp_report.commands.init import write_study_folder
from tspp_report.errors import UserError
from tspp_report.ingest.registries.incidence import read_incidence
from tspp_report.ingest.study.counts import read_counts
from tspp_report.settings.loader import load_settings

CASES = Path(__file__).parents[1] / "ingest" / "cases"


@pytest.fixture
def drafted(tmp_path):
    """The study file for some paths, or for {name: text}."""

    def draft(data=(), incidence=()):
        if isinstance(data, dict):
            for name, text in data.items():
                (tmp_path / name).write_text(text, encoding="utf-8")
            data = [tmp_path / name for name in data]
        write_study_folder(tmp_path / "new", data, incidence)
        return tmp_path / "new" / "study.yaml"

    return draft


def accepted(file, answer="1000", **changes):
    """Delete every mark, and give `answer` where nothing is proposed."""
    text = re.sub(r"\?\?\?(?= *(#|$))", answer, file.read_text(encoding="utf-8"), flags=re.M)
    for old, new in changes.items():
        text = text.replace(f"??? {old}", new)
    file.write_text(text.replace("??? ", ""), encoding="utf-8")
    return load_settings(file)


def summary(counts):
    matrix = counts.matrix
    return matrix[0, 0], matrix[0].sum(), matrix[1:, 1:].sum(), matrix[1:].sum()


def test_ccga1(drafted, real_data):
    names = ("clinical.tsv", "scores_cnc.tsv", "scores_cso.tsv")
    registry = real_data / "registries" / "seer17_by_sex_age_stage.tsv"
    file = drafted([real_data / "ccga1" / name for name in names], [registry])
    assert re.search(r"- Lung +# 46", file.read_text(encoding="utf-8"))
    with pytest.raises(UserError, match=r"data\.where\.classifier_name.*still marked"):
        load_settings(file)
    settings = accepted(file)
    counts = read_counts(settings)
    assert settings.analysis.method == "anchored"
    assert summary(counts) == (354, 362, 158, 464)
    for name, right in {"Lung": 26, "Colon/Rectum": 19, "Breast": 22, "Pancreas": 11}.items():
        assert counts.matrix[counts.states.index(name), counts.readouts.index(name)] == right
    assert {"Kidney", "Cervix"} < set(counts.readouts)
    assert read_incidence(settings, counts).overall * 1e5 == pytest.approx(1182.4, abs=0.001)


@pytest.mark.parametrize(
    ("name", "changes", "site", "rate"),
    [
        ("seer17_by_sex_age_stage.tsv", {}, "Lung", 160.437),
        ("explorer_by_age.csv", {}, "Breast", None),
        ("explorer_site_trends.csv", {}, None, 441.7),
        ("explorer_five_year.csv", {}, None, 10.4),
        ("seerstat_by_race.txt", {}, None, 518.24),
        ("seerstat_no_dictionary.txt", {}, "Lung and Bronchus", None),
        ("wonder_leading_sites.txt", {}, "Prostate", 62.92),
        ("wonder_one_site.csv", {"2022": "2019"}, None, 21.720),
        ("wonder_nested_sites.tsv", {}, "Lung and Bronchus", None),
        ("globocan_usa.csv", {}, "Prostate", 68.7),
    ],
)
def test_each_registry_export(drafted, real_data, name, changes, site, rate):
    file = drafted(incidence=[real_data / "registries" / name])
    incidence = read_incidence(accepted(file, "5000000", **changes), None)
    rates = {own.name: own.rate for own in incidence.sites} | {None: incidence.overall}
    assert rates[site] > 0 if rate is None else rates[site] * 1e5 == pytest.approx(rate, abs=0.05)


def test_an_export_with_no_rates_is_named(tmp_path, real_data):
    said = write_study_folder(tmp_path, (), [real_data / "registries" / "explorer_no_rates.csv"])
    assert "holds no incidence rates" in said


@pytest.mark.parametrize(
    ("case", "names", "right"),
    [
        ("count-column-freq", "d.csv", (606, 607, 111, 213)),
        ("counts-in-two-files", "cases.csv controls.csv", (497, 500, 45, 100)),
        ("crosstab-phantom-state", "d.csv", (606, 609, 111, 213)),
        ("detected-of-total", "counts.csv", (496, 500, 61, 150)),
        ("gbk-csv", "d.csv", (19, 20, 12, 20)),
        ("join-key-names-differ", "tissue.csv calls.csv", (3, 3, 4, 5)),
        ("join-warning-names-no-sheet", "book.xlsx", (3, 3, 4, 5)),
        ("n-percent-matrix", "d.csv", (606, 609, 111, 213)),
        ("negative-synonym", "d.csv", (19, 20, 12, 20)),
        ("transposed-same-labels", "d.csv", (606, 609, 111, 213)),
        ("two-row-matrix", "d.xlsx", (606, 609, 111, 213)),
        ("unpaired-labels", "d.csv", (606, 609, 111, 213)),
    ],
)
def test_ordinary_files(drafted, case, names, right):
    counts = read_counts(accepted(drafted([CASES / case / name for name in names.split()])))
    assert summary(counts) == right
    assert "Not localised" not in counts.readouts


def table(header, control, cancer, negative, positive):
    """3 of 4 controls negative, and 2 of 3 cancers detected."""
    pairs = [(control, negative)] * 3 + [(control, positive), (cancer, negative)]
    rows = [f"P{n},{a},{b}\n" for n, (a, b) in enumerate([*pairs, *[(cancer, positive)] * 2])]
    return f"{header}\n{''.join(rows)}"


@pytest.mark.parametrize(
    "text",
    [
        table("USUBJID,DIAGNOSIS,RESULT", "Healthy", "Lung", "Not detected", "Detected"),
        table("Subject ID,Group,Outcome", "Control", "Cancer", "Negative", "Positive"),
        table("sample,truth,prediction", "0", "1", "0", "1"),
        table("id,Cancer type,Test call", "Non-cancer", "CRC", "NEG", "POS"),
        table("patient,Reference,Assay", "No", "Yes", "No", "Yes"),
        table("id,DX,CSO", "Normal", '"Lung: NSCLC #2"', "No signal", "Lung"),
        table("id,Reference standard,Index test", "Negative", "Positive", "Negative", "Positive"),
        table("id,a,b", "Healthy", "Lung", "Negative", "Lung"),
        table("id,state,readout", "Control", "폐암", "Negative", "폐암"),
        "Result,Cancer,Healthy\nPositive,2,1\nNegative,1,3\n",
        "Title\n,Not detected,Detected,Total\nHealthy (n=4),3,1,4\nCancer (n=3),1,2,3\n",
        "Group,Detected\nControl,1/4\nLung,2/3\n",
    ],
)
def test_other_names_and_labels(drafted, text):
    assert summary(read_counts(accepted(drafted({"d.csv": text})))) == (3, 4, 2, 3)


def test_a_score_needs_its_threshold(drafted):
    file = drafted([CASES / "score-without-call" / "records.csv"])
    file.write_text(file.read_text().replace("threshold: ???", "threshold: 0.5"))
    assert summary(read_counts(accepted(file))) == (3, 4, 2, 3)


def test_variable_labels_name_the_columns(drafted, tmp_path):
    frame = pd.read_csv(io.StringIO(table("A,B,C", "Non-cancer", "Lung", "Non-cancer", "Lung")))
    labels = ["Subject ID", "Predicted tissue", "Final diagnosis"]
    pyreadstat.write_xport(frame[["A", "C", "B"]], tmp_path / "d.xpt", column_labels=labels)
    assert summary(read_counts(accepted(drafted([tmp_path / "d.xpt"])))) == (3, 4, 2, 3)


def test_an_unknown_label_must_be_settled(drafted):
    text = table("id,state,readout", "Control", "Lung", "Negative", "Lung") + "P9,Zeta,Pending\n"
    file = drafted({"d.csv": text})
    assert re.search(r"(?s)- \?\?\? Zeta +# 1: .*- \?\?\? Pending +# 1: ", file.read_text())
    with pytest.raises(UserError, match=r"data\.cancers.*data\.invalid.*still marked"):
        load_settings(file)


def test_columns_that_cannot_be_told_are_asked_for(drafted):
    assert "state: ???" in drafted({"d.csv": "x,y\nfoo,bar\nbaz,qux\n"}).read_text()


def test_the_command_copies_the_files_and_overwrites_nothing(tmp_path):
    case, folder = CASES / "seerstat-gzip", tmp_path / "new"
    arguments = ["init", folder, "--data", case / "m.csv", "--incidence", case / "e.gz"]
    first, again = (CliRunner().invoke(main, list(map(str, arguments))) for _ in range(2))
    assert first.exit_code == 0
    assert {path.name for path in (folder / "inputs").iterdir()} == {"m.csv", "e.gz", "e.dic"}
    assert again.exit_code != 0
    with pytest.raises(UserError, match="cannot be read"):
        write_study_folder(tmp_path / "other", [tmp_path / "absent.csv"])
    assert not (tmp_path / "other").exists()
