"""Chosen columns of a file of any length, each as codes into its values."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from tspp_report.ingest.files.column import Column, as_numpy, strings
from tspp_report.ingest.files.delimited import Row
from tspp_report.ingest.files.origin import Origin
from tspp_report.ingest.files.problems import Problems
from tspp_report.ingest.files.sources import Source
from tspp_report.ingest.files.table_bounds import column_names, count_footnotes, find_header
from tspp_report.ingest.files.tables import Header, margins_in_words, no_rows
from tspp_report.labels import fold

Block = tuple[int, int, str]  # the number of its first line, how many lines, and their text
_MARGIN_LINES = 500  # titles and footnotes lie within so many lines of the ends


@dataclass
class Frame:
    """The data rows of one file."""

    shown: str
    reading: str
    rows: NDArray[np.int32]  # their numbers in the file
    columns: dict[str, Column]  # by folded name
    set_aside: str
    footnotes: list[int]
    short_rows: list[int]


def _split(block: Block, lines: int) -> list[Block]:
    """The block cut after so many lines, if it is longer and that is not within a quoted cell."""
    first, total, text = block
    if not 0 < lines < total:
        return [block]
    rest = text.split("\n", lines)[-1]
    start = text[: len(text) - len(rest)]
    if start.count('"') % 2:
        return [block]
    return [(first, lines, start), (first + lines, total - lines, rest)]


class FrameReader:
    """Finds the header at once, so that the columns can be chosen before the rest is read.

    The first and last lines of a file, where titles and footnotes are, go through the parser
    that small files use. So does any block that is not perfectly regular. Arrow reads the others.
    """

    def __init__(self, source: Source, expect: Sequence[str]) -> None:
        self.source = source
        blocks = source.blocks()
        (first, _, top), *rest = _split(next(blocks), _MARGIN_LINES)
        self.blocks = chain(rest, blocks)
        rows = source.rows(first, top)
        at = find_header(rows, source.shown, expect)
        self.titles = [row for row in rows[:at] if any(row.cells)]
        self.top = rows[at + 1 :]
        self.header = Header(source.shown, column_names(rows[at], self.top))

    def _middle_then_tail(self) -> Iterator[tuple[Block, bool]]:
        held: list[Block] = []
        for block in self.blocks:
            held.append(block)
            while sum(lines for _, lines, _ in held[1:]) >= _MARGIN_LINES:
                yield held.pop(0), False
        if held:
            *middle, held[0] = _split(held[0], sum(lines for _, lines, _ in held) - _MARGIN_LINES)
            yield from [(block, False) for block in middle] + [(block, True) for block in held]

    def read(self, names: Iterable[str]) -> Frame:
        body = _Body(self.source, self.header, sorted({self.header.position(n) for n in names}))
        pending = self.top
        for block, is_tail in self._middle_then_tail():
            if is_tail:
                pending += self.source.rows(block[0], block[2])
            else:
                body.add_rows(pending)
                body.add_block(*block)
                pending = []
        end = len(pending) - count_footnotes(pending, self.header.columns)
        body.add_rows(pending[:end])
        if not body.numbers:
            raise no_rows(self.source.shown)
        footnotes = [row for row in pending[end:] if any(row.cells)]
        rows = np.concatenate(body.numbers)
        return Frame(
            shown=self.source.shown,
            reading=self.source.reading,
            rows=rows,
            columns={fold(self.header.columns[at]): body.column(at, rows) for at in body.wanted},
            set_aside=margins_in_words(self.titles, footnotes, body.blank_rows),
            footnotes=[row.number for row in footnotes],
            short_rows=body.short_rows,
        )


class _Body:
    """The rows read so far, a piece of each column for each block."""

    def __init__(self, source: Source, header: Header, wanted: list[int]) -> None:
        self.source, self.header, self.wanted = source, header, wanted
        self.numbers: list[NDArray[np.int32]] = []
        self.pieces: dict[int, list[pa.Array]] = {at: [] for at in wanted}
        self.varied: set[int] = set()  # identifiers and scores, which coding would not shrink
        self.blank_rows = 0
        self.short_rows: list[int] = []

    def add_rows(self, rows: list[Row]) -> None:
        filled = [row for row in rows if any(row.cells)]
        self.blank_rows += len(rows) - len(filled)
        if not filled:
            return
        last = self.wanted[-1]
        self.short_rows += [row.number for row in filled if len(row.cells) <= last]
        cells = [self.header.fit(row).cells for row in filled]
        self.numbers.append(np.array([row.number for row in filled], dtype=np.int32))
        for at in self.wanted:
            values = [row[at] for row in cells]
            if len(set(values)) > len(values) / 2:
                self.varied.add(at)
            self.pieces[at].append(strings(values))

    def add_block(self, first: int, lines: int, text: str) -> None:
        table = self._regular(text)
        if table is None or table.num_rows != lines:
            self.add_rows(self.source.rows(first, text))
            return
        self.numbers.append(np.arange(first, first + lines, dtype=np.int32))
        for at, column in zip(self.wanted, table.columns, strict=True):
            self.pieces[at] += column.chunks

    def _regular(self, text: str) -> pa.Table | None:
        delimiter = self.source.delimiter or ","
        if '"' in text and (' "' in text or '="' in text):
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
                    column_names=[str(at) for at in range(len(self.header.columns))],
                    block_size=len(raw) + 1,
                    use_threads=False,
                ),
                pyarrow.csv.ParseOptions(delimiter=delimiter),
                pyarrow.csv.ConvertOptions(
                    column_types=types, include_columns=list(types), check_utf8=False
                ),
            )
        return None

    def column(self, at: int, rows: NDArray[np.int32]) -> Column:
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
        return Column(
            name=self.header.columns[at],
            origin=Origin(
                (self.source.shown,), (0,), self.source.delimiter, None, "data", Problems()
            ),
            rows=rows,
            codes=np.concatenate(codes),
            # The last value is a blank, for the rows that a join does not match.
            values=pa.chunked_array([*values, strings([""])]),
        )
