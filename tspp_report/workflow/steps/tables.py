"""The step that writes each table of the report as CSV, with the figures as printed."""

from tspp_report.document.model import Table, plain_text
from tspp_report.spreadsheet import csv_text
from tspp_report.workflow.step import Step
from tspp_report.workflow.steps.composed import load_document


def write(step: Step) -> None:
    for table in load_document(step).entries("table"):
        assert isinstance(table, Table)
        name = f"tables/{table.number:02}_{table.id.removeprefix('table-')}.csv"
        # The byte-order mark makes Excel read the file as UTF-8.
        step.output(name).write_bytes(csv_text(_rows(table)).encode("utf-8-sig"))


def _rows(table: Table) -> list[list[str]]:
    """A group's heading becomes a column, so that every row stands on its own."""
    header = [": ".join(filter(None, [c.spanner, plain_text(c.heading)])) for c in table.columns]
    is_grouped = any(row.style == "group" for row in table.rows)
    rows, group = [["Group"] * is_grouped + header], ""
    for row in table.rows:
        cells = ["".join(run.text for run in cell if run.script != "sup") for cell in row.cells]
        if row.style == "group":
            group = cells[0]
        else:
            rows.append([group] * is_grouped + [" ".join(cell.split()) for cell in cells])
    return rows
