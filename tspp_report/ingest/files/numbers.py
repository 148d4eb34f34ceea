"""Numbers as people write them, with a decimal point or comma and thousands separators."""

import math
import re
from collections.abc import Iterable, Sequence

from tspp_report.errors import UserError
from tspp_report.ingest.files.origin import Origin

DASHES = ("-", "–", "—", ".")  # how tables leave a count blank
SET_DECIMAL = "Set `data.decimal` to point or comma, and write every number that way."


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}\s'’]\d{{3}})+"
    indian = rf"[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    digits = rf"(?:{grouped}|{indian}|\d+)(?:{decimal}\d*)?|{decimal}\d+"
    return re.compile(rf"[-+−]?(?:{digits})(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


def to_number(cell: str, decimal: str = ".") -> float | None:
    """One cell under a known decimal mark; None if it is not a finite number."""
    cell = cell.replace("．", ".").replace("，", ",")  # as typed beside full-width digits
    cell = cell.removeprefix("'")  # a spreadsheet's mark for a number kept as text
    if not _PATTERNS[decimal].fullmatch(cell):
        return None
    bare = re.sub(rf"[^\d{decimal}eE+-]", "", cell.replace("−", "-"))
    number = float(bare.replace(",", "."))
    return number if math.isfinite(number) else None


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(to_number(cell, mark) is not None for mark in _PATTERNS)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that can be read in only one way, if there is one."""
    for cell in cells:
        if not cell.isdigit():
            marks = [mark for mark in _PATTERNS if to_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def parse_numbers(
    cells: Sequence[str],
    rows: Sequence[int],
    shown: str | Origin,
    column: str | Sequence[str],
    *,
    whole: bool = False,
    decimal: str | None = None,
    delimiter: str | None = None,
    remedy: str = "Write the numbers without thousands separators and with a decimal point.",
) -> list[float | None]:
    """A column's numbers, with None for a blank; anything else that is no number is refused.

    One decimal mark holds for all cells: `decimal`, else the one that some cell proves. Failing
    that, 1,234 and 1.234 are read only where the file's `delimiter`, or their being counts
    (`whole`: whole and not negative), leaves one reading. Otherwise `remedy` is offered.
    `column` is the column's name, or a name for each cell.
    """

    def refusal(position: int, problem: str) -> UserError:
        name = column if isinstance(column, str) else column[position]
        row = (
            f"{shown}, row {rows[position]}"
            if isinstance(shown, str)
            else shown.row(rows[position])
        )
        return UserError(f"{row}, column '{name}': '{cells[position][:60]}' {problem}")

    mark = decimal or decimal_mark(cells)
    numbers: list[float | None] = []
    for position, cell in enumerate(cells):
        own = mark or _likely_mark(cell, whole, delimiter)
        if own is None:
            readings = " or ".join(f"{to_number(cell, mark):g}" for mark in _PATTERNS)
            raise refusal(position, f"could mean {readings}. {remedy}")
        number = to_number(cell, own)
        if cell and number is None:
            if is_number(cell):
                raise refusal(position, f"does not use the decimal mark '{own}'. {remedy}")
            raise refusal(position, "is not a number. Correct it.")
        if whole and number is not None and (number < 0 or not number.is_integer()):
            fault = "negative" if number < 0 else "not a whole number"
            raise refusal(position, f"is {fault}, so it cannot be a count. Correct it.")
        numbers.append(number)
    return numbers


def _likely_mark(cell: str, whole: bool, delimiter: str | None) -> str | None:
    if not is_number(cell) or to_number(cell, ".") == to_number(cell, ","):
        return "."
    # Semicolons separate cells where the comma is the decimal mark.
    if "," in cell or "，" in cell:
        return "." if whole and delimiter != ";" else None
    if delimiter == ";":
        return "," if whole else None
    return None if whole and delimiter else "."
