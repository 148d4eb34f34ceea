import pytest

from tspp_report.errors import UserError
from tspp_report.ingest.files.grid import read_grid
from tspp_report.ingest.files.tables import read_table
from tspp_report.text import read_text

ROWS = [["id", "site", "rate"], ["001", "Rëctum", "1.5"], ["002", "NA", "2"], ["003", "None", "3"]]
PLAIN = "".join(",".join(row) + "\n" for row in ROWS)


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "t.csv", "t.csv", **options)

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|", ", "])
def test_encodings_and_delimiters(table, encoding, delimiter):
    read = table(PLAIN.replace(",", delimiter).replace("\n", "\r\n").encode(encoding))
    assert [read.columns, *(row.cells for row in read.rows)] == ROWS


def test_margins_are_set_aside_and_rows_keep_their_numbers(table):
    body = PLAIN.replace("002", ",,\n002")
    read = table(f"Rates, by site\n\n{body}\nDraft\nSource: A, B, C\n* so, and so\n")
    assert read.row_numbers == [4, 6, 7]
    assert read.set_aside == "titles (row 1), footnotes (rows 9, 10 and 11) and 1 blank row"
    assert read.numbers(" RATE ") == [1.5, 2, 3]


@pytest.mark.parametrize("last", ["004", "\n004", "Head and Neck,x", "#4,Lung,4"])
def test_a_short_last_row_is_not_a_footnote(table, last):
    read = table(PLAIN + last)
    assert (len(read.rows), read.footnotes) == (4, [])


def test_a_cell_of_two_lines_does_not_shift_row_numbers(table):
    assert table(PLAIN.replace("Rëctum", '"two\nlines"')).row_numbers == [2, 4, 5]


def test_row_names_from_r_and_guarded_cells_from_excel(table):
    read = table('"id"\t"n"\n"1"\t="007"\t4\n"2"\t="008"\t5\n', expect=["id"])
    assert read.column("id") == ["007", "008"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PLAIN.replace("Rë", '"Rë'), "row 2.*quotation mark"),
        (PLAIN.replace("Rë", '"Rë').replace("NA", 'NA"'), "row 2.*quotation mark"),
        (PLAIN.replace("NA", "Lip, oral"), "row 3: has more cells"),
        ("", "is empty"),
        ("a,b\n", "no rows"),
        ("a,b\n1,\0\n" + "1,2\n" * 9, "neither text"),
        ("a,b\nЛёгкое,1\n".encode("cp1251"), "encoding"),
        (PLAIN.encode() + PLAIN.encode("cp1252"), "mixes UTF-8"),
    ],
)
def test_refusals(table, content, words):
    with pytest.raises(UserError, match=words):
        table(content)


def test_a_named_code_page(tmp_path):
    (tmp_path / "t").write_bytes("Лёгкое\r\n".encode("cp1251"))
    assert read_text(tmp_path / "t", "t", "cp1251") == "Лёгкое\n"
    with pytest.raises(UserError, match="not known"):
        read_text(tmp_path / "t", "t", "zip")


def test_a_mistyped_column_gets_a_suggestion(table):
    with pytest.raises(UserError, match="Did you mean 'site'"):
        table(PLAIN).column("sight")


@pytest.mark.parametrize(
    ("name", "delimiter"),
    [
        ("explorer_five_year.csv", ","),
        ("explorer_no_rates.csv", ","),
        ("seerstat_by_race.txt", ","),
        ("wonder_leading_sites.txt", "\t"),
    ],
)
def test_registry_exports_keep_every_line(real_data, name, delimiter):
    path = real_data / "registries" / name
    grid = read_grid(path, name)
    assert grid.delimiter == delimiter
    assert grid.rows[-1].number == len(path.read_text().splitlines())
