"""The Word writer: real tables, heading styles, and captions that Word can renumber."""

import base64
import datetime
import io
import zipfile
from pathlib import Path
from typing import IO

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.text import WD_TAB_ALIGNMENT
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Pt

from tspp_report.document import model
from tspp_report.document.archive import write_zip
from tspp_report.document.layout import MARGIN_POINTS, PAGE_POINTS, text_width
from tspp_report.document.word_styles import set_styles
from tspp_report.document.word_xml import Writer, field, field_mark

_STYLES = {"title": "Title", "subtitle": "Subtitle", "missing": "Missing", "small": "Small"}
_LISTS = {
    "heading": r'TOC \o "1-2" \h',
    "table": r'TOC \h \c "Table"',
    "figure": r'TOC \h \c "Figure"',
}
_DEEPEST_LIST = 3


def write_word(document: model.Document, folder: Path, target: Path) -> None:
    builder = _Builder(document, folder)
    for block in document.blocks:
        builder.add(block)
    properties = builder.word.core_properties
    properties.title, properties.author = document.title[:255], document.author[:255]
    properties.comments = properties.last_modified_by = ""
    properties.created = properties.modified = datetime.datetime.fromisoformat(
        document.date or "2000-01-01"
    )
    saved = io.BytesIO()
    builder.word.save(saved)
    # python-docx stamps its zip with the time.
    with zipfile.ZipFile(saved) as archive:
        write_zip(target, {name: archive.read(name) for name in archive.namelist()})


class _Builder:
    def __init__(self, document: model.Document, folder: Path) -> None:
        self.word = docx.Document()
        self._document, self._folder = document, folder
        self._xml = Writer(
            lambda url: self.word.part.relate_to(url, RELATIONSHIP_TYPE.HYPERLINK, is_external=True)
        )
        self._landscape = self._after_table = False
        set_styles(self.word)
        self._set_page()

    def add(self, block: model.Block) -> None:
        after_table, self._after_table = (
            self._after_table,
            isinstance(block, model.Table | model.Figure),
        )
        if isinstance(block, model.Table):
            self._table(block)
            return
        self._turn(isinstance(block, model.Heading | model.Paragraph) and block.landscape)
        if isinstance(block, model.Heading):
            style = (
                "TOCHeading"
                if block.role == "unnumbered" and block.level < 3
                else f"Heading{block.level}"
            )
            content = self._xml.bookmarked(block.id, self._xml.runs(block.caption))
            self._paragraph(style, content, "<w:pageBreakBefore/>" * block.new_page)
        elif isinstance(block, model.Paragraph):
            gap = '<w:spacing w:before="200"/>' * after_table
            self._paragraph(_STYLES.get(block.style, "Normal"), self._xml.runs(block.text), gap)
        elif isinstance(block, model.Bullets):
            self._bullets(block, 1)
        elif isinstance(block, model.Figure):
            for number, panel in enumerate(block.panels):
                self._caption(block, number)
                with (self._folder / f"{panel.name}.png").open("rb") as picture:
                    self._picture(picture, panel.width, block.alt)
            self._notes(block.notes)
        elif isinstance(block, model.Picture):
            self._picture(io.BytesIO(base64.b64decode(block.png)), block.width, block.alt)
        else:
            self._contents(block.of)

    def _append(self, xml: str) -> None:
        self.word.element.body[-1].addprevious(_parsed(xml))

    def _paragraph(self, style: str, content: str, properties: str = "") -> None:
        self._append(self._xml.paragraph(style, content, properties))

    def _notes(self, notes: list[model.Text]) -> None:
        for note in notes:
            self._paragraph("TableNote", self._xml.runs(note))

    def _caption(self, block: model.Table | model.Figure, part: int) -> None:
        label, runs = block.kind.capitalize(), self._xml.runs
        if part:
            self._paragraph("Caption", runs(f"{block.caption} (continued)"))
            return
        content = runs(f"{label} ") + field(rf"SEQ {label} \* ARABIC", str(block.number))
        self._paragraph(
            "Caption", self._xml.bookmarked(block.id, content + runs(f". {block.title}"))
        )

    def _table(self, table: model.Table) -> None:
        for number, part in enumerate(table.parts):
            self._turn(part.landscape)
            if table.number:
                self._caption(table, number)
            if table.subtitle:
                self._paragraph("TableSubtitle", self._xml.runs(table.subtitle))
            self._append(self._xml.table(table, part))
        # Word joins two tables that have nothing between them.
        self._notes(table.notes or [[]])

    def _bullets(self, bullets: model.Bullets, depth: int) -> None:
        level = "" if depth == 1 else str(min(depth, _DEEPEST_LIST))
        for place, item in enumerate(bullets.items):
            if bullets.start is None:
                self._paragraph(f"ListBullet{level}", self._xml.runs(item.text))
            else:
                # Word's own numbering would run on from one list to the next.
                number = self._xml.runs(f"{bullets.start + place}. ")
                self._paragraph(f"List{level}", number + self._xml.runs(item.text))
            if item.below:
                self._bullets(item.below, depth + 1)

    def _picture(self, file: IO[bytes], width: float, alt: str) -> None:
        inline = self.word.part.new_pic_inline(file, Inches(width))
        inline.docPr.set("descr", alt)
        self.word.add_paragraph(style="Picture").add_run().element.add_drawing(inline)

    def _contents(self, of: str) -> None:
        """A live field, filled with links. Word adds page numbers when the field is updated."""
        entries = self._document.entries(of)
        for place, entry in enumerate(entries):
            content = self._xml.runs([model.Run(entry.caption, link=f"#{entry.id}")])
            content = field_mark("begin", _LISTS[of]) * (place == 0) + content
            content += field_mark("end") * (place == len(entries) - 1)
            self._paragraph(
                f"toc{entry.level}" if isinstance(entry, model.Heading) else "tableoffigures",
                content,
            )

    def _turn(self, landscape: bool) -> None:
        if landscape != self._landscape:
            self._landscape = landscape
            self.word.add_section()
            self._set_page()

    def _set_page(self) -> None:
        section, running = self.word.sections[-1], self._document.running
        width, height = PAGE_POINTS[self._document.paper][:: -1 if self._landscape else 1]
        section.orientation = WD_ORIENT.LANDSCAPE if self._landscape else WD_ORIENT.PORTRAIT
        section.page_width, section.page_height = Pt(width), Pt(height)
        section.left_margin, section.right_margin = map(Pt, MARGIN_POINTS)
        section.top_margin = section.bottom_margin = Inches(1)
        runs = self._xml.runs
        pages = runs("Page ") + field("PAGE", "1") + runs(" of ") + field("NUMPAGES", "1")
        for band, style, left, right in [
            (section.header, "Header", running["header_left"], runs(running["header_right"])),
            (section.footer, "Footer", running["footer_left"], pages),
        ]:
            band.is_linked_to_previous = False
            line = _parsed(self._xml.paragraph(style, runs(left) + "<w:r><w:tab/></w:r>" + right))
            old = band.paragraphs[0]._element
            old.getparent().replace(old, line)
            edge = Pt(text_width(self._document.paper, self._landscape))
            band.paragraphs[0].paragraph_format.tab_stops.add_tab_stop(edge, WD_TAB_ALIGNMENT.RIGHT)


def _parsed(xml: str) -> docx.oxml.xmlchemy.BaseOxmlElement:
    return parse_xml(xml.replace(">", f" {nsdecls('w', 'r')}>", 1))
