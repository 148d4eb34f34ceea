import random
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.study.counts import read_counts

FRAME = pd.DataFrame(
    {
        "id": ["001", "01", "1", "NA", "5"],
        "state": ["Control", "Control", "Lung", "Lung", "Lung"],
        "readout": ["Negative", "Lung", "Lung", "Negative", ""],
        "stage": [None, None, 1.0, 4.0, 2.0],
        "site": [1.0, 2.0, 1.0, 12345678901.0, 1.0],
    }
)
WRITERS = {
    "csv": lambda path: FRAME.to_csv(path, index=False, float_format="%.0f"),
    "xlsx": lambda path: FRAME.to_excel(path, index=False),
    "parquet": lambda path: FRAME.to_parquet(path),
    "xpt": lambda path: pyreadstat.write_xport(FRAME, path, file_format_version=5),
    "v8xpt": lambda path: pyreadstat.write_xport(FRAME, path, file_format_version=8),
    "dta": lambda path: FRAME.astype({"state": "category"}).to_stata(path, write_index=False),
    "rds": lambda path: rdata.write_rds(
        path, FRAME.astype(dict.fromkeys(FRAME.columns[:3], object))
    ),
    "gz": lambda path: FRAME.to_csv(path, index=False, float_format="%.0f"),
    "xz": lambda path: FRAME.to_csv(path, index=False, float_format="%.0f"),
    "bz2": lambda path: FRAME.to_csv(path, index=False, float_format="%.0f"),
    "zip": lambda path: FRAME.to_csv(path, index=False, float_format="%.0f"),
    "dta.gz": lambda path: FRAME.to_stata(path, write_index=False),
}


def written(folder, suffix):
    WRITERS[suffix](folder / f"d.{suffix}")
    return folder / f"d.{suffix}"


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_gives_the_same_counts(counts_of, tmp_path, suffix):
    counts = counts_of(None, "layout: records", "strata: site", name=written(tmp_path, suffix).name)
    assert counts.matrix.tolist() == [[1, 1], [1, 1]]
    assert counts.stages == ["I", "IV"]
    assert counts.strata["site"].levels == ["1", "2", "12345678901"]
    has_header_row = suffix in ("csv", "xlsx", "gz", "xz", "bz2", "zip")
    assert f"row {5 + has_header_row} of" in counts.messages[0].in_full


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for name, negatives in sheets.items():
        sheet = book.create_sheet(name)
        for row in (
            [],
            [None, "", "Negative", "Lung"],
            [None, "Control", negatives, 1],
            [None, "Lung", 2, 3],
        ):
            sheet.append(row)
    book.save(path)


def test_sheets(counts_of, refusal_of, tmp_path):
    workbook(tmp_path / "one.xlsx", {"Counts": 9})
    assert counts_of(None, name="one.xlsx").matrix.tolist() == [[9, 1], [2, 3]]
    workbook(tmp_path / "two.xlsx", {"Train": 9, "Test": 7})
    assert "'Train' and 'Test'" in refusal_of(None, name="two.xlsx")
    assert counts_of(None, "sheet: test", name="two.xlsx").matrix[0, 0] == 7
    assert "Did you mean 'Test'" in refusal_of(None, "sheet: Tests", name="two.xlsx")


def test_a_sheet_that_claims_a_huge_range(refusal_of, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "d.xlsx")
    assert "stray" in refusal_of(None, name="d.xlsx")


def test_a_workbook_that_expands_hugely(refusal_of, tmp_path):
    with zipfile.ZipFile(written(tmp_path, "xlsx"), "a") as archive:
        archive.writestr("xl/padding.xml", " ")
        archive.getinfo("xl/padding.xml").file_size = 2 * limits.WORKBOOK_BYTES
    assert "limit of 1,000,000,000 bytes unzipped" in refusal_of(None, name="d.xlsx")


@pytest.mark.parametrize(
    ("limit", "words"), [("FILE_BYTES", "bytes"), ("ROWS", "rows"), ("COLUMNS", "columns")]
)
def test_limits(study, tmp_path, monkeypatch, limit, words):
    name = written(tmp_path, "csv").name
    settings = study(f"data: {{file: {name}}}\nincidence: {{overall_per_100k: 1000}}\n", {})
    monkeypatch.setattr(limits, limit, 4)  # only now, as the study file is under the limits too
    with pytest.raises(UserError, match=f"limit of 4 {words}"):
        read_counts(settings)


def test_the_limit_on_states(counts_of, refusal_of):
    def study_of(states):
        return "state,readout\nControl,Negative\n" + "".join(f"C{n},C{n}\n" for n in range(states))

    assert counts_of(study_of(limits.STATES)).own_readout == list(range(1, limits.STATES + 1))
    assert "cancer states" in refusal_of(study_of(limits.STATES + 1))


def damaged(content, chance, pieces):
    content = bytearray(content)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(content) + 1)
        piece = chance.choice(pieces)
        content[at : at + chance.choice([0, len(piece), len(piece), 9])] = piece
    return bytes(content)


def reads_or_refuses(counts_of, *arguments, **options):
    try:
        counts = counts_of(*arguments, **options)
    except UserError as error:
        assert "\n" not in str(error)
    else:
        excluded = sum(exclusion.participants for exclusion in counts.flow.exclusions)
        assert counts.matrix.sum() + excluded == counts.flow.participants


TEXTS = [
    (b"State,Result,,,\n,Negative,,Lung,\n,n,%,n,%\nControl,9,90,1,10\nLung,2,20,8,80\n", "", ""),
    (b"readout,Negative,Lung\nstate,,\nControl,9 (90.0),1 (10.0)\nLung,2 (20.0),#REF!\n", "", ""),
    (
        b'"Control" 0 9 7\n"Lung" 1 8 2\n"Lung" 0 2 1\n',
        "names: [state, readout, M, F], codes: {readout: {0: Negative, 1: Lung}}, "
        "across: {columns: {count: [M, F]}, into: sex}, add_columns: {site: A}",
        "strata: sex",
    ),
    (b"State,Negative,Lung,Total\nControl,9,1,10\nLung,2,8,10\nTotal,11,9,20\n", "", ""),
    (b"State,Negative,Lung\nControl,9,1\nLung,2,8\n", "layout: matrix, missing: NA", ""),
    (
        b"state,readout,count\nControl,Negative,9\nLung,Lung,8\nLung,Negative,2\nAll,All,19\n",
        "",
        "",
    ),
    (
        b"id,state,call,readout,stage,age,score\n1,Control,Negative,,,50,0.1\n"
        b"2,Lung,Positive,Lung,II,85+,0.9\n3,Lung,Positive,,4,61,0.8\n4,Control,Negative,,,70,0.3\n",
        "bands: {age: 60}, join: {file: d.csv, key: id}",
        "strata: age, adjust_for: [age, stage]",
    ),
]
PIECES = [
    b"",
    b"\0",
    b"\xff",
    b"\n",
    b"\r",
    *b', ; " - 0 NA Total 1e400 \xc2\xb2 Control ,,,'.split(),
]


@pytest.mark.parametrize(("content", "data", "analysis"), TEXTS)
def test_damaged_text_gives_a_result_or_a_refusal(counts_of, content, data, analysis):
    chance = random.Random(0)
    for _ in range(100):
        reads_or_refuses(counts_of, damaged(content, chance, PIECES), data, analysis)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "xpt", "dta", "rds", "gz", "xz", "zip"])
def test_damaged_binary_files_give_a_result_or_a_refusal(counts_of, refusal_of, tmp_path, suffix):
    chance, content = random.Random(0), written(tmp_path, suffix).read_bytes()
    name, data = f"d.{suffix}", "layout: records"
    assert name in refusal_of(content[:-70], data, name=name)
    for _ in range(40 if suffix in ("gz", "xz", "zip") else 2):
        reads_or_refuses(counts_of, damaged(content, chance, [b"\xff" * 4]), data, name=name)


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_other_damaged_workbooks_give_a_table_or_a_refusal(table, kind):
    chance = random.Random(0)
    content = (Path(__file__).parent / "workbooks" / f"oddities.{kind}").read_bytes()
    for _ in range(3):
        try:
            assert len(table(damaged(content, chance, [b"\xff" * 4]), file=f"t.{kind}")) > 0
        except UserError as error:
            assert f"t.{kind}" in str(error)


def test_noise_is_not_a_sas_file(refusal_of):
    assert "sas7bdat" in refusal_of(random.Random(0).randbytes(9000), name="d.sas7bdat")


@pytest.mark.parametrize("study_file", ["study.yaml", "config/participants.yaml"])
def test_pandas_is_not_imported(study_file):
    program = (
        "import sys; from tspp_report.ingest.study.counts import read_counts;"
        "from tspp_report.settings.loader import load_settings;"
        f"read_counts(load_settings({study_file!r})); print('pandas' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", program], cwd=Path(__file__).parents[3])
    assert output.strip() == b"False"


@pytest.mark.parametrize("suffix", ["dta", "parquet"])
def test_a_single_precision_score_stays_as_typed(counts_of, tmp_path, suffix):
    frame = FRAME.assign(score=pd.Series([0.1, 0.7, 0.7, None, 0.9], dtype="float32"))
    (frame.to_stata if suffix == "dta" else frame.to_parquet)(tmp_path / f"d.{suffix}")
    assert counts_of(None, name=f"d.{suffix}").scores.levels == ["0.1", "0.7"]
