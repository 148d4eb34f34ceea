"""The steps that read the user's data and incidence."""

from tspp_report.ingest.registries.incidence import read_incidence
from tspp_report.ingest.study.counts import read_counts
from tspp_report.workflow.step import Step
from tspp_report.workflow.steps.kept import COUNTS, INCIDENCE, load_counts


def counts(step: Step) -> None:
    step.kept(COUNTS).write_text(read_counts(step.settings).model_dump_json(), encoding="utf-8")


def incidence(step: Step) -> None:
    found = read_incidence(step.settings, load_counts(step))
    step.kept(INCIDENCE).write_text(found.model_dump_json(), encoding="utf-8")
