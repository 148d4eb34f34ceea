"""Recognise an incidence file's format from its content."""

from tspp_report.errors import UserError
from tspp_report.ingest.files.grid import read_grid
from tspp_report.ingest.registries.companions import dictionary_of
from tspp_report.ingest.registries.explorer import read_explorer
from tspp_report.ingest.registries.export import Export
from tspp_report.ingest.registries.globocan import read_globocan
from tspp_report.ingest.registries.plain import read_plain
from tspp_report.ingest.registries.seerstat import read_seerstat
from tspp_report.ingest.registries.wonder import read_wonder
from tspp_report.settings.base import InputFile
from tspp_report.settings.incidence import IncidenceSource
from tspp_report.settings.model import Settings
from tspp_report.text import read_text


def read_export(settings: Settings, source: IncidenceSource, file: InputFile) -> Export:
    if file.lower().endswith(".dic"):
        raise UserError(
            f"{file.shown}: is a SEER*Stat dictionary. Name only the data file in "
            "`incidence.file`; the dictionary beside it is found by itself."
        )
    expect = ["site", "rate", "cases", "population", *source.columns.values()]
    grid = read_grid(settings.path(file), file.shown, source.sheet, source.encoding, expect)
    for row in grid.rows:  # a cell may be wrapped over several lines
        row.cells[:] = [" ".join(cell.split()) for cell in row.cells]
    if grid.delimiter and (dictionary := dictionary_of(settings, file)):
        text = read_text(settings.path(dictionary), dictionary.shown, source.encoding)
        return read_seerstat(grid, text, dictionary.shown)
    return (
        read_wonder(grid) or read_explorer(grid) or read_globocan(grid) or read_plain(grid, source)
    )
