"""The `incidence` section to the rate of each cancer state."""

import math
from dataclasses import dataclass, replace

from tspp_report.errors import UserError
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import Account, entry
from tspp_report.ingest.registries.ages import label_of
from tspp_report.ingest.registries.amounts import Amount, added
from tspp_report.ingest.registries.mapping import Mapping, Shares, map_sites, refuse_gaps, share_out
from tspp_report.ingest.registries.plausibility import check_overall, check_total
from tspp_report.ingest.registries.reading import (
    Reading,
    _read_files,
    read_registry,
    study_columns,
    weights_by_column,
)
from tspp_report.ingest.registries.remarks import describe_rates, describe_tree, warn_of_zeros
from tspp_report.ingest.registries.selecting import Selection, whole_span
from tspp_report.ingest.registries.staging import stage_keys
from tspp_report.ingest.registries.stand_ins import Pool, report_stand_ins
from tspp_report.ingest.registries.standard import Population
from tspp_report.ingest.registries.strata import selection_for
from tspp_report.ingest.registries.tree import Tree
from tspp_report.labels import listing
from tspp_report.settings.incidence import IncidenceSource
from tspp_report.settings.model import Settings
from tspp_report.study import MISSING_LEVEL, PER_100K, Counts, Incidence, Rates, Site


def read_incidence(settings: Settings, counts: Counts | None) -> Incidence:
    """Rates per person-year. Without counts, `sites` lists every site that can be read."""
    source = settings.incidence
    if source is None:
        raise UserError(
            f"{settings.file.name}: add an `incidence` section, with `file` or `overall_per_100k`."
        )
    account = Account(settings.file.name, listing([file.shown for file in source.file], most=3))
    if source.overall_per_100k is not None:
        check_overall(source.overall_per_100k, source.rate_per is not None, account)
        account.describe("Overall rate", f"{source.overall_per_100k:,g} per 100,000 person-years")
        account.describe("Case mix", "the study's own")
        incidence = Incidence(overall=source.overall_per_100k / PER_100K)
        apart = weights_by_column(source, study_columns(settings, counts), lambda _: None)
        for name in source.weights.keys() - apart.values():
            raise account.setting_error(
                "weights",
                f"has '{name}', which is no column of `analysis.standardise`, `strata` or "
                "`baseline`. One overall rate cannot be weighted: remove it, or name it there.",
            )
        population = Population(_weights(source, apart, account), account)
    else:
        incidence, population = _from_registry(settings, source, counts, account)
    if counts:
        columns = getattr(settings.analysis, "standardise", [])
        incidence.standard = population.standard(counts, columns)
        incidence.mixes = population.mixes(counts)
    return incidence.model_copy(
        update={"description": account.description, "messages": list(account.said)}
    )


def registry_sites(settings: Settings) -> list[str]:
    """The sites that the incidence files name; none if the files cannot be read."""
    if settings.incidence is None or not settings.incidence.file:
        return []
    try:
        table = _read_files(settings, settings.incidence, Account("", ""))
    except UserError:
        return []
    return list(dict.fromkeys(record.site for record in table.records))


def _weights(
    source: IncidenceSource, apart: dict[str, str], account: Account
) -> dict[str, dict[str, float]]:
    for name, key in apart.items():
        sizes = ", ".join(f"{level} {size:g}" for level, size in source.weights[key].items())
        account.describe("Weights", f"{name}, for the controls only: {sizes}")
    return {name: source.weights[key] for name, key in apart.items()}


@dataclass(frozen=True)
class _Study:
    """How to turn any selection's sites into the study's Rates."""

    states: list[str]
    mapping: Mapping
    tree: Tree
    stages: dict[str, str]  # the registry's stages, to their keys in Rates.by_stage

    def rates(self, shares: Shares) -> Rates:
        parts: dict[str, list[Amount]] = {state: [] for state in self.states}
        for site, state in self.mapping.states.items():
            parts[state].append(shares.mapped[site])
        if self.mapping.rest:
            parts[self.mapping.rest].append(shares.remainder)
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
            unmapped=0.0 if self.mapping.rest else shares.remainder.rate,
            by_stage=by_stage,
        )


def _from_registry(
    settings: Settings, source: IncidenceSource, counts: Counts | None, account: Account
) -> tuple[Incidence, Population]:
    data = settings.data if counts else None
    reading = read_registry(settings, source, counts, account)
    registry = reading.registry
    amounts = registry.amounts(reading.selection, reading.sites)
    is_unnamed = not registry.table.has_site_column
    groups = data.groups if data else {}
    mapping = map_sites(reading.sites, source.sites, counts, groups, is_unnamed, account)
    codes = {site: record.labels.get(v.CODE, "") for site, record in registry.first.items()}
    tree = Tree(amounts, codes, mapping.states)
    shares = share_out(amounts, mapping, tree, account)
    listed = shares.mapped | shares.others
    if counts is None:
        listed = {site: amount for site, amount in amounts.items() if not amount.gap}
        refuse_gaps({} if listed else amounts, account)
    describe_rates(reading, listed, account)
    describe_tree(tree, account)
    unknown = shares.unknown if counts else {s: a for s, a in amounts.items() if a.gap}
    _describe_shares(shares, unknown, mapping, tree, account)
    is_exported = any(record.export.one_sex_rates for record in registry.first.values())
    if mapping.rest and is_exported and not tree.total:
        account.warn(
            f"The registry export has no all-sites total, so '{mapping.rest}' holds only the "
            "sites that it lists, and may be too low. Add the registry's total to the files."
        )

    stages = stage_keys(registry.levels(v.STAGE), counts, data.stage_groups if data else {})
    study = _Study(counts.states[1:] if counts else list(source.sites), mapping, tree, stages)
    whole = study.rates(shares)
    _refuse_no_incidence(study, whole, account)
    everything = math.fsum([*whole.by_state, whole.unmapped])
    unit_is_known = registry.table.unit_is_stated or all(
        amount.cases is not None for amount in listed.values()
    )
    is_broad = len(tree.roots) > 2 or bool(tree.total and not is_unnamed)
    check_total(everything, is_broad, unit_is_known, source.rate_per is not None, account)
    if len(stages) > 1 and counts and counts.stages and not whole.by_stage:
        account.note("The registry's stages are not used: some sites lack or suppress them.")

    person_years = registry.person_years(reading.selection)
    is_rest = shares.others if counts else [site for site in tree.roots if site in shares.others]
    sites = [
        Site(
            name=name,
            state=mapping.states.get(name) or (mapping.rest if name in is_rest else None),
            rate=amount.rate,
            cases=amount.cases if person_years else None,
            person_years=person_years if amount.cases is not None else None,
        )
        for name, amount in listed.items()
    ]
    if counts:
        report_stand_ins(_pools(counts, amounts, shares, mapping, tree, codes), account)

    def risk(selection: Selection) -> float:
        try:
            own = registry.amounts(selection, reading.sites)
            rates = study.rates(share_out(own, mapping, tree, Account("", "")))
        except UserError:  # a suppressed cell barely moves the number of people without cancer
            return everything
        return min(math.fsum([*rates.by_state, rates.unmapped]), 0.5)

    incidence = Incidence(
        overall=math.fsum(whole.by_state) if study.states else everything,
        whole=whole,
        strata=_strata(reading, study, counts, listed, account) if counts else {},
        sites=sites,
    )
    return incidence, Population(_weights(source, reading.apart, account), account, reading, risk)


def _pools(
    counts: Counts,
    amounts: dict[str, Amount],
    shares: Shares,
    mapping: Mapping,
    tree: Tree,
    codes: dict[str, str],
) -> list[Pool]:
    pools = []
    for state in counts.states[1:]:
        named = [site for site, own in mapping.states.items() if own == state]
        is_open = state == mapping.rest or tree.total in named
        rates = {site: amounts[site].rate for site in named if site != tree.total}
        whole = math.fsum(amounts[site].rate for site in named)
        whole += shares.remainder.rate if state == mapping.rest else 0
        for root in tree.roots if is_open else []:
            taken = [amounts[site] for site in tree.within(root, list(mapping.states))]
            if root not in mapping.states and not amounts[root].gap:
                rates[root] = amounts[root].rate - added(taken).rate
        rates = {site: rate for site, rate in rates.items() if rate > 0}
        unlisted = whole - math.fsum(rates.values())
        if unlisted < -0.02 * whole:  # the listed sites overlap
            rates, unlisted = {}, whole
        if len(rates) > 1 or state == mapping.rest:
            diagnoses = counts.members.get(state, [state])
            is_declared = not is_open and state not in counts.members
            unlisted *= unlisted > 0.005 * whole
            pools.append(Pool(state, diagnoses, rates, codes, unlisted, is_declared))
    return pools


def _describe_shares(
    shares: Shares, unknown: dict[str, Amount], mapping: Mapping, tree: Tree, account: Account
) -> None:
    if shares.is_by_subtraction and (mapping.states or mapping.rest):
        account.describe(
            f"'{mapping.rest}' (the rest)" if mapping.rest else "Sites of no state",
            f"'{tree.total}' less the sites that states name, since the listed sites do not make "
            "up that total",
        )
    if mapping.rest and not tree.total:
        account.describe(
            f"'{mapping.rest}' (the rest)",
            "the listed sites that no other state takes; the file has no all-sites total",
        )
    for site, parts in tree.doubts.items():
        if not (tree.total and shares.is_by_subtraction):
            (account.warn if mapping.rest else account.note)(
                f"The registry site '{site}' is exactly the sum of {listing(parts, quote=True)}, "
                "but all are counted. If it holds them, list the sites to keep in "
                "`where: {site: [...]}`; if not, move its rows away from theirs."
            )
    if unknown:
        site, amount = next(iter(unknown.items()))
        account.warn(
            f"No rate could be read for {listing(list(unknown), quote=True)}, left out of the "
            f"incidence. '{site}' {amount.gap}"
        )


def _refuse_no_incidence(study: _Study, whole: Rates, account: Account) -> None:
    for state, rate in zip(study.states, whole.by_state, strict=True):
        if rate <= 0:
            sites = [site for site, own in study.mapping.states.items() if own == state]
            cause = f"{listing(sites, quote=True)} has no cases" if sites else "no site is left"
            raise account.error(
                f"the state '{state}' has no incidence: {cause} in the selected people. Give it "
                "other sites in `incidence.sites`, select other people, or leave the state out of "
                "the study's data."
            )


def _strata(
    reading: Reading, study: _Study, counts: Counts, overall: dict[str, Amount], account: Account
) -> dict[str, dict[str, Rates]]:
    strata: dict[str, dict[str, Rates]] = {}
    for name, key in reading.strata.items():
        levels = counts.strata[name].levels if name in counts.strata else []
        for level in levels:
            selection = selection_for(reading, key, level) if level != MISSING_LEVEL else None
            if selection is None:
                continue
            # What stops the whole population only sends a level back to the overall rates.
            quiet = replace(account, readings={}, said={})
            try:
                amounts = reading.registry.amounts(selection, reading.sites)
                shares = share_out(amounts, study.mapping, study.tree, quiet)
            except UserError as error:
                if len(reading.registry.levels(key)) > 1:
                    account.note(f"The registry's rates are not used for {name} {level}. {error}")
                continue
            rates = study.rates(shares)
            if math.fsum(rates.by_state) < 1:
                strata.setdefault(name, {})[level] = rates
                # The whole population may have had total rows where this level has hidden ones.
                used = shares.mapped | shares.others
                unsaid = {s: a for s, a in used.items() if not overall.get(s, Amount()).zeroed}
                warn_of_zeros(unsaid, account, f" in {name} {level}")
                span = whole_span(selection.levels[key]) if key == v.AGE else None
                account.describe(
                    f"Rates by {name}", f"{level} (ages {label_of(span)})" if span else level
                )
    for name, tally in counts.strata.items():
        levels = [level for level in tally.levels if level != MISSING_LEVEL]
        _describe_lacking(reading, name, levels, strata.get(name, {}), account)
    return strata


def _describe_lacking(
    reading: Reading, name: str, levels: list[str], found: dict[str, Rates], account: Account
) -> None:
    key, lacking = reading.strata.get(name), [level for level in levels if level not in found]
    if key is None or (not found and len(reading.registry.levels(key)) < 2):
        account.describe(f"Rates by {name}", "none, as the registry is not divided by it")
    elif lacking:
        account.describe(f"Rates by {name}", f"none in the registry for {listing(lacking)}")
    could_be_ages = key is None and v.AGE in reading.selection.levels and len(levels) > 1
    if could_be_ages and all(selection_for(reading, v.AGE, level) for level in levels):
        account.note(
            f"The levels of '{name}' would fit the registry's age groups. If they are ages, say so "
            f"with {entry('columns', name, v.AGE)} under `incidence`."
        )
