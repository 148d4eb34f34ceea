"""The rules for a submitted PDF, checked on the real file."""

import math
import re

import pdfplumber
import pikepdf

from tests.support import ROOT, need, pdf_text, run, squeezed


def test_verapdf_passes_it_as_pdf_a_2a(report):
    need("javac", "/usr/share/java/jaxb-runtime.jar")
    assert "PASS 2a" in run(ROOT / "scripts" / "verapdf", "2a", report / "report.pdf")


def walk(node):
    yield node
    children = node.get("/K", [])
    for child in children if isinstance(children, pikepdf.Array) else [children]:
        if isinstance(child, pikepdf.Dictionary):
            yield from walk(child)


def titles(items, depth=1):
    for item in items:
        yield depth, item.title
        yield from titles(item.children, depth + 1)


def test_structure_bookmarks_and_links(report):
    text = pdf_text(report / "report.pdf")
    pages = [squeezed(page) for page in text.split("\f")[:-1]]
    with pikepdf.open(report / "report.pdf") as pdf:
        assert (pdf.pdf_version, pdf.is_linearized, pdf.is_encrypted) == ("1.7", True, False)
        assert pdf.Root.PageMode == "/UseOutlines"
        assert not pdf.attachments
        assert "/JavaScript" not in pdf.Root.Names
        fonts = [
            item
            for item in pdf.objects
            if isinstance(item, pikepdf.Dictionary) and item.get("/Type") == "/FontDescriptor"
        ]
        assert all("/FontFile2" in font and "+Report-" in str(font.FontName) for font in fonts)
        figures = [node for node in walk(pdf.Root.StructTreeRoot) if node.get("/S") == "/Figure"]
        assert len(figures) > 5
        assert all(len(str(node.Alt)) > 10 for node in figures)

        outline = list(titles(pdf.open_outline().root))
        assert max(depth for depth, _ in outline) <= 4
        marked = {
            match[0] for _, title in outline if (match := re.match(r"(Table|Figure) \d+\. ", title))
        }
        assert marked == set(
            re.findall(r"^ *((?:Table|Figure) \d+\. )[A-Z]", "\n".join(text.split("\f")[1:5]), re.M)
        )

        # Each entry of the lists links to the page that it prints, where its caption stands.
        numbers = {page.obj.objgen: number for number, page in enumerate(pdf.pages, 1)}
        named = pikepdf.NameTree(pdf.Root.Names.Dests)
        links = {
            str(note.Dest)
            for page in pdf.pages
            for note in page.get("/Annots", [])
            if "/Dest" in note
        }
        linked_pages = {numbers[named[name][0].objgen] for name in links}
        entries = re.findall(r"((?:Table|Figure) \d+\. \S+)[^\n]*?\.{3,} *(\d+)\n", text)
        assert len(entries) > 15
        for caption, number in entries:
            assert caption.rstrip(".") in pages[int(number) - 1]
            assert int(number) in linked_pages
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
        assert re.search(r"(Draft|Final) · (Version \S+ · )?20\d\d", page)


def test_sizes_margins_and_colours(report):
    with pdfplumber.open(report / "report.pdf") as pdf:
        sizes = []
        for page in pdf.pages:
            assert sorted([round(page.width), round(page.height)]) in ([612, 792], [595, 842])
            assert page.rotation == 0
            marks = [char for char in page.chars if char["text"].strip()] + page.rects + page.lines
            marks = [mark for mark in marks if mark["width"] < page.width]
            # A landscape page is bound at its top or its left.
            assert min(mark["x0"] for mark in marks) >= 54
            assert min(mark["top"] for mark in marks) >= (54 if page.width > page.height else 27)
            assert max(mark["x1"] for mark in marks) <= page.width - 53
            assert max(mark["bottom"] for mark in marks) <= page.height - 27
            for char in page.chars:
                size = char["size"] if char["upright"] else char["width"]
                assert size > 8.95 or not char["text"].strip(), (
                    page.page_number,
                    char["text"],
                    size,
                )
                if "Serif" in char["fontname"]:
                    sizes.append(round(size))
                    red, green, blue = char["non_stroking_color"]
                    assert math.isclose(red, 0) and (green == blue == 0 or blue > 0.6)
            page.close()
    assert sizes.count(12) > 5000


def test_a_long_table_says_that_it_continues_and_repeats_its_header(example):
    pages = pdf_text(example("config/participants.yaml") / "report.pdf").split("\f")
    (number,) = set(
        re.findall(
            r"Table (\d+)\. False negatives and intrinsic accuracy, by cancer and stage",
            "".join(pages),
        )
    )
    continued = [page for page in pages if f"Table {number} (continued)" in page]
    assert continued
    assert all(re.search(r"False negatives +Intrinsic accuracy", page) for page in continued)
