"""The rows of every file, as labels and numbers."""

import re
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.numbers import decimal_mark, parse_numbers
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import Account
from tspp_report.ingest.registries.ages import OLDEST, label_of, span_of
from tspp_report.ingest.registries.columns import assign_columns, key_of
from tspp_report.ingest.registries.export import Export
from tspp_report.labels import fold, listing, suggestion
from tspp_report.settings.incidence import IncidenceSource
from tspp_report.study import PER_100K

TOTAL = "All"  # stands for 'All races', 'All ages' and the like
UNNAMED_SITE = "All sites"
_MISSING = re.compile(
    r"[\^~#*+.\-–—]*|<=? ?\d+|n/?a|nan|null|suppressed|missing|unreliable|"
    r"not (available|applicable)"
)
_FLAG = re.compile(r"(?<=\d) ?([\^~#*†]+|\(unreliable\))$|^[#*~](?=\d)", re.IGNORECASE)


@dataclass(eq=False)
class Record:
    """One row of a file."""

    export: Export
    number: int
    labels: dict[str, str]  # by column key
    cases: float | None
    population: float | None
    rate: float | None  # per person-year
    is_adjusted: bool
    rounding: float  # how far the printed rate may be from the true one
    text: str  # the cell of the cases or else the rate, as printed

    @property
    def site(self) -> str:
        return self.labels[v.SITE]

    @property
    def sex(self) -> str:
        return self.labels[v.SEX]

    @property
    def place(self) -> str:
        return f"{self.export.shown}, row {self.number}"


@dataclass
class Table:
    """The records of all the files together."""

    records: list[Record] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)  # a column's key, to its name
    keys: dict[str, str] = field(default_factory=dict)  # any of its folded names, to its key
    inert: set[str] = field(default_factory=set)  # keys of columns that never tell rows apart
    spellings: dict[tuple[str, str], str] = field(default_factory=dict)
    has_site_column: bool = True
    unit_is_stated: bool = True

    def key(self, name: str) -> str | None:
        """The key of the column that the study file calls `name`."""
        keys = (self.keys.get(fold(name)), v.role_of(name), key_of(name))
        return next((key for key in keys if key in self.names), None)

    def label(self, key: str, text: str) -> str:
        """One spelling for each level of a column, however it is typed."""
        if key == v.SEX:
            return v.sex_of(text) or text
        if key != v.SITE and v.is_total(text):
            return TOTAL
        if key == v.AGE and (span := span_of(text)):
            return label_of(span)
        if key == v.YEAR:
            text = re.sub(r"\s*[-–]\s*", "-", text).removesuffix(".0")
        return self.spellings.setdefault((key, fold(text)), text)


def add_records(table: Table, export: Export, source: IncidenceSource, account: Account) -> None:
    is_alone = len(source.file) == 1
    positions = assign_columns(export, source.columns, optional=not is_alone)
    rate_role = v.ADJUSTED if v.ADJUSTED in positions and v.RATE not in positions else v.RATE
    rate_name = export.header[positions[rate_role]] if rate_role in positions else ""
    unit = _unit(export, rate_name, source, account)
    table.unit_is_stated &= bool(unit or not rate_name)
    numbers, cells = _numbers(export, positions, rate_role)
    labels = _labels(table, export, positions)
    if v.SITE not in labels:
        name = UNNAMED_SITE if is_alone else PurePosixPath(export.shown).stem
        labels[v.SITE] = [name] * len(export.rows)
        table.has_site_column = False
        account.note(
            f"{export.shown} does not name its cancer site, which is called '{name}' here."
        )
    labels.setdefault(v.SEX, [v.BOTH] * len(export.rows))
    for key in (v.SITE, v.SEX):
        table.names.setdefault(key, key)
    per = unit or PER_100K
    for at, row in enumerate(export.rows):
        cases, population, rate = (numbers[role][at] for role in (v.CASES, v.POPULATION, v.RATE))
        text = cells[v.CASES][at] or cells[v.RATE][at]
        if not labels[v.SITE][at]:
            raise UserError(f"{export.shown}, row {row.number}: has no site. Fill it in.")
        if fold(text) != "not applicable":  # WONDER's mark for the wrong sex
            record = Record(
                export,
                row.number,
                {key: column[at] for key, column in labels.items()},
                cases,
                population,
                None if rate is None else rate / per,
                rate_role == v.ADJUSTED,
                _half_unit(cells[v.RATE][at]) / per,
                text,
            )
            table.records.append(record)
    _describe_columns(export, positions, account)


def _describe_columns(export: Export, positions: dict[str, int], account: Account) -> None:
    if export.one_sex_rates:  # the registry's own layout
        return
    for role in v.ROLES:
        if role in positions and key_of(name := export.header[positions[role]]) != role:
            account.describe("Columns", f"'{name}' as {role.replace('_', ' ')}")


def _unit(export: Export, column: str, source: IncidenceSource, account: Account) -> float | None:
    stated = v.unit_in(column) or export.rate_per
    if stated and source.rate_per and stated != source.rate_per:
        raise account.setting_error(
            "rate_per",
            f"is {source.rate_per:,.0f}, but {export.shown} says that its rates are per "
            f"{stated:,.0f}. Remove the key, or correct the file.",
        )
    unit = stated or source.rate_per
    if column and unit and unit != PER_100K:
        account.describe("Unit", f"the rates in {export.shown} are per {unit:,.0f} person-years")
    return unit


def _numbers(
    export: Export, positions: dict[str, int], rate_role: str
) -> tuple[dict[str, list[float | None]], dict[str, list[str]]]:
    """The cases, populations and rates, with None where suppressed; and the cells as printed."""
    roles = {v.CASES: v.CASES, v.POPULATION: v.POPULATION, v.RATE: rate_role}
    blank = [""] * len(export.rows)
    printed = {
        name: export.column(positions[role]) if role in positions else blank
        for name, role in roles.items()
    }
    bare = {
        name: ["" if _MISSING.fullmatch(fold(cell)) else _FLAG.sub("", cell) for cell in cells]
        for name, cells in printed.items()
    }
    mark = decimal_mark(cell for cells in bare.values() for cell in cells)
    rows = [row.number for row in export.rows]
    numbers = {}
    for name, role in roles.items():
        column = export.header[positions[role]] if role in positions else ""
        numbers[name] = parse_numbers(
            bare[name],
            rows,
            export.shown,
            column,
            whole=name != v.RATE and mark is None,
            decimal=mark,
            delimiter=export.grid.delimiter,
        )
        for row, cell, number in zip(rows, printed[name], numbers[name], strict=True):
            if number and not 1e-12 < number < 1e15:
                fault = "negative" if number < 0 else "out of all range"
                raise UserError(
                    f"{export.shown}, row {row}, column '{column}': '{cell[:60]}' is {fault}. "
                    "Correct it."
                )
    return numbers, printed


def _half_unit(cell: str) -> float:
    """Half of the last printed digit."""
    match = re.search(r"\d(?:[.,](\d{0,20}))?(?:[eE]([-+]?\d{1,2}))?\D*$", cell)
    return 0.5 * 10.0 ** (int(match[2] or 0) - len(match[1] or "")) if match else 0.0


def _labels(table: Table, export: Export, positions: dict[str, int]) -> dict[str, list[str]]:
    columns = {key: export.column(at) for key, at in positions.items() if key not in v.MEASURES}
    for key in columns:
        name = export.header[positions[key]]
        table.names.setdefault(key, name or key)
        table.keys.setdefault(fold(name), key)
        is_inert = name in export.ignored or v.is_statistic(name) or v.role_of(name) in v.MEASURES
        if key in (v.CODE, v.AGE_FROM, v.AGE_TO) or (is_inert and key not in v.ROLES):
            table.inert.add(key)
    if v.AGE_FROM in columns and v.AGE not in columns:
        columns[v.AGE] = _age_groups(columns[v.AGE_FROM], columns.get(v.AGE_TO))
        table.names.setdefault(v.AGE, v.AGE)
    for key, cells in columns.items():
        distinct = dict.fromkeys(cells)
        if key in v.ROLES:
            what, remedy = f"values of '{table.names[key]}'", "Check that it is the right column."
            limits.refuse_over(limits.LABELS, len(distinct), what, export.shown, remedy)
            longest = max(map(len, distinct))
            limits.refuse_over(1_000, longest, f"characters in one of the {what}", export.shown, "")
        spelt = {cell: table.label(key, cell) for cell in distinct}
        columns[key] = [spelt[cell] for cell in cells]
    return columns


def _age_groups(firsts: list[str], lasts: list[str] | None) -> list[str]:
    if lasts is None:
        starts = sorted({span[0] for first in set(firsts) if (span := span_of(first))})
        ends = dict(zip(map(str, starts), [*starts[1:], OLDEST + 1], strict=False))
        lasts = [str(ends.get(first, OLDEST + 1) - 1) for first in firsts]
    return [
        f"{first}-{last}" if last.isdecimal() else f"{first.rstrip('+')}+"
        for first, last in zip(firsts, lasts, strict=True)
    ]


def column_key(table: Table, name: str, setting: str, account: Account) -> str:
    """The key of a column that the study file names, which some file must have."""
    if key := table.key(name):
        return key
    known = list(table.names.values())
    raise account.setting_error(
        setting,
        f"names '{name}', but {account.files} has no such column of labels. It has "
        f"{listing(known, most=20, quote=True)}.{suggestion(name, known)}",
    )
