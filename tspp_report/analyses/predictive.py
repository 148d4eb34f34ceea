"""Predictive values, marginals and the incidence behind them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tspp_report.analyses.accuracy import AGGREGATE_NOTE
from tspp_report.analyses.cautions import stratum_cautions, study_cautions
from tspp_report.analyses.inputs import Inputs
from tspp_report.analyses.populations import (
    Levels,
    batches,
    registry_levels,
    unstudied,
    unstudied_readouts,
)
from tspp_report.results.findings import Findings
from tspp_report.results.rows import along, joined, rows, stacked, values
from tspp_report.settings.analysis import Analysis
from tspp_report.stats.table import METHODS, NO_CASES, Method
from tspp_report.study import Counts, Incidence

UNUSED_NOTE = "The study has no cases of this cancer, so any incidence that it has is not used."
FIXED_NOTE = "Taken as known, so it has no interval."


def run(inputs: Inputs) -> Findings:
    counts, incidence, options = inputs.counts, inputs.incidence, inputs.settings.analysis
    groups = list(batches(counts, incidence, inputs.stratum, inputs.tally))
    frames: list[pd.DataFrame] = []
    for levels in groups:
        frames += _incidence_rows(levels, counts)
        for method in METHODS:
            frames += predictive_rows(levels, counts, options, method)
    if inputs.part:
        registry = registry_levels(incidence, inputs.stratum)
        facts = {"in_registry": [level for level in inputs.tally.levels if level in registry]}
        return Findings(stacked(frames), list(stratum_cautions(groups, counts, incidence)), facts)

    (whole,) = groups
    for method in METHODS:
        study = whole.performance(counts, options, method)
        labels = {"state": along(counts.states, 1), "readout": along(counts.readouts)}
        result = study.state_given_readout().withheld(NO_CASES, unstudied(counts)[:, None])
        frames.append(rows("state_given_readout", result, method, **labels, **whole.keys(study, 2)))
    share = _unmapped_share(whole, incidence)
    if incidence.whole is not None:
        frames.append(values("unmapped_incidence_share", share, "registry", FIXED_NOTE))
    adjusted = whole.performance(counts, options, "tspp").adjusted[0]
    sparse = _sparse_facts(counts, adjusted)
    return Findings(stacked(frames), list(study_cautions(counts, incidence, share, sparse)), sparse)


def predictive_rows(
    levels: Levels, counts: Counts, options: Analysis, method: Method, scenario: str = ""
) -> Iterator[pd.DataFrame]:
    study = levels.performance(counts, options, method)
    readouts = along(counts.readouts)
    keys = {"scenario": scenario, **levels.keys(study, 1)}
    yield rows(
        "pvp",
        study.pvp().withheld(NO_CASES, unstudied_readouts(counts)),
        method,
        readout=readouts[1:],
        **keys,
    )
    yield rows("pvn", study.pvn(), method, readout=readouts, **keys)
    # The paper's marginal takes the cases as enrolled, so it borrows no rows.
    enrolled = levels.performance(counts, options, method, filled=method != "tspp")
    yield rows("marginal", enrolled.marginal(), method, readout=readouts, **keys)
    keys.update(levels.keys(study, 0))
    keys["note"] = joined(AGGREGATE_NOTE, keys["note"])
    for metric in ("overall_pvp", "ppv", "npv"):
        yield rows(metric, getattr(study, metric)(), method, **keys)


def _incidence_rows(levels: Levels, counts: Counts) -> Iterator[pd.DataFrame]:
    population = levels.population
    source = "study" if population.rates is None else "registry"
    why = FIXED_NOTE if source == "registry" else "The overall incidence times the share of cases."
    rates = population.weights(levels.observed.sum((2, 3)).astype(float))[:, 1:]
    keys: dict[str, Any] = {"stratum": levels.stratum, "level": along(levels.names, 1)}
    unused = np.where(unstudied(counts)[1:], UNUSED_NOTE, "")
    yield values(
        "incidence", rates, source, why, state=along(counts.states[1:]), note=unused, **keys
    )
    overall = np.broadcast_to(population.incidence, len(levels.names))[:, None]
    yield values("overall_incidence", overall, source, FIXED_NOTE, **keys)


def _unmapped_share(whole: Levels, incidence: Incidence) -> float:
    if incidence.whole is None:
        return 0.0
    assert whole.population.rates is not None
    unused = (np.array(incidence.whole.by_state) - whole.population.rates[0]).sum()
    unmapped = incidence.whole.unmapped
    return float((unmapped + unused) / (unmapped + incidence.overall))


def _sparse_facts(counts: Counts, adjusted: np.ndarray) -> dict[str, Any]:
    controls = counts.matrix[0]
    added = 0.5 * adjusted[0]
    return {
        "adjusted": bool(adjusted[0]),
        "false_positives": int(controls[1:].sum()),
        "controls": int(controls.sum()),
        "false_positives_counted": float((controls[1:] + added).sum()),
        "controls_counted": float((controls + added).sum()),
        "adjusted_cancers": [counts.states[j] for j in np.flatnonzero(adjusted) if j],
    }
