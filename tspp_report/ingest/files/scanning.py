"""The rows below a header, however many, as columns of codes into their values.

The first and last lines of a file, where titles and footnotes are, go through the forgiving
parser. So does any block that is not perfectly regular. Arrow reads the others.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from tspp_report.errors import UserError
from tspp_report.ingest.files.arrays import as_numpy, strings
from tspp_report.ingest.files.delimited import Row
from tspp_report.ingest.files.sources import Source
from tspp_report.ingest.files.table_bounds import count_footnotes

Block = tuple[int, int, str]  # the number of its first line, how many lines, and their text
MARGIN_LINES = 500  # titles and footnotes lie within so many lines of the ends


def split(block: Block, lines: int) -> list[Block]:
    """The block cut after so many lines, if it is longer and that is not within a quoted cell."""
    first, total, text = block
    if not 0 < lines < total:
        return [block]
    rest = text.split("\n", lines)[-1]
    start = text[: len(text) - len(rest)]
    if start.count('"') % 2:
        return [block]
    return [(first, lines, start), (first + lines, total - lines, rest)]


def _middle_then_tail(blocks: Iterable[Block]) -> Iterator[tuple[Block, bool]]:
    held: list[Block] = []
    for block in blocks:
        held.append(block)
        while sum(lines for _, lines, _ in held[1:]) >= MARGIN_LINES:
            yield held.pop(0), False
    if held:
        *middle, held[0] = split(held[0], sum(lines for _, lines, _ in held) - MARGIN_LINES)
        yield from [(block, False) for block in middle] + [(block, True) for block in held]


class Scan:
    """The rows read so far, a piece of each `wanted` column for each block."""

    def __init__(self, source: Source, names: Sequence[str], wanted: list[int]) -> None:
        self.source, self.names, self.wanted = source, names, wanted
        self.numbers: list[NDArray[np.int32]] = []
        self.pieces: dict[int, list[pa.Array]] = {at: [] for at in wanted}
        self.varied: set[int] = set()  # identifiers and scores, which coding would not shrink
        self.blank_rows = 0
        self.short_rows: list[int] = []

    def read(self, top: list[Row], blocks: Iterable[Block]) -> list[Row]:
        """Read to the end of the file, and give its footnotes."""
        pending = list(top)
        for block, is_tail in _middle_then_tail(blocks):
            if is_tail:
                pending += self.source.rows(block[0], block[2])
            else:
                self._add_rows(pending)
                self._add_block(*block)
                pending = []
        end = len(pending) - count_footnotes(pending, self.names)
        self._add_rows(pending[:end])
        return [row for row in pending[end:] if any(row.cells)]

    def _fitted(self, row: Row) -> list[str]:
        width = len(self.names)
        if len(row.cells) == width:
            return row.cells
        if extra := [cell for cell in row.cells[width:] if cell]:
            raise UserError(
                f"{self.source.shown}, row {row.number}: has more cells than the header's {width}, "
                f"with '{extra[0][:60]}' left over. Put quotation marks round any cell that holds "
                "the separator; if the row is a footnote, begin it with 'Note:'."
            )
        return (row.cells + [""] * width)[:width]

    def _add_rows(self, rows: list[Row]) -> None:
        filled = [row for row in rows if any(row.cells)]
        self.blank_rows += len(rows) - len(filled)
        if not filled:
            return
        last = max((at for at in self.wanted if self.names[at]), default=0)
        self.short_rows += [row.number for row in filled if len(row.cells) <= last]
        cells = [self._fitted(row) for row in filled]
        self.numbers.append(np.array([row.number for row in filled], dtype=np.int32))
        for at in self.wanted:
            values = [row[at] for row in cells]
            if len(set(values)) > len(values) / 2:
                self.varied.add(at)
            self.pieces[at].append(strings(values))

    def _add_block(self, first: int, lines: int, text: str) -> None:
        table = self._regular(text)
        if table is None or table.num_rows != lines:
            self._add_rows(self.source.rows(first, text))
            return
        self.numbers.append(np.arange(first, first + lines, dtype=np.int32))
        for at, column in zip(self.wanted, table.columns, strict=False):
            self.pieces[at] += column.chunks

    def _regular(self, text: str) -> pa.Table | None:
        delimiter = self.source.delimiter or ","
        if delimiter == " " or ('"' in text and (' "' in text or '="' in text)):
            return None
        blank_row = rf'\n[{re.escape(delimiter)}" \t\xa0]*\n'
        if re.search(blank_row, f"\n{text}"):
            return None
        coded = pa.dictionary(pa.int32(), pa.string())
        types = {str(at): pa.string() if at in self.varied else coded for at in self.wanted}
        raw = text.encode()
        with suppress(pa.ArrowInvalid):
            return pyarrow.csv.read_csv(
                pa.py_buffer(raw),
                pyarrow.csv.ReadOptions(
                    column_names=[str(at) for at in range(len(self.names))],
                    block_size=len(raw) + 1,
                    use_threads=False,
                ),
                pyarrow.csv.ParseOptions(delimiter=delimiter),
                pyarrow.csv.ConvertOptions(
                    column_types=types, include_columns=list(types), check_utf8=False
                ),
            )
        return None

    def column(self, at: int) -> tuple[NDArray[np.int32], pa.ChunkedArray]:
        """A column's codes and values. It can be taken once."""
        codes, values, size = [], [], 0
        for piece in self.pieces.pop(at):
            if at not in self.varied and pa.types.is_string(piece.type):
                piece = piece.dictionary_encode()
            if pa.types.is_dictionary(piece.type):
                codes.append(as_numpy(piece.indices) + size)
                values.append(piece.dictionary)
            else:
                codes.append(np.arange(size, size + len(piece), dtype=np.int32))
                values.append(piece)
            size += len(values[-1])
        # The last value is a blank, for the rows that a join does not match.
        return np.concatenate(codes), pa.chunked_array([*values, strings([""])])
