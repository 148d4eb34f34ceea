"""Likelihood ratios, Youden's index and mean risk stratification, for every study."""

from collections.abc import Iterator

import numpy as np

from tspp_report.analyses.inputs import Inputs
from tspp_report.analyses.populations import OWN_MIX_NOTE
from tspp_report.analyses.targets import Tables
from tspp_report.formatting import percent
from tspp_report.messages import Message, note, warning
from tspp_report.results.findings import Findings
from tspp_report.results.rows import WHOLE, along, stacked
from tspp_report.stats.likelihood_ratios import RESULTS, likelihood_ratio

COHORT_NOTE = "At the cohort's own share of cases."
# A cohort's share of cases and a year's incidence do differ, but seldom by more than this.
_PLAUSIBLE_FACTOR = 5


def run(inputs: Inputs) -> Findings:
    counts, options, frames = inputs.counts, inputs.settings.analysis, []
    for stratum in (WHOLE, *counts.strata):
        tables = Tables.for_design(counts, inputs.incidence, options, stratum)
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
    options, matrix = inputs.settings.analysis, inputs.counts.matrix
    if options.design != "cohort":
        return
    share, incidence = matrix[1:].sum() / matrix.sum(), inputs.incidence.overall
    if share > _PLAUSIBLE_FACTOR * incidence:
        yield warning(
            f"The study is declared a cohort, but {percent(share)}% of it has cancer, against an "
            f"incidence of {percent(incidence, 2)}%. If cases were enrolled separately, its mean "
            "risk stratification and net benefit are overstated, and the design is case-control."
        )
    if options.incidence_sample:
        yield note(
            "A cohort is its own sample, so the size given for the sample behind the incidence "
            "does not enter mean risk stratification or net benefit."
        )
