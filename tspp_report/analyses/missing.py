"""People of a cohort with a result but no true state: best and worst cases, and tipping points.

The best case takes every such result as right. The worst takes every one as wrong: a negative has
cancer, and a positive has none.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tspp_report.analyses.accuracy import as_observed
from tspp_report.analyses.inputs import Inputs
from tspp_report.analyses.layers import Index, Layers, Mask, interval_name
from tspp_report.analyses.sets import SET, members
from tspp_report.analyses.targets import finite
from tspp_report.formatting import counted, percent
from tspp_report.labels import fold
from tspp_report.messages import Message, note, warning
from tspp_report.results.findings import Findings
from tspp_report.results.rows import WHOLE, along, rows, stacked, values
from tspp_report.settings.report import Goal
from tspp_report.stats.estimate import Array, Estimate
from tspp_report.stats.observed import Observed
from tspp_report.study import MISSING, Counts

BEST, WORST = "missing status, best case", "missing status, worst case"
MAIN = ("specificity", "sensitivity", "ppv", "npv", "overall_pvp", "cancer_yield")
_BY_STATE = ("intrinsic_accuracy", "false_negative", "wrong_tissue", "crude_sensitivity")
_FIRST_READOUT = {"pvp": 1, "false_positive": 1, "residual_risk": 1, "pvn": 0, "marginal": 0}
_OVERALL = (*MAIN, "overall_accuracy", "tissue_accuracy", "prevalence", "number_to_screen")
_BY_TISSUE = ("overall_accuracy", "tissue_accuracy", "intrinsic_accuracy", "wrong_tissue")
# What a missing result means if it is wrong and if it is right, by whether the tissue is judged.
_WHO = {
    ("negative", False): ("have cancer", "are free of cancer"),
    ("negative", True): ("have cancer", "are free of cancer"),
    ("positive", False): ("are free of cancer", "have cancer"),
    ("positive", True): ("have another cancer", "have the cancer named"),
}
_POINTS = 41
_MANY_MISSING = 0.05


@dataclass(frozen=True)
class Lost:
    """The people who count towards one result, with the missing in a last row of their own."""

    layers: Layers  # of one subgroup
    inputs: Inputs
    state: int  # the cancer of a wrong negative
    stage: int
    counted: Mask  # the states that a right positive may add to
    mistaken: tuple[int, ...] = ()  # the cancers that a wrong positive may have; else it has none

    @classmethod
    def of(
        cls, inputs: Inputs, stratum: str = WHOLE, level: int = 0, kept: Mask | bool = True
    ) -> "Lost":
        counts, options = inputs.counts, inputs.settings.analysis
        assert counts.cells is not None
        last, state = len(counts.states), np.array(counts.cells.state)
        placed = np.where(state == MISSING, last, state)
        layers = Layers.of_cells(
            counts, options, stratum, kept=kept | (state == MISSING), state=placed, states=last + 1
        )
        with_readout = [j for j, own in enumerate(counts.own_readout, 1) if own > 0]
        return cls(
            layers[[level]].anywhere(last),
            inputs,
            [*with_readout, 1][0],
            0,
            np.ones(last + 1, bool),
        )

    @property
    def people(self) -> Array:
        """The missing, by level of sampling and readout."""
        return self.layers.counts[0, 0, :, -1].sum(-2)

    def wrong(self, group: Mask, numbers: Index) -> Array:
        """So many of the missing with these readouts, the heaviest first: (numbers, H, K + 1)."""
        people = self.people * group
        order = np.argsort(-np.repeat(self.layers.weights, people.shape[1]), kind="stable")
        ahead = np.empty(people.size)
        ahead[order] = np.cumsum(people.ravel()[order]) - people.ravel()[order]
        return np.clip(numbers[:, None, None] - ahead.reshape(people.shape), 0, people)

    def settled(self, group: Mask, wrong: Array) -> Layers:
        """A table for each entry of `wrong`. The last row is then cancers that no readout names."""
        right = self.people * group - wrong
        counts = np.repeat(self.layers.counts, len(wrong), axis=0)
        counts[:, :, :, -1] = 0
        counts[:, 0, :, 0, 0, 0] += right[..., 0]
        counts[:, 0, :, self.state, self.stage, 0] += wrong[..., 0]
        for k, named in enumerate(_named_states(self.inputs.counts)[1:], 1):
            counts[:, 0, :, named, self.stage, k] += right[..., k] * self.counted[named]
            other = next((state for state in self.mistaken if state != named), 0)
            counts[:, 0, :, other, self.stage * (other > 0), k] += wrong[..., k]
        return replace(self.layers[[0] * len(wrong)], counts=counts)

    def study(self, tables: Any) -> Observed:
        own = [*self.inputs.counts.own_readout, -1]
        return as_observed(tables, self.inputs.settings.analysis, own)


Measure = Callable[[Layers], Estimate]


def run(inputs: Inputs) -> Findings:
    counts, options = inputs.counts, inputs.settings.analysis
    if counts.cells is None or not (lost := Lost.of(inputs)).people.any():
        return Findings()
    interval, everyone = interval_name(counts, options), np.ones(len(counts.readouts), bool)
    study = lost.study(lost.settled(everyone, np.array([0 * lost.people, lost.people])).table)
    frames = [rows(m, getattr(study, m)(), interval, scenario=along([BEST, WORST])) for m in MAIN]
    keys = {"scenario": along([BEST, WORST], 1), "readout": along(counts.readouts[1:])}
    frames.append(rows("pvp", study.pvp(), interval, **keys))
    by_readout = lost.people.sum(0).astype(int)
    facts: dict[str, Any] = {
        "negatives": int(by_readout[0]),
        "positives": int(by_readout[1:].sum()),
        "scenarios": {"best": BEST, "worst": WORST},
        "goals": [],
    }
    for number, goal in enumerate(inputs.settings.goals, 1):
        found = _measure(goal, inputs)
        facts["goals"].append(found and _tipping(goal, *found))
        frames += _tipping_rows(number, facts["goals"][-1], counts.readouts[0])
    return Findings(stacked(frames), list(_cautions(facts, inputs)), facts)


def _named_states(counts: Counts) -> list[int]:
    """The state that each readout names, or -1."""
    own = counts.own_readout
    return [own.index(k) + 1 if k in own else -1 for k in range(len(counts.readouts))]


def _place(label: str | None, labels: list[str]) -> int | None:
    folded = [*map(fold, labels)]
    return folded.index(fold(label)) if label and fold(label) in folded else None


def _measure(goal: Goal, inputs: Inputs) -> tuple[Lost, Measure] | None:
    """None for a goal that is no proportion of the cohort, or that names nothing in it."""
    counts, metric = inputs.counts, fold(goal.metric)
    stage, state = _place(goal.stage, counts.stages), _place(goal.state, counts.states[1:])
    metric = "sensitivity" if metric == "stage_sensitivity" else metric
    at: Any = ...
    if metric in _BY_STATE:
        at = state
    elif metric in _FIRST_READOUT and not goal.stage:
        at = _place(goal.readout, counts.readouts[_FIRST_READOUT[metric] :])
    elif metric not in _OVERALL or goal.state:
        return None
    if at is None or (goal.stage and stage is None) or not (lost := _lost(goal, inputs)):
        return None
    lost = replace(lost, state=lost.state if state is None else state + 1, stage=stage or 0)
    if metric in _BY_TISSUE:
        # A positive with no cancer would cost these nothing, so it has another cancer.
        placed = [j for j, own in enumerate(counts.own_readout, 1) if own > 0 and lost.counted[j]]
        lost = replace(lost, mistaken=tuple(placed if state is None else [lost.state]))

    def measure(layers: Layers) -> Estimate:
        found = getattr(lost.study(layers.table if stage is None else layers.by_stage), metric)()
        return found[:, at] if stage is None else found[:, stage, at]

    return lost, measure


def _lost(goal: Goal, inputs: Inputs) -> Lost | None:
    counts, sets = inputs.counts, list(inputs.settings.analysis.sets)
    if fold(goal.stratum) == WHOLE:
        return Lost.of(inputs)
    if fold(goal.stratum) == SET and (at := _place(goal.level, sets)) is not None:
        chosen = members(counts, inputs.settings, sets[at])
        assert counts.cells is not None
        lost = Lost.of(inputs, kept=chosen.cells)
        inside = np.isin(np.arange(len(lost.counted)), np.array(counts.cells.state)[chosen.cells])
        state = lost.state if inside[lost.state] else int(inside.argmax()) or lost.state
        return replace(lost, state=state, counted=inside | (not chosen.states))
    for stratum, tally in counts.strata.items():
        if (
            fold(stratum) == fold(goal.stratum)
            and (at := _place(goal.level, tally.levels)) is not None
        ):
            return Lost.of(inputs, stratum, at)
    return None


def _tipping(goal: Goal, lost: Lost, measure: Measure) -> dict[str, Any]:
    """For the missing negatives, and then the positives, with the others left out."""
    is_negative = np.arange(lost.people.shape[-1]) == 0

    def judged(group: Mask, wrong: Array) -> tuple[Array, Mask]:
        found = finite(measure(lost.settled(group, wrong)))
        if goal.lower is not None:
            return found.lower, found.lower >= goal.lower
        return found.upper, found.upper <= np.float64(goal.upper)

    nobody = np.zeros_like(is_negative)
    is_met = bool(judged(nobody, lost.wrong(nobody, np.zeros(1, np.intp)))[1][0])
    curves = []
    for kind, group in [("negative", is_negative), ("positive", _bearing_on(goal, lost))]:
        people = int((lost.people * group).sum())
        numbers = _spaced(0, people)
        limits, met = judged(group, lost.wrong(group, numbers))
        is_flat = np.allclose(limits, limits[0], rtol=0, atol=1e-12, equal_nan=True)
        if not people or (is_flat and met[0] == is_met):
            continue
        point, tried, flipped = None, numbers, met != met[0]
        while flipped.any() and point is None:
            low, high = tried[flipped.argmax() - 1 : flipped.argmax() + 1]
            point, tried = (int(high) if high == low + 1 else None), _spaced(low, high)
            flipped = judged(group, lost.wrong(group, tried))[1] != met[0]
        # The figure shows the part around the tipping point.
        shown = _spaced(0, min(people, max(3 * point, 10))) if point else numbers
        limits = judged(group, lost.wrong(group, shown))[0]
        # Counted from the end at which the outcome is still that of the main analysis.
        are_wrong = met[0] == is_met
        curves.append(
            {
                "kind": kind,
                "people": people,
                "crossing": point,
                "point": point if are_wrong else people + 1 - (point or people + 1),
                "who": _WHO[kind, bool(lost.mistaken)][not are_wrong],
                "wrong": _WHO[kind, bool(lost.mistaken)][0],
                "numbers": shown.tolist(),
                "limits": [None if np.isnan(limit) else limit for limit in limits.tolist()],
            }
        )
    _, ends = judged(np.ones_like(is_negative), np.array([0 * lost.people, lost.people]))
    return {
        "curves": curves,
        "met": is_met,
        "met_at_best": bool(ends[0]),
        "met_at_worst": bool(ends[1]),
    }


def _bearing_on(goal: Goal, lost: Lost) -> Mask:
    """The positive readouts whose missing people can move a goal."""
    counts = lost.inputs.counts
    readout = np.arange(len(counts.readouts))
    named = np.array(_named_states(counts))
    chosen = (readout > 0) & lost.counted[named]
    if lost.mistaken:
        return readout > 0
    if goal.readout:
        return chosen & (readout == _place(goal.readout, counts.readouts))
    if goal.state:
        return chosen & (named == lost.state)
    return chosen & ((named > 0) | (fold(goal.metric) != "overall_pvp"))


def _spaced(low: int, high: int) -> Index:
    return np.unique(np.linspace(low, high, _POINTS).round().astype(np.intp))


def _tipping_rows(
    number: int, found: dict[str, Any] | None, negative: str
) -> Iterator[pd.DataFrame]:
    for curve in found["curves"] if found else []:
        point, who = curve["point"], f"missing {curve['kind']}s"
        why = f"The outcome changes once this many {who} {curve['who']}."
        yield values(
            "tipping_point",
            np.nan if point is None else point,
            "none",
            f"No number of the {who} changes the outcome." if point is None else why,
            scenario=f"goal {number}",
            readout=negative if curve["kind"] == "negative" else "",
            numerator=np.nan if point is None else point,
            denominator=curve["people"],
        )


def _cautions(facts: dict[str, Any], inputs: Inputs) -> Iterator[Message]:
    missing = facts["negatives"] + facts["positives"]
    share = missing / (missing + inputs.counts.matrix.sum())
    open_goals = sum(
        not g["met_at_best"] == g["met_at_worst"] == g["met"] for g in facts["goals"] if g
    )
    yield (warning if open_goals or share >= _MANY_MISSING else note)(
        f"The true status is unknown for {counted(missing, 'person', 'people')} with a valid "
        f"result ({percent(share)}%), of whom {facts['negatives']:,} tested negative. The main "
        "analysis leaves them out."
        + (
            f" The outcome of {counted(open_goals, 'goal')} could turn on them."
            if open_goals
            else ""
        )
    )
