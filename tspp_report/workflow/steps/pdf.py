"""The step that writes report.pdf."""

from tspp_report.document.pdf import write_pdf
from tspp_report.document.templating import Templates
from tspp_report.typefaces import Typefaces
from tspp_report.workflow.step import Step
from tspp_report.workflow.steps.composed import load_document


def write(step: Step) -> None:
    templates, typefaces = Templates(step.settings), Typefaces(step.settings)
    write_pdf(load_document(step), templates, typefaces, step.folder, step.output("report.pdf"))
