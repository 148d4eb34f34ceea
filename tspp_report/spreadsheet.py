"""CSV cells that a spreadsheet shows as text and never runs."""

import csv
import io
import re
from collections.abc import Iterable

# A lone sign and a signed number are harmless, and are real labels and values.
_FORMULA = re.compile(r"'*(?![-+]+$|[-+]?[\d.,]+(?:e[-+]?\d+)?$)[=+\-@\t\r]")


def guarded(cell: str) -> str:
    """The cell, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unguarded(cell: str) -> str:
    """The reverse of `guarded`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()
