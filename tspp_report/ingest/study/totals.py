"""Rows of records that are not participants: totals, and headers repeated by joining files."""

from collections import Counter
from collections.abc import Collection

import numpy as np
import pyarrow.compute as pc

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.column import Column, Labels, Mask, as_numpy
from tspp_report.ingest.files.numbers import is_number
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.ingest.study.roles import means
from tspp_report.labels import fold

_MOST_PATTERNS = 64


def _holding(column: Column, pattern: str) -> Mask:
    whole = rf"^\s*(?:{pattern})\s*$"
    return as_numpy(pc.match_substring_regex(column.values, whole, ignore_case=True))[column.codes]


def drop_repeated_headers(ledger: Ledger) -> None:
    rows = np.ones(len(ledger.rows), dtype=bool)
    for column in sorted(ledger.columns.values(), key=lambda column: len(column.values)):
        if rows.any():
            rows &= _holding(column, r"\Q" + column.name.replace(r"\E", "") + r"\E")
    if not rows.all():
        ledger.set_aside(rows, "A repeat of the header")


def drop_closing_total(ledger: Ledger, names: Collection[str]) -> None:
    """Where each row is one participant, a last row called Total is not one."""
    rows = np.zeros(len(ledger.rows), dtype=bool)
    cells = [ledger.column(name).cell(-1) for name in names if fold(name) in ledger.columns]
    rows[-1] = len(rows) > 1 and any(means("total", cell) for cell in cells)
    ledger.set_aside(rows, "A total")


def drop_totals(ledger: Ledger, labelling: Collection[str]) -> None:
    """Check and set aside the rows of counts that are totals of others, whole or by level.

    A row is a total over each column in which it says so or is blank, and must equal the sum of
    the rows that it matches in the rest. `labelling` columns hold labels even if they are numbers.
    """
    assert ledger.weight is not None
    filtering, meant = set(map(fold, ledger.data.where)), set(map(fold, ledger.data.distinct))
    roles = ledger.roles
    amounts = {fold(name or "") for name in (roles.count, roles.detected)}
    certain = np.zeros(len(ledger.rows), dtype=bool)
    perhaps: dict[tuple[str, str], Mask] = {}  # by column and label
    sides: list[Labels] = []
    for name, column in ledger.columns.items():
        if name in amounts or len(column.distinct()[1]) > limits.LABELS:
            continue
        labels = column.labels((), limits.LABELS, "labels", "")
        sure, unsure = (
            {key for key in labels.spelling if means(meaning, key) and key not in meant}
            for meaning in ("total", "perhaps_total")
        )
        ordinary = labels.spelling.keys() - sure - unsure - {""}
        if (
            name not in labelling
            and all(is_number(key.rstrip("% ")) for key in ordinary)
            and ordinary
            and not sure | unsure
        ):
            continue  # percentages and the like
        sides.append(labels)
        if name not in filtering and (ordinary or "" in labels.spelling):
            certain |= labels.among(sure)
            for key in sorted(unsure - sure - (set() if ledger.is_matrix else {"n"})):  # N of Y/N
                perhaps[column.name, labels.spelling[key]] = labels.among({key})
    if not (certain.any() or perhaps):
        return

    is_total = certain.copy()
    doubtful = np.logical_or.reduce([certain, *perhaps.values()])
    for (name, label), rows in perhaps.items():
        # Margins nest, so first try leaving out every row that may be a total.
        for others in (doubtful, certain | rows):
            sums, parts = _sums(sides, rows, ~others, ledger)
            if (sums == ledger.weight[rows]).all() and parts > 1:
                is_total |= rows
                break
        else:
            if fold(name) not in (fold(own or "") for own in (roles.state, roles.readout)):
                ledger.warn(
                    rows,
                    f"'{label}' in '{name}' reads as a total, but is not the sum of other records. "
                    "Its {who} count as further people.",
                    "If it is a total, remove it; if not, list it in `data.distinct`.",
                )
    if certain.any():
        sums, _ = _sums(sides, certain, ~is_total, ledger)
        for wrong in np.flatnonzero(sums != ledger.weight[certain]):
            row = int(np.flatnonzero(certain)[wrong])
            named = ", ".join(filter(None, (side.column.cell(row) for side in sides)))
            raise UserError(
                f"{ledger.origin.row(ledger.rows[row])} ({named}): the total is "
                f"{ledger.weight[row]}, but the counts add up to {sums[wrong]}. Correct or remove "
                "it. If it is not a total, list its label in `data.distinct`."
            )
    ledger.set_aside(is_total, "Totals, which add up")


def _sums(
    sides: list[Labels], totals: Mask, details: Mask, ledger: Ledger
) -> tuple[np.ndarray, int]:
    """What each total should be, and the most rows that any one of them covers."""
    assert ledger.weight is not None
    # Each of several stacked files has totals of its own.
    part = np.searchsorted(ledger.origin.starts, ledger.rows)
    codes = np.column_stack([part, *(side.codes for side in sides)])
    spanning = [side.among({key for key in side.spelling if _spans(key)}) for side in sides]
    spans = np.column_stack([part < 0, *spanning])[totals]
    sums, most = np.zeros(len(spans), dtype=np.int64), 0
    for span in np.unique(spans, axis=0)[:_MOST_PATTERNS]:
        people: Counter[tuple[int, ...]] = Counter()
        keys = list(map(tuple, codes[details][:, ~span].tolist()))
        for key, weight in zip(keys, ledger.weight[details].tolist(), strict=True):
            people[key] += weight
        alike = (spans == span).all(axis=1)
        wanted = list(map(tuple, codes[totals][alike][:, ~span].tolist()))
        sums[alike] = [people[key] for key in wanted]
        parts = Counter(keys)
        most = max(most, *(parts[key] for key in wanted))
    return sums, most


def _spans(label: str) -> bool:
    return not label or means("total", label) or means("perhaps_total", label)
