"""Adding the columns of another file to each row, by a shared key."""

from collections.abc import Collection, Sequence

import numpy as np

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.column import Column, Mask, identities
from tspp_report.ingest.files.frame import Frame
from tspp_report.ingest.files.numbers import is_number, to_number
from tspp_report.ingest.files.tables import counted, rows_in_words
from tspp_report.ingest.files.tally import Codes
from tspp_report.ingest.study.filters import matching
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.labels import fold, listing
from tspp_report.settings.data import Join


def apply_join(
    ledger: Ledger,
    everyone: dict[str, Column],
    frame: Frame,
    join: Join,
    used: Collection[str],
    optional: Collection[str] = (),
) -> None:
    """Add the frame's columns to the ledger.

    `everyone` has the key columns for all rows of the data file, filtered out or not. `used`
    names the columns that the analysis reads. A `where` on an `optional` column may keep no row.
    """
    kept = np.ones(len(frame.rows), dtype=bool)
    for name, values in join.where.items():
        column = frame.columns[fold(name)].only(kept)
        if fold(name) in map(fold, optional):
            found = column.labels((), limits.CROSSED_STRATA, "values", "Filter on another.")
            if not found.spelling.keys() & map(fold, values):
                for key, own in frame.columns.items():
                    ledger.columns.setdefault(key, own.matched(np.full(len(ledger.rows), -1)))
                return
        kept[kept] = matching(column, values, f"data.join.where.{name}", ledger)
    columns = {name: column.only(kept) for name, column in frame.columns.items()}
    rows, names = frame.rows[kept], list(map(fold, join.key))
    mine, anyone, theirs = _keys(
        [[side[name] for name in names] for side in (ledger.columns, everyone, columns)],
        ledger.missing,
    )
    size = max(anyone.max(), theirs.max()) + 2  # the last place is for blank keys
    _refuse_multiplying(mine, theirs, size, [columns[name] for name in names])
    row_of = np.full(size, -1, dtype=np.int32)
    row_of[theirs] = np.arange(len(theirs))
    row_of[-1] = -1
    partner = row_of[mine]
    if (partner < 0).all():
        raise UserError(
            f"{frame.shown}: no row matches {ledger.shown} on {listing(join.key, quote=True)}: it "
            f"has '{columns[names[0]].cell(0)}', for one, and the other "
            f"'{ledger.columns[names[0]].cell(0)}'. "
            "Check the join's `key` and `where`, and that leading zeros were kept."
        )
    is_known = np.zeros(size, dtype=bool)
    is_known[anyone] = True
    is_known[-1] = False
    if (nobody := ~is_known[theirs]).any():
        ledger.warn(
            f"{counted(nobody.sum(), 'row')} of {frame.shown} matched nobody in {ledger.shown}, "
            f"and could not be used: {rows_in_words(rows[nobody])}."
        )
    if (partner < 0).any():
        ledger.note(
            f"{frame.shown} has no row for {ledger.who(partner < 0)}, so its columns are "
            "blank for them."
        )
    for name, column in columns.items():
        if name not in ledger.columns:
            ledger.columns[name] = column.matched(partner)
            everyone[name] = column.matched(row_of[anyone])
        elif name not in names:
            ours = ledger.columns[name]
            if (differs := _disagreeing(ours, column.matched(partner), ledger.missing)).any():
                (ledger.warn if name in used else ledger.note)(
                    f"{ours.shown} and {frame.shown} disagree on '{ours.name}' for "
                    f"{ledger.who(differs)}. "
                    + (
                        f"The values of {ours.shown} are used."
                        if name in used
                        else "It is not used."
                    )
                )
    filtered = f", {(~kept).sum():,} filtered out" if join.where else ""
    ledger.description.append(
        (
            "Joined",
            f"{frame.shown} on {listing(join.key)}: {frame.reading}; {counted(len(kept), 'row')}"
            f"{filtered}; {(partner >= 0).sum():,} of {counted(len(partner), 'row')} matched",
        )
    )


def _keys(sides: Sequence[Sequence[Column]], missing: Collection[str]) -> list[Codes]:
    """One number for each row of each side, from all its key columns; -1 if any is blank."""
    parts = [np.concatenate(identities(columns, missing)) for columns in zip(*sides, strict=True)]
    key: Codes = parts[0]
    for part in parts[1:]:
        blank = (key < 0) | (part < 0)
        key = np.unique(key.astype(np.int64) * (int(part.max()) + 2) + part, return_inverse=True)[1]
        key[blank] = -1
    return list(np.split(key, np.cumsum([len(side[0].codes) for side in sides[:-1]])))


def _refuse_multiplying(mine: Codes, theirs: Codes, size: int, keys: list[Column]) -> None:
    times = np.bincount(theirs[theirs >= 0], minlength=size)
    if (repeated := mine[times[mine] > 1]).size:
        rows = theirs == repeated[0]
        value = ", ".join(key.cell(int(rows.argmax())) for key in keys)
        raise UserError(
            f"{keys[0].shown}, {rows_in_words(keys[0].rows[rows])}: the key '{value}' is repeated, "
            f"so the join would count a participant more than once "
            f"({counted(len(repeated), 'row')} would be multiplied). Keep one row for each with "
            "the join's `where`, or add a column to its `key`."
        )


def _disagreeing(ours: Column, theirs: Column, missing: Collection[str]) -> Mask:
    one, other = identities([ours, theirs], missing)
    differs = (other >= 0) & (one != other)
    # 61 and 61.0 agree. Each pair of texts is looked at once.
    at = np.flatnonzero(differs)
    pair = one[at].astype(np.int64) * (int(other.max()) + 2) + other[at]
    _, first, inverse = np.unique(pair, return_index=True, return_inverse=True)
    same = [_same_number(ours.cell(row), theirs.cell(row)) for row in at[first]]
    differs[at] = ~np.array(same, dtype=bool)[inverse]
    return differs


def _same_number(one: str, other: str) -> bool:
    if not (is_number(one) and is_number(other)):
        return False
    readings = [{to_number(text, mark) for mark in ".,"} - {None} for text in (one, other)]
    return bool(readings[0] & readings[1])
