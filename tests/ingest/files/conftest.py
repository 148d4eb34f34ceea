from types import SimpleNamespace

import pytest

from tspp_report.ingest.files.problems import Problems
from tspp_report.ingest.files.reading import open_table
from tspp_report.settings.table_file import FileShape


@pytest.fixture
def table(tmp_path):
    """table(content, **keys) writes t.csv and reads it; with no content, `file` is read."""

    def read(content=None, expect=(), **keys):
        keys.setdefault("file", "t.csv")
        if content is not None:
            raw = content.encode() if isinstance(content, str) else content
            (tmp_path / keys["file"]).write_bytes(raw)
        settings = SimpleNamespace(path=tmp_path.joinpath)
        with open_table(settings, FileShape(**keys), "data", Problems(), expect) as reader:
            return reader.read()

    return read


@pytest.fixture
def grid(table):
    """The same, as a list of rows with the names first."""

    def read(*arguments, **keys):
        found = table(*arguments, **keys)
        return [found.names, *map(list, zip(*(c.cells for c in found.columns), strict=True))]

    return read
