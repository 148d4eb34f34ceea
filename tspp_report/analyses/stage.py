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
    used_rates,
)
from tspp_report.formatting import percent
from tspp_report.labels import listing
from tspp_report.messages import note, warning
from tspp_report.results.findings import Findings
from tspp_report.results.rows import SPARSE_NOTE, along, joined, rows, stacked
from tspp_report.stats.accuracy import Accuracy
from tspp_report.stats.performance import NO_INCIDENCE, NO_STATE, Performance
from tspp_report.stats.shares import Population
from tspp_report.stats.table import METHODS
from tspp_report.study import UNSTAGED, Rates

REGISTRY_STAGES = "registry stage distribution"
ALL_STAGES_NOTE = "The cancer's cases of all stages stand in for a stage that has none."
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
        for method in METHODS:
            study = levels.performance(counts, options, method)
            parts = study.stage_parts(levels.staged)
            frames.append(rows("pvp", parts, method, **labels, **levels.keys(study, 2)))
        for position, level in enumerate(levels.names):
            if level in registry and registry[level].by_stage:
                frames += _standardised_rows(inputs, levels, position, registry[level], findings)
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
    inputs: Inputs, levels: Levels, position: int, registry: Rates, findings: Findings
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
    cancers, readouts = len(counts.states) - 1, len(counts.readouts)
    rates = np.array(
        [used_rates(registry.by_stage.get(s, [0] * cancers), counts) for s in stages]
    ).T
    staged = levels.staged[position]
    cases = np.zeros((cancers, len(stages), readouts))
    cases[:, [stages.index(stage) for stage in counts.stages]] = staged[1:]
    stand_in = (cases.sum(-1) == 0) & (rates > 0)
    cases = np.where(stand_in[..., None], cases.sum(1, keepdims=True), cases)
    table = np.vstack([staged[0].sum(0), cases.reshape(-1, readouts)])

    # For each readout: the stages of its own cancer one by one, then all of them.
    own = np.array(counts.own_readout) == np.arange(1, readouts)[:, None]
    wanted = np.vstack([np.eye(len(stages), dtype=bool), np.ones(len(stages), dtype=bool)])
    masks = (own[:, None, :, None] & wanted[None, :, None, :]).reshape(-1, rates.size)
    columns = np.repeat(np.arange(1, readouts), len(wanted))
    remark = joined(levels.notes[position], np.where(masks @ stand_in.ravel(), ALL_STAGES_NOTE, ""))
    choices = estimator_options(options)
    choices.update(sparse_cases="never", compound=False)
    frames = []
    for method in METHODS:
        study = Performance(table, Population.registry(rates.ravel()), method=method, **choices)
        result = study.chance_of(np.pad(masks, ((0, 0), (1, 0))), columns)
        result = result.withheld(NO_INCIDENCE, masks @ rates.ravel() == 0)
        frames.append(
            rows(
                "pvp",
                result.withheld(NO_STATE, ~masks.any(-1)),
                method,
                scenario=REGISTRY_STAGES,
                stratum=levels.stratum,
                level=levels.names[position],
                readout=along(counts.readouts)[columns],
                stage=np.tile(along([*stages, ""]), readouts - 1),
                note=joined(SPARSE_NOTE if study.adjusted.any() else "", remark),
            )
        )
    if not inputs.part:
        findings.facts["registry_stages"] = stages
        if share := rates[stand_in].sum() / rates.sum():
            findings.messages.append(
                (warning if share >= _LARGE_STAND_IN_SHARE else note)(
                    f"In the stage-standardised PVP, {percent(share)}% of the incidence falls in "
                    "stages of a cancer for which the study has no cases. That cancer’s cases of "
                    "all stages stand in for them."
                )
            )
    return frames
