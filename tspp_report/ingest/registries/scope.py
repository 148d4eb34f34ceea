"""Keep to new cases over whole years: deaths are not incidence, and a month is not a year."""

import re

from tspp_report.formatting import counted
from tspp_report.ingest.registries import terms as t
from tspp_report.ingest.registries.entries import Entries, Entry, levels_of
from tspp_report.ingest.registries.export import not_incidence
from tspp_report.ingest.registries.request import line
from tspp_report.ingest.registries.spans import is_date
from tspp_report.labels import listing

_YEAR = re.compile(r"(?:19|20)\d\d")
_PER_YEAR = {"week": (52, 53), "quarter": (4,), "half": (2,), "": (12, 52, 53, 365, 366)}


def new_cases(entries: Entries, rows: list[Entry]) -> list[Entry]:
    """The rows that no label marks as deaths, survivors or the like."""
    request = entries.request
    for key, name in entries.names.items():
        levels = [] if key in entries.inert else levels_of(rows, key)
        if not (others := list(filter(t.is_not_incidence, levels))):
            continue
        found = f"'{name}' {listing(others, quote=True)}"
        if others == levels:
            raise not_incidence(request.source.shown, f"the selected rows have {found}")
        if any(t.mentions("incidence", own) or t.role_of(own) == t.CASES for own in levels):
            request.problems.describe("Set aside", f"the rows with {found}")
            rows = [row for row in rows if row.labels.get(key) not in others]
        else:
            request.problems.warn(
                "The registry's rows with {found} were read as new cases.",
                "If they are not, list the rows to keep in `incidence.where`.",
                found=found,
            )
    return rows


def date_rows(entries: Entries) -> list[str]:
    """Give dated rows their year. Returns the keys of the columns that divide a year."""
    dividing = []
    for key, name in list(entries.names.items()):
        if key in entries.inert or (key in t.ROLES and key != t.YEAR):
            continue
        levels = [level for level in entries.levels(key) if level and level != t.TOTAL]
        years = {level: match[0] for level in levels if (match := _YEAR.search(level))}
        is_dated = len(years) == len(levels) and any(map(is_date, levels))
        is_named = t.says("period_heading", name) or (
            bool(levels) and all(t.says("part_of_year", level) for level in levels)
        )
        if not (is_dated or is_named):
            continue
        is_month = is_dated and all(len(level) < len("1/1/2020") for level in levels)
        divides = is_named or is_month or len(set(years.values())) < len(levels)
        if key == t.YEAR:  # its dates move to a column of their own
            key = entries.keys[name.casefold()] = f"{key} as dated"
            entries.names[key] = name
            del entries.names[t.YEAR]
            for row in entries.rows:
                row.labels |= {key: row.labels.pop(t.YEAR)} if t.YEAR in row.labels else {}
        if t.YEAR not in entries.names and years and (divides or len(levels) > 1):
            entries.names[t.YEAR] = t.YEAR
            for row in entries.rows:
                row.labels[t.YEAR] = years.get(row.labels.get(key, ""), t.TOTAL)
            entries.dates = key
        if not divides:
            entries.inert.add(key)
        elif not all(row.export.has_person_years for row in entries.rows):
            dividing.append(key)
    return dividing


def check_whole_years(entries: Entries, rows: list[Entry], key: str, years: list[str]) -> None:
    """The parts of each selected year are added up, so they must all be there."""
    request, name = entries.request, entries.names[key]
    for year in years:
        own = [row for row in rows if row.labels.get(t.YEAR, year) == year]
        parts = levels_of(own, key)
        if t.TOTAL in parts:
            continue
        kind = re.sub(r"(?i).*\bq[1-4].*|.*\dq[1-4].*", "quarter", f"{name} {parts[0]}").lower()
        if len(parts) not in next(sizes for word, sizes in _PER_YEAR.items() if word in kind):
            remedy = "Add the rest of the year, or choose a complete one"
            if key in map(entries.key, request.source.where):
                remedy = f"Remove '{name}' from `incidence.where`, and choose a whole year"
            raise request.error(
                f"the rows of {year or 'the file'} cover {counted(len(parts), 'value')} of "
                f"'{name}' ({listing(parts)}), but a month or other part of a year is not a year. "
                + remedy
                + (f", in the manner of {line('where', t.YEAR, year)}." if year else ".")
            )
        has_rates = {t.RATE, t.ADJUSTED} & set(entries.measures)
        is_declared = key in map(entries.key, request.source.subtypes)
        if has_rates and t.POPULATION not in entries.measures and not is_declared:
            raise request.error(
                f"has a rate for each '{name}', but a month is not a year, and the file does not "
                "say which the rates are per. Give cases and populations, or rates of whole years."
            )
