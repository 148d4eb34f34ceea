"""The intended population without cancer, divided as the study's controls are."""

import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, pairwise, product

from tspp_report.errors import UserError
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import Account
from tspp_report.ingest.registries.ages import span_of
from tspp_report.ingest.registries.reading import Reading
from tspp_report.ingest.registries.records import TOTAL
from tspp_report.ingest.registries.selecting import (
    Selection,
    tiling_of,
    weights_example,
    whole_span,
)
from tspp_report.labels import fold, listing
from tspp_report.study import MISSING_LEVEL, Counts, People

Shares = dict[tuple[str, ...], float]  # by a level of each column


@dataclass(frozen=True)
class Population:
    """What is known of the people to be tested: a registry's populations, and the weights."""

    weights: dict[str, dict[str, float]]  # by the study's column, where the registry has no use
    account: Account
    reading: Reading | None = None
    risk: Callable[[Selection], float] = lambda _: 0.0  # of any cancer

    def standard(self, counts: Counts, columns: list[str]) -> People | None:
        if not (columns and counts.cells):
            return None
        return self._divided({name: counts.cells.levels[name] for name in columns})

    def mixes(self, counts: Counts) -> dict[str, People]:
        mixes = {}
        for name, tally in (counts.baseline | counts.strata).items():
            with suppress(UserError):
                people = self._divided({name: tally.levels})
                own = zip(people.levels, people.shares, strict=True)
                # With no level in common, the two columns only share a name.
                if any(share and level in tally.levels for [level], share in own):
                    mixes[name] = people
        return mixes

    def _divided(self, levels: dict[str, list[str]]) -> People:
        shares: Shares = {(): 1.0}
        columns = [name for name in levels if name not in self.weights]
        if columns:
            shares = self._in_registry({name: levels[name] for name in columns})
        for name in (name for name in levels if name in self.weights):
            sizes: dict[str, float] = defaultdict(float)
            for group, size in self.weights[name].items():
                sizes[self._level_of(group, name, levels[name])] += size
            shares = {(*key, at): shares[key] * sizes[at] for key, at in product(shares, sizes)}
            columns.append(name)
        total = math.fsum(shares.values())
        found = {
            tuple(key[columns.index(name)] for name in levels): share / total
            for key, share in shares.items()
            if share
        }
        groups = dict.fromkeys(product(*levels.values()), 0.0) | found
        return People(
            columns=list(levels), levels=list(map(list, groups)), shares=list(groups.values())
        )

    def _level_of(self, group: str, name: str, levels: list[str]) -> str:
        """The study's level that holds a group of the population, or else the group itself."""
        ages, sex = span_of(group), v.sex_of(group)
        for level in levels:
            if fold(level) == fold(group) or (sex in (v.FEMALE, v.MALE) and sex == v.sex_of(level)):
                return level
        for level in levels:
            band = span_of(level)
            if ages and band and band[0] <= ages[1] and ages[0] <= band[1]:
                if band[0] <= ages[0] and ages[1] <= band[1]:
                    return level
                reason = f"the population's group {group} lies only partly in the level {level}"
                raise self._refusal(name, levels, f"{reason}. Make the bands of whole groups, or")
        return group

    def _in_registry(self, levels: dict[str, list[str]]) -> Shares:
        reading = self.reading
        for name in levels:
            if reading is None or name not in reading.strata:
                raise self._refusal(name, levels[name], "the incidence has no populations by it:")
        assert reading
        keys = [reading.strata[name] for name in levels]
        if len(set(keys)) < len(keys):
            raise UserError(
                f"{self.account.study_file}: `analysis.standardise` names {listing(list(levels))}, "
                "two of which divide the registry's people in the same way. Keep one of them."
            )
        parts = [self._parts(reading, name, own) for name, own in levels.items()]
        whole, registry = reading.selection, reading.registry
        finer = {key: [*chain(*own.values())] for key, own in zip(keys, parts, strict=True)}
        finer.pop(v.SEX, None)
        fine = replace(whole, levels=whole.levels | finer)
        try:
            people = registry.people(fine, keys)
        except UserError:
            people = None
        sizes = [registry.person_years(selection) for selection in (whole, fine)]
        if people is None or not math.isclose(sizes[0] or 0, sizes[1] or 0, rel_tol=0.02):
            name = next(name for name in levels)
            reason = f"the registry's populations do not divide its people by {listing([*levels])}:"
            raise self._refusal(name, levels[name], reason)
        shares: Shares = {}
        healthy: Shares = {}
        for group in product(*parts):
            chosen = {key: own[at] for key, own, at in zip(keys, parts, group, strict=True)}
            shares[group] = math.fsum(people.get(labels, 0) for labels in product(*chosen.values()))
            [sex] = chosen.pop(v.SEX, [whole.sex])
            own = Selection(whole.levels | chosen, sex, is_part=sex != whole.sex)
            healthy[group] = shares[group] and shares[group] * (1 - self.risk(own))
        # The study file's weights stand as they are given.
        fixed = [at for at, key in enumerate(keys) if key in registry.weights]
        before, after = (_margin(each, fixed) for each in (shares, healthy))
        return {
            group: share * before[at] / after[at]
            for group, share in healthy.items()
            if share and after[at := tuple(group[position] for position in fixed)]
        }

    def _parts(self, reading: Reading, name: str, levels: list[str]) -> dict[str, list[str]]:
        """The registry's groups among the selected people, by the level that holds them."""
        key, whole = reading.strata[name], reading.selection
        if key == v.SEX:
            groups = [v.FEMALE, v.MALE] if whole.sex == v.BOTH else [whole.sex]
        else:
            groups = whole.levels[key]
            known = [label for label in reading.registry.levels(key) if label != TOTAL]
            if key == v.AGE and key not in reading.registry.weights:
                groups = _finer_ages(groups, known, levels) or groups
            groups = known if groups == [TOTAL] else groups
        if not groups:
            raise self._refusal(name, levels, "the incidence has no populations by it:")
        parts = defaultdict(list)
        for group in groups:
            parts[self._level_of(group, name, levels)].append(group)
        return parts

    def _refusal(self, name: str, levels: list[str], reason: str) -> UserError:
        example = weights_example(name, [level for level in levels if level != MISSING_LEVEL])
        return UserError(
            f"{self.account.study_file}: `analysis.standardise` names '{name}', but {reason} give "
            f"each level's size in the intended population under `incidence`, as in {example}."
        )


def _finer_ages(chosen: list[str], known: list[str], levels: list[str]) -> list[str] | None:
    """The same ages, in groups that do not cross the edges of the study's bands."""
    spans = list(filter(None, map(span_of, known)))
    every = (min(spans)[0], max(last for _, last in spans)) if spans else None
    span = every if chosen == [TOTAL] else whole_span(chosen)
    if span is None:
        return None
    edges = {edge for band in filter(None, map(span_of, levels)) for edge in (band[0], band[1] + 1)}
    cuts = sorted({span[0], span[1] + 1} | {edge for edge in edges if span[0] < edge <= span[1]})
    pieces = [tiling_of((first, after - 1), known) for first, after in pairwise(cuts)]
    return None if None in pieces else [label for piece in pieces for label in piece or []]


def _margin(shares: Shares, positions: list[int]) -> Shares:
    margin: Shares = defaultdict(float)
    for group, share in shares.items():
        margin[tuple(group[at] for at in positions)] += share
    return margin
