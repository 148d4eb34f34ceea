"""The account of every row: still to be analysed, or excluded for one reason."""

from copy import copy
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tspp_report import limits
from tspp_report.ingest.files.column import Column, Labels, Mask
from tspp_report.ingest.files.frame import Frame
from tspp_report.ingest.files.labels_seen import folded
from tspp_report.ingest.files.tables import counted, rows_in_words
from tspp_report.labels import fold
from tspp_report.messages import Message, note, warning
from tspp_report.settings.data import Data
from tspp_report.study import Exclusion


class Ledger:
    """The rows still in play, and what became of the rest. Masks run over the rows in play."""

    def __init__(self, frame: Frame, data: Data) -> None:
        self.data = data
        self.section = "data"  # the part of the study file that declares the labels of results
        self.shown = frame.shown
        self.rows = frame.rows
        self.columns = dict(frame.columns)
        self.weight: NDArray[np.int64] | None = None
        self.missing = list(folded(data.missing))
        self.exclusions: list[Exclusion] = []
        self.messages: list[Message] = []
        self.description: list[tuple[str, str]] = []

    def read_as(self, data: Data) -> "Ledger":
        """The same rows under other settings, with an account of their own."""
        other = copy(self)
        other.data, other.columns = data, dict(self.columns)
        other.exclusions, other.messages, other.description = [], [], []
        return other

    def column(self, name: str) -> Column:
        return self.columns[fold(name)]

    def labels(self, name: str, most: int = limits.LABELS, remedy: str = "") -> Labels:
        remedy = remedy or "Check that it is the right column."
        return self.column(name).labels(self.missing, most, "different labels", remedy)

    def participants(self, rows: Mask) -> int:
        return int(rows.sum() if self.weight is None else self.weight[rows].sum())

    def place(self, rows: Mask) -> str:
        return f"{rows_in_words(self.rows[rows])} of {self.shown}"

    def who(self, rows: Mask) -> str:
        """Some rows in words, such as `2 participants (rows 3 and 8 of a.csv)`."""
        return f"{counted(self.participants(rows), 'participant')} ({self.place(rows)})"

    def note(self, text: str) -> None:
        self.messages.append(note(text))

    def warn(self, text: str) -> None:
        self.messages.append(warning(text))

    def record(
        self, rows: Mask, kind: Literal["filtered", "invalid", "missing", "not_tested"], reason: str
    ) -> None:
        """Enter rows as excluded. They stay in play until `keep` drops them."""
        if rows.any():
            number, people = int(rows.sum()), self.participants(rows)
            self.exclusions.append(
                Exclusion(kind=kind, reason=reason, rows=number, participants=people)
            )

    def keep(self, rows: Mask) -> None:
        if rows.all():
            return
        self.rows = self.rows[rows]
        self.weight = None if self.weight is None else self.weight[rows]
        for name, column in self.columns.items():
            self.columns[name] = column.only(rows)
