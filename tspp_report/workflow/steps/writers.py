"""The steps that write the document in each format."""

import json

from tspp_report.document.model import Document, Table
from tspp_report.document.page import page
from tspp_report.document.pdf import write_pdf
from tspp_report.document.table_csv import csv_bytes, csv_name
from tspp_report.document.templating import Templates
from tspp_report.typefaces import Typefaces
from tspp_report.workflow.step import Step


def pdf(step: Step) -> None:
    templates, typefaces = Templates(step.settings), Typefaces(step.settings)
    write_pdf(_document(step), templates, typefaces, step.folder, step.output("pdf"))


def html(step: Step) -> None:
    text = page(_document(step), Templates(step.settings), step.folder, "screen")
    step.output("html").write_bytes(text.encode())


def docx(step: Step) -> None:
    # Here, so that the PDF does not wait for python-docx to load.
    from tspp_report.document.word import write_word

    write_word(_document(step), step.folder, step.output("docx"))


def tables(step: Step) -> None:
    """With the figures as printed."""
    names = []
    for table in _document(step).entries("table"):
        assert isinstance(table, Table)
        names.append(f"tables/{csv_name(table)}")
        step.listed(names[-1]).write_bytes(csv_bytes(table))
    step.output("tables").write_text(json.dumps(names), encoding="utf-8")


def _document(step: Step) -> Document:
    return Document.from_json(step.input("document").read_bytes())
