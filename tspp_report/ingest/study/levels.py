"""The levels of the columns that divide participants: strata, bands and crossed strata."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.column import Column, Mask, identities, strings
from tspp_report.ingest.files.labels_seen import folded
from tspp_report.ingest.files.numbers import to_number
from tspp_report.ingest.files.tally import Cells, Codes
from tspp_report.ingest.study.known_words import natural, slips
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.ingest.study.suspect_labels import slip_warnings
from tspp_report.labels import fold, listing
from tspp_report.study import MISSING_LEVEL, Tally

NO_NUMBER = ("na", "n/a", "#n/a", "<na>", "nan", "null", "none", "missing", "unknown", ".", "-")
_MOST_NAMED_STRATA = 50
_OPEN_ENDED = re.compile(r"(?P<under><=?|≤)\s*(?P<top>[\d.]+)|(?:>=?|≥)\s*([\d.]+)|([\d.]+)\s*\+")


@dataclass(frozen=True)
class Levels:
    names: list[str]
    codes: Codes


def read_levels(ledger: Ledger, name: str) -> Levels:
    """A column's levels in natural order, MISSING_LEVEL last."""
    column = ledger.column(name)
    if cuts := _cuts(ledger, name):
        levels = _banded(ledger, column, cuts)
    else:
        remedy = "Cut a numeric column into bands with `data.bands`, or choose another."
        labels = ledger.labels(name, limits.LEVELS, remedy)
        found, confirmed = labels.found(), folded(ledger.data.distinct)
        keys = sorted(found.spelling.keys() - {MISSING_LEVEL}, key=natural)
        initials = [(key[0], key) for key in keys if key in ("female", "male") and key[0] in keys]
        pairs = [pair for pair in slips(keys) + initials if not confirmed.keys() & pair]
        ledger.messages += slip_warnings(f"column '{column.name}'", pairs, found.cite)
        for key in keys:
            if key in ("na", "n/a", "nan", "null", ".") and key not in confirmed:
                ledger.note(
                    f"In column '{column.name}', {found.cite(key)} is a level of its own. If it "
                    "stands for a blank, add it to `data.missing`."
                )
        codes = labels.coded({key: at for at, key in enumerate(keys)})
        levels = Levels([found.spelling[key] for key in keys], codes)
    blank = levels.codes < 0
    if not blank.any():
        return levels
    _note_blanks(ledger, column, blank)
    return Levels([*levels.names, MISSING_LEVEL], np.where(blank, len(levels.names), levels.codes))


def _note_blanks(ledger: Ledger, column: Column, blank: Mask) -> None:
    ledger.note(f"'{column.name}' is blank for {ledger.who(blank)}: the level {MISSING_LEVEL}.")


def _cuts(ledger: Ledger, name: str) -> list[float]:
    return next((cuts for key, cuts in ledger.data.bands.items() if fold(key) == fold(name)), [])


def _banded(ledger: Ledger, column: Column, cuts: list[float]) -> Levels:
    limits.refuse_over(
        limits.LEVELS, len(cuts) + 1, "bands", column.where, "Give fewer cut points."
    )
    blank = [*ledger.missing, *NO_NUMBER]
    try:
        numbers = column.numbers(blank, ledger.data.decimal_mark)
    except UserError:
        numbers = _closed(column, cuts).numbers(blank, ledger.data.decimal_mark)
    known = ~np.isnan(numbers)
    # An age of 59.6 is spoken of as 59, so 50-59 is true of it.
    in_years = "age" in re.split(r"[\W_]+", fold(column.name))
    whole = all(map(float.is_integer, cuts)) and (in_years or not (numbers[known] % 1).any())
    names = [f"<{cuts[0]:.12g}"]
    for low, high in pairwise(cuts):
        if not whole:
            names.append(f"{low:.12g} to <{high:.12g}")
        else:
            names.append(f"{low:.0f}" if high - low == 1 else f"{low:.0f}-{high - 1:.0f}")
    names.append(f"{cuts[-1]:.12g}+")
    band = np.searchsorted(cuts, numbers, side="right")
    occupied = np.bincount(band[known], minlength=len(names)) > 0
    names = [name for name, is_used in zip(names, occupied, strict=True) if is_used]
    ledger.description.append((f"Bands of {column.name}", listing(names, most=20) or "none"))
    return Levels(names, np.where(known, (np.cumsum(occupied) - 1)[band], -1))


def _closed(column: Column, cuts: list[float]) -> Column:
    """The column with such as `85+` and `<20` made numbers, where they lie in one band."""
    codes, distinct = column.distinct()
    texts = distinct.to_pylist()
    for at, text in enumerate(texts):
        match = _OPEN_ENDED.fullmatch(text)
        if match and (edge := to_number(match["top"] or match[3] or match[4])) is not None:
            if match["under"] and (edge < cuts[0] or (edge == cuts[0] and match["under"] == "<")):
                texts[at] = str(int(np.floor(cuts[0])) - 1)
            elif not match["under"] and edge >= cuts[-1]:
                texts[at] = str(int(np.ceil(cuts[-1])))
            else:
                raise UserError(
                    f"{column.where}, row {column.rows[(codes == at).argmax()]}: '{text}' could be "
                    "in more than one band. Change the cut points in `data.bands`."
                )
    return replace(column, codes=codes, values=pa.chunked_array([strings([*texts, ""])]))


def cross(ledger: Ledger, names: list[str], cells: Cells) -> Tally:
    """The tally over every combination of some columns' levels that occurs."""
    stratum = np.zeros(len(ledger.rows), dtype=np.int64)
    parts: list[Levels] = []
    for name in names:
        column = ledger.column(name)
        [identity] = identities([column], ledger.missing)
        if _cuts(ledger, name) or np.count_nonzero(np.bincount(identity + 1)) <= _MOST_NAMED_STRATA:
            parts.append(read_levels(ledger, name))
            codes = parts[-1].codes
        else:
            codes = identity + 1
            if (blank := identity < 0).any():
                _note_blanks(ledger, column, blank)
        _, first, stratum = np.unique(
            stratum * (int(codes.max()) + 1) + codes, return_index=True, return_inverse=True
        )
    remedy = "Name fewer columns in `analysis.adjust_for`."
    limits.refuse_over(limits.CROSSED_STRATA, len(first), "crossed strata", ledger.shown, remedy)
    if len(first) <= _MOST_NAMED_STRATA and len(parts) == len(names):
        crossed = [" / ".join(part.names[part.codes[row]] for part in parts) for row in first]
        return cells.tally(crossed, stratum)
    # Ordered by what each stratum holds, so that neither its name nor its rows can be told.
    marks = np.random.default_rng(0).integers(1 << 62, size=np.prod(cells.shape))
    content = np.zeros(len(first), dtype=np.int64)
    np.add.at(
        content, stratum, marks[cells.position] * (1 if cells.weight is None else cells.weight)
    )
    ordinal = np.argsort(np.argsort(content))
    return cells.tally([str(n + 1) for n in range(len(first))], ordinal[stratum])
