"""Rows of records that are not participants: totals, and headers repeated by joining files."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np
import pyarrow.compute as pc

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.column import Column, Labels, Mask, as_numpy
from tspp_report.ingest.files.numbers import is_number
from tspp_report.ingest.study import known_words
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.ingest.study.subtotals import find_subtotals
from tspp_report.labels import fold
from tspp_report.settings.data import Columns
from tspp_report.study import MISSING_LEVEL, Exclusion

_MOST_PATTERNS = 64


def _holding(column: Column, pattern: str) -> Mask:
    whole = rf"^\s*(?:{pattern})\s*$"
    return as_numpy(pc.match_substring_regex(column.values, whole, ignore_case=True))[column.codes]


def _set_aside(ledger: Ledger, rows: Mask, reason: str) -> None:
    if rows.any():
        ledger.note(f"Set aside as {reason.lower()}: {ledger.place(rows)}.")
        ledger.exclusions.append(
            Exclusion(kind="filtered", reason=reason, rows=int(rows.sum()), participants=0)
        )
        ledger.keep(~rows)


def drop_repeated_headers(ledger: Ledger) -> None:
    rows = np.ones(len(ledger.rows), dtype=bool)
    for column in sorted(ledger.columns.values(), key=lambda column: len(column.values)):
        if rows.any():
            rows &= _holding(column, r"\Q" + column.name.replace(r"\E", "") + r"\E")
    if not rows.all():
        _set_aside(ledger, rows, "A repeat of the header")


def drop_closing_total(ledger: Ledger, names: Collection[str]) -> None:
    """Where each row is one participant, a last row called Total is not one."""
    rows = np.zeros(len(ledger.rows), dtype=bool)
    cells = [ledger.column(name).cell(-1) for name in names if fold(name) in ledger.columns]
    rows[-1] = len(rows) > 1 and any(known_words.means(known_words.TOTAL, cell) for cell in cells)
    _set_aside(ledger, rows, "A total")


def drop_subtotals(ledger: Ledger, roles: Columns, doubt: bool) -> None:
    """Set aside the counts of a state that sums cancers, or of a readout that sums positives.

    With `doubt`, a sum whose name does not say so is warned of or refused.
    """
    names = [name for name in (roles.state, roles.readout, roles.call) if name]
    if not all(
        fold(name) in ledger.columns and len(ledger.column(name).distinct()[1]) <= limits.LABELS
        for name in names
    ):
        return
    for name, across in (names[:2], names[1::-1]):
        side, other = (ledger.labels(each) for each in (name, across))
        if name == roles.readout and roles.call:  # a positive call's blank tissue is a readout
            calls = ledger.labels(roles.call)
            rows = ~calls.among({"", *map(fold, [*ledger.data.negative, *ledger.data.invalid])})
        else:
            rows = ~side.among({""})
        sums = _subtotals(ledger, side, other, rows, doubt)
        _set_aside(ledger, sums, "Subtotals, which add up")


def _subtotals(ledger: Ledger, side: Labels, other: Labels, rows: Mask, doubt: bool) -> Mask:
    assert ledger.weight is not None
    counted = rows & ~other.among(set(filter(known_words.TOTAL.fullmatch, other.spelling)))
    table = np.zeros((len(side.spelling), len(other.spelling)), dtype=np.int64)
    np.add.at(table, (side.codes[counted], other.codes[counted]), ledger.weight[counted])
    codes, first = np.unique(side.codes[rows], return_index=True)
    codes, spellings = codes[np.argsort(first)], list(side.spelling.values())
    is_sum = find_subtotals(
        [spellings[code] or MISSING_LEVEL for code in codes],
        table[codes],
        ledger.data,
        lambda at: f"In {side.place(rows & (side.codes == codes[at]))}",
        ledger.messages if doubt else None,
    )
    return rows & np.isin(side.codes, codes[is_sum])


def drop_totals(ledger: Ledger, count: str, labelling: Collection[str]) -> None:
    """Check and set aside the rows of counts that are totals of others, whole or by level.

    A row is a total over each column in which it says so or is blank, and must equal the sum of
    the rows that it matches in the rest. `labelling` columns hold labels even if they are numbers.
    """
    assert ledger.weight is not None
    filtering, meant = set(map(fold, ledger.data.where)), set(map(fold, ledger.data.distinct))
    certain = np.zeros(len(ledger.rows), dtype=bool)
    perhaps: dict[tuple[str, str], Mask] = {}  # by column and label
    sides: list[Labels] = []
    for name, column in ledger.columns.items():
        if name == fold(count) or len(column.distinct()[1]) > limits.LABELS:
            continue
        labels = column.labels((), limits.LABELS, "labels", "")
        sure, unsure = (
            {key for key in labels.spelling if meaning.fullmatch(key) and key not in meant}
            for meaning in (known_words.TOTAL, known_words.PERHAPS_TOTAL)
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
            for key in sorted(unsure - sure - {"n"}):  # in records, N is the other half of Y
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
            if label != known_words.LEUKAEMIA:
                ledger.warn(
                    f"In column '{name}', '{label}' ({ledger.place(rows)}) is not the sum of other "
                    "rows, so it counts as further participants. If it is a total, remove it; if "
                    "not, list it in `data.distinct`."
                )
    if certain.any():
        sums, _ = _sums(sides, certain, ~is_total, ledger)
        for wrong in np.flatnonzero(sums != ledger.weight[certain]):
            raise UserError(
                f"{ledger.shown}, row {ledger.rows[certain][wrong]}: the total is "
                f"{ledger.weight[certain][wrong]}, but the rows that it covers add up to "
                f"{sums[wrong]}. Correct or remove it. If it is not a total, list its label in "
                "`data.distinct`."
            )
    _set_aside(ledger, is_total, "Totals, which add up")


def _sums(
    sides: list[Labels], totals: Mask, details: Mask, ledger: Ledger
) -> tuple[np.ndarray, int]:
    """What each total should be, and the most rows that any one of them covers."""
    assert ledger.weight is not None
    spanning = re.compile(f"|{known_words.TOTAL.pattern}|{known_words.PERHAPS_TOTAL.pattern}")
    codes = np.column_stack([side.codes for side in sides])
    spans = np.column_stack(
        [side.among({key for key in side.spelling if spanning.fullmatch(key)}) for side in sides]
    )[totals]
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
