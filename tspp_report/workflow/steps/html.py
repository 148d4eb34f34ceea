"""The step that writes report.html."""

from tspp_report.document.page import page
from tspp_report.document.templating import Templates
from tspp_report.workflow.step import Step
from tspp_report.workflow.steps.composed import load_document


def write(step: Step) -> None:
    text = page(load_document(step), Templates(step.settings), step.folder, "screen")
    step.output("report.html").write_bytes(text.encode())
