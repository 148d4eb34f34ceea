"""Sensitivity and accuracy in named sets of cancers and stages."""

from dataclasses import dataclass

import numpy as np

from tspp_report.analyses.accuracy import as_observed
from tspp_report.analyses.inputs import Inputs
from tspp_report.analyses.layers import Layers, Mask, interval_name
from tspp_report.errors import UserError
from tspp_report.labels import fold, listing, suggestion
from tspp_report.results.findings import Findings
from tspp_report.results.rows import rows, stacked
from tspp_report.settings.model import Settings
from tspp_report.study import Counts

SET = "set"
METRICS = ("sensitivity", "overall_accuracy", "tissue_accuracy")


@dataclass(frozen=True)
class Members:
    """Who is in one set, with the labels as the data spell them."""

    states: list[str]
    stages: list[str]
    cells: Mask


def run(inputs: Inputs) -> Findings:
    counts, options = inputs.counts, inputs.settings.analysis
    frames, facts = [], {}
    for name in options.sets:
        chosen = members(counts, inputs.settings, name)
        study = as_observed(
            Layers.of_cells(counts, options, kept=chosen.cells).table, options, counts.own_readout
        )
        interval = interval_name(counts, options)
        frames += [rows(m, getattr(study, m)(), interval, stratum=SET, level=name) for m in METRICS]
        facts[name] = {"states": chosen.states, "stages": chosen.stages}
    return Findings(stacked(frames), facts=facts)


def members(counts: Counts, settings: Settings, name: str) -> Members:
    """A name is a state if there is one so called, and else a diagnosis within a group."""
    cells, given = counts.cells, settings.analysis.sets[name]
    assert cells is not None
    where = f"{settings.file.name}: in `analysis.sets`, '{name}'"
    state, diagnosis = np.array(cells.state), np.array(cells.diagnosis)
    by_label = {cells.diagnoses[at]: diagnosis == at for at in np.unique(diagnosis[state > 0])}
    by_label |= {label: state == at for at, label in enumerate(counts.states) if at}
    by_stage = {label: np.array(cells.stage) == at for at, label in enumerate(counts.stages)}
    inside, labels = state > 0, []
    for kind, typed, known in [
        ("cancer", given.states, by_label),
        ("stage", given.stages, by_stage),
    ]:
        spelling = {fold(label): label for label in known}
        if unknown := [label for label in typed if fold(label) not in spelling]:
            raise UserError(
                f"{where} names the {kind} '{unknown[0]}', which the study does not have. It has "
                f"{listing(list(spelling.values()), 40) or 'none'}. Correct it, or take it out of "
                f"the set.{suggestion(unknown[0], known)}"
            )
        labels.append([*dict.fromkeys(spelling[fold(label)] for label in typed)])
        if typed:
            inside &= np.any([known[label] for label in labels[-1]], axis=0)
    return Members(labels[0], labels[1], inside)
