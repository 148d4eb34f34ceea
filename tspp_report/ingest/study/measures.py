"""Numeric columns that describe participants, such as age: their values, bands and summaries."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.column import Column, Mask, strings
from tspp_report.ingest.files.numbers import to_number
from tspp_report.ingest.files.tally import Codes
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.labels import fold
from tspp_report.study import Summary

NO_NUMBER = ("na", "n/a", "#n/a", "<na>", "nan", "null", "none", "missing", "unknown", ".", "-")
_OPEN_ENDED = re.compile(r"(?P<under><=?|≤)\s*(?P<top>[\d.]+)|(?:>=?|≥)\s*([\d.]+)|([\d.]+)\s*\+")
_AGE = re.compile(r"(.*[\W_])?a?age([\W_].*|y(ea)?rs?)?")
_CODES = re.compile(
    r"(.*[\W_])?(site|cent(re|er)|clinic|hospital|region|country|batch|plate|lot|run|lab|"
    r"operator|code|group|id|zip)(id|n|no|num|cd)?([\W_].*)?"
)
_MOST_CODES = 12  # more whole numbers than this are amounts, unless the column's name says codes


@dataclass(frozen=True)
class Measure:
    column: Column
    values: NDArray[np.float64]  # NaN for a blank; for such as 85+, the limit
    side: NDArray[np.int8]  # 1 for 85+, -1 for ≤20, -2 for <20, and 0 for an exact value

    @property
    def is_age(self) -> bool:
        return bool(_AGE.fullmatch(fold(self.column.name)))

    @property
    def has_many_values(self) -> bool:
        different = np.unique(self.values[~np.isnan(self.values)])
        return len(different) > _MOST_CODES and not _CODES.fullmatch(fold(self.column.name))


def read_measure(ledger: Ledger, name: str) -> Measure:
    """A column's numbers. Anything else is refused, but for blanks and such as `85+`."""
    column, blank = ledger.column(name), [*ledger.missing, *NO_NUMBER]
    try:
        values = column.numbers(blank, ledger.data.decimal_mark)
        return Measure(column, values, np.zeros(len(values), dtype=np.int8))
    except UserError:
        codes, distinct = column.distinct()
    texts, sides = distinct.to_pylist(), np.zeros(len(distinct), dtype=np.int8)
    for at, text in enumerate(texts):
        match = _OPEN_ENDED.fullmatch(text)
        if match and to_number(edge := match["top"] or match[3] or match[4]) is not None:
            texts[at], sides[at] = edge, {None: 1, "<": -2}.get(match["under"], -1)
    closed = replace(column, codes=codes, values=pa.chunked_array([strings([*texts, ""])]))
    return Measure(column, closed.numbers(blank, ledger.data.decimal_mark), sides[codes])


def band(measure: Measure, cuts: list[float]) -> tuple[list[str], Codes]:
    """The name of every band, and each row's; -1 for a blank."""
    column, values, known = measure.column, measure.values, ~np.isnan(measure.values)
    limits.refuse_over(limits.LEVELS, len(cuts) + 1, "bands", column.where, "Give fewer cuts.")
    at = np.searchsorted(
        cuts, np.where(measure.side == -2, np.nextafter(values, -np.inf), values), "right"
    )
    if (astride := ((measure.side > 0) & (at < len(cuts))) | ((measure.side < 0) & (at > 0))).any():
        row = int(astride.argmax())
        raise UserError(
            f"{column.where}, row {column.rows[row]}: '{column.cell(row)}' could be in more than "
            "one band. Change the cut points in `data.bands`."
        )
    # An age of 59.6 is spoken of as 59, so 50-59 is true of it.
    whole = all(map(float.is_integer, cuts)) and (measure.is_age or not (values[known] % 1).any())
    names = [f"<{cuts[0]:.12g}"]
    for low, high in pairwise(cuts):
        if not whole:
            names.append(f"{low:.12g} to <{high:.12g}")
        else:
            names.append(f"{low:.0f}" if high - low == 1 else f"{low:.0f}-{high - 1:.0f}")
    return [*names, f"{cuts[-1]:.12g}+"], np.where(known, at, -1)


def summarise(values: NDArray[np.float64], weight: Codes | None, rows: Mask) -> Summary:
    """The summary of some rows' values, each counted `weight` times."""
    rows = rows & ~np.isnan(values)
    value, at = np.unique(values[rows], return_inverse=True)
    times = np.bincount(at, None if weight is None else weight[rows])
    n = int(times.sum())
    if not n:
        return Summary(n=0, mean=None, sd=None, median=None, least=None, most=None)
    mean = float(np.average(value, weights=times))
    middle = value[np.searchsorted(times.cumsum(), [(n + 1) // 2, n // 2 + 1])]
    sd = float(np.sqrt((times * (value - mean) ** 2).sum() / (n - 1))) if n > 1 else None
    return Summary(n=n, mean=mean, sd=sd, median=middle.mean(), least=value[0], most=value[-1])
