"""The look that all figures share, and how they are saved.

Series differ by shape and darkness as well as hue, so that they read in greyscale.
"""

import io
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import matplotlib
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from tspp_report.formatting import plain
from tspp_report.typefaces import SANS, Typefaces

T = TypeVar("T")

WIDTH = 6.5
TALLEST = 7.6
"""In inches: a figure and its caption fit one page at their own size."""
INK, ACCENT, MUTED, FAINT = "#111111", "#17457a", "#6b6b6b", "#dcdcdc"
COLOURS = (ACCENT, "#d9782d", INK, "#6fa8cf", "#7a3b69", "#8f9b3a")
MARKERS = ("o", "s", "D", "^", "v", "P")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
_PNG_DPI = 200

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "tspp-report",
    # A label with dollar signs is text, not a formula.
    "text.parse_math": False,
}
# matplotlib keeps its settings and fonts in globals, and jobs are threads.
_DRAWING = threading.RLock()


@contextmanager
def drawing(typefaces: Typefaces) -> Iterator[None]:
    """Our style and our fonts, whatever this machine's matplotlibrc and fonts are."""
    with _DRAWING, matplotlib.rc_context():
        matplotlib.rcdefaults()
        faces = [*SANS, *typefaces.extra]
        known = font_manager.fontManager.ttflist
        for face in faces:
            if not any(
                entry.name == face.family and entry.fname == str(face.path) for entry in known
            ):
                found = font_manager.ttfFontProperty(FT2Font(str(face.path)))
                weight = 700 if face.bold else 400
                known.insert(
                    0,
                    font_manager.FontEntry(
                        found.fname, name=face.family, weight=weight, size="scalable"
                    ),
                )
        families = list(dict.fromkeys(face.family for face in faces))
        matplotlib.rcParams.update(_STYLE | {"font.family": families})
        yield


def new_figure(height: float, layout: Any = "constrained") -> Figure:
    """A figure as wide as the page's text. With `layout=None` the caller places the axes."""
    figure = Figure(figsize=(WIDTH, height), layout=layout)
    FigureCanvasAgg(figure)
    return figure


def save(figure: Figure, svg: Path, png: Path, typefaces: Typefaces) -> None:
    typefaces.require(" ".join(text.get_text() for text in figure.findobj(Text)), SANS[0])
    if engine := figure.get_layout_engine():
        # Once, and not again for each format.
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.set_dpi(_PNG_DPI)
    FigureCanvasAgg(figure).print_png(
        png, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
    )
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    # Outside the report a viewer needs a font that it has, and WeasyPrint misreads ", " in a list.
    families = ",".join(f"'{name}'" for name in matplotlib.rcParams["font.family"])
    families += ",'Liberation Sans',Arial,sans-serif"
    drawn = re.sub(r'(<text [^>]*?font-family: )[^;"]*', rf"\1{families}", text.getvalue())
    svg.write_text(re.sub(r"<!DOCTYPE[^>]*>\s*", "", drawn, count=1), encoding="utf-8")


def series_style(number: int) -> dict[str, Any]:
    """Colour and marker for the nth series of a plot."""
    colour = COLOURS[number % len(COLOURS)]
    return {
        "color": colour,
        "marker": MARKERS[number % len(MARKERS)],
        "markerfacecolor": "white" if number % 2 else colour,
    }


def in_panels(items: Sequence[T], most: int) -> list[Sequence[T]]:
    """Runs of nearly equal length, none over `most`."""
    panels = -(-len(items) // most)
    return [items[len(items) * i // panels : len(items) * (i + 1) // panels] for i in range(panels)]


def with_interval(quantity: str, confidence: float) -> str:
    """An axis label such as `Specificity, % (95% CI)`."""
    return f"{quantity}, % ({plain(100 * confidence)}% CI)"
