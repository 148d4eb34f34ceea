"""Say where a state's cases stand for cancers of which the study has none."""

import math
from dataclasses import dataclass

from tspp_report.ingest.registries.account import Account, entry
from tspp_report.ingest.vocabularies.cancers import same_site, site_of
from tspp_report.labels import listing
from tspp_report.study import PER_100K

_MUCH = 0.25  # of a state's incidence


@dataclass(frozen=True)
class Pool:
    """A state that takes the incidence of several sites."""

    state: str
    diagnoses: list[str]  # as the study's data give them
    rates: dict[str, float]  # by registry site
    codes: dict[str, str]
    unlisted: float  # the part of the state's incidence for which the registry names no site
    is_declared: bool  # the study file lists the sites of a state that is itself a diagnosis

    def sites_of(self, diagnosis: str) -> list[str]:
        return [
            site
            for site in self.rates
            if same_site(diagnosis, site)
            or site_of(diagnosis).overlaps(site_of(site, self.codes.get(site, "")))
        ]

    @property
    def total(self) -> float:
        return math.fsum([*self.rates.values(), self.unlisted])

    @property
    def extent(self) -> str:
        count = len(self.rates)
        sites = [f"{count} registry site{'s' * (count > 1)}"] * (count > 0)
        others = ["the sites that the registry does not list apart"] * (self.unlisted > 0)
        return f"{listing(sites + others)} with {_per_100k(self.total)} per 100,000"


def report_stand_ins(pools: list[Pool], account: Account) -> None:
    """One warning for the states known to lack cases, and one note for those that may."""
    lacking, narrower, unknown = [], [], []
    for pool in pools:
        found = {diagnosis: pool.sites_of(diagnosis) for diagnosis in pool.diagnoses}
        studied = [site for site in pool.rates if any(site in own for own in found.values())]
        rate = math.fsum(pool.rates[site] for site in studied)
        if rate > (1 - _MUCH) * pool.total:
            continue
        unplaced = [diagnosis for diagnosis, own in found.items() if not own]
        if unplaced or pool.is_declared:
            labels = listing(unplaced or pool.diagnoses, quote=True)
            among = f"in '{pool.state}', " * (pool.diagnoses != [pool.state])
            cases = f"those labelled {labels} and the others" if among and studied else labels
            unknown.append(f"{among}{cases}, which stand{'s' * (not among)} for {pool.extent}")
            continue
        absent = sorted(set(pool.rates) - set(studied), key=lambda site: (-pool.rates[site], site))
        count = len(pool.diagnoses)
        lacking.append(
            f"In '{pool.state}', {count} cancer{'s' * (count > 1)} ({listing(pool.diagnoses)}) "
            f"with an incidence of {_per_100k(rate)} per 100,000 stand{'s' * (count == 1)} for "
            f"{pool.extent}: {1 - rate / pool.total:.0%} of that incidence is from sites with no "
            f"case in the study{f', chiefly {listing(absent[:3])}' if absent else ''}."
        )
        narrower.append(entry("sites", pool.state, studied))
    if lacking:
        account.warn(
            f"{' '.join(lacking)} The figures for the population assume that the test performs "
            "on those sites as it does on the cancers studied.",
            "If the claim is only for the cancers studied, name their sites under `incidence`, as "
            f"in {listing(narrower)}; the other sites then belong to no state.",
        )
    if unknown:
        account.note(
            "The data do not show how some cases divide among the registry's sites: "
            f"{'; '.join(unknown)}. The figures for the population assume that these cases are "
            "typical of those sites.",
            "To have this checked, give each case its own diagnosis and pool them with "
            "`data.groups`.",
        )


def _per_100k(rate: float) -> str:
    return f"{rate * PER_100K:,.{0 if rate * PER_100K >= 100 else 1}f}"
