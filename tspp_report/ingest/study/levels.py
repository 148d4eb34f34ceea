"""The levels of the columns that divide participants: strata, bands and crossed strata."""

from dataclasses import dataclass

import numpy as np

from tspp_report import limits
from tspp_report.ingest.files.column import Column, Mask, identities
from tspp_report.ingest.files.labels_seen import folded
from tspp_report.ingest.files.tally import Cells, Codes
from tspp_report.ingest.study.known_words import natural, slips
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.ingest.study.measures import band, read_measure
from tspp_report.ingest.study.suspect_labels import slip_warnings
from tspp_report.labels import fold, listing
from tspp_report.study import MISSING_LEVEL, Tally

_MOST_NAMED_STRATA = 50


@dataclass(frozen=True)
class Levels:
    names: list[str]
    codes: Codes


def read_levels(ledger: Ledger, name: str) -> Levels:
    """A column's levels in natural order, MISSING_LEVEL last."""
    column = ledger.column(name)
    if cuts := cuts_of(ledger, name):
        names, at = band(read_measure(ledger, name), cuts)
        occupied = np.bincount(at[at >= 0], minlength=len(names)) > 0
        names = [name for name, is_used in zip(names, occupied, strict=True) if is_used]
        ledger.description.append((f"Bands of {column.name}", listing(names, most=20) or "none"))
        levels = Levels(names, np.where(at >= 0, (np.cumsum(occupied) - 1)[at], -1))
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


def cuts_of(ledger: Ledger, name: str) -> list[float]:
    return next((cuts for key, cuts in ledger.data.bands.items() if fold(key) == fold(name)), [])


def cross(ledger: Ledger, names: list[str], cells: Cells) -> Tally:
    """The tally over every combination of some columns' levels that occurs."""
    stratum = np.zeros(len(ledger.rows), dtype=np.int64)
    parts: list[Levels] = []
    for name in names:
        column = ledger.column(name)
        [identity] = identities([column], ledger.missing)
        if (
            cuts_of(ledger, name)
            or np.count_nonzero(np.bincount(identity + 1)) <= _MOST_NAMED_STRATA
        ):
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
