"""Where pages end, and which page each figure takes.

Every way to fill a page has a cost, and the cheapest run of pages is found by dynamic programming,
as in Plass, Optimal Pagination Techniques for Automatic Typesetting Systems (1981). So a page may
end early to spare a later one, and the writers lay each page out only once.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from heapq import heappop, heappush
from itertools import accumulate
from math import inf
from typing import NamedTuple

from tspp_report.document.flows import LEAST_SQUEEZE, NEVER, UNSIGHTLY, Floater, Flow, Measurer
from tspp_report.document.layout import PAGE_POINTS
from tspp_report.document.model import (
    Block,
    Document,
    Figure,
    Heading,
    Page,
    Paragraph,
    Table,
    is_synopsis,
)
from tspp_report.document.typesetting import Style, Typesetter
from tspp_report.typefaces import Typefaces

# Above and below, on a portrait and on a landscape page.
MARGINS = ((79.2, 64.8), (100.8, 64.8))
_SLACK = 2
_LEAST_FILL = 0.685  # two-thirds, and a margin for error
_AMPLE_FILL = 0.72
_LEAST_SCALE = 0.8  # of a figure that shares its page
_FURTHEST = 3  # the pages of text that a figure may let pass
_SYNOPSIS_PAGES = 2

# Costs, beside those of `flows`.
_PAGE = 10
_FLATTENED, _FLATTENED_BY = 50, 1000
_SHRUNK = 700  # a figure's text is then under 9 pt
_UNDERFULL = 1000
_PARTED = 1500  # a table from its introduction
_OVERFULL = 10 * NEVER


def text_height(paper: str, landscape: bool = False) -> float:
    return PAGE_POINTS[paper][not landscape] - sum(MARGINS[landscape])


def paginate(document: Document, typefaces: Typefaces, share: float = 1) -> list[Page]:
    """`share` is how much of each page's height to use."""
    rooms = [share * text_height(document.paper, turned) - _SLACK for turned in (False, True)]
    pages = []
    for blocks in _stretches(document.blocks):
        compact = is_synopsis(blocks[0])
        measurer = Measurer(document, Typesetter(typefaces), compact, rooms[0])
        galley = _Galley(blocks, measurer)
        found = _Search(galley, rooms, _PAGE).pages()
        if compact and len(found) > _SYNOPSIS_PAGES:
            tight = _Search(galley, rooms, _UNDERFULL).pages()
            found = tight if len(tight) <= _SYNOPSIS_PAGES else found
        pages += found
    return pages


def _stretches(blocks: list[Block]) -> list[list[Block]]:
    """The blocks, cut before each heading that starts a page."""
    stretches: list[list[Block]] = []
    for block in blocks:
        if not stretches or (isinstance(block, Heading) and block.new_page):
            stretches.append([])
        stretches[-1].append(block)
    return stretches


@dataclass
class _Anchored:
    floater: Floater
    at: int  # the strip of no height that holds its place in the text
    earliest: int  # the text that names it ends here
    is_bound: bool  # it is all that follows a heading


class _Galley:
    """Blocks as one column of strips, with the cost of ending a page before each."""

    def __init__(self, blocks: list[Block], measurer: Measurer) -> None:
        self.compact = measurer.compact
        self.strips: list[tuple[Flow, int]] = []
        self.costs: list[float] = []
        self.figures: list[_Anchored] = []
        self._named: dict[str, int] = {}  # where this chapter's first link to each target ends
        section: list[tuple[Block, int, int]] = []
        for block in blocks:
            start = len(self.strips)
            for flow in measurer.flows(block):
                if isinstance(flow, Floater):
                    self._anchor(flow, section)
                    flow = Flow(block, Style(0, 0), [0], [0])
                self.strips += [(flow, index) for index in range(len(flow.heights))]
                self.costs += flow.costs
            if section and isinstance(section[-1][0], Heading):
                self.costs[start] = NEVER
            if isinstance(block, Table):
                self._keep_introduction(block, start, section)
            if isinstance(block, Heading):
                section, self._named = [], self._named if block.level > 1 else {}
            for run in block.text if isinstance(block, Paragraph) else []:
                self._named.setdefault(run.link, len(self.strips))
            section.append((block, start, len(self.strips)))
        self.costs.append(0)
        self.tops = [0, *accumulate(flow.heights[index] for flow, index in self.strips)]
        self.landscapes = [at for at, (flow, _) in enumerate(self.strips) if flow.landscape]
        self.chapters = self._headings(1)
        self.sections = self._headings(2)

    def _headings(self, level: int) -> list[int]:
        blocks = (flow.block for flow, _ in self.strips)
        return [at for at, b in enumerate(blocks) if isinstance(b, Heading) and b.level == level]

    def _anchor(self, floater: Floater, section: list[tuple[Block, int, int]]) -> None:
        at, figure = len(self.strips), floater.figure
        earliest = self._named.get(f"#{figure.id}", at)
        is_bound = len(section) == 1 and isinstance(section[0][0], Heading)
        self.figures.append(_Anchored(floater, at, earliest, is_bound and not figure.continued))

    def _keep_introduction(
        self, table: Table, start: int, section: list[tuple[Block, int, int]]
    ) -> None:
        """A table starts on the page of the paragraph that names it, and of the one above it."""
        paragraphs = [entry for entry in section if isinstance(entry[0], Paragraph)]
        naming = [entry for entry in paragraphs if _names(entry[0], table)][-1:]
        text = [entry for entry in section if not isinstance(entry[0], Figure)]
        for block, first, stop in naming + [entry for entry in text[-1:] if entry in paragraphs]:
            # One paragraph may name several tables, and then only the first can be sure of it.
            is_next = not any(isinstance(b, Table) and at >= stop for b, at, _ in section)
            line = _naming_line(self.strips[first][0], table) if _names(block, table) else None
            kept = max(stop - 2, first) if line is None else first + line
            for at in range(kept + 1, start + 1):
                self.costs[at] = max(self.costs[at], _PARTED if is_next else 40)

    def block_end(self, at: int) -> int:
        """The first place from here on that is not within a block."""
        if at == len(self.strips) or self.strips[at][1] == 0:
            return at
        flow, index = self.strips[at]
        return at + len(flow.heights) - index


def _names(block: Block, table: Table) -> bool:
    return isinstance(block, Paragraph) and any(run.link == f"#{table.id}" for run in block.text)


def _naming_line(paragraph: Flow, table: Table) -> int:
    lines = range(len(paragraph.heights))
    return max(at for at in lines if _names(paragraph.piece(at, at + 1, False), table))


class _State(NamedTuple):
    """What earlier pages hold."""

    strips: int
    figures: int
    turns: bool = False  # the next page must be landscape, since this one was left short for it


class _Step(NamedTuple):
    total: float
    start: _State
    landscape: bool = False
    scale: float = 1
    overfull: bool = False


class _Search:
    def __init__(self, galley: _Galley, rooms: list[float], page_cost: float) -> None:
        self._galley, self._rooms, self._page_cost = galley, rooms, page_cost
        self._end = _State(len(galley.strips), len(galley.figures))
        self._anchors = [figure.at for figure in galley.figures]
        self._frames = [0, *accumulate(figure.floater.frame for figure in galley.figures)]
        self._pictures = [0, *accumulate(figure.floater.picture for figure in galley.figures)]
        self._ending, self._may_be_short = cache(self._end_cost), cache(self._may_end_short)
        self._texts = lru_cache(2)(lambda *start: [*self._texts_from(*start)])

    def pages(self) -> list[Page]:
        # It is far quicker to try only the pages that break no rule, and that nearly always serves.
        best = self._cheapest(strictly=True)
        best = best if self._end in best else self._cheapest(strictly=False)
        pages, stop = [], self._end
        while stop != _State(0, 0):
            pages.append(self._page(best[stop], stop))
            stop = best[stop].start
        return pages[::-1]

    def _cheapest(self, strictly: bool) -> dict[_State, _Step]:
        """For each state that can be reached, the last page of the cheapest way there."""
        best, waiting = {_State(0, 0): _Step(0, _State(0, 0))}, [_State(0, 0)]
        while waiting:
            start = heappop(waiting)
            for stop, cost, landscape, scale, fill in self._pages_from(start, strictly):
                total = best[start].total + self._page_cost + cost
                if stop not in best:
                    heappush(waiting, stop)
                elif total >= best[stop].total:
                    continue
                best[stop] = _Step(total, start, landscape, scale, fill > 1.001)
        return best

    def _pages_from(
        self, start: _State, strictly: bool
    ) -> Iterator[tuple[_State, float, bool, float, float]]:
        """Each page that could come next: its end, cost, orientation, figures' scale and fill."""
        galley, limit = self._galley, _UNDERFULL if strictly else inf
        for landscape in [True] if start.turns else [False, True]:
            texts, room = self._texts(start.strips, landscape), self._rooms[landscape]
            for stop, text in texts:
                if galley.costs[stop] >= limit:
                    continue
                for figures in range(start.figures, self._end.figures + 1):
                    if not (fitted := self._fit(start, stop, figures, text, room)):
                        break
                    cost, fill, scale = fitted
                    if strictly and fill < _LEAST_FILL and not self._may_be_short(stop):
                        continue
                    ending = self._ending(stop, figures)
                    if ending is None or fill == 0:
                        continue
                    cost += ending + self._placing(start, stop, figures, landscape)
                    if figures == start.figures and stop < galley.block_end(stop) <= texts[-1][0]:
                        cost += (
                            150  # to break a table where the rest would fit looks like a mistake
                        )
                    for end, gap in self._gaps(stop, figures, fill):
                        if max(gap, ending) < limit:
                            yield end, cost + gap, landscape, scale, fill

    def _may_end_short(self, at: int) -> bool:
        return at == self._end.strips or at in self._galley.chapters or self._is_near_landscape(at)

    def _is_near_landscape(self, at: int) -> bool:
        galley = self._galley
        ahead = galley.landscapes[bisect_left(galley.landscapes, at) :][:1]
        return bool(ahead) and galley.tops[ahead[0]] - galley.tops[at] < self._rooms[True]

    def _texts_from(self, start: int, landscape: bool) -> Iterator[tuple[int, float]]:
        """Each place at which the page's text could stop, with its height."""
        if not landscape:
            yield start, 0
        elif not self._is_near_landscape(start):
            return
        top = height = after = 0.0
        first, is_due = 0, not landscape
        for at in range(start, self._end.strips):
            flow, index = self._galley.strips[at]
            if flow.landscape and not landscape:
                return
            is_alone = height == 0
            if flow.heights[index]:
                if at == start or index == 0:
                    top, first = height and height + max(after, flow.style.before), index
                height, after = top + flow.height(first, index + 1, landscape), flow.style.after
            if height > self._rooms[landscape] and not is_alone:
                return
            is_due |= flow.landscape
            if is_due:
                yield at + 1, height

    def _fit(
        self, start: _State, stop: int, figures: int, text: float, room: float
    ) -> tuple[float, float, float] | None:
        """The cost of making a page's content fit, how full the page is, and its figures' scale."""
        if figures == start.figures:
            return _OVERFULL * (text > room), text / room, 1
        if self._galley.figures[figures - 1].earliest > stop:
            return None
        fixed = text + self._frames[figures] - self._frames[start.figures]
        # Nothing is spaced from the page's edge.
        fixed -= 0 if text else 15 - 7 * self._galley.compact
        pictures = self._pictures[figures] - self._pictures[start.figures]
        scale = min((room - fixed) / pictures, 1)
        if scale < _LEAST_SCALE and (text or figures > start.figures + 1):
            return None
        scale = max(scale, _LEAST_SCALE / 2)
        cost = (_FLATTENED + _FLATTENED_BY * (1 - scale)) * (scale < 1)
        cost += _SHRUNK * (scale < LEAST_SQUEEZE)
        return cost, (fixed + scale * pictures) / room, scale

    def _end_cost(self, stop: int, figures: int) -> float | None:
        """The cost of a page's ending here, with the figures that are then late or early."""
        galley, due = self._galley, bisect_left(self._anchors, stop)
        if figures > due and galley.block_end(stop) > stop:
            return None
        cost = galley.costs[stop] + 8 * max(figures - due, 0)
        for late in galley.figures[figures:due]:
            passed = (galley.tops[stop] - galley.tops[late.at]) / self._rooms[False]
            if passed > _FURTHEST:
                return None
            cost += 2 + 10 * passed + _PARTED * late.is_bound
            cost += 10 * _between(galley.sections, late.at, stop)
            cost += 2 * UNSIGHTLY * _between(galley.chapters, late.at, stop)
        return cost

    def _placing(self, start: _State, stop: int, figures: int, landscape: bool) -> float:
        galley, cost = self._galley, 0.0
        if figures > start.figures and stop < galley.block_end(start.strips):
            cost += 80  # the figure interrupts a table
        if landscape:
            upright = (each for each in galley.strips[start.strips : stop] if not each[0].landscape)
            cost += sum(flow.heights[index] for flow, index in upright) / 8
            cost += 30 * (figures - start.figures)
        return cost

    def _gaps(self, stop: int, figures: int, fill: float) -> Iterator[tuple[_State, float]]:
        """The cost of the room left on a page, which may depend on what the next page is."""
        end, empty = _State(stop, figures), (1 - min(fill, 1)) ** 2
        is_level = figures == bisect_left(self._anchors, stop)
        if end == self._end:
            yield end, 30 * empty**3
        elif is_level and stop in self._galley.chapters:
            yield end, 70 * empty
        else:
            short = _LEAST_FILL - fill
            cost = 100 * empty + 40 * (fill < _AMPLE_FILL)
            yield end, cost + _UNDERFULL * (1 + 3 * short) * (short > 0)
            if self._may_be_short(stop) and self._is_near_landscape(stop):
                yield _State(stop, figures, True), 40 * empty

    def _page(self, step: _Step, stop: _State) -> Page:
        galley, start = self._galley, step.start.strips
        placed: list[tuple[float, Block]] = []
        at = start
        while at < stop.strips:
            flow, index = galley.strips[at]
            count = min(len(flow.heights) - index, stop.strips - at)
            if not isinstance(flow.block, Figure):
                piece = flow.piece(index, index + count, step.landscape)
                # A block that runs over to this page and ends on it comes before any figure.
                placed.append((-1 if index and index + count == len(flow.heights) else at, piece))
            at += count
        figures = galley.figures[step.start.figures : stop.figures]
        placed += [(figure.at, figure.floater.piece(step.scale)) for figure in figures]
        blocks = [block for _, block in sorted(placed, key=lambda entry: entry[0])]
        return Page(blocks, step.landscape, galley.compact, step.overfull)


def _between(places: list[int], start: int, stop: int) -> int:
    return bisect_left(places, stop) - bisect_left(places, start)
