"""Where pages end, in documents that nobody tuned the engine for."""

import re
from itertools import pairwise

import docx
import pytest

from tests.document.drafts import CONTENTS, Draft, figure, random_draft, table
from tests.document.measures import bookmarks, fills, listed_pages, page_texts, short_pages
from tspp_report.document.layout import text_width
from tspp_report.document.model import Figure, Heading, Paragraph, Table, plain_text
from tspp_report.document.word import write_word

LINES = "<p>" + "A line of text that is nearly as long as the page is wide, and so fills it. " * 6


def of_kind(blocks, kind):
    return [block for block in blocks if isinstance(block, kind)]


def cells(tables):
    return sorted(
        (each.id, index, plain_text(row.cells[0]), plain_text(row.cells[index]))
        for each in tables
        for part in each.parts
        for row in each.rows
        for index in part.columns
        if row.style != "group"
    )


@pytest.mark.parametrize("seed", range(15))
def test_pages_hold_everything_once_and_keep_together_what_belongs_together(tmp_path, seed):
    document = random_draft(tmp_path, seed).document
    paged = [block for page in document.pages for block in page.blocks]
    assert cells(of_kind(paged, Table)) == cells(of_kind(document.blocks, Table))
    for read in (
        lambda blocks: "".join(plain_text(each.text) for each in of_kind(blocks, Paragraph)),
        lambda blocks: [each.id for each in of_kind(blocks, Heading)],
        lambda blocks: [panel.name for each in of_kind(blocks, Figure) for panel in each.panels],
    ):
        assert read(paged) == read(document.blocks)
    for page in document.pages:
        assert not isinstance(page.blocks[-1], Heading)
        links = {run.link for each in of_kind(page.blocks, Paragraph) for run in each.text}
        for shown in of_kind(page.blocks, Table):
            assert shown.continued or f"#{shown.id}" in links
            assert shown.rows[-1].style != "group"
            width = text_width(document.paper, page.landscape)
            assert sum(shown.parts[0].widths) == pytest.approx(width, abs=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_built_pages_are_those_planned_and_two_thirds_full(tmp_path, seed):
    draft = random_draft(tmp_path, seed)
    pdf = draft.pdf()
    assert len(fills(pdf)) == len(draft.document.pages)
    assert max(fills(pdf)) <= 1.003
    assert short_pages(pdf) == {}
    listed, true = listed_pages(pdf)
    assert listed == true


def test_the_measure_sees_a_short_page(tmp_path):
    html = f'<h1>One</h1>{LINES}<h2 class="new-page">Two</h2>{LINES}<h1 class="new-page">End</h1>'
    assert [*short_pages(Draft(tmp_path, html).pdf())] == [1]


def test_a_long_table_has_its_header_and_its_own_footnotes_on_each_page(tmp_path):
    marks = {1: "Early.", 2: "Twice.", 60: "Midway.", 99: "Twice."}
    draft = Draft(tmp_path, "<h1>One</h1>" + table("long", 100, marks=marks, group=100))
    pages = page_texts(draft.pdf())
    assert [re.findall(r"([a-c]) (Early|Twice|Midway)\.", page) for page in pages] == [
        [("a", "Early"), ("b", "Twice")],
        [("c", "Midway")],
        [("b", "Twice")],
    ]
    for words in ("Analysis set: all", "Stub Column 0", "Group 0", "mid-P", "Source: none"):
        assert all(words in page for page in pages)
    assert ["The table continues" in page for page in pages] == [True, True, False]
    assert ["Table 1 (continued)" in page for page in pages] == [False, True, True]

    write_word(draft.document, tmp_path, tmp_path / "report.docx")
    word = docx.Document(tmp_path / "report.docx")
    pieces = "".join(
        "\f" * bool(each.paragraph_format.page_break_before) + each.text for each in word.paragraphs
    ).split("\f")
    assert [re.findall("Early|Twice|Midway", piece) for piece in pieces] == [
        re.findall("Early|Twice|Midway", page) for page in pages
    ]
    assert all(each.rows[0]._tr.xpath("w:trPr/w:tblHeader") for each in word.tables)


def test_a_figure_lets_text_pass_rather_than_leave_a_gap(tmp_path):
    html = f"<h1>One</h1>{LINES * 3}{figure('a')}<h2>After</h2>{LINES * 4}"
    first, second = Draft(tmp_path, html, {"a": [6]}).document.pages
    assert [each.text for each in of_kind(first.blocks, Heading)] == ["One", "After"]
    assert second.blocks[0].panels[0].height == 6


def test_figures_are_flattened_to_fill_a_page_or_to_fit_one(tmp_path):
    html = f'<h1>One</h1>{figure("pair")}<h1 class="new-page">Two</h1>{LINES * 6}{figure("tall")}'
    draft = Draft(tmp_path, html, {"pair": [4.2, 4.2], "tall": [10]})
    assert short_pages(draft.pdf()) == {}
    assert max(fills(tmp_path / "report.pdf")) <= 1.003
    pair = of_kind(draft.document.pages[0].blocks, Figure)
    assert [each.panels[0].width for each in pair] == pytest.approx([6.5, 6.5])
    assert [3.8 < each.panels[0].height < 4.2 for each in pair] == [True, True]


def test_a_row_taller_than_a_page_is_not_clipped_and_the_lists_stay_true(tmp_path):
    words = " ".join(f"word{number}" for number in range(1500))
    tall = table("tall", 1).replace("Row tall.0", words)
    pdf = Draft(tmp_path, f"{CONTENTS}<h1>One</h1>{tall}<h1>Two</h1>{table('b', 3)}").pdf()
    assert re.findall(r"word\d+", " ".join(page_texts(pdf))) == words.split()
    listed, true = listed_pages(pdf)
    assert listed == true and len(true) == 2


def test_a_style_sheet_with_larger_type_gets_pages_planned_anew(tmp_path):
    css = '{% include "bundled/layout/print.css" %} th, td { padding: 2.6pt 3pt }'
    html = f"{CONTENTS}<h1>One</h1>{table('long', 86)}{table('b', 3)}"
    pdf = Draft(tmp_path, html, files={"layout/print.css": css}).pdf()
    assert all("Source: none" in page for page in page_texts(pdf)[1:])
    listed, true = listed_pages(pdf)
    assert listed == true and len(true) == 2


@pytest.fixture
def parted(tmp_path):
    """A title page, a synopsis, the contents, a chapter and two appendices."""
    links = " ".join(f'<a href="#{to}"></a>' for to in ("summary", "x", "table-d", "figure-b", "b"))
    return Draft(
        tmp_path,
        f'<p class="title">Title</p><h1 id="summary">Synopsis</h1><p>{links}</p><h2>Cautions</h2>'
        f"{table('a', 2)}{CONTENTS}<h1>Main</h1>{table('b', 2)}{figure('a')}"
        f'<h1 class="appendix">First</h1><h2 id="x">Part</h2>{table("c", 2)}{table("d", 2)}'
        f'<h1 class="appendix" id="b">Second</h1>{table("e", 2)}{figure("b")}',
        {"a": [1], "b": [1]},
    )


def test_the_synopsis_precedes_the_contents_and_appendices_are_lettered(parted):
    pdf = parted.pdf()
    assert [(title.split(". About")[0], page) for _, title, page, _ in bookmarks(pdf)] == [
        *[("Title page", 0), ("Synopsis", 1), ("Cautions", 1), ("Table 1", 1)],
        *[("Contents", 2), ("List of tables", 2)],
        *[("1 Main", 3), ("Table 2", 3), ("Figure 1. Picture a", 3)],
        *[("Appendix A. First", 4), ("A.1 Part", 4), ("Table A.1", 4), ("Table A.2", 4)],
        *[("Appendix B. Second", 4), ("Table B.1", 4), ("Figure B.1. Picture b", 4)],
    ]
    pages = page_texts(pdf)
    assert "Synopsis Section A.1 Table A.2 Figure B.1 Appendix B" in pages[1]
    assert re.search(r"Contents Synopsis \.+ 2 1 Main \.+ 4 Appendix A\. First \.+ 5", pages[2])


def test_word_has_the_same_numbers_and_restarts_them_in_each_appendix(parted, tmp_path):
    write_word(parted.document, tmp_path, tmp_path / "report.docx")
    body = docx.Document(tmp_path / "report.docx").element.body
    texts = ["".join(text.text or "" for text in each.iter("{*}t")) for each in body.iter("{*}p")]
    assert {"Table A.2. About d", "Table A.2. About d5", "Synopsis2", "A.1 Part"} <= set(texts)
    fields = [text for text in body.xpath("//w:fldSimple/@w:instr") if "SEQ Table" in text]
    assert [r"\r 1" in text for text in fields] == [True, False, True, False, True]


def test_like_columns_are_equally_wide(tmp_path):
    (shown,) = Draft(tmp_path, table("a", 3, columns=4)).document.blocks
    assert all(a == b for a, b in pairwise(shown.parts[0].widths[1:4]))
