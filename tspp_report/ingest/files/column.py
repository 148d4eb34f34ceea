"""One column of records. Work on text is done once for each value, not for each row."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tspp_report import limits
from tspp_report.ingest.files.labels_seen import Found, check_label
from tspp_report.ingest.files.numbers import SET_DECIMAL, decimal_mark, parse_numbers
from tspp_report.ingest.files.tables import rows_in_words
from tspp_report.ingest.files.tally import Codes
from tspp_report.labels import fold

Mask = NDArray[np.bool_]
_ODD = np.uint64(0x9E3779B97F4A7C15)
_FIRST_BYTES = np.array([(1 << 8 * size) - 1 for size in range(9)], dtype=np.uint64)


# Arrow's own conversions import pandas, which takes longer than reading most files.
def strings(values: Sequence[str]) -> pa.Array:
    encoded = [value.encode() for value in values]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(
        len(values), pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))
    )


def as_numpy(array: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    if isinstance(array, pa.ChunkedArray):
        return np.concatenate([as_numpy(chunk) for chunk in array.chunks])
    return (
        np.from_dlpack(array.cast(pa.uint8())).view(bool)
        if array.type == pa.bool_()
        else np.from_dlpack(array)
    )


def _as_arrow(mask: Mask) -> pa.Array:
    bits = pa.py_buffer(np.packbits(mask, bitorder="little"))
    return pa.Array.from_buffers(pa.bool_(), len(mask), [None, bits])


def _encoded(values: pa.ChunkedArray) -> tuple[NDArray[np.int32], pa.Array]:
    coded = values.dictionary_encode()
    return np.concatenate([as_numpy(c.indices) for c in coded.chunks]), coded.chunks[-1].dictionary


@dataclass(frozen=True)
class Column:
    """Row i holds values[codes[i]]. Values may repeat, and the last one is blank."""

    name: str
    shown: str  # the file that it came from
    delimiter: str | None
    rows: NDArray[np.int32]  # row numbers in that file; 0 for a row that a join did not match
    codes: NDArray[np.int32]
    values: pa.ChunkedArray

    @property
    def where(self) -> str:
        return f"{self.shown}, column '{self.name}'"

    def only(self, keep: Mask) -> "Column":
        return self if keep.all() else replace(self, rows=self.rows[keep], codes=self.codes[keep])

    def matched(self, partner: Codes) -> "Column":
        """The column as seen from another file; a partner of -1 gives a blank."""
        codes = np.append(self.codes, np.int32(len(self.values) - 1))
        return replace(self, rows=np.append(self.rows, np.int32(0))[partner], codes=codes[partner])

    def cell(self, at: int) -> str:
        return self.values[int(self.codes[at])].as_py().strip()

    def _in_use(self) -> tuple[NDArray[np.int32], pa.ChunkedArray]:
        used = np.zeros(len(self.values), dtype=bool)
        used[self.codes] = True
        position = np.cumsum(used, dtype=np.int32) - 1
        return position[self.codes], pc.utf8_trim_whitespace(self.values.filter(_as_arrow(used)))

    def distinct(self) -> tuple[NDArray[np.int32], pa.Array]:
        """Each row's position among the different texts, and those texts."""
        codes, values = self._in_use()
        same, texts = _encoded(values)
        return same[codes], texts

    def labels(self, missing: Collection[str], most: int, things: str, remedy: str) -> "Labels":
        """The column as labels, of which there may be `most`. `missing` ones become blank."""
        codes, distinct = self.distinct()
        # Ten spellings of every label is past any real file, and refusing now is quick.
        limits.refuse_over(most, len(distinct) // 10, things, self.where, remedy)
        texts = distinct.to_pylist()
        uses = np.bincount(codes, minlength=len(texts)).tolist()
        spellings: dict[str, dict[str, int]] = {}
        keys = ["" if (key := fold(text)) in missing else key for text in texts]
        for key, text, number in zip(keys, texts, uses, strict=True):
            own, text = spellings.setdefault(key, {}), check_label(text, self.where) if key else ""
            own[text] = own.get(text, 0) + number
        limits.refuse_over(most, len(spellings) - ("" in spellings), things, self.where, remedy)
        position = {key: at for at, key in enumerate(sorted(spellings))}
        return Labels(
            self,
            np.array([position[key] for key in keys], dtype=np.int32)[codes],
            {key: _commonest(spellings[key]) for key in position},
        )

    def numbers(
        self, blank: Collection[str], decimal: str | None, whole: bool = False
    ) -> NDArray[np.float64]:
        """The column as numbers; NaN where it is blank or one of the folded labels in `blank`."""
        codes, values = self._in_use()
        is_blank = pc.is_in(pc.utf8_lower(values), value_set=strings(["", *blank]))
        filled = ~as_numpy(is_blank)
        numbers = np.full(len(values), np.nan)
        if filled.any() and not whole:
            plain = values.filter(_as_arrow(filled))
            mark = decimal or decimal_mark(plain[:1000].to_pylist())
            with suppress(pa.ArrowInvalid):
                if mark == "," and not as_numpy(pc.match_substring(plain, ".")).any():
                    numbers[filled] = as_numpy(
                        pc.replace_substring(plain, ",", ".").cast(pa.float64())
                    )
                elif mark == "." or (mark is None and self.delimiter != ";"):
                    numbers[filled] = as_numpy(plain.cast(pa.float64()))
            if np.isfinite(numbers[filled]).all():
                return numbers[codes]
        # Anything less plain is read, or refused, by the rules that all files share.
        codes, distinct = self.distinct()
        first = np.zeros(len(distinct), dtype=np.int32)
        first[codes[::-1]] = self.rows[::-1]
        parsed = parse_numbers(
            ["" if fold(text) in blank else text for text in distinct.to_pylist()],
            first.tolist(),
            self.shown,
            self.name,
            whole=whole,
            decimal=decimal,
            delimiter=self.delimiter,
            remedy=SET_DECIMAL,
        )
        return np.array(parsed, dtype=float)[codes]


def _commonest(uses: dict[str, int]) -> str:
    # Among equals, Lung is preferred to LUNG and to lung.
    return min(uses, key=lambda text: (-uses[text], text.isupper() or text.islower(), text))


def identities(columns: Sequence[Column], missing: Collection[str]) -> list[NDArray[np.int32]]:
    """A number for each row, the same in all `columns` for the same text; -1 for a blank.

    Unlike labels, there may be millions of these, so they never become Python strings.
    """
    chunks = [strings(["", *missing])]
    for column in columns:
        chunks += [_comparable(chunk) for chunk in column.values.chunks]
    same, _ = _encoded(pa.chunked_array(chunks))
    start = len(chunks[0])
    same[same <= same[:start].max()] = -1
    numbers = []
    for column in columns:
        numbers.append(same[start:][column.codes])
        start += len(column.values)
    return numbers


def _content(texts: pa.Array) -> bytes:
    content = texts.buffers()[2]
    return content.to_pybytes() if content else b""


def _comparable(texts: pa.Array) -> pa.Array:
    texts = pc.ascii_trim_whitespace(texts)
    content = _content(texts)
    if not content.isascii() or b"  " in content:
        return strings([fold(text) for text in texts.to_pylist()])
    return pc.ascii_lower(texts)


@dataclass(frozen=True)
class Labels:
    """A column of labels. Row i holds the codes[i]-th key of `spelling`; a blank is ''."""

    column: Column
    codes: NDArray[np.int32]
    spelling: dict[str, str]  # by folded label

    def among(self, keys: Collection[str]) -> Mask:
        return np.array([key in keys for key in self.spelling], dtype=bool)[self.codes]

    def coded(self, number_of: dict[str, int]) -> NDArray[np.int32]:
        """Each row's number, by its folded label; -1 where that has none."""
        return np.array([number_of.get(k, -1) for k in self.spelling], dtype=np.int32)[self.codes]

    def place(self, rows: Mask) -> str:
        """Some rows in words, with the file that the column is in."""
        numbers = self.column.rows[rows]
        return f"{rows_in_words(np.unique(numbers[numbers > 0]))} of {self.column.shown}"

    def found(self, rows: Mask | None = None) -> Found:
        """The labels that some rows have, but for the blank."""
        codes = self.codes if rows is None else self.codes[rows]
        present = np.bincount(codes, minlength=len(self.spelling))
        spelling = {
            k: s for (k, s), n in zip(self.spelling.items(), present, strict=True) if k and n
        }
        return Found(
            spelling, lambda key: self.place(self.among({key}) & (True if rows is None else rows))
        )


def has_repeats(column: Column, missing: Collection[str]) -> bool:
    """Whether any row may be blank or equal to another. Quick, and never wrong about no."""
    marks = np.concatenate([_marks(_comparable(chunk)) for chunk in column.values.chunks])
    blanks = np.unique(_marks(strings(["", *missing])))
    marks = np.concatenate([marks[column.codes], blanks])
    marks.sort()
    return bool((marks[1:] == marks[:-1]).any())


def _marks(texts: pa.Array) -> NDArray[np.uint64]:
    """A 64-bit hash of each text. Sorting these takes a tenth of the memory of a hash table."""
    ends = np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1, 4 * texts.offset)
    start, length = ends[:-1], np.diff(ends)
    padded = _content(texts) + bytes(8)
    eight_from = np.ndarray(len(padded) - 7, "<u8", padded, strides=1)
    marks = length.astype(np.uint64)
    for done in range(0, min(int(length.max(initial=0)), 128), 8):
        left = (length - done).clip(0, 8)
        word = eight_from[np.minimum(start + done, len(eight_from) - 1)] & _FIRST_BYTES[left]
        mixed = (marks * _ODD ^ word) * _ODD
        marks = np.where(left > 0, mixed ^ (mixed >> np.uint64(29)), marks)
    return marks
