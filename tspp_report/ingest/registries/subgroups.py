"""The registry's rates in each level of the study's strata."""

import math
from dataclasses import replace

from tspp_report.errors import UserError
from tspp_report.ingest.registries import terms as t
from tspp_report.ingest.registries.allocation import Allocation
from tspp_report.ingest.registries.amounts import Amount
from tspp_report.ingest.registries.registry import Registry
from tspp_report.ingest.registries.remarks import warn_of_zeros
from tspp_report.ingest.registries.request import line
from tspp_report.ingest.registries.selection import Selection
from tspp_report.ingest.registries.spans import OLDEST, label_of, span_of, tiling, whole_span
from tspp_report.labels import listing
from tspp_report.study import MISSING_LEVEL, Counts, Rates


def subgroup_rates(allocation: Allocation, counts: Counts) -> dict[str, dict[str, Rates]]:
    registry, problems = allocation.registry, allocation.request.problems
    strata: dict[str, dict[str, Rates]] = {}
    for name, tally in counts.strata.items():
        key = registry.keys.get(name)
        levels = [level for level in tally.levels if level != MISSING_LEVEL]
        for level in levels:
            if key and (rates := _in_level(allocation, name, key, level)):
                strata.setdefault(name, {})[level] = rates
        lacking = [level for level in levels if level not in strata.get(name, {})]
        if key is None or (name not in strata and len(registry.levels(key)) < 2):
            problems.describe(f"Rates by {name}", "none, as the registry is not divided by it")
        elif lacking:
            problems.describe(f"Rates by {name}", f"none in the registry for {listing(lacking)}")
        could_be_ages = key is None and t.AGE in registry.whole.levels and len(levels) > 1
        if could_be_ages and all(_narrowed(registry, t.AGE, level) for level in levels):
            problems.note(
                f"The levels of '{name}' were not taken to be ages, and so share one incidence.",
                f"If they are ages, say so with {line('columns', name, t.AGE)} under `incidence`.",
            )
    return strata


def _in_level(allocation: Allocation, name: str, key: str, level: str) -> Rates | None:
    registry, problems = allocation.registry, allocation.request.problems
    if (selection := _narrowed(registry, key, level)) is None:
        return None
    try:
        shares = allocation.shares(selection)
    except UserError as error:  # what would stop the whole population only costs a level its rates
        if len(registry.levels(key)) > 1:
            text = "The registry has no complete rates for {found}, so the overall ones are used."
            problems.note(text, found=f"{name} {level}", where=str(error).rstrip("."))
        return None
    rates = allocation.rates(shares)
    if math.fsum(rates.by_state) >= 1:
        return None
    # The whole population may have had total rows where this level has hidden ones.
    said, used = allocation.whole.mapped | allocation.whole.others, shares.mapped | shares.others
    unsaid = {site: own for site, own in used.items() if not said.get(site, Amount()).zeroed}
    warn_of_zeros(unsaid, problems, f" in {name} {level}")
    span = whole_span(selection.levels[key]) if key == t.AGE else None
    is_cut = span and span != span_of(level)
    problems.describe(
        f"Rates by {name}", f"{level} (ages {label_of(span)})" if span and is_cut else level
    )
    return rates


def _narrowed(registry: Registry, key: str, level: str) -> Selection | None:
    """The whole selection narrowed to a level, or None if the registry has no such people."""
    whole = registry.whole
    if key == t.SEX:
        sex = t.sex_of(level)
        if sex not in t.SEXES or whole.sex not in (t.BOTH, sex):
            return None
        return replace(whole, sex=sex, is_part=whole.sex == t.BOTH)
    label = registry.entries.label(key, level)
    if key == t.AGE and (span := span_of(level)):
        # An open band such as '<65' means its part of the intended ages.
        first, last = whole_span(whole.levels[key]) or (0, OLDEST)
        span = (max(span[0], first), min(span[1], last))
        chosen = tiling(span, whole.levels[key]) or tiling(span, registry.levels(key))
    else:
        is_selected = label in whole.levels[key] or whole.levels[key] == [t.TOTAL]
        chosen = [label] if is_selected and label in registry.levels(key) else None
    return replace(whole, levels=whole.levels | {key: chosen}) if chosen else None
