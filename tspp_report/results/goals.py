"""Pre-specified performance goals, held against the results."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tspp_report.errors import UserError
from tspp_report.labels import fold, listing, suggestion
from tspp_report.results.lookup import Results, Row
from tspp_report.settings.report import Goal

_KEYS = ("metric", "stratum", "level", "state", "readout", "stage")
_OWN_SCALE = re.compile(
    r"^(lr|enrolment|screened)_|_(ratio|efficiency|p|p_value|size)$|^planned_(controls|cases)$"
    r"|^(number_to_screen|tipping_point)$"
)


@dataclass(frozen=True)
class Verdict:
    name: str | None
    side: str  # the limit that the goal bounds: lower or upper
    bound: float
    row: Row
    met: bool  # false too where there is no limit

    @property
    def is_proportion(self) -> bool:
        return is_proportion(self.row.metric)

    @property
    def digits(self) -> int:
        """Enough decimals that the printed limit falls on the side of the bound that it does."""
        scale = 100 if self.is_proportion else 1
        gap = scale * abs(getattr(self.row, self.side) - self.bound)
        return next((digits for digits in range(2, 10) if not 0 < gap < 10.0**-digits), 10)

    @property
    def record(self) -> dict[str, object]:
        """For the manifest."""
        keys = {key: getattr(self.row, key) for key in _KEYS}
        return {"name": self.name, **keys, "side": self.side, "bound": self.bound, "met": self.met}


def judge(
    goals: list[Goal], results: Results, file: str, unjudged: Sequence[Goal] = ()
) -> list[Verdict]:
    """Each goal against the unrounded confidence limit of the leading method."""
    verdicts = []
    for number, goal in enumerate(goals, 1):
        if goal in unjudged:
            continue
        where = f"{file}: in `goals[{number}]`,"
        row = _row_of(goal, results, where)
        side, bound = ("upper", goal.upper) if goal.lower is None else ("lower", goal.lower)
        assert bound is not None
        if abs(bound) > 1 and is_proportion(row.metric):
            raise UserError(
                f"{where} `{side}` is {bound:g}, but {row.metric} is on the 0-1 scale. "
                f"Write {bound / 100:g} for {bound:g}%."
            )
        met = row.lower >= bound if side == "lower" else row.upper <= bound
        verdicts.append(Verdict(goal.name, side, bound, row, met))
    return verdicts


def is_proportion(metric: str) -> bool:
    """Whether a metric is shown as a percentage."""
    return not _OWN_SCALE.search(metric)


def _row_of(goal: Goal, results: Results, where: str) -> Row:
    keys = {}
    for key in _KEYS:
        typed = getattr(goal, key) or ""
        known = [label for label in results.labels(key) if label]
        keys[key] = {fold(label): label for label in known}.get(fold(typed), "")
        if typed and not keys[key]:
            raise UserError(
                f"{where} `{key}` is '{typed}', which is not in the results. They have "
                f"{listing(known, 12) or 'none'}.{suggestion(typed, known)}"
            )
    row = results.get(keys.pop("metric"), **keys)
    if row is None:
        given = listing([f"{key} '{label}'" for key, label in keys.items() if label])
        raise UserError(
            f"{where} there is no {goal.metric} for {given}. Give `state` for a metric of a "
            "cancer, `readout` for a metric of a readout, and `stratum` together with `level`."
        )
    return row
