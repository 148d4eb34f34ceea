"""The styled text within an element of a template's HTML."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, product
from string import ascii_lowercase
from typing import Any

from tspp_report.document.model import Run, Text, plain_text

Element = Any  # lxml has no type stubs
DROPPED = {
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
INLINE = {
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


def spaced(text: str | None) -> str:
    return _SPACE.sub(" ", text or "")


def words_of(element: Element | None) -> str:
    return "" if element is None else plain_text(text_of(element))


def text_of(element: Element, marks: dict[str, str] | None = None) -> Text:
    return tidied(list(runs_of(element, Run(""), marks)))


def runs_of(element: Element, style: Run, marks: dict[str, str] | None) -> Iterator[Run]:
    """`marks` collects a table's notes, each of which leaves its letter in the cell."""
    tag = element.tag
    if tag in DROPPED:
        return
    if element.get("class") == "note":
        if marks is not None:
            letters = (
                "".join(name) for size in count(1) for name in product(ascii_lowercase, repeat=size)
            )
            unused = next(letter for letter in letters if letter not in marks.values())
            yield Run(marks.setdefault(spaced(element.text), unused), script="sup", is_mark=True)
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
        yield replace(style, text=spaced(element.text))
    for child in element:
        yield from runs_of(child, style, marks)
        if child.tail:
            yield replace(style, text=spaced(child.tail))


def tidied(runs: Text) -> Text:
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
            marks = ",".join(sorted({*tidy[-1].text.split(","), run.text})) if run.is_mark else ""
            tidy[-1].text = marks or tidy[-1].text + run.text
        else:
            tidy.append(run)
    while tidy and tidy[-1].text and not tidy[-1].text.strip(" \n"):
        tidy.pop()
    if tidy:
        tidy[-1].text = tidy[-1].text.rstrip(" \n")
    return tidy
