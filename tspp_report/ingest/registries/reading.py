"""From the files to a Registry and the Selection of the whole population."""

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
from tspp_report.ingest.study.known_words import slips
from tspp_report.labels import fold, listing
from tspp_report.settings.incidence import IncidenceSource
from tspp_report.settings.model import Settings
from tspp_report.study import Counts


@dataclass(frozen=True)
class Reading:
    registry: Registry
    selection: Selection
    sites: list[str]
    strata: dict[str, str]  # each of analysis.strata that the registry can split by, to its key


def read_registry(
    settings: Settings, source: IncidenceSource, counts: Counts | None, account: Account
) -> Reading:
    table = _read_files(settings, source, account)
    keys = {stratum: key for stratum in settings.analysis.strata if (key := table.key(stratum))}
    for stratum, tally in counts.strata.items() if counts else []:
        if _are_sexes(tally.levels):
            keys.setdefault(stratum, v.SEX)
    wanted = wanted_levels(table, source, account)
    weights = read_weights(table, source, account)
    # Other sites and the other sex are kept, since they tell how many people there are.
    early = {key: labels for key, labels in wanted.items() if key not in (v.SITE, v.SEX, v.CODE)}
    records = filtered(table.records, early, table, account)
    layout = find_layout(table, records, source, [*keys.values(), *weights], account)
    records = settle_totals(table, records, layout, wanted, account)
    records, sizes = settle_populations(records, layout, account)
    by_site = {key: wanted[key] for key in (v.SITE, v.CODE) if key in wanted}
    records = filtered(records, by_site, table, account)
    check_populations(records, layout, sizes, account)
    selector = Selector(table, records, wanted, weights, list(keys.values()), source, account)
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
    return Reading(registry, selection, levels_of(records, v.SITE), usable)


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
