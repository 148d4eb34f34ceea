"""A forest plot: a labelled line for each estimate, with its figures printed beside it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator

from tspp_report.figures.canvas import INK, MUTED, TALLEST, WIDTH, new_figure, series_style
from tspp_report.figures.lettering import inches, wrapped
from tspp_report.formatting import is_missing, percent
from tspp_report.results.lookup import Row

_LINE = 0.15  # inches for a line of text
_GAP = 0.055
_LABEL_LETTERS = 38
_AXIS, _LEGEND = 0.5, 0.28


@dataclass(frozen=True)
class Line:
    """An estimate for each series; with none, a heading for the lines after it."""

    label: str
    rows: Sequence[Row | None] = ()
    margin: float | None = None  # marked on the line, on the rows' scale

    @cached_property
    def text(self) -> str:
        return wrapped(self.label, _LABEL_LETTERS if self.rows else 80, 4)

    @property
    def height(self) -> float:
        return _LINE * max(self.text.count("\n") + 1, len(self.rows)) + _GAP


@dataclass(frozen=True)
class Scale:
    """The horizontal axis; by default, proportions as percentages."""

    label: str
    limits: tuple[float, float] = (0, 100)
    factor: float = 100
    printed: Callable[[float], str] = percent
    reference: float | None = None
    log: bool = False


def forest(lines: Sequence[Line], scale: Scale, series: Sequence[str] = ()) -> Iterator[Figure]:
    """As many panels as the lines need, and none if there is no estimate to show."""
    if not any(row and row.known for line in lines for row in line.rows):
        return
    room = TALLEST - _AXIS - _LEGEND
    # The fewest panels, and then the least room that keeps to that number, for even panels.
    fewest = _divided(lines, room, room)
    trials = (_divided(lines, room * share / 20, room) for share in range(10, 21))
    for panel in next(panels for panels in trials if _is_as_good(panels, fewest)):
        yield _panel(panel, scale, series)


def _is_as_good(panels: list[list[Line]], other: list[list[Line]]) -> bool:
    """No more panels, and no more headings repeated."""
    return len(panels) <= len(other) and sum(map(len, panels)) <= sum(map(len, other))


def _divided(lines: Sequence[Line], room: float, most: float) -> list[list[Line]]:
    """A heading keeps its lines with it unless they are over `most`; then it is repeated."""
    panels: list[list[Line]] = [[]]
    heading = None
    for position, line in enumerate(lines):
        members = [] if line.rows else takewhile(lambda item: item.rows, lines[position + 1 :])
        needed = line.height + sum(item.height for item in members)
        needed = needed if needed <= most else 3 * line.height
        if panels[-1] and sum(item.height for item in panels[-1]) + needed > room:
            panels.append([heading] if heading and line.rows else [])
        heading = heading if line.rows else line
        panels[-1].append(line)
    return panels


def _figures(row: Row | None, scale: Scale) -> str:
    if row is None or not row.known:
        return "NE"
    limits = (
        ""
        if is_missing(row.lower)
        else f" ({scale.printed(row.lower)}, {scale.printed(row.upper)})"
    )
    return scale.printed(row.estimate) + limits


def _panel(lines: list[Line], scale: Scale, series: Sequence[str]) -> Figure:
    body = sum(line.height for line in lines)
    height = body + _AXIS + (_LEGEND if series else 0.05)
    indent = 0.12 if any(not line.rows for line in lines) else 0
    labels = [line.text for line in lines if line.rows]
    left = 0.2 + indent + max(map(inches, labels), default=0)
    right = 0.25 + 0.06 * max(
        (len(_figures(row, scale)) for line in lines for row in line.rows), default=0
    )
    figure = new_figure(height, layout=None)
    axes = figure.add_axes(
        (left / WIDTH, _AXIS / height, (WIDTH - left - right) / WIDTH, body / height)
    )
    _frame(axes, scale, body)

    def write(x: float, depth: float, text: str, **style: object) -> None:
        figure.text(x / WIDTH, (_AXIS + body - depth) / height, text, va="center", **style)  # type: ignore[arg-type]

    points: dict[int, list[tuple[float, Row]]] = {}
    top = 0.0
    for line in lines:
        middle = top + line.height / 2
        if line.rows:
            write(0.03 + indent, middle, line.text)
        else:
            write(0.03, middle, line.text, weight="bold", bbox={"color": "white", "pad": 1})
        for number, row in enumerate(line.rows):
            depth = middle + _LINE * (number - (len(line.rows) - 1) / 2)
            write(WIDTH - 0.03, depth, _figures(row, scale), ha="right")
            if row and row.known:
                points.setdefault(number, []).append((depth, row))
        if line.margin is not None:
            axes.plot(scale.factor * line.margin, middle, "|", color=INK, markersize=11, mew=2)
        top += line.height
    for number, placed in points.items():
        _draw_series(axes, placed, number, scale)
    if series:
        keys = [Line2D([], [], **series_style(number)) for number in range(len(series))]
        figure.legend(keys, series, loc="upper center", ncols=len(series), borderaxespad=0.1)
    return figure


def _frame(axes: Axes, scale: Scale, body: float) -> None:
    if scale.log:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        # A narrow axis holds too few powers of ten.
        span = scale.limits[1] / scale.limits[0]
        if span < 200:
            narrow = MaxNLocator(5, steps=[1, 2, 5, 10])
            axes.xaxis.set_major_locator(narrow if span < 4 else LogLocator(subs=(1, 2, 5)))
    axes.set(xlim=scale.limits, ylim=(body, 0), yticks=[], xlabel=scale.label)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    if scale.reference is not None:
        axes.axvline(scale.reference, color=MUTED, linestyle="--", linewidth=0.9)


def _draw_series(axes: Axes, placed: list[tuple[float, Row]], number: int, scale: Scale) -> None:
    style = series_style(number)
    low, high = scale.limits

    def at(value: float) -> float:
        return min(max(scale.factor * value, low), high)

    bounded = [
        (depth, at(row.lower), at(row.upper)) for depth, row in placed if not is_missing(row.lower)
    ]
    if bounded:
        axes.hlines(*zip(*bounded, strict=True), color=style["color"], linewidth=1.2)
    # An estimate off the axis is an arrowhead: a dot at the axis's end would pass for a value.
    points: dict[str, list[tuple[float, float]]] = {}
    for depth, row in placed:
        value = scale.factor * row.estimate
        marker = "<" if value < low else ">" if value > high else style["marker"]
        points.setdefault(marker, []).append((at(row.estimate), depth))
    for marker, places in points.items():
        shape: dict[str, Any] = style | {"marker": marker}
        axes.plot(*zip(*places, strict=True), linestyle="", clip_on=False, zorder=3, **shape)
