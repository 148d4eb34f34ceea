"""Rates that are too low or too high to be per 100,000 person-years."""

from tspp_report.ingest.registries.account import Account
from tspp_report.study import PER_100K

# Per 100,000. All cancers together run from about 15 in children to about 3,000 in the oldest men.
_LOWEST = {True: (15.0, 50.0), False: (1.0, 5.0)}  # refuse, warn; by whether of many sites
_HIGH, _HIGHEST = 4_000.0, 10_000.0
_CONFIRM = "If it is right, confirm it with `rate_per: 100000` under `incidence`."


def check_overall(per_100k: float, is_confirmed: bool, account: Account) -> None:
    figure = f"{per_100k:g} per 100,000 is 1 cancer a year in {PER_100K / per_100k:,.0f} people"
    if is_confirmed:
        return
    if per_100k < 2:
        raise account.setting_error(
            "overall_per_100k",
            f"is {per_100k:g}, which looks like a proportion or a percentage: {figure}. For a "
            f"proportion write {per_100k * PER_100K:g}, and for a percentage {per_100k * 1000:g}. "
            + _CONFIRM,
        )
    if not _LOWEST[True][1] <= per_100k <= _HIGH:
        account.warn(
            f"The overall incidence of {figure}, which is unusual for all cancers together. Check "
            f"its unit. {_CONFIRM}"
        )


def check_total(
    rate: float, of_many_sites: bool, unit_is_known: bool, is_confirmed: bool, account: Account
) -> None:
    """`unit_is_known` where the file states it, or the rates come from cases and populations."""
    per_100k = rate * PER_100K
    figure = f"the rates add up to {per_100k:,.6g} per 100,000 person-years"
    if rate >= 1:
        raise account.error(
            f"{figure}, which is more than everybody. Check the populations, or give the rates' "
            "unit under `incidence`, as in `rate_per: 1000000`."
        )
    refuse_below, warn_below = _LOWEST[of_many_sites]
    if is_confirmed or warn_below <= per_100k <= _HIGH:
        return
    size = "high" if per_100k > _HIGH else "low"
    if not unit_is_known and not refuse_below <= per_100k <= _HIGHEST:
        raise account.error(
            f"{figure}, which is implausibly {size}. Give their unit under `incidence`: "
            "`rate_per: 1` for rates per person, `100` for percentages, `1000` or `1000000`. "
            + _CONFIRM
        )
    if not unit_is_known or size == "high" or per_100k < refuse_below:
        account.warn(
            f"In {account.files} {figure}, which is unusually {size}. Check the unit of the rates "
            f"and populations. {_CONFIRM}"
        )
