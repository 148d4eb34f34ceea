"""Apply `where`, and tell the columns that divide people from those that divide their cases."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from tspp_report.ingest.files.numbers import is_number
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import Account, as_yaml, entry
from tspp_report.ingest.registries.records import TOTAL, Record, Table, column_key
from tspp_report.labels import listing, suggestion
from tspp_report.settings.incidence import IncidenceSource

Cell = tuple[str, ...]  # a group of people: a label for each of Layout.people


@dataclass(frozen=True)
class Layout:
    """The columns that tell rows apart, besides site and sex."""

    people: list[str]  # each level has a population of its own: year, age, race
    tumours: list[str]  # the levels share one population: stage, histology

    def cell(self, record: Record) -> Cell:
        return tuple(record.labels[key] for key in self.people)


def levels_of(records: Sequence[Record], key: str) -> list[str]:
    return list(dict.fromkeys(record.labels[key] for record in records if key in record.labels))


def wanted_levels(table: Table, source: IncidenceSource, account: Account) -> dict[str, list[str]]:
    """`where`, by column key and in the files' own spelling."""
    wanted = {}
    for name, values in source.where.items():
        key = column_key(table, name, "where", account)
        # Sex-specific sites may yet turn out to be rows of one sex.
        known = [v.FEMALE, v.MALE, v.BOTH] if key == v.SEX else levels_of(table.records, key)
        for value in values or [""]:
            if table.label(key, value) not in known:
                raise account.setting_error(
                    f"where.{name}",
                    f"asks for '{value}', but {account.files} has only "
                    f"{listing(known, most=30, quote=True)}.{suggestion(value, known)}",
                )
        wanted[key] = list(dict.fromkeys(table.label(key, value) for value in values))
    return wanted


def filtered(
    records: list[Record], wanted: dict[str, list[str]], table: Table, account: Account
) -> list[Record]:
    for key, labels in wanted.items():
        records = [record for record in records if record.labels.get(key, labels[0]) in labels]
        if not records:
            raise account.setting_error(
                "where",
                f"leaves no row of {account.files}: none with the other values has "
                f"{table.names[key]} {listing(labels, quote=True)}. Change or remove one of them.",
            )
    return records


def find_layout(
    table: Table,
    records: list[Record],
    source: IncidenceSource,
    of_people: Sequence[str],
    account: Account,
) -> Layout:
    """`of_people` are the keys of columns that the study file uses as groups of people."""
    subtypes = [column_key(table, name, "subtypes", account) for name in source.subtypes]
    people, tumours, unknown = [], [], []
    for key, name in table.names.items():
        if key in (v.SITE, v.SEX) or key in table.inert:
            continue
        if key in (v.YEAR, v.AGE, v.RACE):
            people.append(key)
        elif key == v.STAGE or key in subtypes or v.divides_tumours(name):
            tumours.append(key)
        elif key in of_people or v.divides_people(name):
            people.append(key)
        else:
            unknown.append(key)
    known = [v.SITE, v.SEX, *people, *tumours]
    needed = _needed(records, known, unknown)
    for key in needed:
        others = [other for other in [*known, *needed] if other != key]
        shares = _shares_population(records, others)
        if shares is None:
            _refuse_unless_chosen(table, records, key, source, account)
        (tumours if shares else people).append(key)
    if idle := [table.names[key] for key in unknown if key not in needed]:
        account.describe(
            "Set aside", f"the column{'s' * (len(idle) > 1)} {listing(idle, quote=True)}"
        )
    for key in [*people, *tumours]:
        _fill_unstated(table, records, key, key in people, account)
    layout = Layout(people, tumours)
    _refuse_repeats(records, [v.SITE, v.SEX, *people, *tumours], table, account)
    return layout


def _key(record: Record, keys: Sequence[str]) -> tuple[str | None, ...]:
    return tuple(map(record.labels.get, keys))


def _needed(records: list[Record], known: list[str], unknown: list[str]) -> list[str]:
    """The unknown columns without which some rows could not be told apart."""

    def distinct(keys: list[str]) -> int:
        return len({_key(record, known + keys) for record in records})

    if distinct([]) == len(records):
        return []
    numeric = [key for key in unknown if all(map(is_number, levels_of(records, key)))]
    needed, most = unknown, distinct(unknown)
    for key in dict.fromkeys([*reversed(numeric), *reversed(unknown)]):
        fewer = [other for other in needed if other != key]
        if distinct(fewer) == most:
            needed = fewer
    return needed


def _shares_population(records: list[Record], others: list[str]) -> bool | None:
    """Whether rows that differ in one column have the same people; None if it cannot be told."""
    populations = defaultdict(list)
    for record in records:
        if record.population:
            populations[_key(record, others)].append(record.population)
    groups = [group for group in populations.values() if len(group) > 1]
    if any(len(set(group)) > 1 for group in groups):
        return False
    # Two groups of people may well be given the same round number.
    return True if any(group[0] % 1000 for group in groups) else None


def _refuse_unless_chosen(
    table: Table, records: list[Record], key: str, source: IncidenceSource, account: Account
) -> None:
    levels, name = levels_of(records, key), table.names[key]
    if TOTAL not in levels and key not in map(table.key, source.where):
        raise account.error(
            f"a site has several rows that differ only in '{name}' "
            f"({listing(levels, quote=True)}). Under `incidence`, choose one with "
            f"{entry('where', name, levels[0])}; list several there to pool them as groups of "
            f"people; or, if they divide the cases of the same people, write "
            f"`subtypes: {as_yaml([name])}` to add them up."
        )


def _fill_unstated(
    table: Table, records: list[Record], key: str, is_people: bool, account: Account
) -> None:
    """One of several files may lack a column that the others have."""
    levels = levels_of(records, key)
    label = levels[0] if is_people and len(levels) == 1 else TOTAL
    for record in records:
        if key not in record.labels:
            record.labels[key] = label
            if label != TOTAL:
                account.warn(
                    f"{record.export.shown} does not state its {table.names[key]}. It was taken to "
                    f"be {label}, as in the other incidence files."
                )


def _refuse_repeats(records: list[Record], keys: list[str], table: Table, account: Account) -> None:
    seen: dict[tuple[str | None, ...], Record] = {}
    for record in records:
        first = seen.setdefault(_key(record, keys), record)
        if first is not record:
            column = "a column that tells them apart" if table.has_site_column else "a site column"
            raise account.error(
                f"'{record.site}' is given twice for the same people ({first.place} and "
                f"{record.place}). Remove one, or add {column}."
            )
