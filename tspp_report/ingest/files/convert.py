"""Workbooks, Parquet, SAS and Stata to CSV, as a program that `sources` runs.

Their readers are native code, which a damaged file can crash, hang or make ask for all memory.
In a process of their own, none of that can take the build down. The output is one line of JSON
that says what was read, then a line for each row.
"""

import csv
import datetime
import json
import sys
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.labels import fold, listing, suggestion

WORKBOOK, PARQUET, XPT, SAS, STATA = "Excel", "Parquet", "SAS XPT", "SAS sas7bdat", "Stata"
REFUSED = 3  # the exit code when the last line of standard error is a message for the user
_TOO_MANY_ROWS = "Give a row for each combination of labels, with a `count` column."


def _text(value: Any) -> str:
    if isinstance(value, str):
        return " ".join(value.splitlines())
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def _announce(reading: str, first: int) -> None:
    print(json.dumps({"reading": reading, "first": first}))


def _write(rows: Iterable[Iterable[Any]]) -> None:
    csv.writer(sys.stdout, lineterminator="\n").writerows(map(_text, row) for row in rows)


def _ration(resource_name: str, amount: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has or allows these
        import resource

        resource.setrlimit(getattr(resource, resource_name), (amount, amount))


def _workbook(path: Path, shown: str, sheet: str | None, expect: list[str]) -> None:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    size = path.stat().st_size
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(part.file_size for part in archive.infolist())
    limits.refuse_over(limits.WORKBOOK_BYTES, size, "bytes unzipped", shown, "Save it as CSV.")
    _ration("RLIMIT_DATA", 500 * limits.MEGABYTE + 6 * size)
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    names = book.sheet_names
    if sheet is None:
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        name = _likeliest_sheet(book, visible or names, expect, shown)
    elif matches := [name for name in names if fold(name) == fold(sheet)]:
        name = matches[0]
    elif sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        name = names[int(sheet) - 1]
    else:
        raise UserError(
            f"{shown}: has no sheet '{sheet}'. Set `sheet` to one of {listing(names, quote=True)}."
            f"{suggestion(sheet, names)}"
        )
    cells = _sheet(book, name, shown)
    _announce(f"{WORKBOOK}, sheet '{name}'", 1)
    if cells.height:
        _write(cells.iter_rows())


def _sheet(book: Any, name: str, shown: str) -> Any:
    cells = book.get_sheet_by_name(name)
    where, remedy = f"{shown}, sheet '{name}'", "Delete any stray cells, or save it as CSV."
    limits.refuse_over(limits.WORKBOOK_CELLS, cells.height * cells.width, "cells", where, remedy)
    return cells


def _likeliest_sheet(book: Any, names: list[str], expect: list[str], shown: str) -> str:
    """The one sheet that holds a table, or the one with the most expected words in a row."""
    if len(names) == 1:
        return names[0]
    merit, words = {}, set(map(fold, expect))
    for name in names:
        cells = _sheet(book, name, shown)
        top = cells.to_python(nrows=50) if cells.height else []
        rows = [{fold(_text(cell)) for cell in row} - {""} for row in top]
        is_table = sum(len(row) > 1 for row in rows) > 1
        merit[name] = 1 + max(len(row & words) for row in rows) if is_table else 0
    best = [name for name in names if merit[name] == max(merit.values())]
    if len(best) > 1:
        raise UserError(
            f"{shown}: the table could be on any of the sheets {listing(best, quote=True)}. "
            "Name the right one with `sheet`."
        )
    return best[0]


def _parquet(path: Path, shown: str) -> None:
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv
    import pyarrow.parquet

    def as_text(column: Any) -> Any:
        if pa.types.is_nested(column.type):
            return pa.nulls(len(column), pa.string())
        if pa.types.is_floating(column.type):
            column = pc.if_else(pc.is_nan(column), None, column)
            # Arrow would write a long identifier as 1.2e+10.
            with suppress(pa.ArrowException):
                column = column.cast(pa.int64())
        try:
            column = column.cast(pa.string())
        except pa.ArrowException:
            return pa.nulls(len(column), pa.string())
        return pc.replace_substring_regex(column, "[\r\n]+", " ")

    file = pyarrow.parquet.ParquetFile(path)
    limits.refuse_over(limits.ROWS, file.metadata.num_rows, "rows", shown, _TOO_MANY_ROWS)
    _announce(PARQUET, 0)
    _write([file.schema_arrow.names])
    sys.stdout.flush()
    options = pyarrow.csv.WriteOptions(include_header=False)
    for batch in file.iter_batches(20_000, use_threads=False):
        text = pa.record_batch([as_text(column) for column in batch], names=batch.schema.names)
        pyarrow.csv.write_csv(text, sys.stdout.buffer, options)


def _statistical(path: Path, shown: str, kind: str, encoding: str | None) -> None:
    import numpy as np
    import pyreadstat

    read: Any = {
        XPT: pyreadstat.read_xport,
        SAS: pyreadstat.read_sas7bdat,
        STATA: pyreadstat.read_dta,
    }[kind]
    _ration("RLIMIT_DATA", 2_000 * limits.MEGABYTE + 40 * path.stat().st_size)
    try:
        columns, about = read(str(path), output_format="dict", encoding=encoding)
    except (UnicodeError, pyreadstat.ReadstatError):
        columns, about = read(str(path), output_format="dict", encoding="WINDOWS-1252")
    if kind == XPT and path.stat().st_size % 80:
        # The format has no count of rows, but fills whole records of 80 bytes.
        raise UserError(f"{shown}: is cut short, so rows may be lost. Copy or export it again.")
    if kind == XPT and path.read_bytes().count(b"HEADER RECORD*******MEMB") > 1:
        raise UserError(f"{shown}: holds several data sets. Export the one that is needed alone.")
    for name, storage in about.readstat_variable_types.items():
        if storage == "float":  # widened, a typed 0.7 would fall just short of a cut at 0.7
            columns[name] = [v and float(str(np.float32(v))) for v in columns[name]]
    labelled = {name: codes for name, codes in about.variable_value_labels.items() if codes}
    for name, codes in labelled.items():
        columns[name] = [codes.get(value, value) for value in columns[name]]
    _announce(f"{kind}, with its value labels" if labelled else kind, 0)
    _write([columns])
    _write(zip(*columns.values(), strict=True))


def _main(job: dict[str, Any]) -> None:
    path, shown, kind = Path(job["path"]), job["shown"], job["kind"]
    _ration("RLIMIT_CORE", 0)
    _ration("RLIMIT_CPU", 20 + 30 * path.stat().st_size // limits.MEGABYTE)
    try:
        if kind == WORKBOOK:
            _workbook(path, shown, job["sheet"], job["expect"])
        elif kind == PARQUET:
            _parquet(path, shown)
        else:
            _statistical(path, shown, kind, job["encoding"])
    except UserError as error:
        print("\n" + json.dumps(str(error)), file=sys.stderr)
        sys.exit(REFUSED)


if __name__ == "__main__":
    _main(json.load(sys.stdin))
