"""Any supported file as a stream of delimited text, so that one parser serves them all."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import IO, Any

from tspp_report import limits
from tspp_report.code_pages import WESTERN
from tspp_report.errors import OpenChoice, UserError
from tspp_report.ingest.files import formats
from tspp_report.ingest.files.delimited import (
    DELIMITERS,
    Row,
    find_delimiter,
    split_rows,
    whole_records,
)
from tspp_report.ingest.files.unpacking import unpacked
from tspp_report.text import file_blocks, find_encoding, line_blocks, opened

_SIGNATURES = {
    b"PK\x03\x04": formats.WORKBOOK,
    b"\xd0\xcf\x11\xe0": formats.WORKBOOK,
    b"PAR1\x15": formats.PARQUET,
    b"HEADER RECORD*******LIB": formats.XPT,
    bytes(12) + b"\xc2\xea\x81\x60": formats.SAS,
    b"<stata_dta>": formats.STATA,
    b"X\n\0\0\0": formats.RDS,
}
_SUFFIXES = {
    ".parquet": formats.PARQUET,
    ".xpt": formats.XPT,
    ".sas7bdat": formats.SAS,
    ".dta": formats.STATA,
    ".rds": formats.RDS,
}


@dataclass(frozen=True)
class Source:
    """An open file."""

    shown: str
    reading: str  # its format in words
    text: Iterator[str]
    size: int  # in bytes, once unpacked
    delimiter: str | None = None  # None unless the file is text
    first: int = 1  # the number of its first line; 0 where column names are not a row of the file
    is_guessed: bool = False  # whether Windows-1252 was only assumed
    traits: dict[str, dict[str, Any]] = field(default_factory=dict)  # for `Column`, by position
    hidden_rows: list[int] | None = field(default_factory=list)  # None if only values are known

    def blocks(self) -> Iterator[tuple[int, int, str]]:
        """Blocks of whole rows: the number of the first line, how many lines, and the text."""
        number = self.first
        for block in whole_records(self.text):
            lines = block.count("\n") + (not block.endswith("\n"))
            rows = number + lines - 2
            limits.refuse_over(limits.ROWS, rows, "rows", self.shown, formats.TOO_MANY_ROWS)
            yield number, lines, block
            number += lines

    def rows(self, first: int, block: str) -> list[Row]:
        return split_rows(block, self.delimiter or ",", first, self.shown)


@contextmanager
def open_source(
    path: Path,
    shown: str,
    sheet: str | None = None,
    encoding: str | None = None,
    expect: Sequence[str] = (),
) -> Iterator[Source]:
    """Open a file by its content, whatever it is called. `expect` helps to choose a sheet."""
    with ExitStack() as files:
        path, packing = files.enter_context(unpacked(path, shown))
        with opened(path, shown) as file:
            start = file.read(32)
        kinds = [kind for signature, kind in _SIGNATURES.items() if start.startswith(signature)]
        kind = kinds[0] if kinds else _SUFFIXES.get(path.suffix.lower())
        if sheet is not None and kind != formats.WORKBOOK:
            raise UserError(
                f"{shown}: is not a workbook, so it has no sheet '{sheet}'. Remove `sheet`."
            )
        if kind:
            job = {"kind": kind, "sheet": sheet, "encoding": encoding, "expect": list(expect)}
            about = files.enter_context(_converted(job | {"path": str(path), "shown": shown}))
        else:
            found = find_encoding(path, shown, encoding)
            blocks = files.enter_context(closing(file_blocks(path, shown, found)))
            top = next(blocks, "")
            delimiter = find_delimiter(top)
            about = {
                "shown": shown,
                "reading": f"text in {found}, separated by {DELIMITERS[delimiter]}",
                "text": chain([top], blocks),
                "delimiter": delimiter,
                "is_guessed": found == WESTERN and not encoding,
            }
        about["reading"] += f", compressed with {packing}" * bool(packing)
        yield Source(**about, size=path.stat().st_size)


@contextmanager
def _converted(job: dict[str, Any]) -> Iterator[dict[str, Any]]:
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, [str(Path(__file__).parents[3]), *sys.path])),
        "PYTHONIOENCODING": "utf-8:replace",
        "PYTHONUNBUFFERED": "",
        "OPENBLAS_NUM_THREADS": "1",
    }
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(
            [sys.executable, "-P", "-m", formats.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=complaints,
            env=environment,
            encoding="utf-8",
            errors="replace",
        ) as process,
    ):
        assert process.stdin and process.stdout

        def text(output: IO[str]) -> Iterator[str]:
            # A block is held back, so that a reader's last, broken line is never parsed.
            held = ""
            for block in line_blocks(output, job["shown"]):
                if held:
                    yield held
                held = block
            if process.wait():
                raise _failure(job, process.returncode, complaints)
            yield held

        try:
            with suppress(BrokenPipeError), process.stdin:
                json.dump(job, process.stdin)
            try:
                about = json.loads(process.stdout.readline())
            except ValueError:
                process.stdout.close()
                raise _failure(job, process.wait(), complaints) from None
            yield about | {"text": text(process.stdout)}
        finally:
            process.kill()


def _failure(job: dict[str, Any], code: int, complaints: IO[bytes]) -> UserError:
    if code == formats.REFUSED:
        complaints.seek(0)
        said = json.loads(complaints.readlines()[-1])
        return OpenChoice(*said) if len(said) > 1 else UserError(*said)
    causes = "damaged, cut short or of another kind"
    if job["kind"] == formats.WORKBOOK:
        causes = "damaged, locked with a password, or too large (a stray far-off cell can do that)"
    return UserError(
        f"{job['shown']}: cannot be read as {job['kind']}. It may be {causes}. Export it again, "
        "or save it as CSV."
    )
