"""Tables made by hand, and exports that have no header."""

import re
from collections.abc import Sequence

from tspp_report.errors import UserError
from tspp_report.ingest.files.delimited import Row
from tspp_report.ingest.files.grid import Grid
from tspp_report.ingest.files.numbers import is_number
from tspp_report.ingest.files.table_bounds import column_names, count_footnotes, find_header
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.export import Export, prose
from tspp_report.labels import fold
from tspp_report.settings.incidence import IncidenceSource


def read_plain(grid: Grid, source: IncidenceSource) -> Export:
    named = {fold(name) for name in source.columns.values() if not name.isdecimal()}
    for at, row in enumerate(grid.rows[:200]):
        names = [cell for cell in row.filled if v.role_of(cell) or fold(cell) in named]
        has_measure = any(v.role_of(name) in v.MEASURES or fold(name) in named for name in names)
        is_title = not any(row.cells[1:])
        if has_measure and not is_title:
            return table_below(grid, at, "plain table")
    at = find_header(grid.rows, grid.shown)
    first = grid.rows[at]
    if not is_number(first.filled[-1]):
        return table_below(grid, at, "plain table")
    if source.names:
        return headerless(grid, source.names, "`incidence.names`")
    if any(name.isdecimal() for name in source.columns.values()):
        return headerless(grid, [str(n + 1) for n in range(len(first.cells))], "its first row")
    raise UserError(
        f"{grid.shown}: has no header; row {first.number} is '{prose(first)[:200]}'. If it is a "
        "SEER*Stat export, put its .dic file beside it. Otherwise name all "
        f"{len(first.cells)} columns in order under `incidence`, in the manner of "
        "`names: [race, sex, age, site, rate, se, lower, upper, cases, population]`."
    )


def table_below(grid: Grid, at: int, format: str) -> Export:
    """The table whose header is at this position, without its titles and footnotes."""
    header = column_names(grid.rows[at], grid.rows[at + 1 :])
    below = [row for row in grid.rows[at + 1 :] if row.cells != grid.rows[at].cells]
    return _without_margins(grid, format, header, grid.rows[:at], below)


def headerless(grid: Grid, names: Sequence[str], origin: str) -> Export:
    at = next((at for at, row in enumerate(grid.rows) if _has_figures(row)), 0)
    for row in grid.rows[at : at + 1]:
        if len(row.cells) < len(names) or any(row.cells[len(names) :]):
            raise UserError(
                f"{grid.shown}, row {row.number}: has {len(row.cells)} columns, but {origin} "
                f"names {len(names)}. Give one name for each column."
            )
    format = "export with no header, such as SEER*Stat's"
    return _without_margins(grid, format, list(names), grid.rows[:at], grid.rows[at:])


def _has_figures(row: Row) -> bool:
    return any(is_number(cell) or cell in ("^", "~", "NA") for cell in row.cells[1:])


def _without_margins(
    grid: Grid, format: str, header: list[str], above: list[Row], below: list[Row]
) -> Export:
    end = len(below) - count_footnotes(below, header)
    export = Export(grid, format, header, below[:end])
    margins = [prose(row) for row in [*above, *below[end:]] if row.filled]
    export.facts += [("Titles and footnotes", line[:200]) for line in margins[:10]]
    text = v.words(" ".join(margins))
    units = {v.unit_in(phrase) for phrase in re.findall(r"\bper (?:1[0 ]*\w*|million)", text)}
    export.rate_per = units.pop() if len(units) == 1 else None
    rates = [name for name in header if v.role_of(name) == v.RATE and "crude" not in fold(name)]
    if "age adjusted" in text and "crude" not in text and "not age adjusted" not in text:
        export.roles = dict(zip([v.ADJUSTED], rates, strict=False))
    return export
