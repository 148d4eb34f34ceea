"""The flow of participants from the data file to the cross-tabulation."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tspp_report.analyses.inputs import Inputs
from tspp_report.figures.canvas import INK, WIDTH, new_figure
from tspp_report.formatting import number

_LINE, _PADDING, _ARROW = 0.16, 0.14, 0.28  # inches
_KINDS = {
    "filtered": "Outside the selection",
    "invalid": "Invalid result",
    "missing": "Missing data",
}


def draw(inputs: Inputs) -> Iterator[Figure]:
    flow, matrix = inputs.counts.flow, inputs.counts.matrix
    excluded = [
        f"{label}: {number(total)}"
        for kind, label in _KINDS.items()
        if (total := sum(item.participants for item in flow.exclusions if item.kind == kind))
    ]
    box = 2 * _LINE + _PADDING
    aside = _LINE * len(excluded) + _PADDING
    gap = aside + 0.24 if excluded else _ARROW
    tops = [
        0.02,
        0.02 + box + gap,
        0.02 + 2 * box + gap + _ARROW,
        0.02 + 3 * box + gap + 2 * _ARROW,
    ]
    height = tops[-1] + box + 0.02
    figure = new_figure(height, layout=None)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height, 0))
    axes.set_axis_off()

    def node(
        x: float, tier: int, text: str, count: int, parent: float | None, width: float = 1.9
    ) -> None:
        _box(axes, x, tops[tier], width, box, f"{text}\nn = {number(count)}")
        if parent is not None:
            turn = tops[tier] - _ARROW * 0.6
            axes.plot(
                [parent, parent, x, x],
                [tops[tier - 1] + box, turn, turn, tops[tier] - 0.04],
                color=INK,
                linewidth=0.8,
            )
            axes.plot(x, tops[tier] - 0.035, "v", color=INK, markersize=4)

    middle = WIDTH / 2
    node(middle, 0, "Read from the data file", flow.participants, None)
    node(middle, 1, "Analysed", int(matrix.sum()), middle)
    if excluded:
        centre = tops[0] + box + gap / 2
        _box(axes, middle + 1.9, centre - aside / 2, 2.3, aside, "\n".join(excluded))
        axes.plot([middle, middle + 0.71], [centre, centre], color=INK, linewidth=0.8)
        axes.plot(middle + 0.715, centre, ">", color=INK, markersize=4)
    for x, name, row in [
        (middle - 1.6, "Controls", matrix[0]),
        (middle + 1.6, "Cases", matrix[1:].sum(0)),
    ]:
        node(x, 2, name, int(row.sum()), middle)
        node(x - 0.75, 3, "Test negative", int(row[0]), x, 1.3)
        node(x + 0.75, 3, "Test positive", int(row[1:].sum()), x, 1.3)
    yield figure


def _box(axes: Axes, x: float, top: float, width: float, height: float, text: str) -> None:
    axes.add_patch(
        Rectangle(
            (x - width / 2, top), width, height, facecolor="#f2f5f9", edgecolor=INK, linewidth=0.8
        )
    )
    axes.text(x, top + height / 2, text, ha="center", va="center")
