"""What the document step kept for the writers."""

from tspp_report.document.model import Document
from tspp_report.workflow.step import Step

DOCUMENT = "document.json"
GOALS = "goals.json"


def load_document(step: Step) -> Document:
    return Document.from_json(step.earlier(DOCUMENT).read_bytes())
