"""GLOBOCAN (Cancer Today) tables: numbers and rates by site, with coded sex and country."""

from tspp_report.ingest.files.grid import Grid
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.export import Export, not_incidence
from tspp_report.ingest.registries.plain import table_below

_SEXES = {"0": v.BOTH, "1": v.MALE, "2": v.FEMALE}


def read_globocan(grid: Grid) -> Export | None:
    at = next((at for at, row in enumerate(grid.rows[:20]) if _is_header(row.cells)), None)
    if at is None:
        return None
    export = table_below(grid, at, "GLOBOCAN table")
    columns = {v.words(name): name for name in export.header}
    if "deaths" in columns or "mortality" in grid.shown.lower():
        raise not_incidence(grid.shown, "mortality")
    site = columns.get("cancer") or columns.get("label")
    # In a comparison of countries the label is the country, and the site is not named.
    if site and ("icd code" in columns or "icd" in columns):
        export.roles = {v.SITE: site, v.CODE: columns.get("icd code") or columns["icd"]}
    export.ignored = [name for key, name in columns.items() if key.endswith(("code", " id"))]
    if "sex" in columns:
        export.relabel(export.header.index(columns["sex"]), _SEXES)
    export.rate_per, export.one_sex_rates = 100_000, True
    export.notes.append(
        f"{grid.shown} does not record its year or ages, or whether it counts new cases or "
        "deaths. It was read as new cases in one year."
    )
    return export


def _is_header(cells: list[str]) -> bool:
    return {"number", "asr world", "crude rate"} <= set(map(v.words, cells))
