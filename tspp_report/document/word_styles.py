"""The Word document's styles, which follow the PDF's."""

from typing import Any

from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Pt, RGBColor

from tspp_report.document.layout import TABLE_POINTS

# Size, bold, space before, space after, and whether it stays with what follows.
_PARAGRAPH_STYLES = {
    "Normal": (12, False, 0, 7, False),
    "Title": (22, True, 90, 10, False),
    "Subtitle": (14, False, 0, 30, False),
    "Heading 1": (16, True, 20, 8, True),
    "Heading 2": (13, True, 14, 5, True),
    "Heading 3": (12, True, 10, 4, True),
    "TOC Heading": (14, True, 16, 6, True),
    "Caption": (10.5, True, 10, 2, True),
    "Header": (9, False, 0, 0, False),
    "Footer": (9, False, 0, 0, False),
    "Table Subtitle": (TABLE_POINTS, False, 0, 3, True),
    "Table Text": (TABLE_POINTS, False, 1.5, 1.5, False),
    "Table Note": (TABLE_POINTS, False, 2, 0, False),
    "Small": (10, False, 6, 6, False),
    "Missing": (12, False, 0, 7, False),
    "Picture": (12, False, 2, 4, False),
    "toc 1": (11, False, 4, 0, False),
    "toc 2": (11, False, 0, 0, False),
    "table of figures": (11, False, 0, 1, False),
}


def set_styles(word: Any) -> None:
    styles = word.styles
    for name, (size, bold, before, after, keep) in _PARAGRAPH_STYLES.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        # The default template's theme fonts, colours, rules and tab stops would win over ours.
        for unwanted in style.element.xpath("w:rPr|w:pPr/w:pBdr|w:pPr/w:tabs"):
            unwanted.getparent().remove(unwanted)
        style.font.name, style.font.size, style.font.bold = "Times New Roman", Pt(size), bold
        layout = style.paragraph_format
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1
        layout.keep_with_next = keep
    styles["Missing"].font.italic = True
    styles["Picture"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    styles["toc 2"].paragraph_format.left_indent = Pt(18)
    link = styles.add_style("Hyperlink", WD_STYLE_TYPE.CHARACTER)
    link.font.color.rgb = RGBColor(0x00, 0x30, 0xB0)
