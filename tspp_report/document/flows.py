"""Blocks as stacks of strips, such as lines or rows, between which a page may end."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import accumulate, pairwise
from math import inf

from tspp_report.document.layout import CELL_PADDING, MEMBER_INDENT, text_width, turned
from tspp_report.document.model import (
    Block,
    Bullets,
    Contents,
    Document,
    Figure,
    Heading,
    Item,
    Panel,
    Paragraph,
    Picture,
    Run,
    Table,
    TablePart,
    TableRow,
    Text,
    marks_in,
    plain_text,
)
from tspp_report.document.typesetting import Style, Typesetter, sliced, style_name, styles

# What it costs to end a page at a place. One more page costs 10.
UNSIGHTLY = 300
NEVER = 5000
LEAST_SQUEEZE = 0.85  # any flatter, and the lines of a figure's text would touch
CONTINUES = [Run("The table continues.", italic=True)]
_TABLE_BREAKS = ((0.3, 160), (0.5, 110), (0.85, 25), (inf, 2))  # by the table's share of a page
_INCH = 72
_LONG_NOTES = 130  # general notes taller than this come once, at the table's end
_RULE, _HAIRLINE = 1, 0.5


@dataclass
class Flow:
    """A block, or one part of a wide table, whose strips keep their order."""

    block: Block
    style: Style  # for the space before and after
    heights: list[float]
    costs: list[float]  # of a page that ends before each strip
    cut: Callable[[int, int], Block] | None = None
    landscape: bool = False

    def __post_init__(self) -> None:
        self._tops = [0, *accumulate(self.heights)]

    def height(self, start: int, stop: int, landscape: bool) -> float:
        return self._tops[stop] - self._tops[start]

    def piece(self, start: int, stop: int, landscape: bool) -> Block:
        return self.cut(start, stop) if self.cut else self.block


@dataclass
class Floater:
    """One panel of a figure, which may move to a later page or be made smaller."""

    figure: Figure
    frame: float  # the height of its caption and notes, and of the space around it
    picture: float

    def piece(self, scale: float) -> Figure:
        """At `scale` times its height. It keeps its width, and its text's size, while it can."""
        (panel,) = self.figure.panels
        squeeze = max(scale, LEAST_SQUEEZE)
        sized = Panel(panel.name, panel.width * scale / squeeze, panel.height * scale, squeeze)
        return replace(self.figure, panels=[sized])


def _costs(count: int, cost: float, least: int = 2) -> list[float]:
    """Fewer than `least` strips do not stand alone on a page."""
    return [0, *(cost if least <= at <= count - least else UNSIGHTLY for at in range(1, count))]


@dataclass
class Measurer:
    document: Document
    setter: Typesetter
    compact: bool
    room: float  # the height of a portrait page's text

    @property
    def styles(self) -> dict[str, Style]:
        return styles(self.compact)

    @property
    def width(self) -> float:
        """Prose keeps this width on a landscape page too."""
        return text_width(self.document.paper)

    def flows(self, block: Block) -> Iterator[Flow | Floater]:
        if isinstance(block, Heading):
            style = self.styles[f"h{block.level}"]
            height = max(self.height(block.caption, style, self.width), style.line)
            yield Flow(block, style, [height], [0])
        elif isinstance(block, Paragraph):
            yield self._paragraph(block)
        elif isinstance(block, Bullets):
            yield self._bullets(block)
        elif isinstance(block, Contents):
            yield self._contents(block)
        elif isinstance(block, Picture):
            # It stands on a line of text, and takes the room below that line too.
            height = max(block.height * _INCH + 4.3, self.styles["text"].line)
            yield Flow(block, self.styles["text"], [height], [UNSIGHTLY])
        elif isinstance(block, Table):
            yield from (TableFlow(self, block, number) for number in range(len(block.parts)))
        else:
            yield from self._panels(block)

    def height(self, text: Text | str, style: Style, width: float) -> float:
        return self.setter.height([Run(text)] if isinstance(text, str) else text, style, width)

    def stacked(self, texts: list[Text], name: str, width: float) -> float:
        """The height of captions or notes, with the space between them."""
        style = self.styles[name]
        gap = style.before if name == "note" else style.after
        return sum(self.height(text, style, width) + gap for text in texts)

    def _paragraph(self, block: Paragraph) -> Flow:
        style = self.styles[style_name(block.style)]
        starts = self.setter.line_starts(block.text, style, self.width) or [0]
        if style.padding:
            return Flow(block, style, [len(starts) * style.line + style.padding], [0])
        ends = [*starts, len(plain_text(block.text))]

        def cut(start: int, stop: int) -> Paragraph:
            text = sliced(block.text, ends[start], ends[stop])
            return replace(block, text=text, continued=start > 0)

        return Flow(block, style, [style.line] * len(starts), _costs(len(starts), 6), cut)

    def _bullets(self, block: Bullets) -> Flow:
        style = self.styles["item"]
        if style_name(block.style) == "small":
            style = replace(style, size=self.styles["small"].size)

        def height(item: Item, width: float) -> float:
            below = item.below.items if item.below else []
            inner = sum(height(each, width - style.indent) for each in below)
            own = max(self.height(item.text, style, width), style.line)
            return own + inner + (7 - style.after if below else style.after)

        def cut(start: int, stop: int) -> Bullets:
            first = None if block.start is None else block.start + start
            return replace(block, items=block.items[start:stop], start=first)

        heights = [height(item, self.width) for item in block.items]
        around = replace(style, after=7 - style.after)
        return Flow(block, around, heights, [20, *[1] * (len(heights) - 1)], cut)

    def _contents(self, block: Contents) -> Flow:
        style, entries = self.styles["entry"], self.document.entries(block.of)
        levels = [entry.level if isinstance(entry, Heading) else 0 for entry in entries]
        heights, costs = [], _costs(len(entries), 0, least=3)
        for at, (entry, level) in enumerate(zip(entries, levels, strict=True)):
            own = replace(style, bold=level == 1, indent=1.2 * style.size * (level == 2))
            text = f"{entry.caption} {'0' * 8}"  # for the leader and the page's number
            heights.append(self.height(text, own, self.width) + (3 if level == 1 else 1))
            if at and levels[at - 1] < level:
                costs[at] = UNSIGHTLY
        return Flow(
            block, style, heights, costs, lambda start, stop: Contents(block.of, start, stop)
        )

    def _panels(self, figure: Figure) -> Iterator[Floater]:
        around = self.styles["display"]
        for number, panel in enumerate(figure.panels):
            notes = figure.notes if panel is figure.panels[-1] else []
            one = replace(figure, panels=[panel], notes=notes, continued=number > 0)
            frame = self.stacked([[Run(one.caption)]], "caption", self.width)
            frame += self.stacked(notes, "note", self.width) + 2 + around.after + 3
            yield Floater(one, frame, panel.height * _INCH)


class TableFlow(Flow):
    """Rows, which on each page have a caption and header above them, and their notes below."""

    def __init__(self, measurer: Measurer, table: Table, number: int) -> None:
        part, count = table.parts[number], len(table.parts)
        title = f"{table.title} (part {number + 1} of {count})" if count > 1 else table.title
        shown = replace(table, title=title.strip(), continued=number > 0)
        shown.continues = number < count - 1
        wide = turned(table, part, measurer.document.paper)
        self._sheets = [_Sheet(measurer, shown, each) for each in (part, wide)]
        own, rows = self._sheets[part.landscape], table.rows
        share = own.height(0, len(rows)) / measurer.room
        cost = next(cost for below, cost in _TABLE_BREAKS if share < below)
        costs = _costs(len(rows), cost, least=3 if len(rows) > 8 else 2)
        for at in range(1, len(rows)):
            if rows[at - 1].style == "group":
                costs[at] = NEVER
            elif own.group_of[at] is not None and rows[at].style != "group":
                is_edge = "group" in (rows[at - 2].style, *(r.style for r in rows[at + 1 : at + 2]))
                costs[at] += 20 if is_edge else 6
        super().__init__(table, measurer.styles["display"], own.rows, costs, None, part.landscape)

    def height(self, start: int, stop: int, landscape: bool) -> float:
        return self._sheets[landscape].height(start, stop)

    def piece(self, start: int, stop: int, landscape: bool) -> Table:
        return self._sheets[landscape].piece(start, stop)


class _Sheet:
    """One part of a table at one width."""

    def __init__(self, measurer: Measurer, table: Table, part: TablePart) -> None:
        self._measurer, self._table, self._part = measurer, table, part
        self._width = sum(part.widths)
        self._cell = measurer.styles["cell" if table.has_header else "bare"]
        self._bold = replace(self._cell, bold=True)
        self._above, self._below = cache(self._height_above), cache(self._height_below)
        self.group_of: list[int | None] = []  # the row that heads each row's group
        for rows in table.groups:
            self.group_of += [len(self.group_of) if rows[0].style == "group" else None] * len(rows)

    @cached_property
    def rows(self) -> list[float]:
        groups = zip(self._table.rows, self.group_of, strict=True)
        return [self._row(row, group is not None) for row, group in groups]

    @cached_property
    def _tops(self) -> list[float]:
        return [0, *accumulate(self.rows)]

    def height(self, start: int, stop: int) -> float:
        rows = self._tops[stop] - self._tops[start]
        below = self._below(self._marks(start, stop), stop == len(self.rows))
        return self._above(start) + rows + below

    def piece(self, start: int, stop: int) -> Table:
        table, is_last = self._table, stop == len(self._table.rows)
        return replace(
            table,
            rows=self._repeated_group(start) + table.rows[start:stop],
            notes=self._notes(self._marks(start, stop), is_last),
            parts=[self._part],
            continued=table.continued or start > 0,
            continues=table.continues or not is_last,
        )

    def _shown(self, row: TableRow) -> list[Text]:
        return row.cells[:1] if row.style == "group" else [row.cells[i] for i in self._part.columns]

    def _row(self, row: TableRow, is_member: bool) -> float:
        widths = [self._width] if row.style == "group" else [*self._part.widths]
        widths[0] -= MEMBER_INDENT * (is_member and not row.style)
        height = self._tallest(self._shown(row), widths, row.style in ("group", "total"))
        if row.style == "tall":
            height = max(height, 4.5 * self._cell.size + self._cell.padding)
        if row.style == "group":
            height += 4 - self._cell.padding / 2
        return height + _HAIRLINE * (self._table.has_header + (row.style == "total"))

    def _tallest(self, cells: list[Text], widths: list[float], bold: bool) -> float:
        style = self._bold if bold else self._cell
        return max(
            self._measurer.height(cell, style, width - 2 * CELL_PADDING)
            for cell, width in zip(cells, widths, strict=True)
        )

    def _repeated_group(self, start: int) -> list[TableRow]:
        """A page that starts within a group names the group again."""
        group = self.group_of[start]
        if group is None or group == start:
            return []
        return [TableRow([[*self._table.rows[group].cells[0], Run(" (continued)")]], "group")]

    def _height_above(self, start: int) -> float:
        repeated = sum(self._row(row, False) for row in self._repeated_group(start))
        return self._heads[start > 0] + repeated

    @cached_property
    def _heads(self) -> list[float]:
        """The caption and header, on the first page and on later ones."""
        table, part, stacked = self._table, self._part, self._measurer.stacked
        height = stacked([[Run(table.subtitle)]] * bool(table.subtitle), "set", self._width)
        if table.has_header:
            headings = [table.columns[index].heading for index in part.columns]
            height += self._tallest(headings, part.widths, True) + 2 * _RULE
        if spanners := table.spanners(part):
            ends = [0, *accumulate(span for _, span in spanners)]
            widths = [sum(part.widths[a:b]) - 4 for a, b in pairwise(ends)]
            height += self._tallest([[Run(text)] for text, _ in spanners], widths, True) + _HAIRLINE
        captions = (
            [[Run(each.caption)]] * bool(each.number or each.continued)
            for each in (table, replace(table, continued=True))
        )
        return [height + stacked(caption, "caption", self._width) for caption in captions]

    @cached_property
    def _marked(self) -> dict[str, list[int]]:
        """For each footnote, how many rows above each row carry its mark."""
        rows = [marks_in(self._shown(row)) for row in self._table.rows]
        return {
            mark: [0, *accumulate(mark in row for row in rows)]
            for mark in sorted(set().union(*rows))
        }

    def _marks(self, start: int, stop: int) -> tuple[str, ...]:
        if not self._marked:
            return ()
        group = self.group_of[start]
        return tuple(
            mark
            for mark, above in self._marked.items()
            if above[stop] > above[start] or (group is not None and above[group + 1] > above[group])
        )

    def _notes(self, marks: tuple[str, ...], is_last: bool) -> list[Text]:
        table = self._table
        wanted = {*marks} | marks_in(table.columns[index].heading for index in self._part.columns)
        general = [note for note in table.notes if not note[0].is_mark]
        if not is_last and self._measurer.stacked(general, "note", self._width) > _LONG_NOTES:
            general = general[-1:]  # the source
        notes = [
            note
            for note in table.notes
            if (note[0].text in wanted if note[0].is_mark else note in general)
        ]
        return [CONTINUES] * (table.continues or not is_last) + notes

    def _height_below(self, marks: tuple[str, ...], is_last: bool) -> float:
        return self._measurer.stacked(self._notes(marks, is_last), "note", self._width)
