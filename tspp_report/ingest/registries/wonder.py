"""CDC WONDER exports: a table that begins with a Notes column, then the query as a footer."""

import re
from itertools import takewhile

from tspp_report.ingest.files.grid import Grid
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.ages import joined_spans
from tspp_report.ingest.registries.export import Export, not_incidence, prose

_RULE = "---"
_OPTIONS = re.compile(r"group by|show .*|calculate .*|standard population|title|rate options")


def read_wonder(grid: Grid) -> Export | None:
    rows = [row for row in grid.rows if row.filled]
    at = next((at for at, row in enumerate(rows[:20]) if _is_header(row.cells)), None)
    if at is None:
        return None
    header = rows[at].cells
    body = list(takewhile(lambda row: row.filled[0].lstrip("'") != _RULE, rows[at + 1 :]))
    footer = "\n".join(prose(row).lstrip("'") for row in rows[at + 1 + len(body) :])
    dataset = _section(footer, "Dataset:").replace("\n", " ")
    if "deaths" in map(v.words, header) or "mortality" in v.words(dataset):
        raise not_incidence(grid.shown, dataset or "Deaths")
    query = _parameters(_section(footer, "Query Parameters:"))
    names = [v.words(name) for name in header]
    codes = [name for name in header if v.words(name).endswith(" code")]
    site_codes = [name for name in codes if v.role_of(name[:-5]) == v.SITE]
    parts = [row for row in body if v.words(row.cells[0]) != "total" or names[0] != "notes"]
    export = Export(
        grid,
        "CDC WONDER export",
        header,
        parts,
        roles={v.CODE: site_codes[0]} if site_codes else {},
        ignored=codes,
        rate_per=v.unit_in(f"per {query.get('Calculate Rates Per', '100,000')}"),
        one_sex_rates=True,
        hides_small_counts=v.words(query.get("Show Suppressed", "false")) != "true",
    )
    if len(parts) < len(body):
        export.facts.append(("Set aside", f"{len(body) - len(parts):,} rows marked Total"))
    citation = _section(footer, "Suggested Citation:").replace("\n", " ") or dataset
    if citation:
        export.facts.append(("Citation", citation))
    if dataset:
        _add_query(export, query, dataset)
    return export


def _is_header(cells: list[str]) -> bool:
    names = [v.words(cell) for cell in cells]
    has_codes = any(f"{name} code" in names for name in names)
    return has_codes and ("notes" in names or "leading cancer sites" in names)


def _section(footer: str, heading: str) -> str:
    match = re.search(rf"(?ims)^{heading}(.*?)(^{_RULE}|^Query Parameters:|\Z)", footer)
    return match[1].strip() if match else ""


def _parameters(section: str) -> dict[str, str]:
    # A long list of values runs on over several lines.
    lines = re.sub(r"\n(?![^\n:;]+:)", " ", section).split("\n")
    return {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}


def _add_query(export: Export, query: dict[str, str], dataset: str) -> None:
    """What the query chose but did not group by is named only in the footer."""
    grouped = {v.role_of(name) or v.words(name) for name in export.header}
    for key, value in query.items():
        role = v.role_of(key) or v.words(key)
        if not value or _OPTIONS.fullmatch(v.words(key)):
            continue
        if role in grouped:
            continue
        grouped.add(role)
        export.add_column(key, joined_spans(value.split(";")) if role == v.AGE else value)
    if v.SITE not in grouped:
        export.add_column("Cancer Sites", "All Invasive Cancer Sites Combined")
    if v.YEAR not in grouped and (years := re.search(r"\d{4} ?- ?\d{4}", dataset)):
        export.add_column("Year", years[0])
    if v.AGE not in grouped:
        export.add_column("Age Groups", "All ages")
