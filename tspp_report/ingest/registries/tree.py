"""The sites of one registry, arranged so that no tumour is counted twice."""

import math
from collections.abc import Collection, Sequence

from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.amounts import Amount, added, exceeds
from tspp_report.ingest.registries.hierarchy import extent_of, is_all_sites, is_outside_total
from tspp_report.ingest.study.known_words import LEUKAEMIA

_LONGEST_RUN = 12
_SUSPECT, _CERTAIN = 25, 1000  # odds against any one of a table's sites being a sum by chance


class Tree:
    """`total` is the all-sites row if there is one, and `roots` the sites within no other."""

    def __init__(
        self, amounts: dict[str, Amount], codes: dict[str, str], named: Collection[str]
    ) -> None:
        """`named` are the sites that states take."""
        self.extents = {site: extent_of(site, codes.get(site, "")) for site in amounts}
        self.totals = [site for site in amounts if _is_total(site, codes.get(site, ""), amounts)]
        self.totals = self.totals or self._total_by_arithmetic(amounts, named)
        usable = [site for site in self.totals if site in named or not amounts[site].gap]
        # Of two totals, the smaller leaves out non-melanoma skin cancer, as studies do.
        self.total = min(usable, key=lambda s: (s not in named, amounts[s].rate), default=None)
        sites = [site for site in amounts if site not in self.totals]
        self.outside = [site for site in sites if is_outside_total(site, self.total or "")]
        self.sites = [site for site in sites if site not in self.outside]
        self.parents: dict[str, list[str]] = {site: [] for site in sites}
        coded = [site for site in self.sites if self.extents[site].codes]
        for site in coded:
            for other in coded:
                is_within = other != site and self.extents[other].holds(self.extents[site])
                # Of two names for the same tumours, only one holds the other.
                if is_within and site not in self.parents[other]:
                    self.parents[site] += [] if exceeds(amounts[site], amounts[other]) else [other]
        self.sums: dict[str, list[str]] = {}  # parents that only arithmetic shows, to their parts
        self.doubts: dict[str, list[str]] = {}  # the same, where it could be chance
        self._parents_by_arithmetic(amounts, named)
        self.roots = [site for site in self.sites if not self.parents[site]]

    def _total_by_arithmetic(self, amounts: dict[str, Amount], named: Collection[str]) -> list[str]:
        """A last or first row of an unknown name that is the sum of all the others."""
        sites = list(amounts)
        for site in (sites[-1], sites[0]) if len(sites) > 3 else ():
            others = added(amounts[other] for other in sites if other != site)
            is_unknown = not self.extents[site].codes and "other" not in v.words(site)
            is_sum = not others.gap and abs(amounts[site].rate - others.rate) < 0.002 * others.rate
            if is_unknown and is_sum and site not in named:
                return [site]
        return []

    def _parents_by_arithmetic(self, amounts: dict[str, Amount], named: Collection[str]) -> None:
        for at, site in enumerate(self.sites):
            if "other" in v.words(site) or amounts[site].gap or not amounts[site].rate:
                continue
            for side in (self.sites[at + 1 :], self.sites[:at][::-1]):
                parts = self._run(site, side[:_LONGEST_RUN], amounts)
                if not parts or (site in named and any(part in named for part in parts)):
                    continue
                odds = _odds(amounts[site], [amounts[part] for part in parts]) / len(self.sites)
                if odds >= _CERTAIN:
                    self.sums[site] = parts
                    for other in self.sites:
                        above = [other, *self.parents[other]]
                        if site not in above and any(part in above for part in parts):
                            self.parents[other].append(site)
                    break
                if odds >= _SUSPECT:
                    self.doubts[site] = parts

    def _run(self, site: str, side: list[str], amounts: dict[str, Amount]) -> list[str]:
        """The nearest sites that add up to this one, if their names allow it but do not say so."""
        parts, rest = [], amounts[site].rate
        for other in side:
            is_held = site in self.parents[other]
            is_apart = self.extents[site].codes and self.extents[other].codes and not is_held
            if is_apart or amounts[other].gap or other in self.parents[site]:
                break
            if set(self.parents[other]) <= {site}:
                parts.append(other)
                rest -= amounts[other].rate
            if abs(rest) <= 1e-9 * amounts[site].rate:
                is_news = any(site not in self.parents[part] for part in parts)
                return parts if is_news and sum(amounts[p].rate > 0 for p in parts) > 1 else []
        return []

    def within(self, parent: str, sites: Sequence[str]) -> list[str]:
        return [site for site in sites if parent in self.parents.get(site, [])]

    def first_overlap(self, sites: Sequence[str]) -> tuple[str, str] | None:
        """Two of these sites that share tumours."""
        if (totals := [site for site in sites if site in self.totals]) and len(sites) > 1:
            others = [site for site in sites if site != totals[0] and site not in self.outside]
            if others:
                return totals[0], others[0]
        coded = [
            site
            for site in sites
            if site in self.sites
            and (self.extents[site].codes or self.parents[site] or site in self.sums)
        ]
        for at, site in enumerate(coded):
            for other in coded[:at]:
                if self.cuts_across(site, other) or other in self.parents[site]:
                    return other, site
                if site in self.parents[other]:
                    return site, other
        return None

    def cuts_across(self, site: str, other: str) -> bool:
        """Whether two sites share tumours, though neither holds the other."""
        one, two = self.extents[site], self.extents[other]
        return one.overlaps(two) and not (one.holds(two) or two.holds(one))


def _odds(whole: Amount, parts: list[Amount]) -> float:
    """Roughly how many other values a sum could as well have had, in all and in its stages."""
    step = whole.rate / whole.cases if whole.cases else 2 * whole.rounding or whole.rate
    stages, summed = whole.stages or {}, added(parts).stages or {}
    if any(abs(rate - summed.get(stage, 0)) > 5 * step for stage, rate in stages.items()):
        return 0.0
    return math.prod(max(rate / step, 1.0) for rate in list(stages.values()) or [whole.rate])


def _is_total(site: str, code: str, amounts: dict[str, Amount]) -> bool:
    if v.words(site) == "all":  # or acute lymphoblastic leukaemia
        kin = [
            a
            for s, a in amounts.items()
            if s != site and extent_of("leukaemia").holds(extent_of(s))
        ]
        rest = added(amount for other, amount in amounts.items() if other != site)
        if site == LEUKAEMIA and kin and exceeds(rest, amounts[site]):
            return False
        return not any(exceeds(other, amounts[site]) for other in amounts.values())
    return is_all_sites(site) or code.startswith(("C00-9", "C00-C9"))
