"""A cohort's predictive values, yield and number to screen, each as it was observed."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from tspp_report.analyses.accuracy import AGGREGATE_NOTE, as_observed
from tspp_report.analyses.inputs import Inputs
from tspp_report.analyses.layers import Layers, Tables, interval_name
from tspp_report.analyses.targets import finite
from tspp_report.formatting import percent
from tspp_report.messages import Message, note, warning
from tspp_report.results.findings import Findings
from tspp_report.results.rows import along, rows, stacked
from tspp_report.settings.analysis import Analysis
from tspp_report.study import Counts

# Shares with cancer above which a cohort is not one of screening, and is hardly one of symptoms.
_BEYOND_SCREENING, _BEYOND_SYMPTOMS = 0.05, 0.25


def run(inputs: Inputs) -> Findings:
    counts, options = inputs.counts, inputs.settings.analysis
    tables = Layers.of(counts, options, inputs.stratum).table
    frames = [*observed_rows(tables, counts, options, inputs.tally.levels, stratum=inputs.stratum)]
    if inputs.part:
        return Findings(stacked(frames))
    study, interval = (
        as_observed(tables, options, counts.own_readout),
        interval_name(counts, options),
    )
    labels = {"state": along(counts.states, 1), "readout": along(counts.readouts)}
    frames.append(rows("state_given_readout", study.state_given_readout(), interval, **labels))
    if len(counts.states) > 2:
        readouts = along(counts.readouts[1:])
        frames.append(rows("residual_risk", study.residual_risk(), interval, readout=readouts))
    return Findings(stacked(frames), list(_cautions(float(study.prevalence().estimate[0]))))


def observed_rows(
    tables: Tables, counts: Counts, options: Analysis, levels: list[str], **keys: Any
) -> Iterator[pd.DataFrame]:
    """For tables of shape (levels, states, readouts)."""
    study, interval = (
        as_observed(tables, options, counts.own_readout),
        interval_name(counts, options),
    )
    for metric, first in [("pvp", 1), ("pvn", 0), ("marginal", 0)]:
        labels = {"level": along(levels, 1), "readout": along(counts.readouts[first:])}
        yield rows(metric, getattr(study, metric)(), interval, **labels, **keys)
    keys["level"] = along(levels)
    for metric in ("overall_pvp", "ppv", "npv"):
        yield rows(metric, getattr(study, metric)(), interval, note=AGGREGATE_NOTE, **keys)
    for metric in ("prevalence", "cancer_yield", "number_to_screen"):
        yield rows(metric, finite(getattr(study, metric)()), interval, **keys)


def _cautions(prevalence: float) -> Iterator[Message]:
    if prevalence > _BEYOND_SCREENING:
        yield (warning if prevalence > _BEYOND_SYMPTOMS else note)(
            f"Of this cohort, {percent(prevalence)}% had cancer, which is more than screening "
            "finds. Its predictive values and yield hold only for people at that level of risk, "
            "such as those with symptoms.",
            "If cases and controls were enrolled separately, set `analysis.design: case-control`.",
        )
