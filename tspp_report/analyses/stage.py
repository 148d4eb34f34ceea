"""Accuracy by stage, and each PVP split into stage parts (DiRienzo et al., section 5)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tspp_report.analyses.accuracy import by_cancer_rows
from tspp_report.analyses.inputs import Inputs
from tspp_report.analyses.populations import (
    Levels,
    batches,
    estimator_options,
    registry_levels,
    unstudied_readouts,
    used_rates,
)
from tspp_report.formatting import percent
from tspp_report.labels import listing
from tspp_report.messages import note, warning
from tspp_report.results.findings import Findings
from tspp_report.results.rows import SPARSE_NOTE, along, joined, rows, stacked
from tspp_report.stats.accuracy import Accuracy
from tspp_report.stats.performance import Performance
from tspp_report.stats.standardised import standardised_pvp
from tspp_report.stats.table import METHODS, NO_CASES, Method
from tspp_report.study import UNSTAGED, Rates

REGISTRY_STAGES = "registry stage distribution"
_LARGE_STAND_IN_SHARE = 0.1


def run(inputs: Inputs) -> Findings:
    counts, options = inputs.counts, inputs.settings.analysis
    if not counts.stages:
        return Findings()
    findings = Findings(facts={"registry_stages": []})
    frames = list(_accuracy_rows(inputs))
    registry = registry_levels(inputs.incidence, inputs.stratum)
    labels = {"readout": along(counts.readouts[1:], 1), "stage": along(counts.stages)}
    for levels in batches(counts, inputs.incidence, inputs.stratum, inputs.tally):
        studies = {method: levels.performance(counts, options, method) for method in METHODS}
        for method, study in studies.items():
            parts = study.stage_parts(levels.staged)
            parts = parts.withheld(NO_CASES, unstudied_readouts(counts)[:, None])
            frames.append(rows("pvp", parts, method, **labels, **levels.keys(study, 2)))
        for position, level in enumerate(levels.names):
            if level in registry and registry[level].by_stage:
                frames += _standardised_rows(
                    inputs, levels, studies, position, registry[level], findings
                )
    findings.rows = stacked(frames)
    return findings


def _accuracy_rows(inputs: Inputs) -> Iterator[pd.DataFrame]:
    counts, options, levels = inputs.counts, inputs.settings.analysis, inputs.tally.levels
    tables = counts.staged_tables(inputs.tally).swapaxes(1, 2)
    study = Accuracy(
        tables, counts.own_readout, interval=options.interval, confidence=options.confidence
    )
    yield rows(
        "stage_sensitivity",
        study.sensitivity(),
        options.interval,
        stratum=inputs.stratum,
        level=along(levels, 1),
        stage=along(counts.stages),
    )
    keys = {"stratum": inputs.stratum, "level": along(levels, 2), "stage": along(counts.stages, 1)}
    yield from by_cancer_rows(tables, counts, options, **keys)


def _standardised_rows(
    inputs: Inputs,
    levels: Levels,
    studies: dict[Method, Performance],
    position: int,
    registry: Rates,
    findings: Findings,
) -> list[pd.DataFrame]:
    """Every cancer and stage as a row of its own, weighted by the registry's rate for it."""
    counts, options = inputs.counts, inputs.settings.analysis
    if foreign := [s for s in counts.stages if s not in registry.by_stage and s != UNSTAGED]:
        if not inputs.part:
            findings.messages.append(
                note(
                    f"The registry’s stages ({listing(list(registry.by_stage))}) do not include "
                    f"the study’s {listing(foreign)}, so there is no stage-standardised PVP."
                )
            )
        return []
    stages = sorted(dict.fromkeys([*counts.stages, *registry.by_stage]), key=UNSTAGED.__eq__)
    absent = [0.0] * (len(counts.states) - 1)
    rates = used_rates([registry.by_stage.get(stage, absent) for stage in stages], counts).T
    staged = np.zeros((len(counts.states), len(stages), len(counts.readouts)))
    staged[:, [stages.index(stage) for stage in counts.stages]] = levels.staged[position]
    frames = []
    for method, study in studies.items():
        choices = estimator_options(options) | {"method": method}
        result = standardised_pvp(staged, rates, counts.own_readout, **choices)
        adjusted = study.adjusted[position, 0]
        frames.append(
            rows(
                "pvp",
                result.withheld(NO_CASES, unstudied_readouts(counts)[:, None]),
                method,
                scenario=REGISTRY_STAGES,
                stratum=levels.stratum,
                level=levels.names[position],
                readout=along(counts.readouts[1:], 1),
                stage=along([*stages, ""]),
                note=joined(SPARSE_NOTE if adjusted else "", levels.notes[position]),
            )
        )
    if not inputs.part:
        findings.facts["registry_stages"] = stages
        if share := rates[staged[1:].sum(-1) == 0].sum() / rates.sum():
            findings.messages.append(
                (warning if share >= _LARGE_STAND_IN_SHARE else note)(
                    f"In the stage-standardised PVP, {percent(share)}% of the incidence falls in "
                    "stages of a cancer for which the study has no cases. That cancer’s cases of "
                    "all stages stand in for them."
                )
            )
    return frames
