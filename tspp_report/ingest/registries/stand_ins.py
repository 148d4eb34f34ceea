"""Say where a state's cases stand for cancers of which the study has none."""

import math

from tspp_report.formatting import counted
from tspp_report.ingest.registries.allocation import Allocation
from tspp_report.ingest.registries.amounts import added
from tspp_report.ingest.registries.request import line
from tspp_report.ingest.vocabularies.cancers import same_site, site_of
from tspp_report.labels import listing
from tspp_report.study import PER_100K, Counts

_MUCH = 0.25  # of a state's incidence


def report_stand_ins(allocation: Allocation, counts: Counts) -> None:
    """One warning for the states known to lack cases, and one note for those that may."""
    problems, tree = allocation.request.problems, allocation.tree
    lacking, narrower = [], []
    totals = allocation.rates(allocation.whole).by_state
    for state, total in zip(allocation.states, totals, strict=True):
        is_open = state in (allocation.rest, allocation.state_of.get(tree.total or ""))
        rates = _site_rates(allocation, state, is_open, total)
        diagnoses = counts.members.get(state, [state])
        found = {
            own: [s for s in rates if same_site(own, s) or site_of(own).overlaps(tree.known[s])]
            for own in diagnoses
        }
        studied = [site for site in rates if any(site in own for own in found.values())]
        rate = math.fsum(rates[site] for site in studied)
        if rate > (1 - _MUCH) * total or (len(rates) < 2 and state != allocation.rest):
            continue
        extent = [counted(len(rates), "registry site")] * bool(rates)
        extent += ["the sites not listed apart"] * (math.fsum(rates.values()) < 0.995 * total)
        stood_for = f"{listing(extent)} with {_per_100k(total)} per 100,000"
        # A lone diagnosis that the study file gives several sites may well hold them all.
        if not all(found.values()) or not (is_open or state in counts.members):
            problems.note(
                "The data do not show from which of the registry's sites some cases come: {found}. "
                "The figures for the population assume that those cases are typical of the sites.",
                "To have this checked, give each case its own diagnosis, as the registry names it, "
                "and pool them with `data.groups`.",
                found=f"'{state}' stands for {stood_for}",
            )
            continue
        absent = sorted(set(rates) - set(studied), key=lambda site: (-rates[site], site))
        lacking.append(
            f"In '{state}', {counted(len(diagnoses), 'cancer')} ({listing(diagnoses)}) with an "
            f"incidence of {_per_100k(rate)} per 100,000 stand{'s' * (len(diagnoses) == 1)} for "
            f"{stood_for}: {1 - rate / total:.0%} of that incidence is from sites with no case in "
            f"the study{f', chiefly {listing(absent[:3])}' if absent else ''}."
        )
        narrower.append(line("sites", state, studied))
    if lacking:
        problems.warn(
            f"{' '.join(lacking)} The figures for the population assume that the test performs "
            "on those sites as it does on the cancers studied.",
            "If the claim is only for the cancers studied, name their sites under `incidence`, as "
            f"in {listing(narrower)}; the other sites then belong to no state.",
        )


def _site_rates(
    allocation: Allocation, state: str, is_open: bool, total: float
) -> dict[str, float]:
    """The listed sites of a state, each less what other states take; none if they overlap."""
    tree, amounts, named = allocation.tree, allocation.amounts, allocation.state_of
    rates = {site: amounts[site].rate for site in named if named[site] == state}
    rates.pop(tree.total or "", None)
    for root in tree.roots if is_open else []:
        if root not in named and not amounts[root].gap:
            taken = added(amounts[site] for site in tree.within(root, list(named)))
            rates[root] = amounts[root].rate - taken.rate
    is_sound = math.fsum(rates.values()) < 1.02 * total
    return {site: rate for site, rate in rates.items() if rate > 0 and is_sound}


def _per_100k(rate: float) -> str:
    return f"{rate * PER_100K:,.{0 if rate * PER_100K >= 100 else 1}f}"
