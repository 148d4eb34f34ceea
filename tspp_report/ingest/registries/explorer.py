"""SEER*Explorer downloads: titles of the site, the view and its choices, rates, then notes."""

import re
from dataclasses import replace
from itertools import takewhile

from tspp_report.errors import UserError
from tspp_report.ingest.files.problems import Problems
from tspp_report.ingest.files.reading import Reader
from tspp_report.ingest.files.reshaping import lengthened
from tspp_report.ingest.registries import terms as t
from tspp_report.ingest.registries.export import Export, not_incidence, prose, stated_in
from tspp_report.ingest.vocabularies.words import words
from tspp_report.settings.table_file import Across

_MARK = re.compile(r"seer\.cancer\.gov/(statistics-network/)?explorer", re.IGNORECASE)
_COMPARED = re.compile(r"\bBy ([^,]+)", re.IGNORECASE)


def read_explorer(reader: Reader, problems: Problems) -> Export | None:
    rows = [row for row in reader.top if row.filled]
    texts = list(map(prose, rows))
    # A table typed by hand may cite the site too, but has none of its titles.
    is_signed = any(_MARK.search(text) and text.startswith("Created by") for text in texts[-5:])
    end = next((at for at, row in enumerate(rows) if any(map(_is_rate, row.cells))), len(rows) - 2)
    views = [
        at
        for at in range(1, min(end, 20))
        if len(rows[at - 1].filled) == 1 and re.search(r"SEER|\d{4}$", texts[at])
        if is_signed or ("SEER" in texts[at] and re.search(r"\b(By|BY) ", texts[at + 1]))
    ]
    if not views:
        if is_signed:
            raise _changed(reader.shown)
        return None
    site, view, choices = texts[views[0] - 1 : views[0] + 2]
    # The older layout has no line of choices, but a column for each.
    has_choices = not any(map(_is_rate, rows[views[0] + 1].cells))
    start, choices = views[0] + 1 + has_choices, choices * has_choices
    lines = list(takewhile(lambda row: len(row.filled) > 1, rows[start:]))
    at = next((at for at, row in enumerate(lines[:2]) if any(map(_is_rate, row.cells))), None)
    if at is None or t.mentions("not_incidence", f"{view} {choices}"):
        raise not_incidence(reader.shown, f"it shows '{view[:120]}'")
    notes = [text.lstrip("- ") for text in texts[start + len(lines) :]]
    reader.locate(header=[lines[at].number])
    table = reader.read(quiet=True)
    table = table.only(table.rows <= lines[-1].number) if notes else table
    rates = [own for own, name in enumerate(table.names) if _is_rate(name)]
    compared = _COMPARED.search(choices)
    is_described = compared if at else has_choices or t.SEX in map(t.role_of, table.names)
    if not is_described or (len(rates) > 1 and not at) or rates[-1] >= len(lines[0].cells):
        raise _changed(reader.shown)
    unit = t.unit_in(table.names[rates[0]])
    rate = "Age-adjusted rate" if "age adjusted" in words(" ".join([view, *notes])) else "Rate"
    figures = [replace(table.columns[own], name=f"{rate} {own}" if at else rate) for own in rates]
    table = replace(table, columns=table.columns[: rates[0]] + figures)
    if at and compared:
        groups = {compared[1]: [lines[0].cells[own] for own in rates]}
        spread = {rate: [column.name for column in figures]}
        table = lengthened(table, Across.model_construct(columns=spread, into=groups))
    export = Export(table, "SEER*Explorer download", rate_per=unit, one_sex_rates=True)
    years = re.search(r"\d{4}([-–]\d{4})?$", view)
    export.state({"Site": site} | ({"Year": years[0]} if years else {}))
    stated = stated_in([_COMPARED.sub("", choices)])
    export.state({role.capitalize(): label for role, label in stated.items()})
    problems.describe("View", f"{site}: {view}" + f" ({choices})" * has_choices)
    for note in notes:
        if "Incidence Data," in note or note.startswith("Created by"):
            problems.describe("Citation", note)
    return export


def _is_rate(name: str) -> bool:
    return words(name).startswith("rate per")


def _changed(shown: str) -> UserError:
    return UserError(
        f"{shown}: is from SEER*Explorer, but its title lines, which say whose rates these are, "
        "have been changed or removed. Download it again and leave them."
    )
