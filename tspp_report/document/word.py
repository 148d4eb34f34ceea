"""The Word writer: real tables, heading styles, and captions that Word can renumber.

Each page starts where the PDF's does, so that both have the same page numbers and footnotes.
"""

import base64
import datetime
import io
import zipfile
from pathlib import Path
from typing import Any

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.text import WD_LINE_SPACING, WD_TAB_ALIGNMENT
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml.ns import qn
from docx.shared import Inches, Pt

from tspp_report.document import model
from tspp_report.document.archive import write_zip
from tspp_report.document.layout import MARGIN_POINTS, PAGE_POINTS, text_width
from tspp_report.document.pagination import MARGINS
from tspp_report.document.typesetting import COMPACT, style_name, styles
from tspp_report.document.word_styles import set_styles
from tspp_report.document.word_xml import KEEP, Writer, anchor, field, field_mark, parsed

_LISTS = {
    "heading": r'TOC \o "1-2" \h',
    "table": r'TOC \h \c "Table"',
    "figure": r'TOC \h \c "Figure"',
}
_DEEPEST_LIST = 3
_TAB = "<w:r><w:tab/></w:r>"
# In points. The foot is shallower than the PDF's, since Word's text may be a little taller.
_HEADER_GAP, _FOOTER, _FOOT = 47, 29, 43


def write_word(document: model.Document, folder: Path, target: Path) -> None:
    builder = _Builder(document, folder)
    for page in document.pages:
        builder.add(page)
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
        self._numbers = document.page_numbers()
        self._page = model.Page([])
        self._at_top = self._needs_break = False
        self._last: Any = None  # the latest paragraph
        set_styles(self.word, text_width(document.paper))
        self._set_page(landscape=False)

    def add(self, page: model.Page) -> None:
        is_first, turns = self._last is None, page.landscape != self._page.landscape
        if turns and not is_first:
            self.word.add_section()
            self.word.element.body[-2].style = "Spacer"
        if turns:
            self._set_page(page.landscape)
        self._page, self._at_top, self._needs_break = page, not is_first, not (is_first or turns)
        for block, following in zip(page.blocks, [*page.blocks[1:], None], strict=True):
            if isinstance(block, model.Heading):
                self._heading(block)
            elif isinstance(block, model.Paragraph):
                self._prose(block, introduces=isinstance(following, model.Table))
            elif isinstance(block, model.Bullets):
                self._bullets(block, 1)
                self._last.pPr.spacing_after = Pt(7)
            elif isinstance(block, model.Table):
                self._table(block)
            elif isinstance(block, model.Figure):
                self._figure(block)
            elif isinstance(block, model.Picture):
                self._picture("Formula", base64.b64decode(block.png), block.width, block.alt)
            else:
                self._contents(block)

    def _append(self, xml: str) -> Any:
        element = parsed(xml)
        self.word.element.body[-1].addprevious(element)
        return element

    def _paragraph(self, style: str, content: str, properties: str = "", name: str = "") -> None:
        """`name` is its style in `typesetting`, where the synopsis sets that more tightly."""
        self._last = self._append(self._xml.paragraph(style, content, properties))
        layout = self._last.pPr
        if self._page.compact and name:
            tight = COMPACT[name]
            layout.spacing_before, layout.spacing_after = Pt(tight.before), Pt(tight.after)
            layout.spacing_line, layout.spacing_lineRule = Pt(tight.line), WD_LINE_SPACING.EXACTLY
        if self._page.landscape and style in ("Normal", "Small", "Warning", "Missing"):
            paper = self._document.paper
            layout.ind_right = Pt(text_width(paper, True) - text_width(paper))
        if self._at_top:
            layout.spacing_before, layout.pageBreakBefore_val = Pt(0), self._needs_break or None
            self._at_top = False

    def _heading(self, heading: model.Heading) -> None:
        style = f"Heading{heading.level}"
        if heading.role == "unnumbered" and heading.level < 3:
            style = "TOCHeading" + "2" * (heading.level - 1)
        content = self._xml.bookmarked(heading.id, self._xml.runs(heading.caption))
        self._paragraph(style, content, name=f"h{heading.level}")

    def _prose(self, paragraph: model.Paragraph, introduces: bool) -> None:
        name, content = style_name(paragraph.style), self._xml.runs(paragraph.text)
        starts_page = self._at_top and self._needs_break and self._last.style == "Normal"
        if paragraph.continued and starts_page:
            # It stays one paragraph, so that it can be edited as one.
            self._last.extend(parsed(f'<w:p><w:r><w:br w:type="page"/></w:r>{content}</w:p>'))
            self._at_top = False
        elif name == "text":
            self._paragraph(
                "Compact" if self._page.compact else "Normal", content, KEEP * introduces
            )
        else:
            self._paragraph(name.capitalize(), content, KEEP * introduces, name)

    def _notes(self, notes: list[model.Text]) -> None:
        for note in notes:
            self._paragraph("TableNote", self._xml.runs(note))
        self._last.pPr.spacing_after = Pt(styles(self._page.compact)["display"].after)

    def _caption(self, block: model.Table | model.Figure) -> None:
        label, runs = block.kind.capitalize(), self._xml.runs
        content = runs(block.caption)
        if not block.continued:
            appendix, dot, count = block.number.rpartition(".")
            sequence = rf"SEQ {label} \* ARABIC" + r" \r 1" * (count == "1")
            content = runs(f"{label} {appendix}{dot}") + field(sequence, count)
            content = self._xml.bookmarked(block.id, content + runs(f". {block.title}"))
        self._paragraph("Caption", content)

    def _table(self, table: model.Table) -> None:
        if table.number or table.continued:
            self._caption(table)
        elif self._at_top:
            self._paragraph("Spacer", "", KEEP)
        if table.subtitle:
            self._paragraph("TableSubtitle", self._xml.runs(table.subtitle))
        self._append(self._xml.table(table, self._page.compact))
        if not table.notes:
            # Word joins two tables that have nothing between them.
            self._paragraph("Spacer", "")
        self._notes(table.notes)

    def _figure(self, figure: model.Figure) -> None:
        (panel,) = figure.panels
        self._caption(figure)
        png = (self._folder / f"{panel.name}.png").read_bytes()
        self._picture("Picture", png, panel.width * panel.squeeze, figure.alt)
        self._notes(figure.notes)

    def _bullets(self, bullets: model.Bullets, depth: int) -> None:
        level = "" if depth == 1 else str(min(depth, _DEEPEST_LIST))
        for place, item in enumerate(bullets.items):
            style, content = f"ListBullet{level}", self._xml.runs(item.text)
            if bullets.start is not None:
                # Word's own numbering would run on from one list to the next.
                style = f"List{level}"
                content = self._xml.runs(f"{bullets.start + place}. ") + content
            self._paragraph(style, content, name="item")
            if style_name(bullets.style) == "small":
                self._last.pPr.spacing_line = Pt(styles(self._page.compact)["small"].line)
                self._last.pPr.spacing_lineRule = WD_LINE_SPACING.EXACTLY
                for run in self._last.iter(qn("w:r")):
                    run.get_or_add_rPr().sz_val = Pt(COMPACT["small"].size)
            if item.below:
                self._bullets(item.below, depth + 1)

    def _picture(self, style: str, png: bytes, width: float, alt: str) -> None:
        inline = self.word.part.new_pic_inline(io.BytesIO(png), Inches(width))
        inline.docPr.set("descr", alt)
        self._paragraph(style, "<w:r/>")
        self._last[-1].add_drawing(inline)

    def _contents(self, contents: model.Contents) -> None:
        """A live field, filled with links and the pages that they were planned for."""
        entries = self._document.entries(contents.of)
        for entry in entries[contents.start : contents.stop]:
            content = field_mark("begin", _LISTS[contents.of]) * (entry is entries[0])
            content += self._xml.runs([model.Run(entry.caption, link=f"#{entry.id}")])
            if page := self._numbers.get(entry.id):
                content += _TAB + field(rf"PAGEREF {anchor(entry.id)} \h", str(page))
            content += field_mark("end") * (entry is entries[-1])
            self._paragraph(
                f"toc{entry.level}" if isinstance(entry, model.Heading) else "tableoffigures",
                content,
            )

    def _set_page(self, landscape: bool) -> None:
        section, running = self.word.sections[-1], self._document.running
        width, height = PAGE_POINTS[self._document.paper][:: -1 if landscape else 1]
        section.orientation = WD_ORIENT.LANDSCAPE if landscape else WD_ORIENT.PORTRAIT
        section.page_width, section.page_height = Pt(width), Pt(height)
        section.left_margin, section.right_margin = map(Pt, MARGIN_POINTS)
        top = MARGINS[landscape][0]
        section.top_margin, section.header_distance = Pt(top), Pt(top - _HEADER_GAP)
        section.bottom_margin, section.footer_distance = Pt(_FOOT), Pt(_FOOTER)
        runs = self._xml.runs
        pages = runs("Page ") + field("PAGE", "1") + runs(" of ") + field("NUMPAGES", "1")
        for band, style, left, right in [
            (section.header, "Header", running["header_left"], runs(running["header_right"])),
            (section.footer, "Footer", running["footer_left"], pages),
        ]:
            band.is_linked_to_previous = False
            line = parsed(self._xml.paragraph(style, runs(left) + _TAB + right))
            old = band.paragraphs[0]._element
            old.getparent().replace(old, line)
            edge = Pt(text_width(self._document.paper, landscape))
            band.paragraphs[0].paragraph_format.tab_stops.add_tab_stop(edge, WD_TAB_ALIGNMENT.RIGHT)
