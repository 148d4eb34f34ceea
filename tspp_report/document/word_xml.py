"""WordprocessingML for text, fields and tables, which python-docx builds slowly or not at all."""

import hashlib
from collections.abc import Callable
from xml.sax.saxutils import escape

from tspp_report.document.layout import CELL_PADDING
from tspp_report.document.model import Run, Table, TablePart, TableRow, Text

_TWIPS = 20  # in a point
_RULE = 'w:val="single" w:sz="6" w:space="0" w:color="000000"'
_SCRIPTS = {"sub": "subscript", "sup": "superscript"}


def anchor(identifier: str) -> str:
    """Word allows a bookmark 40 letters and no hyphen."""
    return f"_Ref{hashlib.sha256(identifier.encode()).hexdigest()[:16]}"


def field(instruction: str, shown: str) -> str:
    return f'<w:fldSimple w:instr=" {instruction} "><w:r><w:t>{shown}</w:t></w:r></w:fldSimple>'


def field_mark(kind: str, instruction: str = "") -> str:
    """One end of a field that spans paragraphs: `begin` with its instruction, or `end`."""
    mark = '<w:r><w:fldChar w:fldCharType="{}"/></w:r>'.format
    if kind == "end":
        return mark("end")
    text = f'<w:r><w:instrText xml:space="preserve"> {instruction} </w:instrText></w:r>'
    return mark("begin") + text + mark("separate")


class Writer:
    def __init__(self, relate: Callable[[str], str]) -> None:
        """`relate` registers a web address with the document, and returns its id."""
        self._relate = relate
        self._bookmarks = 0

    def runs(self, text: Text | str, bold: bool = False) -> str:
        return "".join(
            self._run(run, bold) for run in ([Run(text)] if isinstance(text, str) else text)
        )

    def _run(self, run: Run, bold: bool) -> str:
        style = '<w:rStyle w:val="Hyperlink"/>' * bool(run.link)
        style += "<w:b/>" * (run.bold or bold) + "<w:i/>" * run.italic
        style += f'<w:vertAlign w:val="{_SCRIPTS[run.script]}"/>' if run.script else ""
        lines = (f'<w:t xml:space="preserve">{escape(line)}</w:t>' for line in run.text.split("\n"))
        xml = f"<w:r><w:rPr>{style}</w:rPr>{'<w:br/>'.join(lines)}</w:r>"
        if run.link.startswith("#"):
            return f'<w:hyperlink w:anchor="{anchor(run.link[1:])}">{xml}</w:hyperlink>'
        return (
            f'<w:hyperlink r:id="{self._relate(run.link)}">{xml}</w:hyperlink>' if run.link else xml
        )

    def bookmarked(self, identifier: str, content: str) -> str:
        self._bookmarks += 1
        number, name = f'w:id="{self._bookmarks}"', f'w:name="{anchor(identifier)}"'
        return f"<w:bookmarkStart {number} {name}/>{content}<w:bookmarkEnd {number}/>"

    @staticmethod
    def paragraph(style: str, content: str, properties: str = "") -> str:
        return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{properties}</w:pPr>{content}</w:p>'

    def table(self, table: Table, part: TablePart) -> str:
        widths = [round(_TWIPS * width) for width in part.widths]
        margin = f'w:w="{CELL_PADDING * _TWIPS}" w:type="dxa"'
        rules = (
            f"<w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/></w:tblBorders>" * table.has_header
        )
        rows = self._header(table, part, widths) if table.has_header else []
        rows += [self._body_row(table, part, widths, row) for row in table.rows]
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
        return (
            f'<w:tbl><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/>{rules}'
            f'<w:tblLayout w:type="fixed"/><w:tblCellMar><w:left {margin}/><w:right {margin}/>'
            f"</w:tblCellMar></w:tblPr><w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
        )

    def _header(self, table: Table, part: TablePart, widths: list[int]) -> list[str]:
        upper, start = [], 0
        for text, span in table.spanners(part):
            width, start = sum(widths[start : start + span]), start + span
            upper.append(self._cell(self.runs(text, True), width, "center", span, bool(text), True))
        lower = [
            self._cell(self.runs(column.heading, True), width, column.align, 1, True, True)
            for column, width in zip((table.columns[i] for i in part.columns), widths, strict=True)
        ]
        repeated = "<w:tr><w:trPr><w:cantSplit/><w:tblHeader/></w:trPr>{}</w:tr>"
        return [repeated.format("".join(cells)) for cells in (upper, lower) if cells]

    def _body_row(self, table: Table, part: TablePart, widths: list[int], row: TableRow) -> str:
        if row.style == "group":
            cells = [
                self._cell(
                    self.runs(row.cells[0], True), sum(widths), "left", len(widths), False, True
                )
            ]
        else:
            keep = table.is_short
            cells = [
                self._cell(
                    self.runs(row.cells[i], row.style == "total"),
                    width,
                    table.columns[i].align,
                    1,
                    row.style == "tall",
                    keep,
                )
                for i, width in zip(part.columns, widths, strict=True)
            ]
        height = '<w:trHeight w:val="900"/>' * (row.style == "tall")
        return f"<w:tr><w:trPr><w:cantSplit/>{height}</w:trPr>{''.join(cells)}</w:tr>"

    def _cell(
        self, content: str, width: int, align: str, span: int, ruled: bool, keep: bool
    ) -> str:
        properties = f'<w:tcW w:w="{width}" w:type="dxa"/>' + f'<w:gridSpan w:val="{span}"/>' * (
            span > 1
        )
        properties += (
            f'<w:tcBorders><w:bottom {_RULE}/></w:tcBorders><w:vAlign w:val="bottom"/>' * ruled
        )
        layout = "<w:keepNext/>" * keep + f'<w:jc w:val="{align}"/>'
        text = self.paragraph("TableText", content, layout)
        return f"<w:tc><w:tcPr>{properties}</w:tcPr>{text}</w:tc>"
