"""Roughly how much of a page some markup takes, so that the synopsis can keep to its two."""

from math import ceil

from lxml import html

# In points, and in average letters to a line.
_PROSE_LINE, _PROSE_LETTERS, _GAP = 13.6, 96, 6
_ROW_LINE, _CELL_LETTERS, _NOTE_LETTERS = 12.6, 46, 128
_HEADING, _TABLE, _FIGURE = 28, 56, 44


def depth(markup: str) -> float:
    """In points, without any picture."""
    if not markup.strip():
        return 0
    tree = html.fragment_fromstring(str(markup), create_parent=True)
    notes = tree.find_class("note")
    for note in notes:
        note.drop_tree()

    def lines(elements: list[html.HtmlElement], letters: int) -> list[int]:
        # A reference is still empty, and will be about a word long.
        texts = (
            " ".join(e.text_content().split()) + 8 * "x" * len(e.findall(".//a")) for e in elements
        )
        return [ceil(len(text) / letters) for text in texts]

    small = [*tree.xpath(".//tfoot//td | .//figure/p"), *{n.text: n for n in notes}.values()]
    prose = lines(tree.xpath(".//p[not(parent::figure)] | .//li"), _PROSE_LETTERS)
    rows = [max(lines(list(row), _CELL_LETTERS), default=1) for row in tree.xpath(".//tbody/tr")]
    return (
        _PROSE_LINE * sum(prose)
        + _GAP * len(prose)
        + _ROW_LINE * (sum(rows) + sum(lines(small, _NOTE_LETTERS)))
        + sum(
            size * len(tree.findall(f".//{tag}"))
            for tag, size in [("h2", _HEADING), ("table", _TABLE), ("figure", _FIGURE)]
        )
    )
