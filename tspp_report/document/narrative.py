"""The sponsor's Markdown and logo."""

import base64
import io

from markdown_it import MarkdownIt
from markupsafe import Markup
from PIL import Image, ImageOps

from tspp_report.document.model import Picture
from tspp_report.errors import UserError
from tspp_report.settings.model import Settings
from tspp_report.settings.report import NarrativeFile
from tspp_report.text import read_prose

_LOGO_INCHES = (2.5, 1.0)
_LOGO_DPI = 300


def passages(settings: Settings) -> dict[str, Markup | None]:
    """Each passage as HTML. Markup and pictures that it holds stay as the text that was typed."""
    markdown = (
        MarkdownIt("commonmark", {"html": False}).enable("table").disable(["image", "entity"])
    )
    markdown.validateLink = lambda url: url.startswith(("http://", "https://", "mailto:"))  # type: ignore[method-assign]
    rendered: dict[str, Markup | None] = {}
    for name, passage in vars(settings.study.narrative).items():
        if isinstance(passage, NarrativeFile):
            file, passage = passage.file, read_prose(settings.path(passage.file))
            if not any(map(str.isalnum, passage)):
                raise UserError(
                    f"{settings.file.name}: `study.narrative.{name}` names '{file}', which has "
                    "no words. Write the text in it, or remove the key."
                )
        tokens = markdown.parse(passage or "")
        for token in tokens:
            if token.type in ("heading_open", "heading_close"):
                token.tag = "h3"
        rendered[name] = Markup(markdown.renderer.render(tokens, markdown.options, {})) or None
    return rendered


def logo(settings: Settings) -> Picture | None:
    """On white and in RGB, which PDF/A needs whatever the file held."""
    if settings.report.logo is None:
        return None
    try:
        with Image.open(settings.path(settings.report.logo), formats=["PNG", "JPEG"]) as image:
            drawn = ImageOps.exif_transpose(image)
            if drawn.mode.startswith("I"):  # 16 bits, which converting would clip to white
                drawn = drawn.point(lambda level: level / 256)
            drawn = drawn.convert("RGBA")
            drawn.thumbnail((int(_LOGO_INCHES[0] * _LOGO_DPI),) * 2)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise UserError(
            f"{settings.file.name}: `report.logo` names '{settings.report.logo}', which is not a "
            "readable picture. Save the logo as PNG or JPEG."
        ) from None
    flat = Image.new("RGB", drawn.size, "white")
    flat.paste(drawn, mask=drawn)
    file = io.BytesIO()
    flat.save(file, "png")
    scale = min(most / pixels for most, pixels in zip(_LOGO_INCHES, flat.size, strict=True))
    png = base64.b64encode(file.getvalue()).decode()
    return Picture("logo", "The sponsor's logo", flat.width * scale, flat.height * scale, png)
