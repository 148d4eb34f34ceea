"""The HTML that templates produce, read into blocks.

Only text and structure come through. Scripts, styles, frames and addresses of pictures have no
place in the model, so neither a template nor narrative can bring them into a document.
"""

import re
from collections.abc import Callable, Iterator
from itertools import count

from lxml import html

from tspp_report.document.inline import (
    DROPPED,
    INLINE,
    Element,
    runs_of,
    spaced,
    text_of,
    tidied,
    words_of,
)
from tspp_report.document.model import (
    Block,
    Bullets,
    Column,
    Contents,
    Figure,
    Heading,
    Item,
    Panel,
    Paragraph,
    Picture,
    Run,
    Table,
    TableRow,
)


class Parser:
    def __init__(
        self,
        figures: dict[str, list[Panel]],
        formula: Callable[[str, str], Picture],
        logo: Picture | None,
    ) -> None:
        self._figures, self._formula, self._logo = figures, formula, logo
        self._unnamed = count(1)
        self.running: dict[str, str] = {}

    def parse(self, text: str) -> list[Block]:
        parser = html.HTMLParser(remove_comments=True, remove_pis=True, huge_tree=True)
        return list(self._children(html.document_fromstring(f"<body>{text}</body>", parser).body))

    def _children(self, parent: Element) -> Iterator[Block]:
        loose = [Run(spaced(parent.text))]
        for element in parent:
            if element.tag in INLINE:
                loose += runs_of(element, Run(""), None)
            else:
                if text := tidied(loose):
                    yield Paragraph(text, parent.get("class", ""))
                loose = []
                yield from self._block(element)
            loose.append(Run(spaced(element.tail)))
        if text := tidied(loose):
            yield Paragraph(text, parent.get("class", ""))

    def _block(self, element: Element) -> Iterator[Block]:
        tag, classes = element.tag, element.get("class", "").split()
        if re.fullmatch("h[1-6]", tag):
            role = next((name for name in ("appendix", "unnumbered") if name in classes), "")
            level = min(int(tag[1]), 3)
            yield Heading(
                self._id(element), level, words_of(element), "", role, "new-page" in classes
            )
        elif tag in ("ul", "ol"):
            yield from self._list(element)
        elif tag == "table":
            yield from self._table(element)
        elif tag == "figure":
            if panels := self._figures.get(element.get("data-name")):
                title, alt = (
                    words_of(element.find("figcaption")),
                    spaced(element.get("data-alt", "")),
                )
                notes = [text for note in element.findall("p") if (text := text_of(note))]
                yield Figure(self._id(element), title, alt.strip() or title, panels, notes)
        elif tag == "pre":
            yield Paragraph([Run(element.text_content().rstrip())])
        elif tag == "header":
            self.running[element.get("data-place", "")] = words_of(element)
        elif tag == "nav":
            yield Contents(element.get("data-of", "heading"))
        elif "formula" in classes:
            yield self._formula(words_of(element), element.get("data-alt", "Formula"))
        elif "logo" in classes:
            yield from [self._logo] if self._logo else []
        elif tag not in DROPPED:
            yield from self._children(element)

    def _list(self, element: Element) -> Iterator[Block]:
        """An item that holds more than text and a list breaks the list, so all stays in order."""
        start, items, style = _start(element), [], element.get("class", "")
        for item in element.findall("li"):
            if _is_plain(item):
                items.append(_item(item))
                continue
            blocks = list(self._children(item))
            first = blocks.pop(0) if blocks and isinstance(blocks[0], Paragraph) else None
            items.append(Item(first.text if isinstance(first, Paragraph) else []))
            yield Bullets(items, start, style)
            yield from blocks
            start, items = None if start is None else start + len(items), []
        if items:
            yield Bullets(items, start, style)

    def _id(self, element: Element) -> str:
        """It names a bookmark and may name a file, so it is kept to plain letters."""
        return (
            re.sub(r"[^a-z0-9_]+", "-", element.get("id", "").lower())[:60]
            or f"part-{next(self._unnamed)}"
        )

    def _table(self, element: Element) -> Iterator[Table]:
        marks: dict[str, str] = {}
        columns = [
            Column(
                text_of(cell, marks),
                spaced(cell.get("data-spanner", "")),
                cell.get("align") if cell.get("align") in ("left", "center", "right") else "",
            )
            for cell in element.xpath("thead/tr[last()]/*")
        ]
        rows = [
            TableRow([text_of(cell, marks) for cell in row.xpath("td|th")], row.get("class", ""))
            for row in element.xpath("tbody/tr|tr")
        ]
        if not rows:
            # A report's table with nothing to show is left out, but a sponsor's words never are.
            if element.find("caption") is not None or not columns:
                return
            rows, columns = [TableRow([column.heading for column in columns], "total")], []
        width = max(len(columns), *(len(row.cells) for row in rows), 1)
        columns += [Column([]) for _ in range(width - len(columns))]
        for row in rows:
            row.cells += [
                [] for _ in range((1 if row.style == "group" else width) - len(row.cells))
            ]
        notes = [text for cell in element.xpath("tfoot/tr/td") if (text := text_of(cell))]
        lettered = [
            [Run(letter, script="sup", is_mark=True), Run(f" {note}")]
            for note, letter in marks.items()
        ]
        sources = len(element.xpath("tfoot/tr[@class='source']"))
        notes[len(notes) - sources : len(notes) - sources] = lettered
        title, subtitle = words_of(element.find("caption")), element.get("data-subtitle", "")
        stub = int(element.get("data-stub", 1))
        yield Table(self._id(element), title, columns, rows, spaced(subtitle).strip(), notes, stub)


def _is_plain(item: Element) -> bool:
    """Whether a list's item is text, and then at most one list of such items."""
    inner = item.xpath("ul|ol")
    if not all(child.tag in INLINE or child.tag == "p" or child in inner for child in item):
        return False
    return not inner or (
        inner == item[-1:] and not spaced(inner[0].tail).strip() and all(map(_is_plain, inner[0]))
    )


def _item(item: Element) -> Item:
    below = None
    for inner in item.xpath("ul|ol"):
        inner.drop_tree()
        below = Bullets([*map(_item, inner)], _start(inner))
    return Item(text_of(item), below)


def _start(element: Element) -> int | None:
    return int(element.get("start", 1)) if element.tag == "ol" else None
