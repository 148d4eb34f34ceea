"""From the files to a Registry and the Selection of the whole population."""

from collections.abc import Callable
from dataclasses import dataclass

from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import Account, entry
from tspp_report.ingest.registries.ages import years_in
from tspp_report.ingest.registries.columns import role_named
from tspp_report.ingest.registries.formats import read_export
from tspp_report.ingest.registries.layout import filtered, find_layout, levels_of, wanted_levels
from tspp_report.ingest.registries.populations import check_populations, settle_populations
from tspp_report.ingest.registries.records import TOTAL, Table, add_records
from tspp_report.ingest.registries.selecting import Selection, Selector, read_weights
from tspp_report.ingest.registries.staging import refuse_nested_stages
from tspp_report.ingest.registries.summing import Registry
from tspp_report.ingest.registries.totals import settle_totals
from tspp_report.labels import fold, listing, slips
from tspp_report.settings.incidence import IncidenceSource
from tspp_report.settings.model import Settings
from tspp_report.study import Counts


@dataclass(frozen=True)
class Reading:
    registry: Registry
    selection: Selection
    sites: list[str]
    strata: dict[str, str]  # each column of the study that the registry can split by, to its key
    apart: dict[str, str]  # the study's columns that only `weights` divides, to their key there


def read_registry(
    settings: Settings, source: IncidenceSource, counts: Counts | None, account: Account
) -> Reading:
    table = _read_files(settings, source, account)
    columns = study_columns(settings, counts)
    keys = {name: key for name in columns if (key := table.key(name))}
    keys = {name: v.SEX for name, levels in columns.items() if _are_sexes(levels)} | keys
    analysis = settings.analysis
    standardise = getattr(analysis, "standardise", [])
    pooled = [keys[name] for name in (*analysis.strata, *standardise) if name in keys]
    given = weights_by_column(source, columns, table.key)
    apart = {name: own for name, own in given.items() if not _divides(table, keys.get(name))}
    own = {name: sizes for name, sizes in source.weights.items() if name not in apart.values()}
    source = source.model_copy(update={"weights": own})
    wanted = wanted_levels(table, source, account)
    weights = read_weights(table, source, account)
    # Other sites and the other sex are kept, since they tell how many people there are.
    early = {key: labels for key, labels in wanted.items() if key not in (v.SITE, v.SEX, v.CODE)}
    records = filtered(table.records, early, table, account)
    layout = find_layout(table, records, source, [*pooled, *weights], account)
    records = settle_totals(table, records, layout, wanted, account)
    records, sizes = settle_populations(records, layout, account)
    by_site = {key: wanted[key] for key in (v.SITE, v.CODE) if key in wanted}
    records = filtered(records, by_site, table, account)
    check_populations(records, layout, sizes, account)
    selector = Selector(table, records, wanted, weights, pooled, source, account)
    selection = selector.select(layout, sizes)
    registry = Registry(
        table, records, layout, sizes, weights, source.suppressed == "zero", account
    )
    for key, labels in wanted.items():
        if key not in (*layout.people, v.SEX):
            account.describe("Rows kept", f"{table.names[key]} {listing(labels, most=30)}")
    _describe_tumours(registry, wanted, account)
    _check_weights(registry, account)
    splittable = [*layout.people, v.SEX]
    if any(record.rate is not None or record.population is not None for record in records):
        if source.population:
            raise account.setting_error(
                "population", f"is for counts alone, but {account.files} has rates. Remove it."
            )
    elif any(record.cases is not None for record in records):
        _spread_population(registry, selection, source, account)
        splittable = [v.SEX] if v.SEX in weights else []
    usable = {stratum: key for stratum, key in keys.items() if key in splittable}
    return Reading(registry, selection, levels_of(records, v.SITE), usable, apart)


def study_columns(settings: Settings, counts: Counts | None) -> dict[str, list[str]]:
    """The columns by which the study divides people, with their levels where those are known."""
    analysis = settings.analysis
    tallies = counts.baseline | counts.strata if counts else {}
    levels = {name: tally.levels for name, tally in tallies.items()}
    levels |= counts.cells.levels if counts and counts.cells else {}
    names = (*analysis.strata, *getattr(analysis, "standardise", []), *tallies)
    return {name: levels.get(name, []) for name in names}


def weights_by_column(
    source: IncidenceSource, columns: dict[str, list[str]], key_of: Callable[[str], str | None]
) -> dict[str, str]:
    """The study's columns that have weights, each to its key in `incidence.weights`."""

    def meaning(name: str, levels: list[str]) -> str:
        return v.SEX if _are_sexes(levels) else key_of(name) or v.role_of(name) or fold(name)

    meant = {meaning(name, list(sizes)): name for name, sizes in source.weights.items()}
    found = {name: meaning(name, levels) for name, levels in columns.items()}
    return {name: meant[key] for name, key in found.items() if key in meant}


def _divides(table: Table, key: str | None) -> bool:
    if key != v.SEX:
        return key not in (None, v.SITE) and len(levels_of(table.records, key or "")) > 1
    is_split = any(r.sex != v.BOTH or r.export.one_sex_rates for r in table.records)
    return is_split or any(v.usual_sex_of(r.site) and r.population for r in table.records)


def _are_sexes(levels: list[str]) -> bool:
    known = [level for level in levels if not v.is_unknown(level)]
    return set(map(v.sex_of, known)) == {v.FEMALE, v.MALE} and "w" not in map(fold, known)


def _read_files(settings: Settings, source: IncidenceSource, account: Account) -> Table:
    table = Table()
    for file in source.file:
        export = read_export(settings, source, file)
        account.describe("Format", f"{file.shown}: {export.format} ({export.grid.reading})")
        for aspect, fact in export.facts:
            account.describe(aspect, fact)
        for text in export.notes:
            account.note(text)
        add_records(table, export, source, account)
    for name, column in source.columns.items():
        own, meant = table.key(name), table.key(column)
        if key := (own or meant) if fold(name) in v.ROLES else (meant or own):
            is_age = key in (v.AGE_FROM, v.AGE_TO) and role_named(name) != key
            table.keys[fold(name)] = v.AGE if is_age else key
        elif role_named(name) not in v.MEASURES:
            raise account.setting_error(
                f"columns.{name}",
                f"names '{column}', but {account.files} has no such column of labels. It has "
                f"{listing(list(table.names.values()), most=20, quote=True)}.",
            )
    for one, other in slips(levels_of(table.records, v.SITE)):
        account.warn(
            f"The registry sites '{one}' and '{other}' are one slip apart, and are kept as two. "
            "If they are one site, correct the file."
        )
    if not table.records:
        raise account.error("has no row with a figure. Export it again.")
    return table


def _describe_tumours(registry: Registry, wanted: dict[str, list[str]], account: Account) -> None:
    for key in registry.layout.tumours:
        name, levels = registry.table.names[key], registry.levels(key)
        parts = [level or "(blank)" for level in levels if level != TOTAL]
        if key == v.STAGE and key not in wanted:
            refuse_nested_stages(levels, name, account)
        if parts and TOTAL in levels:
            account.describe(
                "Summed", f"'{name}': its total row where there is one, not its parts too"
            )
        elif len(parts) > 1:
            account.describe("Summed", f"the cases of each '{name}' ({listing(parts, most=12)})")
        elif parts and key == v.STAGE and key not in wanted:
            account.warn(
                f"The incidence is of one stage only, '{parts[0]}'. Use a file of all stages, or "
                f"confirm this with {entry('where', name, parts[0])} under `incidence`."
            )


def _check_weights(registry: Registry, account: Account) -> None:
    for key in registry.weights:
        is_sexed = key == v.SEX and registry.levels(key) != [v.BOTH]
        has_counts = key == v.SEX and all(record.rate is None for record in registry.records)
        if not (is_sexed or has_counts or key in registry.layout.people):
            raise account.setting_error(
                "weights",
                f"has '{registry.table.names[key]}', but {account.files} does not divide people by "
                "it. Remove the weights, or add the column; a sex column may be left empty on the "
                "rows that are of both sexes.",
            )


def _spread_population(
    registry: Registry, selection: Selection, source: IncidenceSource, account: Account
) -> None:
    """Counts alone: sharing the user's population evenly gives all cases over all people."""
    if not source.population:
        raise account.error(
            "has counts of cases but no population, so it gives no rate. Under `incidence`, give "
            "the number of people whom the selected rows cover in one year, as in "
            "`population: 3200000`, or export the file again with its populations."
        )
    if weighted := [registry.table.names[key] for key in registry.weights if key != v.SEX]:
        raise account.setting_error(
            "weights", f"has '{weighted[0]}', but counts alone cannot be weighted. Remove it."
        )
    years = sum(len(years_in(label)) or 1 for label in selection.levels.get(v.YEAR, [""]))
    cells = registry.cells(selection)
    size = source.population * years / len(cells)
    given = registry.weights.get(v.SEX, {v.FEMALE: 1.0, v.MALE: 1.0})
    shares = {sex: weight / sum(given.values()) for sex, weight in given.items()} | {v.BOTH: 1.0}
    for sex, share in (shares if selection.sex == v.BOTH else {selection.sex: 1.0}).items():
        registry.sizes.update({(cell, sex): size * share for cell in cells})
    for record in registry.records:
        record.population = registry.sizes.get((registry.layout.cell(record), record.sex))
        if record.cases is not None and record.population:
            record.rate = record.cases / record.population
    span = f" in each of {years} years" * (years > 1)
    account.describe("Population", f"{source.population:,.0f} people{span}, from the study file")
