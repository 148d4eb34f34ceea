"""The rows of one site in one group of people, added up."""

import math
from collections import Counter
from dataclasses import replace

from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.amounts import SUPPRESSED, Amount, added, combined, exceeds
from tspp_report.ingest.registries.records import TOTAL, Record
from tspp_report.study import UNSTAGED


def add_tumours(rows: list[Record], keys: list[str], zero_suppressed: bool) -> Amount:
    """One site in one group of people: its stages and subtypes, or their total, never both."""
    for key in keys:
        if key != v.STAGE:
            rows = _totals(rows, key) or rows
    totals = _totals(rows, v.STAGE)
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


def _amount(row: Record, zero_suppressed: bool) -> Amount:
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
    stage = row.labels.get(v.STAGE, TOTAL)
    stages = {stage: row.rate} if stage != TOTAL else None if row.rate else {}
    return Amount(row.rate, row.cases, stages, row.rounding, row.is_adjusted)


def _totals(rows: list[Record], key: str) -> list[Record]:
    """The rows that say they total a column, or leave it blank and are the sum of the others."""
    if named := [row for row in rows if row.labels.get(key, TOTAL) == TOTAL]:
        return named
    blank = [row for row in rows if not row.labels[key]]
    if not blank or len(rows) - len(blank) < 2:
        return []
    difference = math.fsum((row.rate or 0) * (1 if row.labels[key] else -1) for row in rows)
    return blank if abs(difference) <= 1e-15 + sum(row.rounding for row in rows) else []
