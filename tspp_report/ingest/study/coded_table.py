"""The table of a `borrowing` or `pooling` section: its numbers, its codes and how it was read."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.labels_seen import check_label
from tspp_report.ingest.files.numbers import parse_numbers
from tspp_report.ingest.files.tables import Table, read_table, rows_in_words
from tspp_report.ingest.study.known_words import natural
from tspp_report.labels import fold, listing, suggestion
from tspp_report.messages import Message
from tspp_report.settings.model import Settings
from tspp_report.settings.table_file import TableFile

Mask = NDArray[np.bool_]
Description = list[tuple[str, str]]
# Not `none` or a dash, which as labels may well mean no disease.
_NO_LABEL = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "missing", "unknown", ".", "?")
_NO_NUMBER = (*_NO_LABEL, "none", "-")


def code_of(label: str) -> str:
    """A label's folded form, in which a whole number exported as 3.0 or 3E+00 is 3."""
    text = fold(label)
    if re.fullmatch(r"-?\d(\.\d+)?e\+0\d", text) and float(text).is_integer():
        return str(int(float(text)))
    return re.sub(r"^'?(-?\d+)(?:,0{1,2}|\.0+)?$", r"\1", text)


@dataclass(frozen=True)
class Codes:
    """A column of labels. Row i holds the at[i]-th code of `spelling`, or -1 for a blank."""

    where: str
    at: NDArray[np.int64]
    spelling: dict[str, str]

    def among(self, codes: Collection[str]) -> Mask:
        return np.array([*(code in codes for code in self.spelling), False])[self.at]

    def named(self, labels: Iterable[str], key: str) -> list[str]:
        """The codes of labels from the study file, each of which some row must have."""
        known = list(self.spelling.values())
        for label in labels:
            if code_of(label) not in self.spelling:
                raise UserError(
                    f"{self.where}: no row has '{label}', which `{key}` asks for. The values are "
                    f"{listing(known, 12, quote=True) or 'all blank'}. Name one of them."
                    f"{suggestion(label, known)}"
                )
        return list(dict.fromkeys(map(code_of, labels)))

    def shown(self, codes: Iterable[str]) -> list[str]:
        return [self.spelling[code] for code in codes]


class CodedTable:
    """`columns` gives the name in the file for each key of the section's `columns`."""

    def __init__(self, settings: Settings, section: str, columns: dict[str, str]) -> None:
        self._section, self._columns = section, columns
        self._source: TableFile = getattr(settings, section)
        file, names = self._source.file, list(columns.values())
        if repeated := [name for name, uses in Counter(map(fold, names)).items() if uses > 1]:
            raise UserError(
                f"{settings.file.name}: `{section}.columns` uses '{repeated[0]}' twice. Give each "
                "a column of its own."
            )
        self.table: Table = read_table(
            settings.path(file), file.shown, self._source.sheet, self._source.encoding, names
        )
        self.rows = np.array(self.table.row_numbers)

    def cells(self, key: str) -> list[str]:
        return self.table.column(self._columns[key], f"{self._section}.columns.{key}")

    def numbers(self, key: str, whole: bool = False) -> NDArray[np.float64]:
        """NaN for a blank, or a word for one."""
        cells = self.cells(key)
        # Each text is read once, and blamed on the first row that has it.
        first: dict[str, int] = {}
        for cell, row in zip(cells, self.table.row_numbers, strict=True):
            first.setdefault(cell, row)
        parsed = parse_numbers(
            ["" if fold(cell) in _NO_NUMBER else cell for cell in first],
            list(first.values()),
            self.table.shown,
            self._columns[key],
            whole=whole,
            decimal={"point": ".", "comma": ",", None: None}[self._source.decimal],
            delimiter=self.table.delimiter,
            remedy=f"Set `{self._section}.decimal` to point or comma, and write all that way.",
        )
        number_of = dict(zip(first, parsed, strict=True))
        return np.array([number_of[cell] for cell in cells], dtype=float)

    def codes(self, key: str, meant: Iterable[str] = ()) -> Codes:
        """Words such as NA are blanks, unless they are among the labels that are `meant`."""
        cells, where = self.cells(key), f"{self.table.shown}, column '{self._columns[key]}'"
        blank = set(_NO_LABEL) - set(map(code_of, meant))
        code = {text: code_of(text) for text, _ in Counter(cells).most_common()}
        spelling: dict[str, str] = {}
        for text in code:
            if code[text] not in blank:
                whole = code[text].lstrip("-").isdigit()
                spelling.setdefault(code[text], code[text] if whole else check_label(text, where))
        remedy = "Check that it is the right column."
        limits.refuse_over(limits.LABELS, len(spelling), "different labels", where, remedy)
        position = {each: at for at, each in enumerate(sorted(spelling, key=natural))}
        at = np.array([position.get(code[cell], -1) for cell in cells])
        return Codes(where, at, {each: spelling[each] for each in position})

    def refuse(self, rows: Mask, key: str, problem: str) -> None:
        """Stop at the first of these rows, if there is one."""
        if rows.any():
            at = int(rows.argmax())
            cell = self.cells(key)[at][:60]
            raise UserError(
                f"{self.table.shown}, row {self.rows[at]}, column '{self._columns[key]}': "
                f"{repr(cell) if cell else 'a blank'} {problem}"
            )

    def place(self, rows: Mask) -> str:
        return f"{rows_in_words(self.rows[rows])} of {self.table.shown}"

    @property
    def description(self) -> Description:
        table, used = self.table, set(map(fold, self._columns.values()))
        named = [f"{key}: '{name}'" for key, name in self._columns.items() if table.has(name)]
        unused = [name[:60] for name in table.columns if name and fold(name) not in used]
        aspects = [
            ("File", f"{table.shown}, read as {table.reading}"),
            ("Columns", "; ".join(named)),
            ("Columns not used", listing(unused, 12, quote=True)),
            ("Set aside", table.set_aside),
            ("Rows read", f"{len(self.rows):,}"),
        ]
        return [(aspect, reading) for aspect, reading in aspects if reading]


def with_messages(description: Description, messages: Sequence[Message]) -> Description:
    """What `tspp-report check` prints."""
    return description + [(message.level.capitalize(), message.text) for message in messages]
