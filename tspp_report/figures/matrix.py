"""The cross-tabulation as a heat map."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tspp_report.analyses.inputs import Inputs
from tspp_report.figures.canvas import INK, WIDTH, in_panels, new_figure, wrapped
from tspp_report.study import Counts

_MOST_ROWS = _MOST_COLUMNS = 26
# With more columns than this, a readout is shown by the number of its cancer's row.
_NAMED_COLUMNS = 14
_DIGIT, _LETTER = 0.056, 0.066  # inches


def draw(inputs: Inputs) -> Iterator[Figure]:
    counts = inputs.counts
    matrix = counts.matrix
    for rows in in_panels(range(len(counts.states)), _MOST_ROWS):
        for columns in in_panels(range(len(counts.readouts)), _MOST_COLUMNS):
            yield _panel(counts, matrix, rows, columns)


def _labels(counts: Counts) -> tuple[list[str], list[str], bool]:
    if len(counts.readouts) <= _NAMED_COLUMNS:
        return counts.states, [wrapped(name, 22, 2) for name in counts.readouts], False
    row_of = {own: row for row, own in enumerate(counts.own_readout, 1)}
    states = [f"{name} ({row})" if row else name for row, name in enumerate(counts.states)]
    readouts = [str(row_of.get(k, wrapped(name, 14, 1))) for k, name in enumerate(counts.readouts)]
    return states, readouts, True


def _panel(
    counts: Counts, matrix: np.ndarray, rows: Sequence[int], columns: Sequence[int]
) -> Figure:
    states, readouts, numbered = _labels(counts)
    side = [wrapped(states[j], 28, 2 if len(rows) <= 18 or numbered else 1) for j in rows]
    top = [readouts[k] for k in columns]
    cells = matrix[np.ix_(rows, columns)]
    shares = 100 * cells / np.maximum(matrix[list(rows)].sum(-1, keepdims=True), 1)

    size = 7.5 if numbered else 9
    left = 0.35 + size / 9 * _LETTER * max(
        len(line) for label in side for line in label.split("\n")
    )
    cell_width = min((WIDTH - left - 0.05) / len(columns), 1.0)
    left += (WIDTH - left - 0.05 - cell_width * len(columns)) / 2
    longest = size / 9 * _LETTER * max(len(line) for label in top for line in label.split("\n"))
    upright = longest < cell_width
    head = 0.35 + (0.3 if upright else longest)
    body = len(rows) * min(0.3, 5.7 / len(rows))
    height = head + body + 0.65
    figure = new_figure(height, layout=None)
    axes = figure.add_axes(
        (left / WIDTH, 0.65 / height, cell_width * len(columns) / WIDTH, body / height)
    )
    # The square root lets a cell of a few percent show.
    mesh = axes.pcolormesh(
        shares, cmap="Blues", norm=PowerNorm(0.5, 0, 100), edgecolors="white", linewidth=0.5
    )
    axes.set_ylim(len(rows), 0)
    axes.set_xticks(np.arange(len(columns)) + 0.5, top, rotation=0 if upright else 90, size=size)
    axes.set_yticks(np.arange(len(rows)) + 0.5, side, size=size, linespacing=0.95)
    axes.tick_params(length=0, labelbottom=False, labeltop=True)
    axes.spines[:].set_visible(False)
    axes.set_ylabel("True state", weight="bold")
    axes.set_xlabel(
        "Readout" + (" (a number stands for the cancer of that row)" if numbered else ""),
        weight="bold",
    )
    axes.xaxis.set_label_position("top")

    own = [0, *counts.own_readout]
    for i, j in enumerate(rows):
        if own[j] in columns:
            axes.add_patch(
                Rectangle(
                    (columns.index(own[j]), i),
                    1,
                    1,
                    fill=False,
                    edgecolor=INK,
                    linewidth=0.9,
                    clip_on=False,
                    zorder=3,
                )
            )
    for i, k in np.argwhere(cells):
        if len(str(cells[i, k])) * _DIGIT * size / 8 < cell_width + 0.005:
            colour = "white" if shares[i, k] > 40 else INK
            axes.text(
                k + 0.5,
                i + 0.5,
                str(cells[i, k]),
                ha="center",
                va="center",
                color=colour,
                size=size,
            )

    bar = figure.add_axes(
        (
            (left + cell_width * len(columns) / 2 - 1.25) / WIDTH,
            0.42 / height,
            2.5 / WIDTH,
            0.1 / height,
        )
    )
    key = figure.colorbar(
        mesh,
        cax=bar,
        orientation="horizontal",
        ticks=[0, 5, 25, 50, 100],
        boundaries=np.linspace(0, 10, 21) ** 2,
    )
    key.set_label("Share of the row, %")
    return figure
