"""The HTML that templates produce, read into blocks.

Only text and structure come through. Scripts, styles, frames and addresses of pictures have no
place in the model, so neither a template nor narrative can bring them into a document.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, product
from string import ascii_lowercase
from typing import Any

from lxml import html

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
    Text,
    plain_text,
)

Element = Any  # lxml has no type stubs
_DROPPED = {
    "script",
    "style",
    "link",
    "meta",
    "iframe",
    "object",
    "embed",
    "svg",
    "img",
    "hr",
    "template",
}
_INLINE = {
    "img",
    "script",
    "a",
    "b",
    "strong",
    "i",
    "em",
    "sub",
    "sup",
    "span",
    "code",
    "br",
    "u",
    "small",
    "s",
}
_SPACE = re.compile(r"[ \t\r\n]+")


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
        loose = [Run(_spaced(parent.text))]
        for element in parent:
            if element.tag in _INLINE:
                loose += _runs(element, Run(""), None)
            else:
                if text := _tidy(loose):
                    yield Paragraph(text, parent.get("class", ""))
                loose = []
                yield from self._block(element)
            loose.append(Run(_spaced(element.tail)))
        if text := _tidy(loose):
            yield Paragraph(text, parent.get("class", ""))

    def _block(self, element: Element) -> Iterator[Block]:
        tag, classes = element.tag, element.get("class", "").split()
        if re.fullmatch("h[1-6]", tag):
            role = next((name for name in ("appendix", "unnumbered") if name in classes), "")
            level = min(int(tag[1]), 3)
            yield Heading(
                self._id(element), level, _words(element), "", role, "new-page" in classes
            )
        elif tag in ("ul", "ol"):
            if (bullets := _bullets(element)).items:
                yield bullets
        elif tag == "table":
            yield from self._table(element)
        elif tag == "figure":
            if panels := self._figures.get(element.get("data-name")):
                title, alt = (
                    _words(element.find("figcaption")),
                    _SPACE.sub(" ", element.get("data-alt", "")),
                )
                notes = [text for note in element.findall("p") if (text := _text(note))]
                yield Figure(self._id(element), title, alt.strip() or title, panels, notes)
        elif tag == "pre":
            yield Paragraph([Run(element.text_content().rstrip())])
        elif tag == "header":
            self.running[element.get("data-place", "")] = _words(element)
        elif tag == "nav":
            yield Contents(element.get("data-of", "heading"))
        elif "formula" in classes:
            yield self._formula(_words(element), element.get("data-alt", "Formula"))
        elif "logo" in classes:
            yield from [self._logo] if self._logo else []
        elif tag not in _DROPPED:
            yield from self._children(element)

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
                _text(cell, marks),
                _SPACE.sub(" ", cell.get("data-spanner", "")),
                cell.get("align") if cell.get("align") in ("left", "center", "right") else "",
            )
            for cell in element.xpath("thead/tr[last()]/*")
        ]
        rows = [
            TableRow([_text(cell, marks) for cell in row.xpath("td|th")], row.get("class", ""))
            for row in element.xpath("tbody/tr|tr")
        ]
        if not rows:
            return
        width = max(len(columns), *(len(row.cells) for row in rows), 1)
        columns += [Column([]) for _ in range(width - len(columns))]
        for row in rows:
            row.cells += [
                [] for _ in range((1 if row.style == "group" else width) - len(row.cells))
            ]
        notes = [text for cell in element.xpath("tfoot/tr/td") if (text := _text(cell))]
        lettered = [[Run(letter, script="sup"), Run(f" {note}")] for note, letter in marks.items()]
        sources = len(element.xpath("tfoot/tr[@class='source']"))
        notes[len(notes) - sources : len(notes) - sources] = lettered
        title, subtitle = _words(element.find("caption")), element.get("data-subtitle", "")
        stub = int(element.get("data-stub", 1))
        yield Table(
            self._id(element), title, columns, rows, _SPACE.sub(" ", subtitle).strip(), notes, stub
        )


def _bullets(element: Element) -> Bullets:
    items = []
    for item in element.findall("li"):
        nested = item.xpath("ul|ol")
        below = [_bullets(inner) for inner in nested]
        for inner in nested:
            inner.drop_tree()
        merged = (
            Bullets([entry for inner in below for entry in inner.items], below[0].start)
            if below
            else None
        )
        if (text := _text(item)) or merged:
            items.append(Item(text, merged))
    return Bullets(items, int(element.get("start", 1)) if element.tag == "ol" else None)


def _spaced(text: str | None) -> str:
    return _SPACE.sub(" ", text or "")


def _words(element: Element | None) -> str:
    return "" if element is None else plain_text(_text(element))


def _text(element: Element, marks: dict[str, str] | None = None) -> Text:
    return _tidy(list(_runs(element, Run(""), marks)))


def _runs(element: Element, style: Run, marks: dict[str, str] | None) -> Iterator[Run]:
    """`marks` collects a table's notes, each of which leaves its letter in the cell."""
    tag = element.tag
    if tag in _DROPPED:
        return
    if element.get("class") == "note":
        if marks is not None:
            letters = (
                "".join(name) for size in count(1) for name in product(ascii_lowercase, repeat=size)
            )
            unused = next(letter for letter in letters if letter not in marks.values())
            yield Run(marks.setdefault(_spaced(element.text), unused), script="sup")
        return
    if tag in ("b", "strong"):
        style = replace(style, bold=True)
    elif tag in ("i", "em"):
        style = replace(style, italic=True)
    elif tag in ("sub", "sup"):
        style = replace(style, script=tag)
    elif tag == "a" and re.match(r"#|https?://|mailto:", element.get("href", "")):
        style = replace(style, link=element.get("href"))
    elif tag == "br" or (tag == "p" and element.getprevious() is not None):
        yield Run("\n")
    if element.text or (tag == "a" and not len(element)):
        yield replace(style, text=_spaced(element.text))
    for child in element:
        yield from _runs(child, style, marks)
        if child.tail:
            yield replace(style, text=_spaced(child.tail))


def _tidy(runs: Text) -> Text:
    """Spaces collapse as a browser's do. An empty link stays: numbering fills it in."""
    tidy: Text = []
    for run in runs:
        after_space = not tidy or tidy[-1].text.endswith((" ", "\n"))
        if run.link and not run.text:
            tidy.append(run)
            continue
        run.text = run.text.lstrip(" ") if after_space else run.text
        if not run.text or (not tidy and run.text == "\n"):
            continue
        if tidy and tidy[-1].text and replace(tidy[-1], text=run.text) == run:
            is_mark = run.script == "sup" and run.text.isalpha()
            marks = ",".join(sorted([*tidy[-1].text.split(","), run.text])) if is_mark else ""
            tidy[-1].text = marks or tidy[-1].text + run.text
        else:
            tidy.append(run)
    while tidy and tidy[-1].text and not tidy[-1].text.strip(" \n"):
        tidy.pop()
    if tidy:
        tidy[-1].text = tidy[-1].text.rstrip(" \n")
    return tidy
