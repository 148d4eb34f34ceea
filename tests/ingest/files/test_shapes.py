"""Stacking, groups across the columns, codes and compression."""

import gzip
import io
import zipfile

import openpyxl
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.problems import Problems, as_yaml
from tspp_report.ingest.files.reshaping import differences


def test_files_are_stacked_by_name_and_keep_their_row_numbers(table, tmp_path):
    (tmp_path / "a.csv").write_text("Title\nsite,cases,stage\nLung,1,I\nLiver,2,II\n")
    (tmp_path / "b.tsv").write_text("CASES\tSite\n3\tSkin\nx\tBone\n")
    read = table(file=["a.csv", "b.tsv"], add_columns={"sex": ["F", "M"], "year": "2020"})
    assert {column.name: column.cells for column in read.columns} == {
        "site": ["Lung", "Liver", "Skin", "Bone"],
        "cases": ["1", "2", "3", "x"],
        "stage": ["I", "II", "", ""],
        "sex": ["F", "F", "M", "M"],
        "year": ["2020"] * 4,
    }
    assert read.place(read.rows > 3) == "row 4 of a.csv, rows 2 and 3 of b.tsv"
    assert "b.tsv has no column 'stage'" in read.origin.problems.messages[0].text
    with pytest.raises(UserError, match=r"b\.tsv, row 3, column 'cases'"):
        read.column("cases").numbers()


def test_sheets_are_stacked_and_none_twice(grid, tmp_path):
    book = openpyxl.Workbook()
    for name in ("Men", "Women"):
        sheet = book.create_sheet(name)
        sheet.append(["site", "cases"])
        sheet.append(["Lung", len(name)])
    book.save(tmp_path / "t.xlsx")
    assert grid(file="t.xlsx", sheet=["Women", "men"])[1:] == [["Lung", "5"], ["Lung", "3"]]
    with pytest.raises(UserError, match="sheet 'Men': is named twice"):
        grid(file="t.xlsx", sheet=["Men", "2"])


WIDE = "site,Men,Women,Pop men,Pop women\nLung,1,2,10,20\nLiver,3,4,10,20\n"


@pytest.mark.parametrize("into", ["sex", {"sex": ["Men", "Women"]}])
def test_groups_across_the_columns(grid, into):
    columns = {"cases": ["Men", "Women"], "population": ["Pop men", "Pop women"]}
    assert grid(WIDE, across={"columns": columns, "into": into}, codes={"sex": {"men": "M"}}) == [
        ["site", "sex", "cases", "population"],
        ["Lung", "M", "1", "10"],
        ["Liver", "M", "3", "10"],
        ["Lung", "Women", "2", "20"],
        ["Liver", "Women", "4", "20"],
    ]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"across": {"columns": {"n": ["Men", "Womn"]}, "into": "sex"}}, "Did you mean 'Women'"),
        ({"across": {"columns": {"n": ["Men", "Men"]}, "into": "sex"}}, "'Men' twice"),
        ({"across": {"columns": {"n": ["Men", "Women"]}, "into": "site"}}, "'site' twice"),
        (
            {
                "across": {
                    "columns": {"n": ["Men", "Women"], "p": ["Pop women", "Pop men"]},
                    "into": "sex",
                }
            },
            "differ in order",
        ),
        ({"codes": {"sight": {"1": "Lung"}}}, "`data.codes`.*Did you mean 'site'"),
        ({"add_columns": {"Site": "Lung"}}, "already has the column"),
    ],
)
def test_shapes_that_do_not_fit(table, keys, words):
    with pytest.raises(UserError, match=words):
        table(WIDE, **keys)


@pytest.mark.parametrize(
    ("headings", "labels"),
    [
        ("Cases 50-59|Cases 60-69", "50-59|60-69"),
        ("Cases50To59|Cases60To69", "50To59|60To69"),
        ("Y2019|Y2020", "2019|2020"),
        ("Male|Female", "Male|Female"),
        ("Male cases|Female cases", "Male|Female"),
        ("n_male|n_female", "male|female"),
        ("Stage I|Stage II|Stage III", "I|II|III"),
        ("Age <50|Age 50-64|Age 65+", "<50|50-64|65+"),
        ("50-59 years|80+ years", "50-59|80+"),
        ("Rate (men)|Rate (women)", "men|women"),
        ("Cases|Cases 2", "Cases|Cases 2"),
    ],
)
def test_what_tells_headings_apart(headings, labels):
    assert differences(headings.split("|")) == labels.split("|")


def test_codes_are_equal_as_numbers_and_give_the_order(table):
    read = table("id,sex\n1,1\n2,02\n3,2.0\n4,9\n5,\n", codes={"Sex": {"2": "F", "1.0": "M"}})
    assert read.column("sex").cells == ["M", "F", "F", "9", ""]
    assert read.column("sex").order == ("F", "M")


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_a_zip_of_one_file(grid):
    litter = {"d/": "", "__MACOSX/d/._a.csv": "x", "d/.DS_Store": "x"}
    assert grid(zipped(**{"d/a.csv": WIDE}, **litter), file="t.zip") == grid(WIDE)
    with pytest.raises(UserError, match="is a zip of 'a' and 'b'"):
        grid(zipped(a=WIDE, b=WIDE), file="t.zip")


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(a=content)])
@pytest.mark.parametrize("limit", ["FILE_BYTES", "SMALL_FILE_BYTES"])
def test_compressed_files_keep_to_the_limits(table, monkeypatch, pack, limit):
    monkeypatch.setattr(limits, limit, 5_000)
    content = pack(WIDE.encode() * 1_000)
    assert len(content) < 5_000
    with pytest.raises(UserError, match="limit of 5,000 bytes"):
        table(content)


def test_like_problems_collapse_into_one():
    problems = Problems()
    for row, label in enumerate(["ND", "{found}", "No, call"], 2):
        problems.warn(
            "Unknown: {found}.",
            "Add `invalid: {labels}`.",
            found=label,
            label=label,
            where=f"row {row}",
        )
    [message] = problems.messages
    assert message.text == "Unknown: ND; {found} and No, call."
    assert message.remedy == 'See row 2; row 3; row 4. Add `invalid: [ND, "{found}", "No, call"]`.'
    problems.refuse("Wrong.", "Mend it.")
    with pytest.raises(UserError, match=r"Wrong\. Mend it\."):
        problems.stop()


@given(
    st.text(
        st.sampled_from("aN1 ,:#-?[]{}'\"&*!|>%@`~/()+.é\\\x85\u2028\x7f"), min_size=1, max_size=5
    )
)
def test_any_label_can_be_pasted_as_yaml(label):
    assert yaml.load(f"a: {as_yaml({label: [label]})}", yaml.BaseLoader) == {"a": {label: [label]}}
