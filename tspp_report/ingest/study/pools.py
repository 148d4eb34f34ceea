"""Pools of specimens, counted by arm, outcome and size."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.formatting import counted
from tspp_report.ingest.study.coded_table import (
    CodedTable,
    Codes,
    Description,
    code_of,
    with_messages,
)
from tspp_report.ingest.study.known_words import means, slips
from tspp_report.labels import listing
from tspp_report.messages import Message, note, warning
from tspp_report.settings.model import Settings
from tspp_report.settings.pooling import Pooling

_ONE = ("1", "true", "yes", "y", "positive", "pos")
_ZERO = ("0", "false", "no", "n", "negative", "neg")
_CONTROL_ARM = re.compile(
    r"controls?( arm| group)?|ctrl|placebo|standard( care| of care)?|usual care"
)
_MOST_ARMS = 20


@dataclass(frozen=True)
class Pools:
    """Arrays run over arms, the two outcomes and then `sizes`. The reference arm is first."""

    arms: list[str]  # empty where the file has none; the arrays then have one
    sizes: NDArray[np.float64]
    pools: NDArray[np.float64]
    positives: NDArray[np.float64]
    participants: NDArray[np.float64]  # in the trial, by arm and outcome, whether assayed or not
    description: Description
    messages: list[Message]


def read_pools(settings: Settings) -> Pools:
    options = settings.pooling
    assert options is not None
    names = options.columns.model_dump() | {"arm": options.columns.arm or "arm"}
    table = CodedTable(settings, "pooling", names)
    outcome, positive = _zero_or_one(table, "outcome"), _zero_or_one(table, "positive")
    size = table.numbers("size", whole=True)
    table.refuse(outcome < 0, "outcome", "is no outcome. Give the pool's outcome, 0 or 1.")
    table.refuse(
        ~((size >= 1) & (size <= limits.PARTICIPANTS)),
        "size",
        "cannot be a pool's size. Give the number of specimens in it, 1 or more.",
    )
    arms, arm, messages = _arms(table, options)

    sizes, size_at = np.unique(size, return_inverse=True)
    counts = np.zeros((3, len(arms) or 1, 2, len(sizes)))  # negative, positive, no result
    np.add.at(counts, (positive, arm, outcome, size_at), 1)
    pools, in_pools = counts[0] + counts[1], (counts.sum(0) * sizes).sum(-1)
    description = table.description
    if (failed := positive < 0).any():
        lost = counted(int(failed.sum()), "pool")
        description.append(("Left out for no result", lost))
        messages.append(
            warning(
                f"The marker’s prevalence leaves out {lost} with no result "
                f"({table.place(failed)}). Their participants still count in the outcome rate."
            )
        )
    participants = _participants(options, arms, in_pools, settings.file.name)
    for at, label in enumerate(arms or [""]):
        for level in (0, 1):
            used = [f"{k:.0f}" for k in sizes[pools[at, level] > 0]]
            description.append(
                (
                    f"Arm {label}, outcome {level}" if arms else f"Outcome {level}",
                    f"{counted(pools[at, level].sum(), 'pool')}"
                    f"{' of ' + listing(used) if used else ''}; "
                    f"{counts[1, at, level].sum():,.0f} positive; "
                    f"{counted(participants[at, level], 'participant')} in the trial",
                )
            )
    description.append(("Reference arm", arms[0]) if arms else ("Arms", "none given"))
    if not options.totals:
        messages.append(
            note(
                "Everyone in the trial is taken to be in one pool. If only a sample was assayed, "
                "risks, risk ratios and risk differences need `pooling.totals`."
            )
        )
    return Pools(arms, sizes, pools, counts[1], participants, description, messages)


def describe(settings: Settings) -> Description:
    pools = read_pools(settings)
    return with_messages(pools.description, pools.messages)


def _zero_or_one(table: CodedTable, key: str) -> NDArray[np.int64]:
    """-1 for a blank."""
    column = table.codes(key)
    one, zero = column.among(_ONE), column.among(_ZERO)
    remedy = "Give a row for each pool" + (", blank if its assay failed" * (key == "positive"))
    table.refuse((column.at >= 0) & ~one & ~zero, key, f"is neither 0 nor 1. {remedy}.")
    return np.select([one, zero], [1, 0], -1)


def _arms(
    table: CodedTable, options: Pooling
) -> tuple[list[str], NDArray[np.int64], list[Message]]:
    named = [label for label in (options.reference, *(t.arm for t in options.totals)) if label]
    column = None
    if options.columns.arm or named or table.table.has("arm"):
        column = table.codes("arm", named)
    if column is None or not (column.spelling or options.columns.arm or named):
        return [], np.zeros(len(table.rows), dtype=np.int64), []
    table.refuse(column.at < 0, "arm", "is no arm. Give every pool its arm.")
    remedy = "Check that it is the right column."
    limits.refuse_over(_MOST_ARMS, len(column.spelling), "arms", column.where, remedy)
    column.named([total.arm for total in options.totals if total.arm], "pooling.totals")
    reference = _reference(column, options)
    order = sorted(column.spelling, key=lambda code: code != reference)
    messages = [
        warning(
            f"The arms {listing(column.shown(pair), quote=True)} of {table.table.shown} are "
            "analysed apart, though one may be a slip for the other."
        )
        for pair in (slips(order) if len(order) > 2 else [])
        if set(pair) <= set(order)
    ]
    position = np.array([order.index(code) for code in column.spelling])
    return column.shown(order), position[column.at], messages


def _reference(column: Codes, options: Pooling) -> str:
    if options.reference:
        return column.named([options.reference], "pooling.reference")[0]
    return min(column.spelling, key=lambda code: not means(_CONTROL_ARM, code))


def _participants(
    options: Pooling, arms: list[str], in_pools: NDArray[np.float64], study_file: str
) -> NDArray[np.float64]:
    participants = in_pools.copy()
    wanted = [code_of(arm) for arm in arms] or [""]
    given = [code_of(total.arm or "") for total in options.totals]
    if given and sorted(given) != sorted(wanted):
        needed = f"one entry for each `arm`: {listing(arms, _MOST_ARMS, quote=True)}"
        raise UserError(
            f"{study_file}: `pooling.totals` has {counted(len(given), 'entry', 'entries')}. "
            f"Give {needed if arms else 'one, since the file has no arms'}."
        )
    for code, total in zip(given, options.totals, strict=True):
        at = wanted.index(code)
        participants[at] = total.participants - total.events, total.events
        for level in np.flatnonzero(participants[at] < in_pools[at]):
            raise UserError(
                f"{study_file}: `pooling.totals` gives "
                f"{counted(participants[at, level], 'participant')} outcome {level}"
                f"{f' in arm {arms[at]}' if arms else ''}, but the pools of {options.file.shown} "
                f"hold {in_pools[at, level]:,.0f}. Correct the totals; nobody may be in two pools."
            )
    if too_many := [assays for assays in options.assays if assays > participants.sum()]:
        raise UserError(
            f"{study_file}: `pooling.assays` has {too_many[0]}, but the trial has only "
            f"{counted(participants.sum(), 'participant')} to assay. Give no more than that."
        )
    return participants
