"""A rate with what is known of it, from one site's rows or as a weighted sum of rates."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from tspp_report.ingest.registries import terms as t
from tspp_report.ingest.registries.entries import Entry
from tspp_report.study import UNSTAGED

# Why a row was taken as no cases.
SUPPRESSED, HIDDEN, OMITTED, OTHER_SEX = "suppressed", "hidden", "omitted", "other sex"


@dataclass(frozen=True)
class Amount:
    """Incidence per person-year. The default is none at all."""

    rate: float = 0.0
    cases: float | None = 0.0
    stages: dict[str, float] | None = field(default_factory=dict)  # None if not split by stage
    rounding: float = 0.0  # how far printed rates may have moved it
    is_adjusted: bool = False
    gap: str = ""  # why the rate cannot be known, and what to do; the rest is then meaningless
    zeroed: Counter[str] = field(default_factory=Counter)  # rows taken as no cases, by reason


def combined(terms: Iterable[tuple[float, Amount]]) -> Amount:
    """A weighted sum. Cases are added or, for a negative weight, taken away."""
    terms = [(weight, amount) for weight, amount in terms if weight]
    by_stage = defaultdict(list)
    zeroed: Counter[str] = Counter()
    for weight, amount in terms:
        zeroed.update(amount.zeroed if weight > 0 else {})  # a remainder keeps what a part lacks
        for stage, rate in (amount.stages or {}).items():
            by_stage[stage].append(weight * rate)
    cases = [math.copysign(a.cases, weight) for weight, a in terms if a.cases is not None]
    is_staged = all(amount.stages is not None for _, amount in terms)
    return Amount(
        rate=math.fsum(weight * amount.rate for weight, amount in terms),
        cases=math.fsum(cases) if len(cases) == len(terms) else None,
        stages={stage: math.fsum(rates) for stage, rates in by_stage.items()}
        if is_staged
        else None,
        rounding=math.fsum(abs(weight) * amount.rounding for weight, amount in terms),
        is_adjusted=any(amount.is_adjusted for _, amount in terms),
        gap=next((amount.gap for _, amount in terms if amount.gap), ""),
        zeroed=zeroed,
    )


def added(amounts: Iterable[Amount]) -> Amount:
    return combined((1.0, amount) for amount in amounts)


def less(whole: Amount, parts: Iterable[Amount]) -> Amount:
    return combined([(1.0, whole), *((-1.0, part) for part in parts)])


def exceeds(amount: Amount, other: Amount) -> bool:
    """Whether one known rate is above another by more than rounding."""
    slack = amount.rounding + other.rounding + 1e-9 * other.rate
    return not (amount.gap or other.gap) and amount.rate > other.rate + slack


def add_tumours(rows: list[Entry], keys: list[str], zero_suppressed: bool) -> Amount:
    """One site in one group of people: its stages and subtypes, or their total, never both."""
    for key in keys:
        if key != t.STAGE:
            rows = _totals(rows, key) or rows
    totals = _totals(rows, t.STAGE)
    parts = added(_amount(row, zero_suppressed) for row in rows if row not in totals)
    if not totals:
        return parts
    total = added(_amount(row, zero_suppressed) for row in totals)
    total = replace(total, stages=None if total.rate else {})
    if len(totals) == len(rows) or parts.gap or parts.zeroed or exceeds(parts, total):
        return total
    stages = dict(parts.stages or {})
    if exceeds(total, parts) or not parts.rate:
        stages[UNSTAGED] = stages.get(UNSTAGED, 0.0) + max(total.rate - parts.rate, 0.0)
        return replace(total, stages=stages)
    return replace(total, stages=combined([(total.rate / parts.rate, parts)]).stages)


def _amount(row: Entry, zero_suppressed: bool) -> Amount:
    if row.rate is None:
        if row.cases == 0 or (zero_suppressed and row.cases is None):
            return Amount(zeroed=Counter([SUPPRESSED] * (row.cases is None)))
        if row.cases is not None:
            return Amount(gap=f"has cases but no population ({row.place}). Add it.")
        state = f"suppressed ('{row.text[:30]}')" if row.text else "empty"
        return Amount(
            gap=f"is {state} in {row.place}, which is not the same as zero. Choose wider "
            "groups or other people, or write `suppressed: zero` under `incidence` to count "
            "such cells as no cases."
        )
    stage = row.labels.get(t.STAGE, t.TOTAL)
    stages = {stage: row.rate} if stage != t.TOTAL else None if row.rate else {}
    return Amount(row.rate, row.cases, stages, row.rounding, row.is_adjusted)


def _totals(rows: list[Entry], key: str) -> list[Entry]:
    """The rows that say they total a column, or leave it blank and are the sum of the others."""
    if named := [row for row in rows if row.labels.get(key, t.TOTAL) == t.TOTAL]:
        return named
    blank = [row for row in rows if not row.labels[key]]
    if not blank or len(rows) - len(blank) < 2:
        return []
    difference = math.fsum((row.rate or 0) * (1 if row.labels[key] else -1) for row in rows)
    return blank if abs(difference) <= 1e-15 + sum(row.rounding for row in rows) else []
