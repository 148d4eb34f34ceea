"""Where the rows of a table came from, and how messages name them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tspp_report.ingest.files.problems import Problems
from tspp_report.labels import listing


def rows_in_words(numbers: Any) -> str:
    """`row 4`, or `rows 4, 9 and 12`, cut short after a few. Takes a list or an array."""
    return f"{'row' if len(numbers) == 1 else 'rows'} {listing(numbers)}"


@dataclass(frozen=True)
class Origin:
    """One file or sheet, or several stacked, whose row numbers then run on from one to the next."""

    parts: tuple[str, ...]  # as messages name them
    starts: tuple[int, ...]  # what was added to the row numbers of each
    delimiter: str | None  # None unless the file is text
    decimal: str | None  # the mark that the study file gives
    section: str  # of the study file, for remedies
    problems: Problems

    @property
    def shown(self) -> str:
        return listing(self.parts)

    def row(self, number: int) -> str:
        """One row, to begin a refusal: `a.csv, row 3`."""
        at = max(int(np.searchsorted(self.starts, number)) - 1, 0)
        return f"{self.parts[at]}, row {number - self.starts[at]}"

    def place(self, numbers: Any) -> str:
        """Some rows: `rows 3 and 9 of a.csv`. A 0, for a row that a join lacks, is left out."""
        numbers = np.unique(numbers)
        pieces = np.split(numbers, np.searchsorted(numbers, self.starts, side="right"))[1:]
        places = [
            f"{rows_in_words(own - start)} of {part}"
            for part, start, own in zip(self.parts, self.starts, pieces, strict=True)
            if len(own)
        ]
        return ", ".join(places) or self.shown
