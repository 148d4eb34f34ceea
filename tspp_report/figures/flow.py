"""The flow of participants from the data file to the cross-tabulation."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tspp_report.analyses.inputs import Inputs
from tspp_report.figures.canvas import INK, WIDTH, new_figure
from tspp_report.figures.lettering import wrapped
from tspp_report.formatting import number, plain
from tspp_report.results.wording import Wording

_LINE, _PADDING, _ARROW = 0.16, 0.14, 0.28  # inches
_MIDDLE = WIDTH / 2
_MOST_LEVELS = 6
_KINDS = {
    "filtered": "Outside the selection",
    "not_tested": "Not in the second phase",
    "invalid": "Invalid result",
    "missing": "Missing result or true state",
}


def draw(inputs: Inputs) -> Iterator[Figure]:
    flow, matrix = inputs.counts.flow, inputs.counts.matrix
    left = {kind: sum(e.participants for e in flow.exclusions if e.kind == kind) for kind in _KINDS}
    # Down the middle: each box, and the kinds of exclusion on the way to it.
    trunk: list[tuple[str, list[str]]] = [(_counted("In the data", flow.participants), [])]
    if inputs.counts.is_two_phase:
        trunk.append((_second_phase(inputs), ["filtered", "not_tested"]))
    earlier = trunk[-1][1]
    trunk.append((_counted("Analysed", matrix.sum()), [k for k in _KINDS if k not in earlier]))
    asides = [
        "\n".join(f"{_KINDS[k]}: {number(left[k])}" for k in kinds if left[k]) for _, kinds in trunk
    ]
    gaps = [0.02, *(_height(aside) + 0.24 if aside else _ARROW for aside in asides[1:])]

    box = _height("\n")
    height = sum(gaps) + sum(_height(text) for text, _ in trunk) + 2 * (box + _ARROW) + 0.02
    figure = new_figure(height, layout=None)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height, 0))
    axes.set_axis_off()
    bottom = 0.0
    for (text, _), aside, gap in zip(trunk, asides, gaps, strict=True):
        if bottom:
            _arrow(axes, _MIDDLE, bottom, _MIDDLE, bottom + gap)
        if aside:
            centre = bottom + gap / 2
            _box(axes, _MIDDLE + 1.95, centre - _height(aside) / 2, 2.4, aside)
            axes.plot([_MIDDLE, _MIDDLE + 0.71], [centre, centre], color=INK, linewidth=0.8)
            axes.plot(_MIDDLE + 0.715, centre, ">", color=INK, markersize=4)
        _box(axes, _MIDDLE, bottom + gap, 5.2 if "weight" in text else 1.9, text)
        bottom += gap + _height(text)

    # A case-control study is enrolled by state, and a cohort is followed up from its results.
    cells = [[matrix[0, 0], matrix[0, 1:].sum()], [matrix[1:, 0].sum(), matrix[1:, 1:].sum()]]
    first, second = ["Controls", "Cases"], ["Test negative", "Test positive"]
    if inputs.settings.analysis.design == "cohort":
        cells, first, second = (
            [*map(list, zip(*cells, strict=True))],
            second,
            ["No cancer", "Cancer"],
        )
    for x, name, row in zip((_MIDDLE - 1.6, _MIDDLE + 1.6), first, cells, strict=True):
        _arrow(axes, _MIDDLE, bottom, x, bottom + _ARROW)
        _box(axes, x, bottom + _ARROW, 1.9, _counted(name, sum(row)))
        for shift, part, count in zip((-0.75, 0.75), second, row, strict=True):
            top = bottom + box + 2 * _ARROW
            _arrow(axes, x, top - _ARROW, x + shift, top)
            _box(axes, x + shift, top, 1.3, _counted(part, count))
    yield figure


def _second_phase(inputs: Inputs) -> str:
    levels, columns = (
        inputs.earlier["weights"].facts["sampling"],
        inputs.settings.analysis.sampled_within,
    )
    wording = Wording(inputs.settings, inputs.counts)
    tested, enrolled = (sum(level[key] for level in levels) for key in ("tested", "enrolled"))
    lines = [f"Second phase: n = {number(tested)} of N = {number(enrolled)}"]
    if len(levels) > _MOST_LEVELS:
        weights = [level["weight"] for level in levels]
        lines.append(
            f"{len(levels)} levels, weights {plain(min(weights), 4)} to {plain(max(weights), 4)}"
        )
    for level in levels if len(levels) <= _MOST_LEVELS else []:
        name = " / ".join(map(wording.level, columns, level["levels"])) or "Everyone"
        sizes = f"n = {number(level['tested'])} of N = {number(level['enrolled'])}"
        lines.append(f"{wrapped(name, 34, 1)}: {sizes}, weight {number(level['weight'], 2)}")
    return "\n".join(lines)


def _counted(name: str, count: int) -> str:
    return f"{name}\nn = {number(int(count))}"


def _height(text: str) -> float:
    return _LINE * (text.count("\n") + 1) + _PADDING


def _arrow(axes: Axes, from_x: float, from_y: float, x: float, y: float) -> None:
    turn = y - _ARROW * 0.6
    axes.plot([from_x, from_x, x, x], [from_y, turn, turn, y - 0.04], color=INK, linewidth=0.8)
    axes.plot(x, y - 0.035, "v", color=INK, markersize=4)


def _box(axes: Axes, x: float, top: float, width: float, text: str) -> None:
    style = {"facecolor": "#f2f5f9", "edgecolor": INK, "linewidth": 0.8}
    axes.add_patch(Rectangle((x - width / 2, top), width, _height(text), **style))  # type: ignore[arg-type]
    axes.text(x, top + _height(text) / 2, text, ha="center", va="center")
