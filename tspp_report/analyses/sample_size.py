"""One planning question under one truth and allocation: the search, its check and its curve."""

import math
from typing import Any

import pandas as pd

from tspp_report.analyses.inputs import Inputs
from tspp_report.analyses.truths import NamedTruth, estimator, now_and_then, resolve
from tspp_report.errors import UserError
from tspp_report.formatting import number, percent, plain
from tspp_report.results.findings import Findings
from tspp_report.settings.planning import Question
from tspp_report.stats.planning import Aim, Allocation, Trial, sample_size, try_size
from tspp_report.stats.simulate import SIMPLE, stream

_MULTIPLES = (1 / 4, 1 / 2, 0.7, 1, 1.4, 2, 4)
# With no answer, the curve runs down from the largest study that was allowed.
_FRACTIONS = (1 / 1024, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1)


def run(inputs: Inputs) -> Findings:
    section, options = inputs.settings.planning, inputs.settings.analysis
    assert section is not None
    position, ratio, assumption = section.grid[inputs.part - 1]
    question = section.questions[position]
    named = resolve(section.truth, inputs, "planning.truth", assumption)
    aim, labels = aim_of(question, named, inputs, position)
    used, say = estimator(options), now_and_then(inputs.progress)
    allocation = Allocation(ratio or 1, question.controls, question.cases)
    value = aim.value(named.truth, used)

    def tell(trial: Trial) -> None:
        say(f"question {position + 1}: tried {trial.controls:,} controls, {trial.cases:,} cases")

    answer = sample_size(
        named.truth,
        aim,
        allocation,
        used,
        studies=section.studies,
        most_participants=section.most_participants,
        seed=options.seed,
        progress=tell,
    )
    common = {
        "question": f"question {position + 1}",
        "aim": "power" if aim.width is None else "width",
        "truth": named.source,
        "design": _design(question, ratio),
        "metric": aim.metric,
        **labels,
        "method": options.interval if aim.metric in SIMPLE else options.method,
        "value": value,
        "goal": aim.lower,
        "target": aim.width or aim.power,
    }
    if aim.lower is not None and value <= aim.lower:
        why = (
            f"No sample size can reach this goal: the true value, {percent(value, 2)}%, is not "
            f"above it."
        )
        return _findings([common | {"point": "answer", "note": why}])

    largest = allocation.largest(section.most_participants)
    wanted = [answer * m for m in _MULTIPLES] if answer else [largest * f for f in _FRACTIONS]
    records = []
    for size in sorted({min(math.ceil(size), largest) for size in wanted}):
        groups = allocation.groups(size)
        random = stream(options.seed, "check", *groups)
        trial = try_size(named.truth, aim, *groups, used, section.studies, random)
        tell(trial)
        point = "answer" if size == answer else "curve"
        records.append(common | {"point": point, "note": "", **_measured(trial)})
    if answer is None:
        records.append(common | {"point": "answer", "note": _out_of_reach(aim, trial)})
    return _findings(records)


def aim_of(
    question: Question, named: NamedTruth, inputs: Inputs, position: int
) -> tuple[Aim, dict[str, str]]:
    """The question in the truth's terms, and its state and readout as the truth spells them."""
    where = f"{inputs.settings.file.name}: in `planning.questions[{position + 1}]`,"
    labels, index = {"state": "", "readout": ""}, None
    if typed := question.readout or question.state:
        column, known = named.labels(question.metric)
        index = named.position(question.metric, typed, where)
        labels[column] = known[index]
    aim = Aim(question.metric, index, question.width, question.lower, question.wanted_power)
    if math.isnan(aim.value(named.truth, estimator(inputs.settings.analysis))):
        of_label = f" of '{typed}'" if typed else ""
        raise UserError(
            f"{where} the {question.metric}{of_label} is not defined under this truth. A PVP or "
            "an accuracy needs a cancer with cases, incidence and a readout of its own, and a "
            "predictive value needs a readout that somebody can get. Ask about another."
        )
    return aim, labels


def _design(question: Question, ratio: float | None) -> str:
    if ratio is not None:
        return f"{plain(ratio)}:1"
    group = "controls" if question.controls else "cases"
    return f"{number(question.controls or question.cases)} {group}"


def _measured(trial: Trial) -> dict[str, Any]:
    return {
        "controls": trial.controls,
        "cases": trial.cases,
        "achieved": float(trial.achieved.mean),
        "achieved_se": float(trial.achieved.error),
        "coverage": float(trial.behaviour.coverage.mean),
        "not_estimable": float(trial.behaviour.not_estimable),
        "studies": trial.behaviour.studies,
    }


def _out_of_reach(aim: Aim, largest: Trial) -> str:
    achieved = percent(float(largest.achieved.mean))
    gave = f"a power of {achieved}%" if aim.width is None else f"a mean width of {achieved} points"
    is_near = aim.shortfall(float(largest.achieved.mean)) <= 2 * float(largest.achieved.error)
    verdict = (
        "The answer is too near the limit to find"
        if is_near
        else "No size within the limit is enough"
    )
    return (
        f"{verdict}: the largest study allowed, with {largest.controls:,} controls and "
        f"{largest.cases:,} cases, gave {gave}."
    )


def _findings(records: list[dict[str, Any]]) -> Findings:
    return Findings(tables={"planning_part": pd.DataFrame(records)})
