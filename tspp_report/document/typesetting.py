"""How tall text is in the PDF and in Word, without laying it out. All measures are in points.

They repeat those of `templates/layout/`, where kerning is off so that a word is as wide as its
letters. A test compares them with built pages.
"""

import re
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate

from tspp_report.document.layout import BARE_POINTS, TABLE_POINTS
from tspp_report.document.model import Run, Text, plain_text
from tspp_report.typefaces import Typefaces


@dataclass(frozen=True)
class Style:
    size: float
    leading: float  # the height of a line, in ems
    before: float = 0
    after: float = 0  # of two spaces that meet, the larger counts
    bold: bool = False
    italic: bool = False
    padding: float = 0  # above and below together
    indent: float = 0  # at both sides together

    @property
    def line(self) -> float:
        return self.size * self.leading


STYLES = {
    "text": Style(12, 1.25, after=7.2),
    "small": Style(10, 1.25, after=6),
    "warning": Style(12, 1.25, after=7.2, padding=9.6, indent=19.8),
    "missing": Style(12, 1.25, after=7.2, italic=True, padding=9.6, indent=19.8),
    "title": Style(22.2, 1.2, after=13.3, bold=True, padding=93.6),
    "subtitle": Style(13.8, 1.25, after=20.7, padding=12.5),
    "h1": Style(16, 1.2, 20, 8, bold=True),
    "h2": Style(13, 1.2, 14, 5, bold=True),
    "h3": Style(12, 1.2, 10, 4, bold=True),
    "item": Style(12, 1.25, after=3, indent=20),
    "entry": Style(10, 1.15, after=1),
    "caption": Style(10.5, 1.15, 10, 2.1, bold=True),
    "set": Style(TABLE_POINTS, 1.15, after=2.7),
    "cell": Style(TABLE_POINTS, 1.15, padding=3.2),
    "bare": Style(BARE_POINTS, 1.15, padding=3.2),
    "note": Style(TABLE_POINTS, 1.15, before=2.25),
    "display": Style(TABLE_POINTS, 1.15, 10, 12),  # around a table or figure
}
_PROSE = ("text", "small", "warning", "missing")
COMPACT = STYLES | {
    **{name: replace(STYLES[name], leading=1.125, after=5) for name in _PROSE},
    "h1": replace(STYLES["h1"], after=5),
    "h2": replace(STYLES["h2"], before=8, after=3),
    "item": replace(STYLES["item"], leading=1.125, after=2),
    "cell": replace(STYLES["cell"], padding=2),
    "display": replace(STYLES["display"], before=6, after=7),
}
_SCRIPT_POINTS = 9
_IDEOGRAPH = "[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]"
# The common places at which Unicode lets a line end. Missing one only overstates a height.
_LINE_END = re.compile(
    r"\n|(?<=[^(\[ ]) +(?=[^ \n)\]!?,.:;/])|(?<=\w[-/])(?=[^\W\d])|(?<=\w[–—])(?=\w)"
    rf"|(?<=[\w、。，])(?={_IDEOGRAPH})|\Z"
)


def styles(compact: bool) -> dict[str, Style]:
    return COMPACT if compact else STYLES


def style_name(classes: str) -> str:
    """The style of a paragraph with these classes."""
    known = ("title", "subtitle", "missing", "warning", "small")
    return next((name for name in known if name in classes.split()), "text")


def sliced(text: Text, start: int, stop: int) -> Text:
    """The characters from `start` to `stop`, each in its own style."""
    runs, at = [], 0
    for run in text:
        if kept := run.text[max(start - at, 0) : max(stop - at, 0)]:
            runs.append(replace(run, text=kept))
        at += len(run.text)
    return runs


class Typesetter:
    def __init__(self, typefaces: Typefaces) -> None:
        self._measure = cache(typefaces.width)

    def height(self, text: Text, style: Style, width: float) -> float:
        return len(self.line_starts(text, style, width)) * style.line + style.padding

    def line_starts(self, text: Text, style: Style, width: float) -> list[int]:
        """Where in its characters each line of the text begins."""
        letters, room = plain_text(text), width - style.indent
        if "\n" not in letters and self._width(text, style) <= room:
            return [0] if letters else []
        edges = [0.0]
        for run in text:
            face = _face(run, style)
            edges += accumulate((self._measure(c, *face) for c in run.text), initial=edges.pop())
        starts = [0]
        for start, stop in _words(letters):
            last = start + len(letters[start:stop].rstrip(" \n"))
            if start > starts[-1] and edges[last] - edges[starts[-1]] > room:
                starts.append(start)
            # A word longer than the line is broken where it must be.
            while edges[last] - edges[starts[-1]] > room and last > starts[-1] + 1:
                starts.append(max(bisect(edges, edges[starts[-1]] + room) - 1, starts[-1] + 1))
            if letters[stop - 1] == "\n" and stop < len(letters):
                starts.append(stop)
        return starts

    def _width(self, text: Text, style: Style) -> float:
        return sum(self._measure(run.text, *_face(run, style)) for run in text)


def _face(run: Run, style: Style) -> tuple[float, bool, bool]:
    size = _SCRIPT_POINTS if run.script else style.size
    return size, run.bold or style.bold, run.italic or style.italic


def _words(letters: str) -> Iterator[tuple[int, int]]:
    start = 0
    for end in _LINE_END.finditer(letters):
        if end.end() > start:
            yield start, end.end()
            start = end.end()
