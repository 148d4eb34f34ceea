"""The step that writes each table of the report as CSV, with the figures as printed."""

from tspp_report.document.model import Table
from tspp_report.document.table_csv import csv_bytes, csv_name
from tspp_report.workflow.step import Step
from tspp_report.workflow.steps.composed import load_document


def write(step: Step) -> None:
    for table in load_document(step).entries("table"):
        assert isinstance(table, Table)
        step.output(f"tables/{csv_name(table)}").write_bytes(csv_bytes(table))
