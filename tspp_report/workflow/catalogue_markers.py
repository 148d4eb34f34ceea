"""More entries of the catalogue."""

from tspp_report.workflow.entry import Entry

ANALYSES: list[Entry] = []
FIGURES: list[Entry] = []
CHECKS: dict[str, str] = {}
