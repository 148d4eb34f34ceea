"""How templates print numbers and rows of results. A missing row prints as NE."""

import re
from collections.abc import Callable
from typing import Any

from markupsafe import Markup

from tspp_report import formatting
from tspp_report.formatting import NOT_ESTIMABLE, is_missing
from tspp_report.labels import listing
from tspp_report.results.goals import is_proportion
from tspp_report.results.lookup import Row
from tspp_report.results.rows import SPARSE_NOTE
from tspp_report.study import PER_100K


def _printed(row: Row, value: float, digits: int | None, percent: bool | None) -> str:
    if is_proportion(row.metric) if percent is None else percent:
        return formatting.percent(value, 1 if digits is None else digits)
    return formatting.number(value, 2 if digits is None else digits)


def estimate(row: Row | None, digits: int | None = None, percent: bool | None = None) -> str:
    """`64.0`. With `percent=false` the value prints on its own scale."""
    return _printed(row, row.estimate, digits, percent) if row else NOT_ESTIMABLE


def limits(row: Row | None, digits: int | None = None, percent: bool | None = None) -> str:
    """`(54.6, 72.4)`."""
    if row is None or (is_missing(row.lower) and is_missing(row.upper)):
        return NOT_ESTIMABLE
    lower, upper = (_printed(row, limit, digits, percent) for limit in (row.lower, row.upper))
    return f"({lower}, {upper})"


def cell(row: Row | None, digits: int | None = None, percent: bool | None = None) -> Markup:
    """`64.0 (54.6, 72.4)`, with a footnote's letter for each of the row's notes."""
    text = estimate(row, digits, percent)
    if row and row.is_infinite:
        bounded = not is_missing(row.lower)
        text = "∞" + f" ({_printed(row, row.lower, digits, percent)}, ∞)" * bounded
    elif row and row.known and (interval := limits(row, digits, percent)) != NOT_ESTIMABLE:
        text += f" {interval}"
    return text + marks(row)


def said(
    row: Row | None,
    confidence: float | None = None,
    digits: int | None = None,
    percent: bool | None = None,
) -> str:
    """For a sentence: `64.0% (95% CI 54.6 to 72.4)`, or without `confidence`, `(54.6 to 72.4)`."""
    if row and row.is_infinite:
        bounded = not is_missing(row.lower)
        return "infinite" + f" (lower limit {_printed(row, row.lower, digits, percent)})" * bounded
    if row is None or not row.known:
        return "not estimable"
    sign = "%" if (is_proportion(row.metric) if percent is None else percent) else ""
    value, lower, upper = (
        _printed(row, v, digits, percent) for v in (row.estimate, row.lower, row.upper)
    )
    if is_missing(row.lower):
        return value + sign
    level = f"{formatting.plain(100 * confidence)}% CI " if confidence else ""
    return f"{value}{sign} ({level}{lower} to {upper})"


def fraction(row: Row | None) -> str:
    """`71/111`."""
    if row is None or is_missing(row.numerator):
        return "–"
    return f"{formatting.plain(row.numerator, 12)}/{formatting.plain(row.denominator, 12)}"


def split(row: Row | None, digits: int | None = None, percent: bool | None = None) -> list[str]:
    """Two cells: the estimate, and the interval with the row's footnotes."""
    interval = limits(row, digits, percent) if row and row.known else ""
    return [estimate(row, digits, percent), interval + marks(row)]


def proportion(row: Row | None, digits: int | None = None) -> list[str]:
    """Three cells: n/N, the percentage and the interval."""
    return [fraction(row), *split(row, digits)]


# These hold for a whole table, whose own footnote says so.
_UNMARKED = (SPARSE_NOTE, "Aggregate.")


def marks(row: Row | None) -> Markup:
    """A footnote for each sentence of the row's note. Outside a table it prints nothing."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", row.note) if row and row.note else []
    notes = (
        Markup('<span class="note">{}</span>').format(s) for s in sentences if s not in _UNMARKED
    )
    return Markup("").join(notes)


def share(count: int, total: int) -> str:
    """`36 (5.5)`: a count with its percentage, for describing the participants."""
    return f"{formatting.number(count)} ({formatting.percent(count / total)})" if total else "0"


def per_100k(rate: float | None, digits: int = 1) -> str:
    text = formatting.number(None if rate is None else rate * PER_100K, digits)
    return f"<{10.0**-digits:.{digits}f}" if rate and text == formatting.number(0, digits) else text


FILTERS: dict[str, Callable[..., Any]] = {
    function.__name__: function
    for function in (
        *(
            estimate,
            limits,
            cell,
            said,
            fraction,
            split,
            proportion,
            marks,
            share,
            per_100k,
            listing,
        ),
        *(
            formatting.number,
            formatting.percent,
            formatting.plain,
            formatting.p_value,
            formatting.counted,
        ),
    )
}
