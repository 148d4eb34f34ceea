"""The columns of results.csv, and estimates turned into its rows."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tspp_report.stats.estimate import Estimate

KEYS = ["scenario", "stratum", "level", "metric", "state", "readout", "stage", "method"]
NUMBERS = ["numerator", "denominator", "estimate", "lower", "upper"]
# The participants behind a weighted proportion. These columns came with version 1.2.
UNWEIGHTED = ["unweighted_numerator", "unweighted_denominator"]
COLUMNS = [*KEYS, *NUMBERS, "note", *UNWEIGHTED]
WHOLE = "all"
SPARSE_NOTE = "Sparse adjustment applied."


def along(labels: Iterable[str], axes_after: int = 0) -> NDArray[np.object_]:
    """Labels for one axis of an estimate, which has `axes_after` more axes behind it."""
    return np.array(list(labels), dtype=object).reshape(-1, *[1] * axes_after)


def rows(metric: str, result: Estimate, method: str, **columns: Any) -> pd.DataFrame:
    """A row for each value of `result`.

    `columns` are other columns of results.csv: each a single value, or an array that broadcasts
    against the estimate (see `along`). A `note` is put after the estimate's own.
    """
    given = {
        **dict.fromkeys(KEYS, ""),
        "stratum": WHOLE,
        "level": WHOLE,
        "metric": metric,
        "method": method,
        **{name: getattr(result, name, np.nan) for name in (*NUMBERS, *UNWEIGHTED)},
        **columns,
        "note": joined(result.note, columns.get("note", "")),
    }
    # With one index for all, pandas need not align the columns, which would be slow.
    shape, index = result.estimate.shape, pd.RangeIndex(result.estimate.size)
    frame = {}
    for name in dict.fromkeys([*COLUMNS, *given]):
        is_number = name in NUMBERS or name in UNWEIGHTED
        typed = np.asarray(given[name], dtype=float if is_number else object)
        frame[name] = pd.Series(
            np.broadcast_to(typed, shape).ravel(), index, typed.dtype, copy=False
        )
    return pd.DataFrame(frame, index, copy=True)


def values(metric: str, estimate: ArrayLike, method: str, why: str, **columns: Any) -> pd.DataFrame:
    """Rows for values that have no interval, with `why` as their note."""
    return rows(metric, Estimate.of(estimate, np.nan, np.nan, {why: True}), method, **columns)


def joined(first: Any, second: Any) -> NDArray[np.object_]:
    """Two notes, or arrays of notes, as one."""
    first, second = np.asarray(first, dtype=object), np.asarray(second, dtype=object)
    gap = np.where((first != "") & (second != ""), " ", "").astype(object)
    return np.asarray(first + gap + second, dtype=object)


def stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Several sets of rows as one table."""
    filled = [frame for frame in frames if len(frame)]
    if filled:
        return pd.concat(filled, ignore_index=True)
    return rows("", Estimate.of([], [], []), "")


def check_rows(frame: pd.DataFrame) -> None:
    """Stop a faulty analysis before its rows can reach a report."""
    numbers = frame[["estimate", "lower", "upper"]]
    faults = {
        "unknown columns": pd.Series(list(frame.columns) != COLUMNS, frame.index),
        "a repeated key": frame.duplicated(KEYS),
        "an infinite value": np.isinf(numbers).any(axis=1),
        "an empty value with no note": numbers.isna().any(axis=1) & (frame["note"] == ""),
        "limits in the wrong order": frame["lower"] > frame["upper"],
    }
    for fault, where in faults.items():
        if where.any():
            raise AssertionError(f"Results with {fault}: {frame[where].iloc[0].to_dict()}")
