"""What ingest kept for later steps."""

from tspp_report.study import Counts, Incidence
from tspp_report.workflow.step import Step

COUNTS = "counts.json"
INCIDENCE = "incidence.json"


def load_counts(step: Step) -> Counts | None:
    if "counts" not in step.needs:
        return None
    return Counts.model_validate_json(step.earlier(COUNTS).read_bytes())


def load_incidence(step: Step) -> Incidence | None:
    if "incidence" not in step.needs:
        return None
    return Incidence.model_validate_json(step.earlier(INCIDENCE).read_bytes())
