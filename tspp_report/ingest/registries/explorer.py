"""SEER*Explorer downloads: three title lines, a table of rates, then notes."""

import re
from itertools import takewhile

from tspp_report.errors import UserError
from tspp_report.ingest.files.delimited import Row
from tspp_report.ingest.files.grid import Grid
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.ages import span_of
from tspp_report.ingest.registries.export import Export, not_incidence, prose

_MARK = re.compile(r"seer\.cancer\.gov/(statistics-network/)?explorer", re.IGNORECASE)
_OTHER_MEASURE = re.compile(r"mortality|death|survival|prevalence|risk of|median age")


def read_explorer(grid: Grid) -> Export | None:
    rows = [row for row in grid.rows if row.filled]
    # A table typed by hand may cite the site too, but has none of its titles.
    is_signed = any(_MARK.search(prose(row)) for row in rows[-5:])
    start = next((at for at in range(20) if _are_titles(rows[at : at + 5], is_signed)), None)
    if start is None and is_signed and prose(rows[-1]).startswith("Created by"):
        raise UserError(
            f"{grid.shown}: is from SEER*Explorer, but its three title lines, which say whose "
            "rates these are, have been changed or removed. Download it again and leave them."
        )
    if start is None:
        return None
    rows = rows[start:]
    site, view, choices = map(prose, rows[:3])
    lines = list(takewhile(lambda row: len(row.filled) > 1, rows[3:]))
    at = next((at for at, row in enumerate(lines[:2]) if any(map(_is_rate, row.cells))), None)
    if at is None or _OTHER_MEASURE.search(v.words(f"{view} {choices}")):
        raise not_incidence(grid.shown, view)
    notes = [prose(row).lstrip("-' ") for row in rows[3 + len(lines) :]]
    is_adjusted = "age adjusted" in v.words(" ".join([view, *notes]))
    header = lines[at].cells
    rates = [position for position, name in enumerate(header) if _is_rate(name)]
    compared = re.search(r"\bBy ([^,]+)", choices, re.IGNORECASE)
    if (at and not compared) or (not at and len(rates) > 1):
        raise UserError(
            f"{grid.shown}: is from SEER*Explorer, but does not say what its columns of rates "
            "compare. Download it again, and leave its title lines as they are."
        )
    across = [compared[1]] if at and compared else []
    padding = [""] * len(header)
    groups = lines[0].cells + padding
    long = [
        Row(number, [cells[0], *[groups[rate]] * at, (cells + padding)[rate]])
        for number, cells in lines[at + 1 :]
        for rate in rates
    ]
    rate_name = "Age-adjusted rate" if is_adjusted else "Rate"
    export = Export(
        grid,
        "SEER*Explorer download",
        [header[0], *across, rate_name],
        long,
        rate_per=v.unit_in(header[rates[0]]),
        one_sex_rates=True,
        facts=[("View", f"{site}: {view} ({choices})")],
    )
    _add_choices(export, site, view, re.sub(r"(?i)\bBy [^,]+", "", choices))
    export.facts += [("Citation", line) for line in notes if "Incidence Data," in line]
    export.facts += [("Citation", line) for line in notes if line.startswith("Created by")]
    return export


def _are_titles(rows: list[Row], is_signed: bool) -> bool:
    """Whether these rows are the site, the view and its choices, then the top of a table."""
    if len(rows) < 5 or len(rows[0].filled) > 1 or len(rows[3].filled) < 2:
        return False
    is_sentence = len(rows[2].filled) == 1 or not any(map(_is_rate, rows[2].cells))
    has_choices = is_sentence and re.search(r"\bby \w", prose(rows[2]), re.IGNORECASE)
    return bool(has_choices) and (
        is_signed or ("SEER" in prose(rows[1]) and "By " in prose(rows[2]))
    )


def _is_rate(name: str) -> bool:
    return v.words(name).startswith("rate per")


def _add_choices(export: Export, site: str, view: str, choices: str) -> None:
    """The titles hold whatever the table does not vary."""
    stated = {v.SITE: site}
    if years := re.search(r"\d{4}([-–]\d{4})?$", view):
        stated[v.YEAR] = years[0]
    for choice in filter(None, map(str.strip, choices.split(","))):
        name = v.words(choice)
        if v.sex_of(choice):
            stated[v.SEX] = choice
        elif name == "all ages" or span_of(choice):
            stated[v.AGE] = choice
        elif re.search(r"stage|localized|regional|distant|in situ", name):
            stated[v.STAGE] = choice
        elif re.search(r"race|hispanic|white|black|asian|indian", name):
            stated[v.RACE] = choice
    varied = set(map(v.role_of, export.header))
    for role, value in stated.items():
        if role not in varied:
            export.add_column(role.capitalize(), value)
