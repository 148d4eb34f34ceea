"""Likelihood ratios, Youden's index and mean risk stratification, for every study."""

from collections.abc import Iterator

import numpy as np

from tspp_report.analyses.inputs import Inputs
from tspp_report.analyses.populations import OWN_MIX_NOTE
from tspp_report.analyses.targets import Tables
from tspp_report.messages import Message, note
from tspp_report.results.findings import Findings
from tspp_report.results.rows import WHOLE, along, stacked
from tspp_report.stats.likelihood_ratios import RESULTS, likelihood_ratio

COHORT_NOTE = "At the cohort's own share of cases."


def run(inputs: Inputs) -> Findings:
    counts, options, frames = inputs.counts, inputs.settings.analysis, []
    for stratum in (WHOLE, *counts.strata):
        tables = Tables.for_design(counts, inputs.given_incidence, options, stratum)
        for result in RESULTS:
            ratio = likelihood_ratio(tables.cells, result, options.confidence)
            frames.append(tables.rows(f"lr_{result}", ratio, "log-wald"))
        study = tables.utility(options.confidence)
        notes = np.where(tables.is_own | (stratum == WHOLE), "", OWN_MIX_NOTE).tolist()
        remark = COHORT_NOTE if options.design == "cohort" else along(notes, 1)
        frames.append(tables.rows("youden", study.youden(), "wald"))
        frames.append(tables.rows("mrs", study.mrs(), "logit", note=remark))
    return Findings(stacked(frames), list(_cohort_cautions(inputs)))


def _cohort_cautions(inputs: Inputs) -> Iterator[Message]:
    options = inputs.settings.analysis
    if options.design == "cohort" and options.incidence_sample:
        yield note(
            "A cohort is its own sample, so the size given for the sample behind the incidence "
            "does not enter mean risk stratification or net benefit."
        )
