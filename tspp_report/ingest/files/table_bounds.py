"""Where a table begins and ends among its titles and footnotes."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise, zip_longest
from typing import NamedTuple

from tspp_report.errors import UserError
from tspp_report.ingest.files.delimited import Row
from tspp_report.ingest.files.numbers import is_figure, is_number
from tspp_report.ingest.files.origin import rows_in_words
from tspp_report.labels import fold

_HEADER_WITHIN = 200
_ROWS_COMPARED = 500
_YEAR = re.compile(r"(19|20)\d\d")
_COUNT = re.compile(r"n|no\.?|count|number", re.IGNORECASE)
_PERCENT = re.compile(r"\(?(row |col |column )?(%|per ?cent|pct)\)?", re.IGNORECASE)
_NOTE = re.compile(
    r"[*†‡§¹²³#]|//|-{3}|`{3}|\(?\d+ (rows?|records?)\b|\[\w\] |"
    r"(sources?|(foot)?notes?|abbreviations?)"
    r"\s*[:.]|(generated|exported|created|printed|downloaded|produced)( (on|by|at|from)\b|:)",
    re.IGNORECASE,
)


class Heading(NamedTuple):
    names: list[str]
    start: int  # the position of its first row; titles are above
    end: int  # the position of the first row below it
    percentages: Sequence[int] = ()  # columns that only repeat a count beside them


def find_heading(
    rows: Sequence[Row],
    shown: str,
    section: str,
    expect: Sequence[str] = (),
    numbers: Sequence[int] = (),
    names: Sequence[str] = (),
) -> Heading:
    """The rows with these `numbers`; else none, if there are `names`; else the likeliest."""
    if names and not numbers:
        return _without_header(rows, shown, list(names))
    if not numbers:
        return _recognised(rows, find_header(rows, shown, expect), expect)
    chosen = [at for at, row in enumerate(rows) if row.number in numbers and any(row.cells)]
    if len(chosen) < len(set(numbers)):
        raise UserError(
            f"{shown}: has no column names in {rows_in_words(numbers)}. Correct `{section}.header`."
        )
    header = Row(0, _joined([rows[at].cells for at in chosen]))
    return Heading(column_names(header, rows[chosen[-1] + 1 :]), chosen[0], chosen[-1] + 1)


def _recognised(rows: Sequence[Row], at: int, expect: Sequence[str]) -> Heading:
    """The header in this row, with the row above or below if that is part of it."""
    for top in (at, at - 1):
        if top >= 0 and _are_tiers(rows[top : top + _HEADER_WITHIN], is_lower_known=top < at):
            return _two_tiers(rows[top].cells, rows[top + 1].cells, top)
    names, below = column_names(rows[at], rows[at + 1 :]), rows[at + 1 : at + _HEADER_WITHIN]
    if _names_the_rows(names, below, expect):
        corner = " \\ ".join(filter(None, [below[0].cells[0], names[0]]))
        return Heading([corner, *names[1:]], at, at + 2)
    return Heading(names, at, at + 1)


def _are_tiers(rows: Sequence[Row], is_lower_known: bool) -> bool:
    """Whether the first two rows are headings, and the names that they span."""
    if len(rows) < 3 or len(rows[1].filled) < 2 or not any(rows[0].cells[1:]):
        return False
    upper, lower, *body = (row.cells for row in rows)
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    if is_lower_known:
        is_spaced = len(upper) == len(lower) and not any(map(is_figure, upper[:2]))
        used = {at for cells in body for at, cell in enumerate(cells) if cell}
        has_gaps = any(above and not own for at, (above, own) in enumerate(pairs) if at in used)
        return is_spaced and (has_gaps or len(set(rows[1].filled)) < len(rows[1].filled))
    spans = any(own and above in ("", before) for (before, _), (above, own) in pairwise(pairs))
    recurs = any(
        own and own == cell for cells in body for own, cell in zip(lower, cells, strict=False)
    )
    is_worded = all(_YEAR.fullmatch(own) or not is_figure(own) for own in lower)
    has_stub = lower[0] in ("", upper[0]) or not upper[0]
    has_stub &= all(cells[0] for cells in body[:3] if any(cells))
    return upper == lower or (spans and is_worded and has_stub and not recurs)


def _two_tiers(upper: list[str], lower: list[str], top: int) -> Heading:
    """The lower names where they are enough; otherwise each with its heading."""
    names = [own or above for above, own in zip_longest(upper, lower, fillvalue="")]
    percentages = [
        at
        for at, (count, own) in enumerate(pairwise(lower), 1)
        if _COUNT.fullmatch(count) and _PERCENT.fullmatch(own)
    ]
    uses = Counter(map(fold, filter(None, names)))
    if max(uses.values()) == 1 and not percentages:
        return Heading(names, top + 1, top + 2)
    spanned = {at for at, own in enumerate(names) if uses[fold(own)] > 1 or at + 1 in percentages}
    joined = _joined([upper, lower])
    names = [joined[at] if at in spanned else own for at, own in enumerate(names)]
    for at in percentages:
        names[at - 1] = names[at - 1].removesuffix(f" {lower[at - 1]}")
    return Heading(names, top, top + 2, percentages)


def _names_the_rows(names: list[str], below: Sequence[Row], expect: Sequence[str]) -> bool:
    """Below a cross-tabulation's header, pandas puts the name of its rows on a line of its own."""
    if len(below) < 3 or len(below[0].filled) != 1 or not below[0].cells[0]:
        return False
    body = [row.cells for row in below[1:] if len(row.filled) > 1]
    across, down = set(map(fold, names[1:])), {fold(cells[0]) for cells in body}
    words = set(map(fold, expect))
    is_label = fold(below[0].cells[0]) in across
    is_crossed = bool(across & down or (across & words and down & words))
    return is_crossed and not is_label and all(is_figure(c) for own in body for c in own[1:] if c)


def _without_header(rows: Sequence[Row], shown: str, names: list[str]) -> Heading:
    at = next((at for at, row in enumerate(rows) if 2 * len(row.filled) > len(names)), 0)
    cells = rows[at].cells
    if len(cells) < len(names) or any(cells[len(names) :]):
        raise UserError(
            f"{shown}, row {rows[at].number}: has {len(cells)} columns, but {len(names)} are "
            "named. Give one name for each column."
        )
    return Heading(names, at, at + (list(map(fold, cells)) == list(map(fold, names))))


def _joined(tiers: list[list[str]]) -> list[str]:
    """One name for each column, from rows in which a heading spans the blanks to its right."""
    *upper, last = tiers
    width = max(map(len, tiers))
    spans = [""] * len(upper)
    names = []
    for at, own in enumerate(last + [""] * (width - len(last))):
        above = [cells[at] if at < len(cells) else "" for cells in upper]
        spans = [cell or (span if own else "") for cell, span in zip(above, spans, strict=True)]
        names.append(" ".join(dict.fromkeys(filter(None, [*spans, own]))))
    return names


def find_header(rows: Sequence[Row], shown: str, expect: Sequence[str] = ()) -> int:
    """The position of the first row with the most `expect`ed names, or else as wide as the data."""
    filled = [(at, row) for at, row in enumerate(rows) if any(row.cells)][:_HEADER_WITHIN]
    if not filled:
        raise UserError(f"{shown}: holds no table. Check that it is the right file.")
    wide = [(at, row) for at, row in filled if len(row.filled) > 1] or filled
    words = set(map(fold, expect))
    matches = {at: len(words.intersection(map(fold, row.cells))) for at, row in wide}
    if any(matches.values()):
        return max(matches, key=matches.__getitem__)
    wide = [(at, row) for at, row in wide if not _NOTE.match(row.filled[0])] or wide
    [(usual, _)] = Counter(len(row.filled) for _, row in reversed(wide)).most_common(1)
    [(width, _)] = Counter(len(row.cells) for _, row in reversed(wide)).most_common(1)
    for at, row in wide:
        # The corner may be blank. A spanning header above the real one repeats its names.
        runs = len(list(groupby(row.filled)))
        names = runs + (not row.cells[0] or len(row.cells) == width - 1 > 2)
        if names >= usual and len(row.cells) <= width + 1:
            return at
    return wide[0][0]


def column_names(header: Row, below: Sequence[Row]) -> list[str]:
    """The header's cells, with a name put back for the row names that R writes without one."""
    rows = [row for row in below if len(row.filled) > 1][:_HEADER_WITHIN]
    longer = sum(len(row.cells) == len(header.cells) + 1 and bool(row.cells[-1]) for row in rows)
    unnamed = longer > 1 and not any(len(row.cells) == len(header.cells) for row in rows)
    return [""] * unnamed + header.cells


def count_footnotes(rows: Sequence[Row], names: Sequence[str]) -> int:
    """How many of the last rows are footnotes or blank."""
    width = sum(map(bool, names))
    end = len(rows)
    for at in range(len(rows) - 1, -1, -1):
        if not any(rows[at].cells):
            end = at  # a gap sets apart even what only might be a note
        elif not _may_be_note(rows[at], width):
            break
        elif end == at + 1 and _reads_as_note(rows[at]):
            end = at
    # Below a line that is plainly a note, nothing doubtful is data.
    for at in range(end - 1, -1, -1):
        if not any(rows[at].cells) or not _may_be_note(rows[at], width):
            break
        if _NOTE.match(rows[at].filled[0]):
            end = at
    if end < len(rows):
        above = [row for row in rows[:end] if any(row.cells)]
        above = above or [row for row in rows if len(row.filled) >= width]
        shapes = {shape for row in above[-_ROWS_COMPARED:] for shape in _shapes(row, len(names))}
        # A row with a cell like one in the same column above is data, whatever else it looks like.
        for at in range(len(rows), end, -1):
            if any(rows[at - 1].cells) and shapes & _shapes(rows[at - 1], len(names)):
                return len(rows) - at
    return len(rows) - end


def _may_be_note(row: Row, width: int) -> bool:
    first, *others = row.filled
    if not others:
        return width > 1
    if len(others) > 1 and all(map(is_figure, others)):
        return False
    words = len(first.split())
    if _NOTE.match(first):
        return len(row.filled) != width or (words > 1 and not is_number(others[-1]))
    return words > 2 and len(row.filled) != width  # a sentence cut at its own commas


def _reads_as_note(row: Row) -> bool:
    first = row.filled[0]
    if _NOTE.match(first) or row.filled[-1].endswith((":", "."), 1):
        return True
    return len(first.split()) > 3


def _shapes(row: Row, columns: int) -> set[tuple[int, str]]:
    """The row's cells by column, with numbers made alike. A year in a sentence is not a cell."""
    first = row.cells.index(row.filled[0])
    is_regular = len(row.cells) == columns and not _NOTE.match(row.filled[0])
    return {
        (at, re.sub(r"\d+", "9", fold(cell)))
        for at, cell in enumerate(row.cells)
        if cell and (at == first or is_regular or not is_number(cell))
    }
