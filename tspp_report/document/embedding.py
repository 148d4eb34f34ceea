"""Fonts in the PDF: whole, since Liberation is not on FDA's list, and under their own names."""

import io

import pikepdf
from fontTools.ttLib import TTFont

from tspp_report.typefaces import SERIF, Face


def font_rules(faces: list[Face], extra: list[Face]) -> str:
    """CSS that declares the faces as `font:0` and so on, with text as wide as it was measured."""
    rules = [
        f'@font-face {{ font-family: "{face.family}"; src: url("font:{number}"); '
        f"font-weight: {'bold' if face.bold else 'normal'}; "
        f"font-style: {'italic' if face.italic else 'normal'}; "
        + ('font-feature-settings: "kern" 0, "liga" 0' if face in SERIF else "")
        + "}"
        for number, face in enumerate(faces)
    ]
    families = ", ".join(f'"{face.family}"' for face in [SERIF[0], *extra])
    return "\n".join([*rules, f"html {{ font-family: {families} }}"])


def font_file(face: Face) -> bytes:
    """A PDF cannot hold a collection of fonts, so of a collection this is the first."""
    content = face.path.read_bytes()
    if not content.startswith(b"ttcf"):
        return content
    single = io.BytesIO()
    TTFont(io.BytesIO(content), fontNumber=0, lazy=True, recalcTimestamp=False).save(single)
    return single.getvalue()


def keep_fonts_whole() -> None:
    """WeasyPrint's `full_fonts` would do this, but gives joined or shared glyphs the wrong text."""
    from weasyprint.pdf.fonts import Font

    Font.subset = lambda *_: None


def name_whole_fonts(pdf: pikepdf.Pdf) -> None:
    """WeasyPrint starts every name as a subset's does, and repeats a file for each style."""
    files: dict[bytes, pikepdf.Object] = {}
    # Every page and picture shares one dictionary of fonts.
    for _, font in sorted(pdf.pages[0].Resources.Font.items()):
        for inner in font.get("/DescendantFonts", []):
            descriptor = inner.FontDescriptor
            key = "/FontFile2" if "/FontFile2" in descriptor else "/FontFile3"
            content = descriptor[key].read_bytes()
            descriptor[key] = files.setdefault(content, descriptor[key])
            name = TTFont(io.BytesIO(content), lazy=True)["name"].getDebugName(6)
            own = pikepdf.Name(f"/{name or str(font.BaseFont).partition('+')[2]}")
            font.BaseFont = inner.BaseFont = descriptor.FontName = own
