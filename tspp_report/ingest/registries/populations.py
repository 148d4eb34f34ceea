"""The person-years behind each row, and whose they are."""

import math
from collections import Counter, defaultdict
from statistics import median

from tspp_report.errors import UserError
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import Account
from tspp_report.ingest.registries.hierarchy import is_all_sites
from tspp_report.ingest.registries.layout import Cell, Layout
from tspp_report.ingest.registries.records import Record
from tspp_report.study import PER_100K

Sizes = dict[tuple[Cell, str], float]  # person-years by group of people and sex
_SAME = 0.01  # populations that differ by less than this share are one


def settle_populations(
    records: list[Record], layout: Layout, account: Account
) -> tuple[list[Record], Sizes]:
    """Give rows their true sex and, where it can be known, a population and a crude rate."""
    _drop_summed_populations(records, account)
    _compare_rates(records, account)
    groups: dict[tuple[Cell, str], list[Record]] = defaultdict(list)
    for record in records:
        groups[layout.cell(record), record.sex].append(record)
    for group in groups.values():
        _imply_populations(group, account)
    dropped = set()
    for (cell, sex), group in groups.items():
        for record in _of_one_sex(group) if sex == v.BOTH else []:
            own = v.usual_sex_of(record.site) or sex
            record.labels[v.SEX] = own
            if any(other.site == record.site for other in groups.get((cell, own), [])):
                dropped.add(record)
        if sex == v.BOTH:
            dropped.update(_copies_of_one_sex(group, cell, groups))
    records = [record for record in records if record not in dropped]
    sizes = _sizes(records, layout)
    for record in records:
        record.population = record.population or sizes.get((layout.cell(record), record.sex))
        if record.cases is not None and record.population:
            record.rate, record.rounding = record.cases / record.population, 0.0
            record.is_adjusted = False
    return records, sizes


def _drop_summed_populations(records: list[Record], account: Account) -> None:
    """A spreadsheet's total row adds up every column, the repeated populations too."""
    totals = set(filter(is_all_sites, {record.site for record in records}))
    parts = [r.population for r in records if r.population and r.site not in totals]
    summed = math.fsum(parts) if len({r.site for r in records} - totals) > 1 else 0
    for record in records:
        if record.site in totals and math.isclose(record.population or -1, summed):
            record.population = None
            account.describe("Set aside", f"the population of '{record.site}', a sum of repeats")


def _compare_rates(records: list[Record], account: Account) -> None:
    """A printed crude rate must be what its cases and population give."""
    ratios: dict[Record, float] = {}
    for record in records:
        if record.cases and record.population and record.rate and not record.is_adjusted:
            crude = record.cases / record.population
            if abs(crude - record.rate) > record.rounding + 0.01 * crude + 0.5 / record.population:
                ratios[record] = record.rate / crude
    if not ratios:
        return
    first = next(iter(ratios))
    printed = (first.rate or 0) * PER_100K
    figures = (
        f"{first.place}: the rate is read as {printed:.6g} per 100,000, but the cases and "
        f"population give {printed / ratios[first]:.6g}."
    )
    if not 0.2 < median(ratios.values()) < 5:
        raise UserError(
            f"{figures} If the rates are in another unit, give it under `incidence`, as in "
            "`rate_per: 1000`; if the populations are in thousands, write them in full."
        )
    account.warn(
        f"{figures} Rows that disagree so: {len(ratios):,}. The printed rates may be "
        "age-adjusted; the cases and populations were used."
    )


def _imply_populations(group: list[Record], account: Account) -> None:
    """Cases over a crude rate give a population, most exactly where the rate is highest."""
    # By the sex that a site is of: a population, and its relative error.
    found: dict[str | None, list[tuple[float, float]]] = defaultdict(list)
    for record in sorted(group, key=lambda record: -(record.rate or 0)):
        if record.population is None and record.cases and record.rate and not record.is_adjusted:
            own = found[v.usual_sex_of(record.site)]
            for size, error in [*own, *found[None]]:
                if abs(record.cases / size - record.rate) <= record.rounding + error * record.rate:
                    record.population = size
                    break
            else:
                record.population = record.cases / record.rate
                own.append((record.population, record.rounding / record.rate + 0.002))
            account.describe("Population", "worked out from the cases and the crude rates")


def _of_one_sex(group: list[Record]) -> list[Record]:
    """Rows that seem to be of both sexes, but whose rate is per person of one."""
    general = [r.population for r in group if r.population and not v.usual_sex_of(r.site)]
    sexed = [record for record in group if v.usual_sex_of(record.site)]
    largest = max((record.population or 0 for record in group), default=0)
    by_sex = {v.usual_sex_of(record.site): record.population for record in sexed}
    # With no other site to compare with, men and women still differ in number.
    is_split = not general and len(by_sex) == 2 and None not in by_sex.values()
    is_split = is_split and len(set(by_sex.values())) == 2 and not _any_breast(sexed)
    found = []
    for record in sexed:
        is_smaller = record.population and record.population < 0.9 * min(general or [largest])
        is_stated = record.export.one_sex_rates and v.only_sex_of(record.site)
        has_figure = record.population or record.rate is not None
        if is_smaller or is_split or (is_stated and has_figure):
            found.append(record)
    return found


def _any_breast(records: list[Record]) -> bool:
    return not all(v.only_sex_of(record.site) for record in records)


def _copies_of_one_sex(
    group: list[Record], cell: Cell, groups: dict[tuple[Cell, str], list[Record]]
) -> list[Record]:
    """Rows for both sexes that only repeat the rate of the site's own sex."""
    return [
        record
        for record in group
        if record.rate and not record.population and (sex := v.usual_sex_of(record.site))
        if any((o.site, o.rate) == (record.site, record.rate) for o in groups.get((cell, sex), []))
    ]


def _sizes(records: list[Record], layout: Layout) -> Sizes:
    counted: dict[tuple[Cell, str], Counter[float]] = defaultdict(Counter)
    for record in records:
        if record.population is not None:
            counted[layout.cell(record), record.sex][record.population] += 1
    sizes = {key: max(seen, key=lambda size: (seen[size], size)) for key, seen in counted.items()}
    for cell in dict.fromkeys(cell for cell, _ in counted):
        women, men, both = (sizes.get((cell, sex)) for sex in (v.FEMALE, v.MALE, v.BOTH))
        if women is not None and men is not None:
            sizes.setdefault((cell, v.BOTH), women + men)
        elif both and (one := women or men) and one < both:
            sizes[cell, v.MALE if women else v.FEMALE] = both - one
    return sizes


def check_populations(
    records: list[Record], layout: Layout, sizes: Sizes, account: Account
) -> None:
    """Every site in one group of people should have that group's population."""
    own: dict[tuple[str, Cell, str], Record] = {}
    odd = []
    for record in records:
        if not record.population:
            continue
        cell = layout.cell(record)
        first = own.setdefault((record.site, cell, record.sex), record)
        if record.cases and record.cases > record.population:
            raise UserError(
                f"{record.place}: has {record.cases:,.0f} cases in a population of "
                f"{record.population:,.0f}. Write populations in full, not in thousands, and check "
                "that the two columns are the right way round."
            )
        if abs((first.population or 0) / record.population - 1) > _SAME:
            raise UserError(
                f"{record.place}: the population of '{record.site}' is {record.population:,.0f}, "
                f"but {first.population:,.0f} in row {first.number}, which is of the same people. "
                "Repeat the whole population on the row of each stage or subtype."
            )
        if abs(sizes[cell, record.sex] / record.population - 1) > _SAME:
            odd.append((record, sizes[cell, record.sex]))
    for (cell, sex), size in sizes.items():
        if sex == v.FEMALE and size % 1000 and sizes.get((cell, v.MALE)) == size:
            account.warn(
                f"Women and men have exactly the same population ({size:,.0f}) in {account.files}. "
                "If that is the population of both together, every rate is half what it should "
                "be: give each sex its own."
            )
            break
    for (cell, sex), size in sizes.items():
        parts = [sizes.get((cell, one), math.nan) for one in (v.FEMALE, v.MALE)]
        if sex == v.BOTH and abs(sum(parts) - size) > 0.05 * size:
            raise account.error(
                f"its populations of women ({parts[0]:,.0f}) and men ({parts[1]:,.0f}) do not add "
                f"up to that of both sexes ({size:,.0f}). Give each row its own sex's population."
            )
    if odd:
        record, usual = odd[0]
        figures = (
            f"{record.place}: '{record.site}' has a population of {record.population:,.0f}, where "
            f"other sites have {usual:,.0f}."
        )
        if record.sex == v.BOTH and 0.4 < (record.population or 0) / usual < 0.6:
            raise UserError(
                f"{figures} If it is of one sex, add a sex column that says so (leave it empty for "
                "both sexes); otherwise give every site the same population."
            )
        account.warn(f"{figures} Each rate uses its own, so they may not be of the same people.")
