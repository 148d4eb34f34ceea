"""Records and their joined files, brought together as the rows that belong to the study."""

import re
from contextlib import ExitStack

import numpy as np

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.column import Column, has_repeats, identities
from tspp_report.ingest.files.frame import Frame, FrameReader
from tspp_report.ingest.files.numbers import DASHES
from tspp_report.ingest.files.sources import open_source
from tspp_report.ingest.files.tables import Header, counted, no_such_column, rows_in_words
from tspp_report.ingest.study.filters import apply_where
from tspp_report.ingest.study.joins import apply_join
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.ingest.study.total_rows import (
    drop_closing_total,
    drop_repeated_headers,
    drop_subtotals,
    drop_totals,
)
from tspp_report.labels import fold
from tspp_report.settings.comparison import Comparison
from tspp_report.settings.data import Columns, Data, Join
from tspp_report.settings.model import Settings

_LIKE_AN_ID = re.compile(r"u?subjid|(subject|participant|patient|person)[ _.-]?(id|no|number)?")


def gather(
    settings: Settings, data: Data, asked: dict[str, str], other: Comparison | None = None
) -> tuple[Ledger, Columns, int]:
    """The rows that `where` keeps, the column for each role, and how many rows were read.

    `asked` gives the setting that names each column that must be there. With `other`, the rows
    are a comparator's, and what it takes over from `data` counts only where its file has it.
    """
    expect = [*asked, *Columns.model_fields]

    with ExitStack() as files:

        def reader(part: Data | Join, words: list[str]) -> FrameReader:
            path, shown = settings.path(part.file), part.file.shown
            source = files.enter_context(open_source(path, shown, part.sheet, part.encoding, words))
            return FrameReader(source, words)

        readers = [reader(data, expect + [key for join in data.join for key in join.key])]
        readers += [reader(join, [*expect, *join.key, *join.where]) for join in data.join]
        headers = [each.header for each in readers]
        roles = _roles(data, headers, asked, other is not None)
        where = {n: kept for n, kept in data.where.items() if any(h.has(n) for h in headers)}
        used = {fold(name) for name in [*asked, *where, *vars(roles).values()] if name}
        main = headers[0]
        named = [name for name in main.columns if name]
        watched = (
            []
            if roles.id or roles.count
            else [n for n in named if _LIKE_AN_ID.fullmatch(fold(n))][:1]
        )
        wanted = used | _for_joins(data, headers) | {fold(name) for name in named[:1] + watched}
        if roles.count:  # a total may be marked in any column
            wanted |= {fold(name) for name in named}
        frames = [each.read(_readable(each.header, wanted, used)) for each in readers]

    ledger = Ledger(frames[0], data)
    rows_read = len(ledger.rows)
    ledger.description.append(("File", f"{main.shown}: {frames[0].reading}"))
    for frame in frames:
        _report_margins(ledger, frame)
    joined = frames[1:]
    del frames
    drop_repeated_headers(ledger)
    if roles.count:
        _read_weights(ledger, roles.count, main)
        drop_subtotals(ledger, roles, doubt=False)  # a grand total does not count them
        drop_totals(ledger, roles.count, used)
    else:
        drop_closing_total(ledger, [named[0], roles.state or named[0]])
    everyone = dict(ledger.columns) if joined else {}
    apply_where(ledger, {name: kept for name, kept in where.items() if main.has(name)})
    for frame, join in zip(joined, data.join, strict=True):
        apply_join(ledger, everyone, frame, join, used, other.where if other else ())
    apply_where(ledger, {name: kept for name, kept in where.items() if not main.has(name)})
    if roles.count:
        drop_subtotals(ledger, roles, doubt=True)
    _check_ids(ledger, roles.id, watched)
    return ledger, roles, rows_read


def _roles(
    data: Data, headers: list[Header], asked: dict[str, str], is_comparator: bool
) -> Columns:
    """The column for each role: the one named, or else one called by the role's name."""
    everything = Header(
        headers[0].shown + " (with its joined files)" * (len(headers) > 1),
        [name for header in headers for name in header.columns],
    )
    for name, key in asked.items():
        if not everything.has(name):
            raise no_such_column(everything.shown, name, key, everything.columns)
    roles = {role: name for role, name in vars(data.columns).items() if name}
    if is_comparator:
        roles = {role: name for role, name in roles.items() if everything.has(name)}
        if not roles.keys() & {"call", "readout"}:
            result = data.columns.call or data.columns.readout or ""
            raise no_such_column(everything.shown, result, "comparison.columns", everything.columns)
        return Columns(**roles)
    taken = set(map(fold, roles.values()))
    for role in Columns.model_fields.keys() - {"second"}:
        # A joined file's own `count` or `id` is not about these rows.
        within = headers[0] if role in ("count", "id") else everything
        if role not in roles and role not in taken and within.has(role):
            roles[role] = role
    if fold(roles.get("call", "")) == fold(roles.get("readout", "")):
        roles.pop("call", None)
    for role in ["state"] + ["readout"] * ("call" not in roles):
        if role not in roles:
            raise no_such_column(everything.shown, role, f"data.columns.{role}", everything.columns)
    if fold(roles["state"]) in (fold(roles.get("readout", "")), fold(roles.get("call", ""))):
        raise UserError(
            f"{headers[0].shown}: `data.columns` names '{roles['state']}' as both the true state "
            "and the test's result. Name a column for each."
        )
    return Columns(**roles)


def _for_joins(data: Data, headers: list[Header]) -> set[str]:
    """The columns that joins match on, filter on, or compare between files."""
    wanted: set[str] = set()
    for at, join in enumerate(data.join, 1):
        earlier = {fold(name) for header in headers[:at] for name in header.columns if name}
        for name in join.key:
            headers[at].position(name, "data.join.key")
            if fold(name) not in earlier:
                headers[0].position(name, "data.join.key")
        for name in join.where:
            headers[at].position(name, "data.join.where")
        if not join.key:
            raise UserError(f"{join.file.shown}: its `key` is empty. Name the shared column.")
        wanted |= {
            *map(fold, [*join.key, *join.where]),
            *earlier.intersection(map(fold, headers[at].columns)),
        }
    return wanted


def _readable(header: Header, wanted: set[str], used: set[str]) -> list[str]:
    """The wanted columns that a file has. A name that it repeats matters only if it is used."""
    names = list(map(fold, header.columns))
    return [name for name in names if name in wanted and (name in used or names.count(name) == 1)]


def _report_margins(ledger: Ledger, frame: Frame) -> None:
    if frame.set_aside:
        ledger.description.append(("Set aside", f"{frame.shown}: {frame.set_aside}"))
    if frame.footnotes:
        ledger.note(
            f"Read as footnotes, not data: {rows_in_words(frame.footnotes)} of {frame.shown}."
        )
    if frame.short_rows:
        ledger.warn(
            f"{frame.shown} has fewer cells than columns in {rows_in_words(frame.short_rows)}. The "
            "last columns were read as blank there."
        )


def _read_weights(ledger: Ledger, name: str, header: Header) -> None:
    header.position(name, "data.columns.count")
    column, data = ledger.column(name), ledger.data
    counts = column.numbers([*DASHES, *ledger.missing], data.decimal_mark, whole=True)
    if (blank := np.isnan(counts)).any() and not data.blank_is_zero:
        raise UserError(
            f"{column.where}, {rows_in_words(column.rows[blank])}: the count is blank. Fill it in, "
            "or set `data.blank_is_zero: true` if blanks and dashes stand for 0."
        )
    counts[blank] = 0
    everyone = int(counts.clip(max=2 * limits.PARTICIPANTS).sum())
    limits.refuse_over(
        limits.PARTICIPANTS, everyone, "participants", column.where, "Check the counts."
    )
    ledger.weight = counts.astype(np.int64)


def _check_ids(ledger: Ledger, name: str | None, watched: list[str]) -> None:
    """Refuse a repeated id. With none named, a column that looks like one is watched instead."""
    for each in [name] if name else watched:
        column: Column | None = ledger.columns.get(fold(each))
        if column is None or not has_repeats(column, ledger.missing):
            continue
        [identity] = identities([column], ledger.missing)
        blank = identity < 0
        times = np.bincount(identity + 1)
        repeated = (times[identity + 1] > 1) & ~blank
        if name and repeated.any():
            first = int(repeated.argmax())
            raise UserError(
                f"{column.where}, {rows_in_words(column.rows[identity == identity[first]])}: the "
                f"id '{column.cell(first)}' is repeated ({counted(repeated.sum(), 'row')} in all "
                "share an id). Keep one row for each participant, with `data.where` if a column "
                "tells them apart."
            )
        if repeated.any():
            ledger.warn(
                f"'{column.name}' looks like an identifier, and is repeated in "
                f"{ledger.place(repeated)}. Each row counts as a participant of its own."
            )
        elif name and blank.any():
            ledger.warn(
                f"The id is blank for {ledger.who(blank)}. They are analysed, but could be repeats."
            )
