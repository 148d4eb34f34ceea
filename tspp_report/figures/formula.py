"""Formulas typeset with matplotlib's mathtext, as outlines that need no font."""

import base64
import io
import pathlib

import matplotlib
import numpy as np
import PIL
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D
from PIL import Image

from tspp_report import checksums

TYPESETTER = (
    checksums.of_file(pathlib.Path(__file__)),
    checksums.of_file(pathlib.Path(__file__).with_name("canvas.py")),
    *(library.__version__ for library in (matplotlib, np, PIL)),
)
"""All that a formula's pictures depend on, besides its text."""
_SIZE, _MARGIN = 12, 2  # points
_PIXELS_PER_POINT = 4
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}


def typeset(tex: str) -> tuple[str, str, float, float]:
    """SVG, PNG in base 64, and the width and height in inches. Call within `canvas.drawing`."""
    font = FontProperties(family="STIXGeneral", math_fontfamily="stix")
    with matplotlib.rc_context({"text.parse_math": True}):
        outline = TextPath((0, 0), f"${tex}$", size=_SIZE, prop=font)
    drawn = outline.vertices[outline.codes != Path.CLOSEPOLY]
    low = drawn.min(0) - _MARGIN
    width, height = np.ceil(drawn.max(0) + _MARGIN - low)
    path = Path(outline.vertices - low, outline.codes)
    return _svg(path, width, height), _png(path, width, height), width / 72, height / 72


def _svg(path: Path, width: float, height: float) -> str:
    steps = []
    for points, code in path.iter_segments(simplify=False):
        pairs = (f"{x:.2f} {height - y:.2f}" for x, y in points.reshape(-1, 2))
        steps.append("Z" if code == Path.CLOSEPOLY else _COMMANDS[code] + " ".join(pairs))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}pt" height="{height:g}pt" '
        f'viewBox="0 0 {width:g} {height:g}"><path d="{"".join(steps)}"/></svg>'
    )


def _png(path: Path, width: float, height: float) -> str:
    renderer = RendererAgg(width * _PIXELS_PER_POINT, height * _PIXELS_PER_POINT, 72)
    pen = renderer.new_gc()
    pen.set_linewidth(0)
    renderer.draw_path(pen, path, Affine2D().scale(_PIXELS_PER_POINT), (0, 0, 0))
    file = io.BytesIO()
    Image.fromarray(255 - np.asarray(renderer.buffer_rgba())[..., 3]).save(file, "png")
    return base64.b64encode(file.getvalue()).decode()
