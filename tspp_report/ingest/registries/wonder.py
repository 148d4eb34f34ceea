"""CDC WONDER exports: a table that begins with a Notes column, then the query as a footer."""

import re

import numpy as np

from tspp_report.formatting import counted
from tspp_report.ingest.files.problems import Problems
from tspp_report.ingest.files.reading import Reader
from tspp_report.ingest.registries import terms as t
from tspp_report.ingest.registries.export import Export, not_incidence, prose
from tspp_report.ingest.registries.spans import label_of, whole_span
from tspp_report.ingest.vocabularies.words import words

_OPTIONS = re.compile(r"group by|show .*|calculate .*|standard population|title|rate options")


def read_wonder(reader: Reader, problems: Problems) -> Export | None:
    rows = [row for row in reader.top if row.filled][:20]
    header = next((row for row in rows if _is_header(row.cells)), None)
    if header is None:
        return None
    reader.locate(header=[header.number])
    table = reader.read(quiet=True)
    footer = "\n".join(map(prose, table.footnotes))
    dataset = _section(footer, "Dataset:").replace("\n", " ")
    if "deaths" in map(words, table.names) or t.mentions("not_incidence", dataset):
        raise not_incidence(table.shown, f"it shows '{dataset[:120] or 'Deaths'}'")
    if words(table.names[0]) == "notes":
        is_total = np.array([words(cell) == "total" for cell in table.columns[0].cells])
        table = table.only(~is_total)
        if is_total.any():
            problems.describe("Set aside", f"{counted(is_total.sum(), 'row')} marked Total")
    problems.describe(
        "Citation", _section(footer, "Suggested Citation:").replace("\n", " ") or dataset
    )
    # A long list of values runs on over several lines.
    lines = re.sub(r"\n(?![^\n:;]+:)", " ", _section(footer, "Query Parameters:")).split("\n")
    query = {key.strip(): value.strip() for key, _, value in (own.partition(":") for own in lines)}
    codes = [name for name in table.names if words(name).endswith(" code")]
    site_codes = [name for name in codes if t.role_of(name[:-5]) == t.SITE]
    export = Export(
        table,
        "CDC WONDER export",
        roles=dict(zip([t.CODE], site_codes, strict=False)),
        ignored=codes,
        rate_per=t.unit_in(f"per {query.get('Calculate Rates Per', '100,000')}"),
        one_sex_rates=True,
        hides_small_counts=words(query.get("Show Suppressed", "false")) != "true",
    )
    if dataset:
        _state_query(export, query, dataset)
    return export


def _is_header(cells: list[str]) -> bool:
    names = [words(cell) for cell in cells]
    has_codes = any(f"{name} code" in names for name in names)
    return has_codes and ("notes" in names or "leading cancer sites" in names)


def _section(footer: str, heading: str) -> str:
    match = re.search(rf"(?ims)^{heading}(.*?)(^---|^Query Parameters:|\Z)", footer)
    return match[1].strip() if match else ""


def _state_query(export: Export, query: dict[str, str], dataset: str) -> None:
    """What the query chose but did not group by is named only in the footer."""
    for key, value in query.items():
        if value and not _OPTIONS.fullmatch(words(key)):
            span = whole_span(value.split(";")) if t.role_of(key) == t.AGE else None
            export.state({key: label_of(span) if span else value})
    export.state({"Cancer Sites": "All Invasive Cancer Sites Combined", "Age Groups": "All ages"})
    if years := re.search(r"\d{4} ?- ?\d{4}", dataset):
        export.state({"Year": years[0]})
