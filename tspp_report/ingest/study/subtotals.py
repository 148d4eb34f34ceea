"""States that are sums of cancers, and readouts that are sums of positive readouts."""

import re
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from tspp_report.errors import UserError
from tspp_report.ingest.files.labels_seen import folded
from tspp_report.ingest.study import known_words
from tspp_report.ingest.study.known_words import means
from tspp_report.labels import fold, listing
from tspp_report.messages import Message, warning
from tspp_report.settings.data import Data

_SUBTOTAL = re.compile(r"(.* )?\(?sub-? ?totals?\b.*|(any|total)\b.+|.+ \((all|any|total)\)")
# Odds against an accidental sum.
_SUSPECT, _CERTAIN = 100, 10_000


def says_sum(label: str) -> bool:
    if label == known_words.LEUKAEMIA or re.search(r"\bother|^\d+$", fold(label)):
        return False
    kinds = (_SUBTOTAL, known_words.PERHAPS_TOTAL, known_words.POSITIVE, known_words.ANY_CANCER)
    return any(means(kind, label) for kind in kinds)


def find_subtotals(
    labels: list[str],
    counts: NDArray[np.int64],
    data: Data,
    place: Callable[[int], str],
    messages: list[Message] | None,
) -> NDArray[np.bool_]:
    """Which rows of `counts` are sums of others and are named so.

    With `messages`, a sum that is not named so is warned of or refused.
    """
    apart = folded([*data.control, *data.negative, *data.invalid, *data.missing])
    meant = folded([*data.distinct, *data.readouts])
    usable = [
        at
        for at, label in enumerate(labels)
        if fold(label) not in apart
        and (means(_SUBTOTAL, label) or not means(known_words.TOTAL, label))
    ]
    named = {at for at in usable if says_sum(labels[at]) and fold(labels[at]) not in meant}
    plain = np.array([at for at in usable if at not in named], dtype=np.intp)
    located = np.array([not means(known_words.NO_TISSUE, label) for label in labels])
    sizes = counts.sum(axis=1)
    is_subtotal = np.zeros(len(labels), dtype=bool)
    for at in usable:
        if not sizes[at] or fold(labels[at]) in meant or (at not in named and messages is None):
            continue
        for parts, tries in _candidates(at, plain[plain != at], located, sizes):
            if len(parts) < 2 or (counts[parts].sum(axis=0) != counts[at]).any():
                continue
            if at in named:
                is_subtotal[at] = True
            elif messages is not None and np.count_nonzero(sizes[parts]) > 1:
                said = f"{place(at)}: '{labels[at]}' is exactly the sum of "
                said += listing([labels[part] for part in parts], quote=True)
                _doubt(said, counts[at], tries, messages)
            break
    return is_subtotal


def _candidates(
    at: int, others: NDArray[np.intp], located: NDArray[np.bool_], sizes: NDArray[np.int64]
) -> Iterator[tuple[NDArray[np.intp], int]]:
    """Sets of rows of the right size, each with how many such sets a table offers to chance."""
    for parts in (others, others[located[others]]):
        if sizes[parts].sum() == sizes[at]:
            yield parts, 1
    for run in (others[others < at][::-1], others[others > at]):
        for last in np.flatnonzero(sizes[run].cumsum() == sizes[at])[-1:]:
            yield np.sort(run[: last + 1]), len(others)


def _doubt(said: str, row: NDArray[np.int64], tries: int, messages: list[Message]) -> None:
    # Even a count with the right mean, n, hits n only once in sqrt(2 pi n) times.
    log_odds = np.log(2 * np.pi * row[row > 0]).sum() / 2 - np.log(tries)
    remedy = "If it is a subtotal, remove it; if not, list it in `data.distinct`."
    if np.count_nonzero(row) < 2 or log_odds < np.log(_SUSPECT):
        return
    if log_odds >= np.log(_CERTAIN):
        raise UserError(f"{said}, so its participants would count twice. {remedy}")
    messages.append(warning(f"{said}, but counts as further participants. {remedy}"))
