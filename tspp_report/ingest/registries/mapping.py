"""Which registry sites belong to which of the study's cancer states."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tspp_report.ingest.files.labels_seen import REST
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import Account, entry
from tspp_report.ingest.registries.amounts import Amount, added, exceeds, less
from tspp_report.ingest.registries.hierarchy import extent_of, is_all_sites
from tspp_report.ingest.registries.tree import Tree
from tspp_report.ingest.study.known_words import ANY_CANCER, means
from tspp_report.labels import fold, listing, nearest, suggestion
from tspp_report.study import PER_100K, Counts


@dataclass(frozen=True)
class Mapping:
    """The state of each site that has one, and the state, if any, that takes all the others."""

    states: dict[str, str]
    rest: str | None


def map_sites(
    sites: Sequence[str],
    given: dict[str, list[str]],
    counts: Counts | None,
    groups: dict[str, list[str]],
    is_unnamed: bool,
    account: Account,
) -> Mapping:
    """`given` is `incidence.sites`; `is_unnamed` says that the file does not name its one site."""
    spelling = {fold(site): site for site in sites}
    states = counts.states[1:] if counts else list(given)
    known = set(map(fold, states))
    for state in given:
        if fold(state) not in known:
            raise account.setting_error(
                "sites",
                f"has '{state}', which is not a cancer state of the study. The states are "
                f"{listing(states, most=20, quote=True)}.{suggestion(state, states)}",
            )
    chosen = {fold(state): names for state, names in given.items() if names}
    taken: dict[str, str] = {}
    rest = None
    for state in states:
        names = chosen.get(fold(state)) or _default(state, spelling, counts, groups, is_unnamed)
        for name in names:
            site = spelling.get(fold(name))
            if site is None and fold(name) != REST:
                raise account.error(_no_site(state, name, names, sites, fold(state) in chosen))
            earlier = taken.get(site) if site else rest
            if earlier not in (None, state):
                raise account.setting_error(
                    "sites",
                    f"leaves '{site or REST}' with both '{earlier}' and '{state}', so its cancers "
                    "would count twice. Give it to one of them.",
                )
            if site:
                taken[site] = state
            else:
                rest = state
    return Mapping(taken, rest)


def _default(
    state: str,
    spelling: dict[str, str],
    counts: Counts | None,
    groups: dict[str, list[str]],
    is_unnamed: bool,
) -> list[str]:
    listed = next((names for name, names in groups.items() if fold(name) == fold(state)), [])
    if REST in map(fold, listed):
        return [REST]
    members = [*listed, *(counts.members.get(state, []) if counts else [])]
    # A group may list its own name, or a readout's, beside the diagnoses that it holds.
    members = [name for name in members if fold(name) != fold(state) or fold(name) in spelling]
    if members and all(fold(member) in spelling for member in members):
        return members
    if fold(state) not in spelling and counts and len(counts.states) == 2:
        totals = [site for site in spelling.values() if is_all_sites(site)]
        if len(totals) == 1 and (is_unnamed or means(ANY_CANCER, state) or is_all_sites(state)):
            return totals
    return members if members and fold(state) not in spelling else [state]


def _no_site(state: str, name: str, names: list[str], sites: Sequence[str], given: bool) -> str:
    def closest(label: str) -> str | None:
        extent, own = extent_of(label), set(v.words(label).split())
        alike = [site for site in sites if extent.codes and extent_of(site) == extent]
        wider = [site for site in sites if own <= set(v.words(site).split())]
        return next(iter(alike), None) or min(wider, key=len, default=None) or nearest(label, sites)

    match = closest(name)
    example = list(dict.fromkeys(closest(label) or "SITE" for label in names))
    origin = "which `incidence.sites` gives to" if given else "so there is no incidence for"
    return (
        f"has no site '{name}', {origin} the state '{state}'."
        + (f" Did you mean '{match}'?" if match else "")
        + f" Name the state's sites under `incidence`, as in {entry('sites', state, example)}, or "
        f"write `rest` for all that no other state takes. The sites are "
        f"{listing(sites, most=40, quote=True)}."
    )


@dataclass(frozen=True)
class Shares:
    """All of a registry's incidence, with each tumour in exactly one entry."""

    mapped: dict[str, Amount]  # by site
    others: dict[str, Amount]  # by site, or by a name such as 'Leukaemia, less Acute ...'
    remainder: Amount  # the sum of `others`
    unknown: dict[str, Amount]  # sites that cannot be read, and are missing from `others`
    is_by_subtraction: bool = False


def share_out(amounts: dict[str, Amount], mapping: Mapping, tree: Tree, account: Account) -> Shares:
    mapped = {site: amounts[site] for site in mapping.states}
    if pair := tree.first_overlap(list(mapped)):
        raise account.error(
            f"'{pair[0]}' (state '{mapping.states[pair[0]]}') includes some or all of '{pair[1]}' "
            f"(state '{mapping.states[pair[1]]}'), so they cannot be added together. In "
            "`incidence.sites`, use either the whole or its parts; `rest` takes what is left of a "
            "total. If they do not overlap in this file, rename the wider one."
        )
    refuse_gaps(mapped, account)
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
    clash = tree.first_overlap(tree.roots) or next(
        ((root, site) for root in tree.roots for site in inside if tree.cuts_across(root, site)),
        None,
    )
    if tree.total and not amounts[tree.total].gap:
        return _by_subtraction(
            tree.total, amounts, mapped, inside, None if clash else others, account
        )
    if clash:
        raise account.error(
            f"the sites '{clash[0]}' and '{clash[1]}' overlap, and there is no all-sites total. "
            "Leave one out, by listing the sites to keep in `where: {site: [...]}`."
        )
    if mapping.rest:
        refuse_gaps(unknown, account)
    return Shares(mapped, others, added(others.values()), unknown)


def _by_subtraction(
    total: str,
    amounts: dict[str, Amount],
    mapped: dict[str, Amount],
    inside: list[str],
    others: dict[str, Amount] | None,
    account: Account,
) -> Shares:
    whole, taken = amounts[total], added(mapped[site] for site in inside)
    listed = added([taken, *(others or {}).values()])
    if exceeds(listed, whole):
        problem = (
            f"the sites add up to {listed.rate * PER_100K:,.1f} per 100,000, which is more than "
            f"'{total}' ({whole.rate * PER_100K:,.1f}). Some may overlap, or be per 100,000 "
            "of one sex."
        )
        if exceeds(taken, whole):
            raise account.error(f"{problem} Check `incidence.sites` and the file.")
        account.warn(
            f"In {account.files} {problem} What no state takes is worked out from the total."
        )
        others = None
    remainder = _not_negative(less(whole, [taken]))
    if others is None:
        return Shares(mapped, {f"{total}, less the sites above": remainder}, remainder, {}, True)
    if not exceeds(whole, listed):
        return Shares(mapped, others, added(others.values()), {})
    unlisted = {f"{total}, less the sites listed": less(whole, [listed])}
    return Shares(mapped, others | unlisted, remainder, {}, True)


def _not_negative(amount: Amount) -> Amount:
    """A difference of rounded rates may fall just below zero, in all or in one stage."""
    rate, stages = max(amount.rate, 0.0), amount.stages
    if stages and min(stages.values()) < 0:
        kept = sum(max(part, 0.0) for part in stages.values())
        stages = {name: max(part, 0.0) * rate / (kept or 1) for name, part in stages.items()}
    return replace(amount, rate=rate, stages=stages)


def refuse_gaps(amounts: dict[str, Amount], account: Account) -> None:
    for site, amount in amounts.items():
        if amount.gap:
            raise account.error(f"'{site}' {amount.gap}")
