"""The step that writes report.docx."""

from tspp_report.document.word import write_word
from tspp_report.workflow.step import Step
from tspp_report.workflow.steps.composed import load_document


def write(step: Step) -> None:
    write_word(load_document(step), step.folder, step.output("report.docx"))
