"""The `incidence` section to the rate of each cancer state."""

import math

from tspp_report.errors import UserError
from tspp_report.ingest.registries import terms as t
from tspp_report.ingest.registries.allocation import Allocation, any_cancer
from tspp_report.ingest.registries.amounts import Amount
from tspp_report.ingest.registries.reading import read_registry, weights_by_column
from tspp_report.ingest.registries.remarks import describe_rates, describe_sites, report_stand_ins
from tspp_report.ingest.registries.request import Request
from tspp_report.ingest.registries.subgroups import Population, subgroup_rates
from tspp_report.ingest.study.placement import unconfirmed_messages
from tspp_report.labels import listing
from tspp_report.settings.model import Settings
from tspp_report.study import PER_100K, Counts, Incidence, Site

# Per 100,000. All cancers together run from about 15 in children to about 3,000 in the oldest men.
_LOWEST = {True: (15.0, 50.0), False: (1.0, 5.0)}  # refuse, warn; by whether of many sites
_HIGH, _HIGHEST = 4_000.0, 10_000.0
_CONFIRM = "If it is right, confirm it with `rate_per: 100000` under `incidence`."


def read_incidence(settings: Settings, counts: Counts | None) -> Incidence:
    """Rates per person-year. Without counts, `sites` lists every site that can be read."""
    if settings.incidence is None:
        raise UserError(
            f"{settings.file.name}: add an `incidence` section, with `file` or `overall_per_100k`."
        )
    request = Request(settings, settings.incidence, counts)
    if per_100k := request.source.overall_per_100k:
        incidence, sites = _from_overall_rate(request, per_100k), []
        population = Population(request, weights_by_column(request, lambda _: None))
    else:
        allocation = Allocation(read_registry(request))
        incidence, sites = _from_registry(allocation), allocation.registry.entries.levels(t.SITE)
        population = Population(request, allocation.registry.weights_apart, allocation)
    if counts:
        incidence.standard, incidence.mixes = population.standard(counts), population.mixes(counts)
        incidence.mean_ages = population.mean_ages(counts)
    readings: dict[str, list[str]] = {"Format": []} if request.source.file else {}
    for aspect, reading in request.problems.description:
        readings.setdefault(aspect, []).append(reading)
    incidence.description = [(aspect, "; ".join(own)) for aspect, own in readings.items()]
    incidence.messages = request.problems.messages
    if counts and settings.data:
        incidence.messages += unconfirmed_messages(settings.data, counts, sites)
    return incidence


def _from_overall_rate(request: Request, per_100k: float) -> Incidence:
    used = weights_by_column(request, lambda _: None).values()
    for name in (name for name in request.source.weights if name not in used):
        raise request.setting_error(
            "weights",
            f"has '{name}', which is no column of `analysis.standardise`, `strata` or `baseline`. "
            "One overall rate cannot be weighted: remove the weights, or name the column there.",
        )
    figure = f"{per_100k:g} per 100,000 is 1 cancer a year in {PER_100K / per_100k:,.0f} people"
    if per_100k < 2 and not request.source.rate_per:
        raise request.setting_error(
            "overall_per_100k",
            f"is {per_100k:g}, which looks like a proportion or a percentage: {figure}. For a "
            f"proportion write {per_100k * PER_100K:g}, and for a percentage {per_100k * 1000:g}. "
            + _CONFIRM,
        )
    if not (request.source.rate_per or _LOWEST[True][1] <= per_100k <= _HIGH):
        request.problems.warn(
            f"The overall incidence of {figure}, which is unusual for all cancers together.",
            f"Check its unit. {_CONFIRM}",
        )
    request.problems.describe("Overall rate", f"{per_100k:,g} per 100,000 person-years")
    request.problems.describe("Case mix", "the study's own")
    return Incidence(overall=per_100k / PER_100K)


def _from_registry(allocation: Allocation) -> Incidence:
    registry, shares, counts = allocation.registry, allocation.whole, allocation.request.counts
    listed, unreadable = shares.mapped | shares.others, shares.unknown
    if counts is None:
        listed = {site: amount for site, amount in allocation.amounts.items() if not amount.gap}
        unreadable = {site: amount for site, amount in allocation.amounts.items() if amount.gap}
        allocation.refuse_gaps({} if listed else unreadable)
    describe_rates(registry, listed)
    describe_sites(allocation, unreadable)
    whole = allocation.rates(shares)
    for state in (
        s for s, rate in zip(allocation.states, whole.by_state, strict=True) if rate <= 0
    ):
        sites = [site for site, own in allocation.state_of.items() if own == state]
        cause = f"{listing(sites, quote=True)} has no cases" if sites else "no site is left"
        raise allocation.request.error(
            f"the state '{state}' has no incidence: {cause} in the selected people. Give it other "
            "sites in `incidence.sites`, select other people, or leave the state out of the "
            "study's data."
        )
    _check_unit(allocation, any_cancer(whole) * PER_100K, listed)
    if counts:
        report_stand_ins(allocation, counts)
        if len(allocation.stages) > 1 and counts.stages and not whole.by_stage:
            text = "The registry's stages are not used: some sites lack or suppress them."
            allocation.request.problems.note(text)
    person_years = registry.person_years(registry.whole)
    in_rest = set(shares.others) if counts else set(shares.others) & set(allocation.tree.roots)
    return Incidence(
        overall=math.fsum(whole.by_state) if allocation.states else whole.unmapped,
        whole=whole,
        strata=subgroup_rates(allocation, counts) if counts else {},
        sites=[
            Site(
                name=name,
                state=allocation.rest if name in in_rest else allocation.state_of.get(name),
                rate=amount.rate,
                cases=amount.cases if person_years else None,
                person_years=person_years if amount.cases is not None else None,
            )
            for name, amount in listed.items()
        ],
    )


def _check_unit(allocation: Allocation, per_100k: float, listed: dict[str, Amount]) -> None:
    """Rates that are too low or too high to be per 100,000 person-years."""
    request, registry, tree = allocation.request, allocation.registry, allocation.tree
    figure = f"rates add up to {per_100k:,.6g} per 100,000 person-years"
    if per_100k >= PER_100K:
        raise request.error(
            f"the {figure}, which is more than everybody. Check the populations, or give the "
            "rates' unit under `incidence`, as in `rate_per: 1000000`."
        )
    is_broad = len(tree.roots) > 2 or bool(tree.total and not registry.is_unnamed)
    refuse_below, warn_below = _LOWEST[is_broad]
    if request.source.rate_per or warn_below <= per_100k <= _HIGH:
        return
    size = "high" if per_100k > _HIGH else "low"
    is_known = registry.entries.unit_is_stated or all(a.cases is not None for a in listed.values())
    if not is_known and not refuse_below <= per_100k <= _HIGHEST:
        raise request.error(
            f"the {figure}, which is implausibly {size}. Give their unit under `incidence`: "
            "`rate_per: 1` for rates per person, `100` for percentages, `1000` or `1000000`. "
            + _CONFIRM
        )
    if not is_known or size == "high" or per_100k < refuse_below:
        request.problems.warn(
            f"The registry's {figure}, which is unusually {size}.",
            f"Check the unit of the rates and populations in {request.source.shown}. {_CONFIRM}",
        )
