"""What a reader should be told about the rates that were used."""

from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import Account
from tspp_report.ingest.registries.amounts import HIDDEN, OMITTED, OTHER_SEX, SUPPRESSED, Amount
from tspp_report.ingest.registries.reading import Reading
from tspp_report.ingest.registries.tree import Tree
from tspp_report.labels import listing

_ZEROED = {
    SUPPRESSED: "Suppressed or empty cells were counted as no cases, as the study file asks, so "
    "the incidence of {} is too low.",
    HIDDEN: "CDC WONDER hides rows that are zero or suppressed (under 16 cases). They were counted "
    "as no cases, so the incidence of {} may be too low by up to 15 cases a row.",
    OMITTED: "Rows that the incidence file leaves out were counted as no cases, for {}.",
}


def describe_rates(reading: Reading, used: dict[str, Amount], account: Account) -> None:
    adjusted = [site for site, amount in used.items() if amount.is_adjusted]
    person_years = reading.registry.person_years(reading.selection)
    if adjusted:
        is_mixed = any(amount.rate and not amount.is_adjusted for amount in used.values())
        which = f" for {listing(adjusted)}" * is_mixed
        account.describe("Rates", f"age-adjusted{which}")
        account.warn(
            f"The registry gives only age-adjusted rates{which}. They describe a standard "
            "population, not the people who will be tested, whose crude rates may be quite "
            "different. Prefer an export with counts and populations for the intended ages."
        )
    elif all(amount.cases is not None for amount in used.values()) and reading.registry.sizes:
        total = f" ({person_years:,.0f} person-years)" if person_years else ""
        account.describe("Rates", f"crude, from cases and populations{total}")
    else:
        account.describe("Rates", "as printed, taken to be crude")
    warn_of_zeros(used, account)
    if sites := [site for site, amount in used.items() if amount.zeroed[OTHER_SEX]]:
        account.note(
            f"The registry gives {listing(sites)} for women only; men count as having none."
        )
    _describe_sexed_sites(reading, list(used), account)


def warn_of_zeros(used: dict[str, Amount], account: Account, among: str = "") -> None:
    for reason, text in _ZEROED.items():
        rows = {site: amount.zeroed[reason] for site, amount in used.items()}
        if sites := [f"{site} ({n:,} row{'s' * (n > 1)})" for site, n in rows.items() if n]:
            account.warn(text.format(listing(sites) + among))


def _describe_sexed_sites(reading: Reading, sites: list[str], account: Account) -> None:
    registry = reading.registry
    if reading.selection.sex != v.BOTH:
        return
    sexed = [site for site in sites if site in registry.first and v.usual_sex_of(site)]
    if rescaled := [site for site in sexed if registry.sexes[site] in ({v.FEMALE}, {v.MALE})]:
        account.describe(
            "Sex-specific sites", f"{listing(rescaled)}: put per 100,000 people of both sexes"
        )
    unchecked = [
        site
        for site in sexed
        if registry.sexes[site] == {v.BOTH}
        and not (registry.first[site].population or registry.first[site].export.one_sex_rates)
    ]
    if unchecked:
        account.note(
            f"The rates of {listing(unchecked)} are taken to be per 100,000 people of both sexes; "
            "the file has no populations to check that by. Registries print such rates per "
            "100,000 women or men, which is about twice as much."
        )
    has_general = any(not v.usual_sex_of(site) for site in registry.first)
    if sexed and not (has_general or rescaled or unchecked or registry.levels(v.SEX) != [v.BOTH]):
        account.note(
            f"The population of {listing(sexed)} is taken to be of both sexes; the file has no "
            "other site to check that by."
        )


def describe_tree(tree: Tree, account: Account) -> None:
    if tree.totals:
        account.describe(
            "Totals", f"{listing(tree.totals, quote=True)}: never added to other sites"
        )
    if parents := [site for site in tree.sites if tree.within(site, tree.sites)]:
        account.describe(
            "Parent sites", f"{listing(parents, most=30, quote=True)}: never added to their parts"
        )
    for site, parts in tree.sums.items():
        account.note(
            f"The registry site '{site}' is exactly the sum of {listing(parts, quote=True)}, so "
            "it is taken to hold them."
        )
    if tree.outside:
        account.describe(
            "Outside the total", f"{listing(tree.outside, quote=True)}: counted only where named"
        )
