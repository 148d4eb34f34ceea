"""A small file as it stands: ragged rows of text, titles and footnotes included."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tspp_report import limits
from tspp_report.ingest.files.delimited import Row
from tspp_report.ingest.files.sources import open_source
from tspp_report.text import check_size


@dataclass(frozen=True)
class Grid:
    """Every row of a file, blank ones too. A row has its `number` and its `cells`."""

    shown: str
    rows: list[Row]
    delimiter: str | None  # None unless the file is text
    reading: str  # the format in words, such as "Excel, sheet 'Counts'"


def read_grid(
    path: Path,
    shown: str,
    sheet: str | None = None,
    encoding: str | None = None,
    expect: Sequence[str] = (),
) -> Grid:
    """Read any supported file. With no `sheet`, the words in `expect` help to choose one."""
    check_size(path, shown, limits.SMALL_FILE_BYTES)
    rows: list[Row] = []
    size, remedy = 0, "Keep only the rows needed."
    with open_source(path, shown, sheet, encoding, expect) as source:
        for first, lines, block in source.blocks():
            size += len(block)
            limits.refuse_over(limits.SMALL_FILE_BYTES, size, "bytes as text", shown, remedy)
            limits.refuse_over(limits.SMALL_FILE_ROWS, first + lines - 2, "rows", shown, remedy)
            rows += source.rows(first, block)
    return Grid(shown, rows, source.delimiter, source.reading)
