"""`where`: which rows have the wanted values."""

from collections.abc import Collection

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.column import Column, Mask
from tspp_report.ingest.files.labels_seen import folded
from tspp_report.ingest.study.known_words import natural, slip_of
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.labels import fold, listing, suggestion
from tspp_report.study import MISSING_LEVEL

_MOST_COMPARED = 2_000  # values among which a slip is looked for


def matching(column: Column, values: list[str], key: str, ledger: Ledger) -> Mask:
    """The rows that hold one of `values`. A value that no row holds is refused or reported."""
    wanted = {"" if fold(v) == MISSING_LEVEL else fold(v): v for v in values}
    missing: Collection[str] = [label for label in ledger.missing if label not in wanted]
    labels = column.labels(missing, limits.CROSSED_STRATA, "different values", "Filter on another.")
    found = labels.found()
    confirmed = folded(ledger.data.distinct)
    others = [text for k, text in found.spelling.items() if k not in wanted and k not in confirmed]
    compared = others if len(others) * len(wanted) <= _MOST_COMPARED else []
    absent = [value for k, value in wanted.items() if k not in labels.spelling]
    if len(absent) == len(wanted) or any(slip_of(value, compared) for value in absent):
        known = sorted(list(found.spelling.values())[:_MOST_COMPARED], key=natural)
        raise UserError(
            f"{column.where}: no row has {listing(absent, quote=True) or 'a value'}, which `{key}` "
            f"asks for; the values are {listing(known, most=12, quote=True) or 'all blank'}. "
            f"Correct it.{suggestion(absent[0], others[:_MOST_COMPARED]) if absent else ''}"
        )
    if absent:
        ledger.warn(
            f"`{key}` asks for {listing(absent, quote=True)}, which no row of {column.shown} has."
        )
    for other in compared:
        if near := slip_of(other, values):
            ledger.warn(
                f"`{key}` keeps '{near}' but leaves out {found.cite(fold(other))}, which is one "
                "slip away. Correct the slip, or list it in `data.distinct` if it does differ."
            )
    if "" in labels.spelling and "" not in wanted:
        blank = labels.among({""})
        place = (
            ledger.place(blank)
            if column.rows.min() == 0 and key.startswith("data.where")
            else labels.place(blank)
        )
        ledger.warn(f"`{key}` leaves out {place}, where '{column.name}' is blank.")
    return labels.among(wanted)


def apply_where(ledger: Ledger, where: dict[str, list[str]]) -> None:
    """Exclude the rows that `data.where` does not keep, each for the first condition it fails."""
    for name, values in where.items():
        column = ledger.column(name)
        kept = matching(column, values, f"data.where.{name}", ledger)
        wanted = values[0] if len(values) == 1 else f"one of {listing(values)}"
        ledger.record(~kept, "filtered", f"{column.name} is not {wanted}")
        ledger.keep(kept)
