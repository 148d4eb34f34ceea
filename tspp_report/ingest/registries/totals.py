"""Levels of a column that are totals of its other levels, though they are not called All."""

import math
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from tspp_report.errors import UserError
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import Account, entry
from tspp_report.ingest.registries.layout import Layout, levels_of
from tspp_report.ingest.registries.records import TOTAL, Record, Table
from tspp_report.ingest.registries.staging import is_invasive, is_stage, is_unstaged
from tspp_report.labels import listing

_SAYS_TOTAL = re.compile(r"(any|total|sub ?total|sum|overall|combined)(?! other)( .*)?|.* total")
_SAYS_INVASIVE = re.compile(r"(invasive|malignant|staged)( (cancers?|cases|only|total))?")
_SAYS_EVERYONE = re.compile(r"every(one|body)|(total|whole|general) population|any (age|race)")
_BEYOND_CHANCE = 1000  # odds against an accidental sum
_MOST_LEVELS = 100


@dataclass(frozen=True)
class _Group:
    """A row, and those that differ from it only in one column."""

    row: Record
    others: list[Record]
    has_total: bool

    def excess(self, parts: list[Record] | None = None) -> float | None:
        """The row less its parts: 0 within rounding, and None if a figure is suppressed."""
        rows = [self.row, *(self.others if parts is None else parts)]
        if all(row.cases is not None for row in rows):
            figures, slack = [row.cases or 0 for row in rows], 1e-6
        elif all(row.rate is not None for row in rows):
            figures, slack = [row.rate or 0 for row in rows], sum(row.rounding for row in rows)
        else:
            return None
        excess = figures[0] - math.fsum(figures[1:])
        return excess if abs(excess) > slack + 1e-15 else 0.0

    @property
    def odds(self) -> float:
        """Roughly how many other values the row could as well have had."""
        if sum(bool(row.cases or row.rate) for row in self.others) < 2:
            return 1.0
        slack = 2 * sum(row.rounding for row in [self.row, *self.others])
        return max(self.row.cases or (self.row.rate or 0) / (slack or 1), 1.0)


def settle_totals(
    table: Table, records: list[Record], layout: Layout, chosen: Collection[str], account: Account
) -> list[Record]:
    """Label totals as TOTAL and drop subtotals, but in the columns whose levels were `chosen`."""
    keys = [v.SITE, v.SEX, *layout.people, *layout.tumours]
    for key in keys[2:]:
        levels = [level for level in levels_of(records, key) if level != TOTAL]
        if key in chosen or key == v.YEAR:
            continue
        column = _Column(key, table.names[key], levels, account)
        rows: dict[tuple[str, ...], list[Record]] = defaultdict(list)
        for record in records:
            rows[tuple(record.labels[other] for other in keys if other != key)].append(record)
        dropped: set[Record] = set()
        # Those whose names say so come first, so as not to be among the parts of another.
        for level in sorted(filter(column.may_be_total, levels), key=column.says_total)[::-1]:
            groups = [
                _Group(
                    row,
                    [r for r in own if r.labels[key] not in (level, TOTAL) and r not in dropped],
                    any(r.labels[key] == TOTAL for r in own),
                )
                for own in rows.values()
                for row in own
                if row.labels[key] == level
            ]
            if key in layout.people:
                column.settle_people(level, groups)
            else:
                dropped.update(column.settle_tumours(level, groups))
        records = [record for record in records if record not in dropped]
    return records


@dataclass(frozen=True)
class _Column:
    key: str
    name: str
    levels: list[str]
    account: Account

    def says_total(self, level: str) -> bool:
        if self.key == v.STAGE and _SAYS_INVASIVE.fullmatch(v.words(level)):
            # Beside in situ tumours alone, the invasive ones are a part.
            return len(self.levels) == 1 or any(map(is_invasive, self.levels))
        if v.words(level).startswith("any") and {"no", "none"} & set(map(v.words, self.levels)):
            return False  # the other half of None
        return bool(_SAYS_TOTAL.fullmatch(v.words(level)))

    def may_be_total(self, level: str) -> bool:
        if not level or self.says_total(level):
            return True
        is_known = v.is_unknown(level) or (self.key == v.STAGE and is_stage(level))
        return not is_known and 2 < len(self.levels) <= _MOST_LEVELS

    def settle_people(self, level: str, groups: list[_Group]) -> None:
        if any(group.has_total for group in groups):
            return
        compared = [group for group in groups if group.others]
        if not level:  # unless it is too small to hold the others, and so is those not known
            sizes = [(_size(g.row), max(map(_size, g.others))) for g in compared]
            is_total = sum(own for own, _ in sizes) >= sum(most for own, most in sizes if own)
        elif _SAYS_EVERYONE.fullmatch(v.words(level)):
            is_total = True
        else:
            counted = [group for group in compared if group.row.cases is not None]
            is_total = _adds_up(counted) and all(map(_populations_add_up, counted))
            is_sure = self.says_total(level) or any(group.row.population for group in counted)
            if is_total and not is_sure and not _is_beyond_chance(counted):
                raise self._ambiguous(level, counted[0], "equals")
        if is_total:
            self._make_total(level, groups)

    def settle_tumours(self, level: str, groups: list[_Group]) -> list[Record]:
        """Gives the rows to drop."""
        compared = [group for group in groups if group.others and group.excess() is not None]
        is_named = self.says_total(level)
        has_stages = self.key == v.STAGE and any(map(is_invasive, self.levels))
        if is_named and all((group.excess() or 0) >= 0 for group in compared):
            return self._make_total(level, groups)
        if _adds_up(compared):
            if level and not has_stages and not _is_beyond_chance(compared):
                raise self._ambiguous(level, compared[0], "equals")
            # Alone, a blank stage is as well called unstaged, which keeps the others' stages.
            return self._make_total(level, [group for group in groups if level or group.others])
        if is_named and has_stages and all(map(self._is_subtotal, compared)):
            self.account.describe("Set aside", f"{self.name} '{level}', a sum of other rows")
            return [group.row for group in groups if group.others or group.has_total]
        if is_named and has_stages:
            raise self._ambiguous(level, compared[0], "reads as a total, but is not that of")
        if has_stages or not level:
            self._check_size(level, [group for group in compared if not group.has_total])
        return []

    def _staged(self, group: _Group) -> list[Record]:
        return [r for r in group.others if self.key != v.STAGE or is_invasive(r.labels[v.STAGE])]

    def _is_subtotal(self, group: _Group) -> bool:
        unknown = [row for row in group.others if is_unstaged(row.labels[self.key])]
        return 0 in (group.excess(self._staged(group)), group.excess(self._staged(group) + unknown))

    def _check_size(self, level: str, groups: list[_Group]) -> None:
        """A level that is never smaller than the rest together may hold them."""
        if len(self.levels) < 3 and (level or self.key != v.STAGE):
            return
        by_site: dict[str, float] = defaultdict(float)
        for group in groups:
            if parts := self._staged(group):
                by_site[group.row.site] += group.excess(parts) or 0
        larger = [site for site, excess in by_site.items() if excess > 0]
        if by_site and min(by_site.values()) >= 0:
            first = next(g for g in groups if g.row.site == (larger or list(by_site))[0])
            raise self._ambiguous(level, first, "is at least as large as")
        if larger and not level:
            self.account.note(
                f"A blank '{self.name}' is read as not known, and added to the other rows. It is "
                f"the larger part of {listing(larger)}."
            )

    def _make_total(self, level: str, groups: list[_Group]) -> list[Record]:
        for group in groups:
            if not group.has_total:
                group.row.labels[self.key] = TOTAL
        shown = f"'{level}'" if level else "a blank"
        self.account.describe("Read as a total", f"{shown} in '{self.name}'")
        return [group.row for group in groups if group.has_total]

    def _ambiguous(self, level: str, group: _Group, relation: str) -> UserError:
        if level:
            remedy = f"list the rows to add up, as in {entry('where', self.name, self.levels)}"
            remedy = f"If it is a total, call it Total. If not, under `incidence` {remedy}."
        else:
            remedy = "Fill in the blanks: Total if they hold the other rows, or Unknown if not."
        shown = f"the {self.name} '{level}'" if level else f"a blank '{self.name}'"
        return UserError(
            f"{group.row.place}: {shown} {relation} the other rows of '{group.row.site}' "
            f"together, so adding it to them may count cancers twice. {remedy}"
        )


def _size(row: Record) -> float:
    return row.population or row.cases or 0


def _adds_up(groups: list[_Group]) -> bool:
    return any(g.odds > 1 for g in groups) and not any(group.excess() for group in groups)


def _populations_add_up(group: _Group) -> bool:
    parts = math.fsum(row.population or 0 for row in group.others)
    return math.isclose(group.row.population or 0, parts, rel_tol=0.001)


def _is_beyond_chance(groups: list[_Group]) -> bool:
    return math.prod(group.odds for group in groups) >= _BEYOND_CHANCE
