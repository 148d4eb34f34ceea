"""Sexes, ages and years that run across the columns, known from the headings."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

from tspp_report.errors import UserError
from tspp_report.ingest.files.problems import as_yaml
from tspp_report.ingest.files.reshaping import differences, lengthened
from tspp_report.ingest.files.table import Table
from tspp_report.ingest.registries import terms as t
from tspp_report.ingest.registries.spans import span_of
from tspp_report.settings.table_file import Across

_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z\d])|(?<=\d)(?=[A-Za-z])|(?<!\d)_|_(?!\d)|[(),:/]")
_MOST_WORDS = 5


def group_role(label: str) -> str | None:
    """Whether a label is of a sex, a period or an age group."""
    if re.fullmatch(r"(19|20)\d\d([-–](19|20)?\d\d)?", label):
        return t.YEAR
    if span_of(label) and not label.isdecimal():
        return t.AGE
    if t.says("total", label) and len(label.split()) <= 2:
        return t.TOTAL if len(label.split()) == 1 or label.lower().endswith("ages") else None
    return t.SEX if re.search(r"\w", label) and t.sex_of(label) else None


@lru_cache(maxsize=4096)
def groups_in(heading: str) -> tuple[dict[str, str], str]:
    """'Male cases 50-59' gives a sex and an age group, and leaves 'cases'."""
    tokens, groups = _JOINT.sub(" ", heading[:200]).split(), {}
    for size in range(_MOST_WORDS, 0, -1):
        for at in range(len(tokens) - size + 1):
            label = " ".join(tokens[at : at + size])
            if all(tokens[at : at + size]) and (role := group_role(label)) and role not in groups:
                groups[role], tokens[at : at + size] = label, [""] * size
    return groups, " ".join(filter(None, tokens))


def is_measure(heading: str) -> bool:
    return bool({t.role_of(heading), t.role_of(groups_in(heading)[1])} & set(t.MEASURES))


def spread_measures(names: list[str]) -> dict[str, list[str]]:
    """The columns of each measure, where no figure is in a column of its own."""
    spread = defaultdict(list)
    for name in names:
        role = t.role_of(name) or t.role_of(groups_in(name)[1])
        if role in t.MEASURES:
            spread[role].append(name)
    is_plain = any(t.role_of(name) in (t.CASES, t.RATE, t.ADJUSTED) for name in names)
    return {} if is_plain else spread


def down_the_rows(table: Table, spread: Mapping[str, list[str]]) -> Table:
    """A row for each group, where measures have several columns."""
    groups = {role: [groups_in(name)[0] for name in names] for role, names in spread.items()}
    keys = [
        key
        for key in (t.SEX, t.AGE, t.YEAR)
        if any(key in g for g in max(groups.values(), key=len))
    ]

    def labels(group: dict[str, str]) -> tuple[str, ...]:
        return tuple(group.get(key, t.TOTAL) for key in keys)

    def meaning(group: dict[str, str]) -> tuple[object, ...]:
        return tuple(t.sex_of(label) or span_of(label) or label for label in labels(group))

    found = {
        role: dict(zip(map(meaning, groups[role]), spread[role], strict=True)) for role in spread
    }
    first, names = next(iter(groups.values())), next(iter(spread.values()))
    is_alike = all(
        set(own) == set(map(meaning, first)) and len(own) == len(spread[role]) == len(first)
        for role, own in found.items()
    )
    if not (is_alike and all(first)):
        example = {"columns": spread, "into": {"GROUP": differences(names)}}
        raise UserError(
            f"{table.shown}: the headings {as_yaml(spread)} do not name the same sexes, ages or "
            "years for each measure, the population included. Give each group its own columns, or "
            f"say what they are under `incidence`, as in `across: {as_yaml(example)}`."
        )
    columns = {role: [own[meaning(group)] for group in first] for role, own in found.items()}
    into = {key: [labels(group)[at] for group in first] for at, key in enumerate(keys)}
    return lengthened(table, Across(columns=columns, into=into))
