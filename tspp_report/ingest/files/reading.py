"""The one way in: the files that a section of the study file names, as a table."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from tspp_report import limits
from tspp_report.code_pages import refuse_if_garbled
from tspp_report.errors import UserError
from tspp_report.formatting import counted
from tspp_report.ingest.files.column import Column
from tspp_report.ingest.files.delimited import Row
from tspp_report.ingest.files.origin import Origin, rows_in_words
from tspp_report.ingest.files.problems import Problems
from tspp_report.ingest.files.reshaping import lengthened, numbered, stacked
from tspp_report.ingest.files.scanning import MARGIN_LINES, Scan, split
from tspp_report.ingest.files.sources import Source, open_source
from tspp_report.ingest.files.table import Header, Table
from tspp_report.ingest.files.table_bounds import Heading, find_heading
from tspp_report.labels import fold, listing
from tspp_report.settings.model import Settings
from tspp_report.settings.table_file import FileShape


@contextmanager
def open_table(
    settings: Settings,
    shape: FileShape,
    section: str,
    problems: Problems,
    expect: Sequence[str] = (),
) -> Iterator["Reader"]:
    """Open files to look at their first rows, and then to read the columns that are wanted.

    `section` is the key of `shape`, for remedies. Words in `expect` help to find the sheet and
    the header.
    """
    expect = [*expect, *shape.codes, *_spread(shape)]
    with ExitStack() as files:
        parts: dict[object, _Part] = {}
        for own in shape.parts:
            [file], sheet = own.files, own.sheet
            assert not isinstance(sheet, list)
            path, shown = settings.path(file), file.shown
            if sum(other.shown == shown for other in set(shape.files)) > 1:
                shown = "/".join(path.parts[-2:])
            source = files.enter_context(open_source(path, shown, sheet, own.encoding, expect))
            if (place := (path.resolve(), source.reading)) in parts:
                raise UserError(f"{source.shown}: is named twice in `{section}`. Remove one.")
            origin = Origin(
                (source.shown,), (0,), source.delimiter, own.decimal_mark, section, problems
            )
            parts[place] = _Part(source, own, origin, expect)
        yield Reader(shape, list(parts.values()))


def _spread(shape: FileShape) -> list[str]:
    return list(chain(*shape.across.columns.values())) if shape.across else []


class Reader:
    """Open files. `top` holds the first 500 lines of the first, as they stand."""

    def __init__(self, shape: FileShape, parts: list["_Part"]) -> None:
        self._shape, self._parts = shape, parts
        self.top = parts[0].top
        self.shown = listing([part.source.shown for part in parts])
        self.delimiter = parts[0].source.delimiter

    def locate(
        self, header: Sequence[int] = (), names: Sequence[str] = (), expect: Sequence[str] = ()
    ) -> None:
        """Say how to find the header, in place of `names` and `expect`. The user's `header` wins.

        `header` gives its row numbers; `names` says that there is none.
        """
        for part in self._parts:
            part.rows, part.names, part.expect = part.shape.header or header, names, expect
            vars(part).pop("heading", None)

    @property
    def header(self) -> Header:
        """The columns that the table will have."""
        shape = self._shape
        names: dict[tuple[str, int], str] = {}
        for part in self._parts:
            own = [*part.heading.names, *shape.add_columns]
            names |= {k: name for k, name in zip(numbered(own), own, strict=True) if k not in names}
        spread = set(map(fold, _spread(shape)))
        kept = [name for name in names.values() if fold(name) not in spread]
        if shape.across:
            into = shape.across.into
            kept += [*([into] if isinstance(into, str) else into), *shape.across.columns]
        return Header(self.shown, kept)

    @property
    def beginnings(self) -> list[tuple[list[Row], Header]]:
        """The first lines and the header of each file or sheet."""
        return [(part.top, Header(part.source.shown, part.heading.names)) for part in self._parts]

    def read(self, wanted: Iterable[str] | None = None, quiet: bool = False) -> Table:
        """Those of the `wanted` columns that there are, or all. It can be called once.

        With `quiet`, the titles and footnotes are left for the caller to describe.
        """
        shape, section = self._shape, self._parts[0].origin.section
        for name in shape.codes:
            self.header.position(name, f"{section}.codes")
        names = None if wanted is None else {*map(fold, [*wanted, *_spread(shape)])}
        table = stacked([part.read(names, quiet) for part in self._parts])
        if shape.across:
            table = lengthened(table, shape.across)
        for name, labels in shape.codes.items():
            if table.has(name):
                table = table.relabelled(table.header.position(name), labels)
        return table


class _Part:
    """One file or sheet."""

    def __init__(
        self, source: Source, shape: FileShape, origin: Origin, expect: Sequence[str]
    ) -> None:
        self.source, self.shape, self.origin, self.expect = source, shape, origin, expect
        self.rows: Sequence[int] = shape.header
        self.names: Sequence[str] = shape.names
        blocks = source.blocks()
        (first, _, top), *rest = split(next(blocks, (1, 0, "")), MARGIN_LINES)
        self.blocks = chain(rest, blocks)
        self.top = source.rows(first, top)

    @cached_property
    def heading(self) -> Heading:
        rows = self.rows or [0] * (self.source.first == 0)
        return find_heading(
            self.top, self.source.shown, self.origin.section, self.expect, rows, self.names
        )

    def read(self, names: set[str] | None, quiet: bool) -> Table:
        source, heading = self.source, self.heading
        wanted = [at for at, own in enumerate(heading.names) if names is None or fold(own) in names]
        wanted = [at for at in wanted if at not in heading.percentages]
        remedy = "Keep only the rows needed."
        if names is None:
            limits.refuse_over(limits.SMALL_FILE_BYTES, source.size, "bytes", source.shown, remedy)
        scan = Scan(source, heading.names, wanted)
        footnotes = scan.read(self.top[heading.end :], self.blocks)
        if not scan.numbers:
            raise UserError(
                f"{source.shown}: has no rows of data below a header. Check that it is complete."
            )
        rows = np.concatenate(scan.numbers)
        if names is None:
            limits.refuse_over(limits.SMALL_FILE_ROWS, len(rows), "rows", source.shown, remedy)
        columns = [self._column(scan, at, rows) for at in wanted]
        if source.is_guessed:
            texts = [text for own in columns for text in [own.name, *own.texts_beyond_ascii()]]
            refuse_if_garbled(texts, source.shown)
        titles = [row for row in self.top[: heading.start] if any(row.cells)]
        table = Table(self.origin, rows, columns, source.reading, titles, footnotes)
        for name, [value] in self.shape.add_columns.items():
            if Header(source.shown, heading.names).has(name):
                raise UserError(
                    f"{source.shown}: already has the column '{name}'. Remove it from "
                    f"`{self.origin.section}.add_columns`."
                )
            table = table.with_column(name, value)
        self._report(scan, rows, [] if quiet else titles, [] if quiet else footnotes)
        return table

    def _column(self, scan: Scan, at: int, rows: NDArray[np.int32]) -> Column:
        traits = dict(self.source.traits.get(str(at), {}))
        traits["merged"] = any(rows[0] <= top < rows[-1] for top in traits.get("merged", []))
        return Column(self.heading.names[at], self.origin, rows, *scan.column(at), **traits)

    def _report(
        self, scan: Scan, rows: NDArray[np.int32], titles: list[Row], footnotes: list[Row]
    ) -> None:
        problems, shown = self.origin.problems, self.source.shown
        margins = {"title line": len(titles), "footnote line": len(footnotes)}
        margins["blank row"] = scan.blank_rows
        if set_aside := [counted(number, kind) for kind, number in margins.items() if number]:
            problems.describe("Set aside", f"{shown}: {listing(set_aside)}")
        if footnotes:
            problems.note(
                f"{counted(len(footnotes), 'line')} at the end of {shown} "
                f"{'was read as a footnote' if len(footnotes) == 1 else 'were read as footnotes'}"
                ", not as data.",
                where=f"{rows_in_words([row.number for row in footnotes])} of {shown}",
            )
        hidden = self.source.hidden_rows
        if hidden is None:
            problems.warn(
                f"Any error values, merged cells or hidden rows in {shown} could not be seen.",
                "Save it as .xlsx.",
            )
        elif hidden := hidden and np.intersect1d(rows, hidden).tolist():
            problems.warn(
                f"{shown} has {counted(len(hidden), 'hidden row')}, read like any other.",
                f"To leave rows out, delete them or use `{self.origin.section}.where`; otherwise "
                "unhide them.",
                where=self.origin.place(hidden),
            )
        if scan.short_rows:
            problems.warn(
                f"{shown} has fewer cells than columns in {counted(len(scan.short_rows), 'row')}. "
                "The last columns were read as blank there.",
                where=self.origin.place(scan.short_rows),
            )
