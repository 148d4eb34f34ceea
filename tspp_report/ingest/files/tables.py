"""A small file as a header and rows of text, with what surrounds them set aside."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tspp_report.errors import UserError
from tspp_report.ingest.files.delimited import Row
from tspp_report.ingest.files.grid import Grid, read_grid
from tspp_report.ingest.files.numbers import parse_numbers
from tspp_report.ingest.files.table_bounds import column_names, count_footnotes, find_header
from tspp_report.labels import fold, listing, suggestion


@dataclass(frozen=True)
class Header:
    """Column names, looked up without regard to case or spacing."""

    shown: str
    columns: list[str]

    def has(self, name: str) -> bool:
        return fold(name) in map(fold, self.columns)

    def position(self, name: str, key: str | None = None) -> int:
        """Where a column is. `key` is the setting that named it, for the error."""
        found = [at for at, column in enumerate(self.columns) if fold(column) == fold(name)]
        if len(found) > 1:
            raise UserError(f"{self.shown}: has {len(found)} columns called '{name}'. Rename one.")
        if not found:
            raise no_such_column(self.shown, name, key, self.columns)
        return found[0]

    def fit(self, row: Row) -> Row:
        """The row with exactly one cell for each column."""
        width = len(self.columns)
        if len(row.cells) == width:
            return row
        if extra := [cell for cell in row.cells[width:] if cell]:
            raise UserError(
                f"{self.shown}, row {row.number}: has more cells than the header's {width}, with "
                f"'{extra[0][:60]}' left over. Put quotation marks round any cell that holds the "
                "separator; if the row is a footnote, begin it with 'Note:'."
            )
        return Row(row.number, (row.cells + [""] * width)[:width])


def no_such_column(shown: str, name: str, key: str | None, columns: Sequence[str]) -> UserError:
    known = [column[:60] for column in dict.fromkeys(columns) if column]
    return UserError(
        f"{shown}: has no column '{name}'{f', which `{key}` asks for' if key else ''}. Name one of "
        f"its columns: {listing(known, most=20, quote=True)}.{suggestion(name, known)}"
    )


@dataclass(frozen=True)
class Table(Header):
    """Rows of text, each as wide as the header and numbered as in the file."""

    rows: list[Row]
    titles: list[Row]
    footnotes: list[Row]
    blank_rows: int
    delimiter: str | None
    reading: str

    @property
    def row_numbers(self) -> list[int]:
        return [row.number for row in self.rows]

    def column(self, name: str, key: str | None = None) -> list[str]:
        at = self.position(name, key)
        return [row.cells[at] for row in self.rows]

    def numbers(self, name: str, key: str | None = None, **options: Any) -> list[float | None]:
        """A column as numbers, None for a blank. The options are those of `parse_numbers`."""
        cells, rows = self.column(name, key), self.row_numbers
        return parse_numbers(cells, rows, self.shown, name, delimiter=self.delimiter, **options)

    @property
    def set_aside(self) -> str:
        """The rows that are not data, in words; empty if there are none."""
        return margins_in_words(self.titles, self.footnotes, self.blank_rows)


def margins_in_words(titles: Sequence[Row], footnotes: Sequence[Row], blank_rows: int) -> str:
    parts = [
        f"{kind} ({rows_in_words([row.number for row in rows])})"
        for kind, rows in (("titles", titles), ("footnotes", footnotes))
        if rows
    ]
    return listing(parts + [counted(blank_rows, "blank row")] * bool(blank_rows))


def rows_in_words(numbers: Any) -> str:
    """`row 4`, or `rows 4, 9 and 12`, cut short after a few. Takes a list or an array."""
    return f"{'row' if len(numbers) == 1 else 'rows'} {listing(numbers)}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def read_table(
    path: Path,
    shown: str,
    sheet: str | None = None,
    encoding: str | None = None,
    expect: Sequence[str] = (),
) -> Table:
    """Read any supported small file. Column names in `expect` help to find the sheet and header."""
    return table_of(read_grid(path, shown, sheet, encoding, expect), expect)


def table_of(grid: Grid, expect: Sequence[str] = ()) -> Table:
    """The table within a grid."""
    at = find_header(grid.rows, grid.shown, expect)
    below = grid.rows[at + 1 :]
    header = Header(grid.shown, column_names(grid.rows[at], below))
    end = len(below) - count_footnotes(below, header.columns)
    rows = [header.fit(row) for row in below[:end] if any(row.cells)]
    if not rows:
        raise no_rows(grid.shown)
    return Table(
        shown=grid.shown,
        columns=header.columns,
        rows=rows,
        titles=[row for row in grid.rows[:at] if any(row.cells)],
        footnotes=[row for row in below[end:] if any(row.cells)],
        blank_rows=end - len(rows),
        delimiter=grid.delimiter,
        reading=grid.reading,
    )


def no_rows(shown: str) -> UserError:
    return UserError(f"{shown}: has no rows of data below a header. Check that it is complete.")
