"""Everyone in the study, analysed or not, crossed by all that its design needs at once."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tspp_report.errors import UserError
from tspp_report.ingest.files.tally import Codes
from tspp_report.labels import listing
from tspp_report.settings.model import Settings
from tspp_report.study import NOT_TESTED, Cells


@dataclass
class Everyone:
    """For each row, a position for each list of `Cells`."""

    weight: Codes | None
    positions: dict[str, Codes]
    diagnoses: list[str]
    tissues: list[str]
    levels: dict[str, list[str]] = field(default_factory=dict)
    level: dict[str, Codes] = field(default_factory=dict)

    def cells(self) -> Cells:
        cell, first = combinations([*self.positions.values(), *self.level.values()])
        count = np.bincount(cell, self.weight).astype(np.int64)
        rows = first[count > 0]
        lists: dict[str, Any] = {name: at[rows].tolist() for name, at in self.positions.items()}
        return Cells(
            levels=self.levels,
            level={name: at[rows].tolist() for name, at in self.level.items()},
            diagnoses=self.diagnoses,
            tissues=self.tissues,
            count=count[count > 0].tolist(),
            **lists,
        )


def combinations(columns: list[Codes]) -> tuple[Codes, Codes]:
    """Each row's combination of codes, numbered in their order, and a row that has each."""
    key, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for codes in columns:
        span = int(codes.max()) - int(codes.min()) + 1
        if size * span >= 1 << 62:
            key, size = np.unique(key, return_inverse=True)[1], len(key)
        key, size = key * span + (codes - codes.min()), size * span
    _, first, combination = np.unique(key, return_index=True, return_inverse=True)
    return combination, first


def are_needed(settings: Settings) -> bool:
    """Whether the study file asks for something that the ordinary tallies cannot answer."""
    analysis, data = settings.analysis, settings.data
    assert data is not None
    weighted = analysis.standardise or analysis.sampled_within or data.not_tested
    return bool(weighted or analysis.sets or data.columns.second or comparison_of(settings))


def comparison_of(settings: Settings) -> Any:
    return getattr(settings, "comparison", None)


def check_sampling(cells: Cells, names: list[str], shown: str) -> None:
    """Refuse a level whose people have nobody in the second phase to stand for them."""
    state, readout = np.array(cells.state), np.array(cells.readout)
    level, first = combinations([np.zeros_like(state), *(np.array(cells.level[n]) for n in names)])
    outside = np.bincount(level, ((state == NOT_TESTED) | (readout == NOT_TESTED)) * cells.count)
    analysed = np.bincount(level, (state >= 0) & (readout >= 0))
    unsampled = [
        " / ".join(f"{name} {cells.levels[name][cells.level[name][first[at]]]}" for name in names)
        + f" ({outside[at]:,.0f} not tested)"
        for at in np.flatnonzero((outside > 0) & (analysed == 0))
    ]
    if unsampled:
        raise UserError(
            f"{shown}: nobody tested can stand for {listing(unsampled, most=4)}. In "
            "`analysis.sampled_within`, name only the columns by which the sample was drawn, or "
            "widen their `data.bands`."
        )
