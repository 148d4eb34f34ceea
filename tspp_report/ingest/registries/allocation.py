"""Share a registry's incidence among the study's states, with each tumour in exactly one."""

import math
from dataclasses import dataclass, replace

from tspp_report.ingest.registries import terms as t
from tspp_report.ingest.registries.amounts import Amount, added, exceeds, less
from tspp_report.ingest.registries.matching import match_sites
from tspp_report.ingest.registries.registry import Registry
from tspp_report.ingest.registries.selection import Selection
from tspp_report.ingest.registries.site_tree import SiteTree
from tspp_report.ingest.registries.staging import stage_keys
from tspp_report.labels import listing
from tspp_report.study import PER_100K, Rates


@dataclass(frozen=True)
class Shares:
    """All of the incidence of some people."""

    mapped: dict[str, Amount]  # by site
    others: dict[str, Amount]  # by site, or by a name such as 'Leukaemia, less Acute ...'
    remainder: Amount  # the sum of `others`
    unknown: dict[str, Amount]  # sites that cannot be read, and are missing from `others`
    is_by_subtraction: bool = False
    excess: str = ""  # says so if the listed sites come to more than their total


class Allocation:
    """`state_of` has the sites that states name, and `rest` is the state that takes the others."""

    def __init__(self, registry: Registry) -> None:
        self.registry, self.request = registry, registry.request
        counts = self.request.counts
        self.states = counts.states[1:] if counts else list(self.request.source.sites)
        self.amounts = registry.amounts(registry.whole)
        self.state_of, self.rest = match_sites(registry.sites, registry.is_unnamed, self.request)
        codes = {site: row.labels.get(t.CODE, "") for site, row in registry.first.items()}
        self.tree = SiteTree(self.amounts, codes, self.state_of)
        self.stages = stage_keys(registry.levels(t.STAGE), self.request)
        if pair := self.tree.first_overlap(list(self.state_of)):
            wide, part = (f"'{site}' (state '{self.state_of[site]}')" for site in pair)
            raise self.request.error(
                f"{wide} includes some or all of {part}, so they cannot be added together. In "
                "`incidence.sites`, use either the whole or its parts; `rest` takes what is left "
                "of a total. If they do not overlap in this file, give each its ICD-10 codes in a "
                "column called ICD-10."
            )
        self.whole = self._share_out(self.amounts)

    def shares(self, selection: Selection) -> Shares:
        return self._share_out(self.registry.amounts(selection))

    def rates(self, shares: Shares) -> Rates:
        parts: dict[str, list[Amount]] = {state: [] for state in self.states}
        for site, state in self.state_of.items():
            parts[state].append(shares.mapped[site])
        if self.rest:
            parts[self.rest].append(shares.remainder)
        amounts = [added(own) for own in parts.values()]
        by_stage: dict[str, list[float]] = {}
        if all(amount.stages is not None for amount in amounts):
            for stage, key in self.stages.items():
                if any(stage in (amount.stages or {}) for amount in amounts):
                    rates = by_stage.setdefault(key, [0.0] * len(amounts))
                    for at, amount in enumerate(amounts):
                        rates[at] += (amount.stages or {}).get(stage, 0.0)
        return Rates(
            by_state=[amount.rate for amount in amounts],
            unmapped=0.0 if self.rest else shares.remainder.rate,
            by_stage=by_stage,
        )

    def refuse_gaps(self, amounts: dict[str, Amount]) -> None:
        for site, amount in amounts.items():
            if amount.gap:
                raise self.request.error(f"'{site}' {amount.gap}")

    def _share_out(self, amounts: dict[str, Amount]) -> Shares:
        tree, mapped = self.tree, {site: amounts[site] for site in self.state_of}
        self.refuse_gaps(mapped)
        if tree.total in mapped:
            return Shares(mapped, {}, Amount(), {})
        inside = [site for site in mapped if site not in tree.outside]
        others = {}
        for root in tree.roots:
            if root not in mapped:
                parts = tree.within(root, inside)
                name = f"{root}, less {listing(parts)}" if parts else root
                others[name] = _not_negative(less(amounts[root], [mapped[part] for part in parts]))
        unknown = {name: amount for name, amount in others.items() if amount.gap}
        others = {name: amount for name, amount in others.items() if not amount.gap}
        crossing = ((a, b) for a in tree.roots for b in inside if tree.cuts_across(a, b))
        clash = tree.first_overlap(tree.roots) or next(crossing, None)
        if tree.total and not amounts[tree.total].gap:
            taken = added(mapped[site] for site in inside)
            return self._by_subtraction(amounts, mapped, taken, None if clash else others)
        if clash:
            raise self.request.error(
                f"the sites '{clash[0]}' and '{clash[1]}' overlap, and there is no all-sites "
                "total. Add the total, or replace one of them with its parts."
            )
        self.refuse_gaps(unknown if self.rest else {})
        return Shares(mapped, others, added(others.values()), unknown)

    def _by_subtraction(
        self,
        amounts: dict[str, Amount],
        mapped: dict[str, Amount],
        taken: Amount,
        others: dict[str, Amount] | None,
    ) -> Shares:
        total, excess = self.tree.total or "", ""
        whole, listed = amounts[total], added([taken, *(others or {}).values()])
        if exceeds(listed, whole):
            excess = (
                f"sites add up to {listed.rate * PER_100K:,.1f} per 100,000, which is more than "
                f"'{total}' ({whole.rate * PER_100K:,.1f}). Some may overlap, or be per 100,000 "
                "of one sex."
            )
            if exceeds(taken, whole):
                raise self.request.error(f"the {excess} Check `incidence.sites` and the file.")
        remainder = _not_negative(less(whole, [taken]))
        if others is None or excess:
            others = {f"{total}, less the sites above": remainder}
        elif exceeds(whole, listed):
            others |= {f"{total}, less the sites listed": less(whole, [listed])}
        else:
            return Shares(mapped, others, added(others.values()), {})
        return Shares(mapped, others, remainder, {}, True, excess)


def any_cancer(rates: Rates) -> float:
    return math.fsum([*rates.by_state, rates.unmapped])


def _not_negative(amount: Amount) -> Amount:
    """A difference of rounded rates may fall just below zero, in all or in one stage."""
    rate, stages = max(amount.rate, 0.0), amount.stages
    if stages and min(stages.values()) < 0:
        kept = sum(max(part, 0.0) for part in stages.values())
        stages = {name: max(part, 0.0) * rate / (kept or 1) for name, part in stages.items()}
    return replace(amount, rate=rate, stages=stages)
