"""A matrix of counts: states down and readouts across, or the other way round."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.grid import Grid, read_grid
from tspp_report.ingest.files.labels_seen import Found, check_label, folded
from tspp_report.ingest.files.numbers import DASHES, SET_DECIMAL, is_number, parse_numbers
from tspp_report.ingest.files.tables import Table, counted, table_of
from tspp_report.ingest.files.tally import Cells
from tspp_report.ingest.study import known_words
from tspp_report.ingest.study.cells import Everyone
from tspp_report.ingest.study.grouping import build_vocabulary, require
from tspp_report.ingest.study.known_words import means
from tspp_report.ingest.study.subtotals import find_subtotals, says_sum
from tspp_report.labels import fold, listing
from tspp_report.messages import Message, note
from tspp_report.settings.data import Data
from tspp_report.settings.model import Settings
from tspp_report.study import INVALID, MISSING, Counts, Exclusion, Flow

_BLANK = -1


@dataclass(frozen=True)
class _Side:
    """The labels along one side of the matrix, and where each stands in the file."""

    labels: list[str]
    places: list[str]

    def only(self, keep: NDArray[np.bool_]) -> "_Side":
        at = np.flatnonzero(keep)
        return _Side([self.labels[i] for i in at], [self.places[i] for i in at])

    def among(self, labels: list[str]) -> NDArray[np.bool_]:
        wanted = folded(labels)
        return np.array([fold(label) in wanted for label in self.labels], dtype=bool)

    def found(self) -> Found:
        place = dict(zip(map(fold, self.labels), self.places, strict=True))
        return Found(folded(self.labels), place.__getitem__)


def read_matrix(settings: Settings, data: Data) -> Counts:
    shown, anchors = data.file.shown, [*data.negative, *data.control]
    grid = read_grid(settings.path(data.file), shown, data.sheet, data.encoding, anchors)
    table = table_of(grid, _in_header(grid, anchors))
    down, across, cells = _sides(table, data)
    counts = _counts(table, data, down, across, cells)

    messages: list[Message] = []
    sum_rows = _subtotals(counts, down, across, data, messages)
    sum_columns = _subtotals(counts[~sum_rows].T, across, down.only(~sum_rows), data, messages)
    totals = down.only(sum_rows).places + across.only(sum_columns).places
    down, across = down.only(~sum_rows), across.only(~sum_columns)
    counts = counts[~sum_rows][:, ~sum_columns]
    real_rows = _not_totals(counts, down, across, shown)
    real_columns = _not_totals(counts.T, across, down, shown)
    totals += down.only(~real_rows).places + across.only(~real_columns).places
    # A blank is a zero beyond doubt if a total that covers it adds up.
    vouched = (counts[~real_rows] != _BLANK).any(axis=0) | (counts[:, ~real_columns] != _BLANK).any(
        axis=1, keepdims=True
    )
    blank = (counts == _BLANK) & np.outer(real_rows, real_columns)
    if not data.blank_is_zero and (blank & ~vouched).any():
        row, column = np.argwhere(blank & ~vouched)[0]
        raise UserError(
            f"{shown}, {down.places[row]}, {across.places[column]}: the count is blank. Fill it "
            "in, or set `data.blank_is_zero: true` if blanks and dashes stand for 0."
        )
    counts = counts[real_rows][:, real_columns].clip(0)
    limits.refuse_over(
        limits.PARTICIPANTS, counts.sum(), "participants", shown, "Check the counts."
    )
    flow = Flow(rows=len(counts), participants=int(counts.sum()))
    states, readouts = down.only(real_rows), across.only(real_columns)

    upright = states.among(data.control).any(), readouts.among(data.negative).any()
    turned = readouts.among(data.control).any(), states.among(data.negative).any()
    is_transposed = sum(turned) > sum(upright)
    layout = "matrix, states down and readouts across"
    if is_transposed:
        states, readouts, counts = readouts, states, counts.T
        layout = "matrix, readouts down and states across (transposed)"
    elif all(turned):
        messages.append(
            note(f"The labels of {shown} fit either way round. Its rows were read as true states.")
        )
    require("control", data.control, states.labels, shown)
    require("negative", data.negative, readouts.labels, shown)

    failed, unknown = readouts.among(data.invalid), states.among(data.missing)
    no_result = readouts.among(data.missing)
    for kind, reason, rows, people in (
        ("missing", "No true state", unknown * (not is_transposed), counts[unknown]),
        ("missing", "No test result", no_result * is_transposed, counts[~unknown][:, no_result]),
        ("invalid", "Invalid test result", failed * is_transposed, counts[~unknown][:, failed]),
    ):
        if people.size:
            number, everyone = int(rows.sum()), int(people.sum())
            flow.exclusions.append(
                Exclusion(kind=kind, reason=reason, rows=number, participants=everyone)
            )
    invalid = counts[~unknown][:, failed].sum(axis=1)
    typed = states, readouts, counts
    states, readouts = states.only(~unknown), readouts.only(~failed & ~no_result)
    counts = counts[~unknown][:, ~failed & ~no_result]

    words = build_vocabulary(data, states.found(), readouts.found(), messages, keep_order=True)
    state = np.array([words.state_of[fold(label)] for label in states.labels])
    readout = np.array([words.readout_of[fold(label)] for label in readouts.labels])
    shape = (len(words.states), 1, len(words.readouts))
    whole = Cells.of(
        shape, state.repeat(len(readout)), 0, np.tile(readout, len(state)), counts.ravel()
    )

    cells_of_design = None
    if settings.analysis.sets or typed[2][unknown].any():
        down_at = np.array([words.state_of.get(fold(n), MISSING) for n in typed[0].labels])
        across_at = np.array([words.readout_of.get(fold(n), MISSING) for n in typed[1].labels])
        across_at[failed] = INVALID
        row, column = np.indices(typed[2].shape).reshape(2, -1)
        diagnosis = np.where(unknown, MISSING, np.cumsum(~unknown) - 1)
        positions = {
            "state": down_at[row],
            "diagnosis": diagnosis[row],
            "stage": 0 * row,
            "readout": across_at[column],
        }
        cells_of_design = Everyone(
            typed[2].ravel(), positions, states.labels, words.tissues
        ).cells()

    description = [("File", f"{shown}: {table.reading}"), ("Layout", layout)]
    if totals:
        description.append(("Totals", f"{listing(totals)}, checked and set aside"))
    if blank.any():
        description.append(("Blank counts", f"{counted(blank.sum(), 'cell')} read as 0"))
    if table.set_aside:
        description.append(("Set aside", table.set_aside))
    return Counts(
        states=words.states,
        readouts=words.readouts,
        whole=whole.tally(["all"]),
        cells=cells_of_design,
        invalid=np.bincount(state, invalid).astype(int).tolist() if invalid.any() else [],
        members=words.members,
        pairs_by_name=words.pairs_by_name,
        flow=flow,
        description=description,
        messages=messages,
    )


def _in_header(grid: Grid, anchors: list[str]) -> list[str]:
    """The anchors of the first row that has one and is not a row of counts under a label."""
    wanted = folded(anchors)
    for row in grid.rows[:200]:
        here = [cell for cell in row.cells if fold(cell) in wanted]
        if here and len(row.filled) > 1:
            is_counts = is_number(row.filled[-1]) and fold(row.filled[-1]) not in wanted
            return [] if is_counts else here
    return []


def _sides(table: Table, data: Data) -> tuple[_Side, _Side, list[list[str]]]:
    """The labels down and across, and the cells between them."""
    shown, anchors = table.shown, folded([*data.control, *data.negative])
    remedy = "If it has a row for each participant, set `data.layout: records`."
    limits.refuse_over(limits.LABELS, len(table.rows), "rows in a matrix", shown, remedy)
    limits.refuse_over(limits.LABELS, len(table.columns), "columns in a matrix", shown, remedy)
    columns = [list(cells) for cells in zip(*(row.cells for row in table.rows), strict=True)]
    used = [at for at, cells in enumerate(columns) if any(cells) or table.columns[at]]
    worded = [at for at in used if any(c and not is_number(c) for c in columns[at])]
    anchored = [at for at in worded if anchors.keys() & folded(columns[at])]
    first = (anchored or used)[0]
    # To the left of the labels there may be a spanning caption, or a data frame's row numbers.
    used = [at for at in used if at > first or (at < first and not _is_stub(columns[at]))]
    used = [at for at in used if not _is_remarks(table.columns[at], columns[at])]
    if not used:
        raise UserError(
            f"{shown}: has no columns of counts beside its labels. Check its separators."
        )
    down = _Side(
        [check_label(label, shown) for label in columns[first]],
        [f"row {number}" for number in table.row_numbers],
    )
    names = [check_label(table.columns[at], shown) for at in used]
    across = _Side(
        names,
        [f"column '{n}'" if n else f"column {at + 1}" for n, at in zip(names, used, strict=True)],
    )
    for side in (down, across):
        seen: dict[str, str] = {}
        for label, place in zip(side.labels, side.places, strict=True):
            if not label:
                raise UserError(f"{shown}, {place}: has no label. Give it one, or remove it.")
            if fold(label) in seen:
                raise UserError(
                    f"{shown}, {place}: the label '{label}' is repeated from {seen[fold(label)]}. "
                    f"Merge or rename the two. {remedy}"
                )
            seen[fold(label)] = place
    return down, across, [[row.cells[at] for at in used] for row in table.rows]


def _is_remarks(name: str, cells: list[str]) -> bool:
    return means(known_words.REMARKS, name) and not any(map(is_number, cells))


def _is_stub(cells: list[str]) -> bool:
    numbered = any(cells == [str(n + start) for n in range(len(cells))] for start in (0, 1))
    return numbered or not any(map(is_number, cells))


def _counts(
    table: Table, data: Data, down: _Side, across: _Side, cells: list[list[str]]
) -> NDArray[np.int64]:
    numbers = parse_numbers(
        ["" if cell in DASHES else cell for row in cells for cell in row],
        [number for number in table.row_numbers for _ in across.labels],
        table.shown,
        across.labels * len(down.labels),
        whole=True,
        decimal=data.decimal_mark,
        delimiter=table.delimiter,
        remedy=SET_DECIMAL,
    )
    largest = int(max(number or 0 for number in numbers))
    limits.refuse_over(
        limits.PARTICIPANTS, largest, "participants", table.shown, "Check the counts."
    )
    counts = [_BLANK if number is None else int(number) for number in numbers]
    return np.array(counts, dtype=np.int64).reshape(len(down.labels), -1)


def _subtotals(
    counts: NDArray[np.int64], side: _Side, other: _Side, data: Data, messages: list[Message]
) -> NDArray[np.bool_]:
    # Margins only repeat the other cells, and are often left blank where they cross.
    telling = [not means(known_words.TOTAL, label) for label in other.labels]
    inner = [
        kept and not says_sum(label) for kept, label in zip(telling, other.labels, strict=True)
    ]
    telling = inner if sum(inner) > 2 else telling
    places = [f"{data.file.shown}, {place}" for place in side.places]
    return find_subtotals(
        side.labels, counts[:, telling].clip(0), data, places.__getitem__, messages
    )


def _not_totals(
    counts: NDArray[np.int64], side: _Side, other: _Side, shown: str
) -> NDArray[np.bool_]:
    """Which rows are not totals. A row that is called a total must be one."""
    certain = np.array([means(known_words.TOTAL, label) for label in side.labels])
    real = ~certain
    for at, label in enumerate(side.labels):
        if certain[at] or not means(known_words.PERHAPS_TOTAL, label):
            continue
        others = real & (np.arange(len(real)) != at)
        adds_up = (counts[at].clip(0) == counts[others].clip(0).sum(axis=0)).all()
        if adds_up and others.sum() > 1:
            real[at] = False
    sums = counts[real].clip(0).sum(axis=0)
    for at in np.flatnonzero(certain).tolist():
        for wrong in np.flatnonzero((counts[at] != sums) & (counts[at] != _BLANK)):
            raise UserError(
                f"{shown}, {side.places[at]}, {other.places[wrong]}: the total is "
                f"{counts[at, wrong]}, but the counts add up to {sums[wrong]}. Correct the total "
                "or the counts, and remove any subtotals."
            )
    return real
