"""From the files to a Registry of the selected people."""

from collections.abc import Callable

from tspp_report.ingest.registries import terms as t
from tspp_report.ingest.registries.entries import Entries, Entry, read_entries
from tspp_report.ingest.registries.layout import find_layout
from tspp_report.ingest.registries.level_totals import settle_levels
from tspp_report.ingest.registries.populations import check_populations, settle_populations
from tspp_report.ingest.registries.registry import Registry
from tspp_report.ingest.registries.request import Question, Request
from tspp_report.ingest.registries.scope import (
    check_stages,
    check_whole_years,
    date_rows,
    new_cases,
)
from tspp_report.ingest.registries.selection import (
    Levels,
    Selector,
    Weights,
    filtered,
    spelt_levels,
)
from tspp_report.ingest.registries.spans import OLDEST, OPEN_ENDED_FROM, span_of, years_in
from tspp_report.labels import fold, listing

# Other sites and the other sex are kept for a while, since they tell how many people there are.
_KEPT_LONGER = (t.SITE, t.CODE, t.SEX)


def read_registry(request: Request) -> Registry:
    entries, analysis = read_entries(request), request.settings.analysis
    months = date_rows(entries)
    keys = {name: t.SEX for name, levels in request.columns.items() if _are_sexes(levels)}
    keys |= {name: key for name in request.columns if (key := entries.key(name))}
    pooled = [keys[name] for name in (*analysis.strata, *analysis.standardise) if name in keys]
    given = weights_by_column(request, entries.key)
    apart = {name: own for name, own in given.items() if not _divides(entries, keys.get(name))}
    weights = _read_weights(entries, [n for n in request.source.weights if n not in apart.values()])
    wanted: Levels = {}
    for name, values in request.source.where.items():
        [(key, labels)] = spelt_levels(entries, "where", name, values).items()
        wanted[key] = list(dict.fromkeys(labels))

    early = {key: labels for key, labels in wanted.items() if key not in _KEPT_LONGER}
    rows = new_cases(entries, filtered(entries, entries.rows, early))
    _refuse_faults(rows, wanted, request)
    layout = find_layout(entries, rows, [*pooled, *weights], months)
    rows = settle_levels(entries, rows, layout, [*wanted, *months])
    rows, sizes = settle_populations(rows, layout, request)
    rows = filtered(entries, rows, {key: wanted[key] for key in (t.SITE, t.CODE) if key in wanted})
    check_populations(rows, layout, sizes, request)
    whole = Selector(entries, rows, wanted, weights, pooled).select(layout, sizes)
    for key in months:
        check_whole_years(entries, rows, key, whole.levels.get(t.YEAR, [""]))
    if t.STAGE in layout.tumours and t.STAGE not in wanted:
        check_stages(entries, rows)

    registry = Registry(entries, rows, layout, sizes, weights, whole)
    _describe_rows(registry, wanted)
    _check_weights(registry)
    dividing = [*layout.people, t.SEX]
    if any(row.rate is not None or row.population is not None for row in rows):
        if request.source.population:
            problem = f"is for counts alone, but {request.source.shown} has rates. Remove it."
            raise request.setting_error("population", problem)
    elif any(row.cases is not None for row in rows):
        _spread_population(registry)
        dividing = [t.SEX] if t.SEX in weights else []
    registry.keys = {name: key for name, key in keys.items() if key in dividing}
    registry.weights_apart = apart
    return registry


def weights_by_column(request: Request, key_of: Callable[[str], str | None]) -> dict[str, str]:
    """The study's columns that have weights, each to its key in `incidence.weights`."""

    def meaning(name: str, levels: list[str]) -> str:
        return t.SEX if _are_sexes(levels) else key_of(name) or t.role_of(name) or fold(name)

    meant = {meaning(name, list(sizes)): name for name, sizes in request.source.weights.items()}
    found = {name: meaning(name, levels) for name, levels in request.columns.items()}
    return {name: meant[key] for name, key in found.items() if key in meant}


def _are_sexes(levels: list[str]) -> bool:
    known = [level for level in levels if not t.says("unknown", level)]
    return set(map(t.sex_of, known)) == set(t.SEXES) and "w" not in map(fold, known)


def _divides(entries: Entries, key: str | None) -> bool:
    if key != t.SEX:
        return key not in (None, t.SITE) and len(entries.levels(key or "")) > 1
    return any(
        row.sex != t.BOTH or (row.usual_sex and (row.population or row.export.one_sex_rates))
        for row in entries.rows
    )


def _read_weights(entries: Entries, names: list[str]) -> Weights:
    request, weights = entries.request, {}
    for name in names:
        sizes = request.source.weights[name]
        [(key, labels)] = spelt_levels(entries, "weights", name, list(sizes)).items()
        weights[key] = dict(zip(labels, sizes.values(), strict=True))
        if key == t.SEX and set(labels) != set(t.SEXES):
            problem = "needs the size of each sex, as in {Female: 51, Male: 49}."
            raise request.setting_error(f"weights.{name}", problem)
        shown = ", ".join(f"{level} {size:g}" for level, size in weights[key].items())
        request.problems.describe("Weights", f"{entries.names[key]}, as specified: {shown}")
    return weights


def _refuse_faults(rows: list[Entry], wanted: Levels, request: Request) -> None:
    """A cell that is no number matters only in a row that may be used."""
    first, last = request.source.ages or (0, OLDEST)
    kept = {key: own for key, own in wanted.items() if t.BOTH not in own}
    for row in rows:
        if row.fault and all(
            row.labels.get(key) in (*own, t.BOTH, None) for key, own in kept.items()
        ):
            ages = span_of(row.labels.get(t.AGE, "")) or (first, last)
            if first <= ages[1] and (ages[0] <= last or last >= OPEN_ENDED_FROM):
                raise row.fault


def _describe_rows(registry: Registry, wanted: Levels) -> None:
    names, problems = registry.entries.names, registry.request.problems
    for key, labels in wanted.items():
        if key not in (*registry.layout.people, t.SEX):
            problems.describe("Rows kept", f"{names[key]} {listing(labels, most=30)}")
    for key in registry.layout.tumours:
        parts = [level or "(blank)" for level in registry.levels(key) if level != t.TOTAL]
        if parts and t.TOTAL in registry.levels(key):
            problems.describe("Summed", f"'{names[key]}' only where it has no total row")
        elif len(parts) > 1:
            problems.describe("Summed", f"the cases of each '{names[key]}' ({listing(parts, 12)})")


def _check_weights(registry: Registry) -> None:
    for key in registry.weights:
        is_sexed = registry.levels(t.SEX) != [t.BOTH] or all(r.rate is None for r in registry.rows)
        if key not in registry.layout.people and not (key == t.SEX and is_sexed):
            raise registry.request.setting_error(
                "weights",
                f"has '{registry.entries.names[key]}', but {registry.request.source.shown} does "
                "not divide people by it. Remove the weights, or add the column; a sex column may "
                "be left empty on the rows that are of both sexes.",
            )


def _spread_population(registry: Registry) -> None:
    """Counts alone: sharing the analyst's population evenly gives all cases over all people."""
    request, whole, people = registry.request, registry.whole, registry.request.source.population
    if not people:
        raise request.error(
            "has counts of cases but no population, so it gives no rate. Under `incidence`, give "
            "the number of people whom the selected rows cover in one year, as in "
            "`population: 3200000`, or export the file again with its populations.",
            Question(("population",), None, "How many people do the rows cover, in one year?"),
        )
    if weighted := [registry.entries.names[key] for key in registry.weights if key != t.SEX]:
        problem = f"has '{weighted[0]}', but counts alone cannot be weighted. Remove it."
        raise request.setting_error("weights", problem)
    periods = whole.levels.get(t.YEAR, [""])
    is_annual = all(row.export.are_counts_annual for row in registry.rows)
    years = len(periods) if is_annual else sum(len(years_in(label)) or 1 for label in periods)
    cells = registry.cells(whole)
    given = registry.weights.get(t.SEX, dict.fromkeys(t.SEXES, 1.0))
    shares = {sex: weight / sum(given.values()) for sex, weight in given.items()} | {t.BOTH: 1.0}
    for sex, share in (shares if whole.sex == t.BOTH else {whole.sex: 1.0}).items():
        registry.sizes.update({(cell, sex): people * years * share / len(cells) for cell in cells})
    for row in registry.rows:
        row.population = registry.sizes.get((registry.layout.cell(row), row.sex))
        if row.cases is not None and row.population:
            row.rate = row.cases / row.population
    span = f" in each of {years} years" * (years > 1)
    span += "; the counts are those of an average year" * is_annual
    request.problems.describe("Population", f"{people:,.0f} people{span}, as specified")
