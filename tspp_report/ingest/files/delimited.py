"""Delimited text to rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tspp_report import limits
from tspp_report.errors import UserError

# In order of preference: a comma is the likeliest to turn up inside a cell.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas", " ": "spaces"}
_SAMPLE_LINES = 300
_MOST_JOINED_BLOCKS = 8
_OUTSIDE_NUMBERS = re.compile(r",(?!\d)|(?<!\d),")
_DECLARED = re.compile(r'"?sep=([\t;|,])"?[\t;|,]*\n', re.IGNORECASE)


class Row(NamedTuple):
    """Stripped cells, and the line of the file or row of the sheet on which they begin."""

    number: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


def find_delimiter(text: str) -> str:
    """The delimiter that splits the most lines into equally many cells."""
    if declared := _DECLARED.match(text):
        return declared[1]
    lines = text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    votes = {delimiter: _agreement(lines, delimiter) for delimiter in "\t;|,"}
    if _are_spaced(lines):
        return " "
    return max(votes, key=votes.__getitem__) if any(votes.values()) else ","


def _are_spaced(lines: list[str]) -> bool:
    """Whether every line has as many words, and no other separator but commas within numbers."""
    bare = [re.sub(r'"[^"]*"', "x", line) for line in lines if line.strip()]
    if any(re.search("[\t;|]", line) or _OUTSIDE_NUMBERS.search(line) for line in bare):
        return False
    first, *others = [len(line.split()) for line in bare] or [0]
    return len(set(others)) == 1 and others[0] > 1 and others[0] - first in (0, 1)


def _agreement(lines: list[str], delimiter: str) -> int:
    widths: Counter[int] = Counter()
    for line in lines:
        bare = re.sub(r'"[^"]*"', "x", line)
        if delimiter == "," and re.search("[\t;]", bare) and not _OUTSIDE_NUMBERS.search(bare):
            continue  # decimal commas
        cells = bare.split(delimiter)
        if sum(bool(cell.strip()) for cell in cells) > 1:
            like_prose = delimiter != "\t" and all(cell.startswith(" ") for cell in cells[1:])
            widths[len(cells)] += 1 if like_prose else 4
    return max(widths.values(), default=0)


def whole_records(blocks: Iterable[str]) -> Iterator[str]:
    """The same text, with no block ending inside a quoted cell."""
    held: list[str] = []
    for block in blocks:
        quotes = block.count('"') if '"' in block else 0
        if held and quotes % 2 == 0 and len(held) < _MOST_JOINED_BLOCKS:
            # The open quote may be closed in this block, and another opened.
            held.append(block)
        elif held or quotes % 2 == 0:
            yield "".join([*held, block])
            held = []
        else:
            held = [block]
    if held:
        yield "".join(held)


def split_rows(block: str, delimiter: str, first: int, shown: str) -> list[Row]:
    """Every row of a block whose first line has the number `first`, blank rows included."""
    lines = [line + "\n" for line in block.removesuffix("\n").split("\n")]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, start = [], 0
    try:
        for cells in reader:
            if reader.line_num > start + 1:
                _check_quotes(lines[start : reader.line_num], delimiter, len(cells))
            if len(cells) > limits.COLUMNS:
                remedy = "Remove those not needed."
                limits.refuse_over(limits.COLUMNS, len(cells), "columns", shown, remedy)
            rows.append(Row(first + start, [cell.strip() for cell in cells]))
            start = reader.line_num
    except csv.Error:
        raise UserError(
            f"{shown}, row {first + start}: a cell is too long, or opens a quotation mark and does "
            "not close it, which would hide the rows below. Close or remove the mark."
        ) from None
    if '="' in block:  # how exports stop a spreadsheet from turning 001 into 1
        for row in rows:
            row.cells[:] = [re.sub(r'^="(.*)"$', r"\1", cell) for cell in row.cells]
    return rows


def _check_quotes(lines: list[str], delimiter: str, width: int) -> None:
    """Tell a cell of several lines from a stray quotation mark that has swallowed rows."""
    list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    if width > 1 and all(line.count(delimiter) >= width - 1 for line in lines):
        raise csv.Error
