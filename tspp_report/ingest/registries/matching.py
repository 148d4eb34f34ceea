"""Which registry sites belong to which of the study's cancer states."""

from collections.abc import Sequence

from tspp_report.ingest.registries.entries import UNNAMED_SITE
from tspp_report.ingest.registries.request import Request, line
from tspp_report.ingest.study.roles import means
from tspp_report.ingest.vocabularies.cancers import same_site, site_of
from tspp_report.ingest.vocabularies.words import words
from tspp_report.labels import fold, listing, nearest, suggestion
from tspp_report.settings.data import REST


def match_sites(
    sites: Sequence[str], is_unnamed: bool, request: Request
) -> tuple[dict[str, str], str | None]:
    """The state of each site that has one, and the state, if any, that takes all the others.

    `is_unnamed` says that the file has no column of sites.
    """
    spelling = {fold(site): site for site in sites}
    if is_unnamed and len(sites) == 1:
        spelling[fold(UNNAMED_SITE)] = sites[0]
    given = request.source.sites
    states = request.counts.states[1:] if request.counts else list(given)
    for state in given:
        if fold(state) not in map(fold, states):
            raise request.setting_error(
                "sites",
                f"has '{state}', which is not a cancer state of the study. The states are "
                f"{listing(states, most=20, quote=True)}.{suggestion(state, states)}",
            )
    chosen = {fold(state): names for state, names in given.items() if names}
    taken: dict[str | None, str] = {}
    for state in states:
        names = chosen.get(fold(state)) or _default(state, spelling, is_unnamed, request)
        for name in names:
            site = spelling.get(fold(name))
            if site is None and fold(name) != REST:
                raise request.error(_no_site(state, name, names, sites, fold(state) in chosen))
            if taken.setdefault(site, state) != state:
                raise request.setting_error(
                    "sites",
                    f"leaves '{site or REST}' with both '{taken[site]}' and '{state}', so its "
                    "cancers would count twice. Give it to one of them.",
                )
    return {site: state for site, state in taken.items() if site}, taken.get(None)


def _default(state: str, spelling: dict[str, str], is_unnamed: bool, request: Request) -> list[str]:
    counts, data = request.counts, request.settings.data
    groups = data.groups if counts and data else {}
    listed = next((names for name, names in groups.items() if fold(name) == fold(state)), [])
    if REST in map(fold, listed):
        return [REST]
    members = [*listed, *(counts.members.get(state, []) if counts else [])]
    # A group may list its own name, or a readout's, beside the diagnoses that it holds.
    members = [name for name in members if fold(name) != fold(state) or fold(name) in spelling]
    if members and all(fold(member) in spelling for member in members):
        return members
    if fold(state) in spelling:
        return [state]
    totals = {site for key, site in spelling.items() if site_of(key).is_all_sites}
    is_any = is_unnamed or means("any_cancer", state) or site_of(state).is_all_sites
    if counts and len(counts.states) == 2 and len(totals) == 1 and is_any:
        return list(totals)
    return members or [state]


def likely_sites(label: str, sites: Sequence[str]) -> tuple[list[str], bool]:
    """The sites that a label probably means, and whether their names or codes make that sure."""
    same = [site for site in sites if fold(site) == fold(label)]
    if same := same or [site for site in sites if same_site(label, site)]:
        return same[:1], len(same) == 1
    own, known = site_of(label), {site: site_of(site) for site in sites}
    parts = [site for site in sites if own.holds(known[site])]
    parts = [
        a for a in parts if not any(known[b].holds(known[a]) for b in parts if known[b] != known[a])
    ]
    if parts:
        covered = frozenset().union(*(known[site].codes for site in parts if not known[site].part))
        return parts, covered == own.codes
    near = [site for site in sites if own.overlaps(known[site]) and not known[site].is_total]
    if own.codes:
        return sorted(near, key=lambda site: len(known[site].codes))[:1], False
    wider = [site for site in sites if set(words(label).split()) <= set(words(site).split())]
    match = min(wider, key=len, default=None) or nearest(label, sites, cutoff=0.75)
    return [match] if match else [], False


def _no_site(state: str, name: str, names: list[str], sites: Sequence[str], given: bool) -> str:
    # Only a sure match is written as a line to paste; a wider or narrower site would be wrong.
    found = {label: likely_sites(label, sites) for label in names}
    example = [site for own, is_sure in found.values() for site in (own if is_sure else ["SITE"])]
    likely, is_sure = found[name]
    hint = (
        "Did you mean {}?" if is_sure else "The nearest is {}, which may not be the same cancers."
    )
    origin = "which `incidence.sites` gives to" if given else "so there is no incidence for"
    return (
        f"has no site '{name}', {origin} the state '{state}'. "
        + f"{hint.format(listing(likely, quote=True))} " * bool(likely)
        + "Name the state's sites under `incidence`, as in "
        f"{line('sites', state, list(dict.fromkeys(example)))}; a state that pools every other "
        f"cancer takes `rest`. The sites are {listing(sites, most=40, quote=True)}."
    )
