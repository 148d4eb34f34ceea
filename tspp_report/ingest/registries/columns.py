"""Which column of an export holds what."""

from collections.abc import Sequence

from tspp_report.errors import UserError
from tspp_report.ingest.files.numbers import is_number
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import entry
from tspp_report.ingest.registries.export import Export
from tspp_report.ingest.registries.hierarchy import extent_of, is_all_sites
from tspp_report.labels import fold, listing, suggestion

_SITE_NAMES = ("state", "diagnosis", "tissue", "label", "name", "organ", "disease")
_AGE_LIMITS = (v.AGE_FROM, v.AGE_TO)


def key_of(name: str) -> str:
    """What a column, or a key of the study file that names one, is known by."""
    return fold(name) if fold(name) in v.ROLES else v.words(name) or name


def role_named(name: str) -> str | None:
    """The role that a key of `incidence.columns` stands for; None if it names a stratum."""
    return fold(name) if fold(name) in v.ROLES else v.role_of(name)


def assign_columns(export: Export, chosen: dict[str, str], optional: bool) -> dict[str, int]:
    """Each column's position by its key: a role such as `site`, or else its own name.

    With `optional`, a column of `chosen` that this file lacks may be in another.
    """
    header = export.header
    positions: dict[str, int] = {}
    limits = _age_limits(export)
    for name, column in chosen.items():
        position = _position(column, header)
        role = role_named(name)
        if position is not None:
            is_limit = position in limits.values() or v.role_of(header[position]) in _AGE_LIMITS
            if is_limit and role in (None, v.AGE):
                continue  # one limit stands for the age groups that both make
            if role or not v.role_of(header[position]):
                positions[role or key_of(name)] = position
        elif not optional and not _is_alias(name, column):
            raise UserError(
                f"{export.shown}: has no column '{column}', which `incidence.columns.{name}` "
                f"names. Its columns are {_names(header)}.{suggestion(column, header)}"
            )
    for role, column in export.roles.items():
        if header.index(column) not in positions.values():
            positions.setdefault(role, header.index(column))
    free = [at for at in range(len(header)) if at not in positions.values()]
    named = {at: v.role_of(header[at]) for at in free if header[at] not in export.ignored}
    for role in v.ROLES:
        found = [at for at, own in named.items() if own == role]
        if found and role not in positions:
            positions[role] = _one_of(found, role, export)
    if v.AGE not in positions and not set(limits.values()) & set(positions.values()):
        positions |= limits
    _recognise_by_values(export, positions)
    for at, name in enumerate(header):
        if at not in positions.values() and any(export.column(at)):
            key = key_of(name)
            positions[f"column {at + 1}" if key in (*positions, *v.ROLES, "") else key] = at
    if not any(role in positions for role in (v.CASES, v.RATE, v.ADJUSTED)):
        raise UserError(
            f"{export.shown}: has no column of rates or of cases; its columns are {_names(header)}"
            ". Say which it is, as in `columns: {rate: NAME}` or `columns: {cases: NAME, "
            "population: NAME}` under `incidence`. Sexes, ages and years go down the rows."
        )
    return positions


def _is_alias(name: str, column: str) -> bool:
    """Whether an entry such as `AGEGR1: age` names a column by its meaning, not its heading."""
    is_role = fold(name) in v.ROLES and fold(name) != fold(column)
    return role_named(column) in (v.AGE, v.SEX, v.RACE) and not is_role


def _position(column: str, header: Sequence[str]) -> int | None:
    names = [fold(name) for name in header]
    if fold(column) in names:
        return names.index(fold(column))
    numbers = [str(at + 1) for at in range(len(header))]
    return numbers.index(column) if column in numbers else None


def _one_of(found: list[int], role: str, export: Export) -> int:
    exact = [at for at in found if key_of(export.header[at]) == role]
    if len(exact or found) > 1:
        names = [export.header[at] for at in found]
        example = names[0] if len(set(names)) > 1 else str(found[0] + 1)
        raise UserError(
            f"{export.shown}: the columns {_names(names)} could each be the {role}. Choose one, "
            f"as in {entry('columns', role, example)} under `incidence`."
        )
    return (exact or found)[0]


def _recognise_by_values(export: Export, positions: dict[str, int]) -> None:
    names = [v.words(name) for name in export.header]
    free = {
        at: sorted(set(export.column(at)) - {""})
        for at, name in enumerate(export.header)
        if at not in positions.values() and name not in export.ignored
    }
    texts = {
        at: values
        for at, values in free.items()
        if values and not any(map(is_number, values)) and not v.is_statistic(names[at])
    }
    for at, values in texts.items():
        sexes = set(map(v.sex_of, values[:20]))
        is_site = any(extent_of(value).codes for value in values[:20])
        if v.SEX not in positions and None not in sexes and sexes != {v.BOTH}:
            positions[v.SEX] = at
        elif v.SITE not in positions and (is_site or any(map(_names_all_sites, values))):
            positions[v.SITE] = at
    unknown = [
        at for at in texts if at not in positions.values() and not names[at].endswith(" code")
    ]
    if v.SITE not in positions and export.format.startswith("plain") and unknown:
        likely = [at for at in unknown if names[at] in _SITE_NAMES]
        if not likely:
            raise UserError(
                f"{export.shown}: has no column called site. Say which holds the cancer site, as "
                f"in {entry('columns', v.SITE, export.header[unknown[0]] or str(unknown[0] + 1))} "
                "under `incidence`."
            )
        positions[v.SITE] = likely[0]


def _names_all_sites(label: str) -> bool:
    return is_all_sites(label) and ("site" in fold(label) or "cancer" in fold(label))


def _age_limits(export: Export) -> dict[str, int]:
    """The columns Lower and Upper, if they hold ages."""
    names = [v.words(name) if name not in export.ignored else "" for name in export.header]
    if not {"lower", "upper"} <= set(names):
        return {}
    found = names.index("lower"), names.index("upper")
    # Confidence limits have these names too; age groups follow one another without a gap.
    are_ages = _are_age_limits(*(sorted(set(export.column(at)) - {""}) for at in found))
    return dict(zip(_AGE_LIMITS, found, strict=True)) if are_ages else {}


def _are_age_limits(lower: list[str], upper: list[str]) -> bool:
    firsts = sorted(int(age) for age in lower if age.isdecimal() and len(age) < 4)
    if not firsts or len(firsts) < len(lower) or any(age % 5 and age != 1 for age in firsts):
        return False
    return all(str(age - 1) in upper for age in firsts[1:] or [firsts[0] + 5])


def _names(header: Sequence[str]) -> str:
    return listing([name[:60] for name in header if name], most=20, quote=True) or "unnamed"
