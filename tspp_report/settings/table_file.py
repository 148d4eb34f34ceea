"""Keys shared by the sections that read one table of their own."""

from typing import Literal

from tspp_report.settings.base import InputFile, Section, Text


class TableFile(Section):
    """A file with a header and rows."""

    file: InputFile
    """The table, in any supported format."""
    sheet: Text | None = None
    """Which sheet of a workbook, by name or number."""
    encoding: Text | None = None
    """The file's code page, if it is not recognised."""
    decimal: Literal["point", "comma"] | None = None
    """Says how to read 1,234 and 1.234, where the file does not show it."""
    source: Text | None = None
    """The origin of the table, for the report to cite."""
    synthetic: bool = False
    """Label the chapter's data as made up."""
