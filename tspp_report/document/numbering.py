"""Numbers for sections, tables and figures, and the text of references to them."""

from string import ascii_uppercase

from tspp_report.document.model import Block, Contents, Document, Figure, Heading, Table

_ABSENT = "a part that this report leaves out"


def number(document: Document) -> None:
    names: dict[str, str] = {}
    chapters = appendices = sections = tables = figures = 0
    chapter = ""
    for block in document.blocks:
        if not isinstance(block, Heading | Table | Figure):
            continue
        while block.id in names:
            block.id += "-again"
        if isinstance(block, Table):
            tables += bool(block.title)
            block.number = tables if block.title else 0
            names[block.id] = f"Table {block.number}"
        elif isinstance(block, Figure):
            block.number = figures = figures + 1
            names[block.id] = f"Figure {block.number}"
        elif block.role == "unnumbered" or block.level > 2:
            names[block.id] = block.text
        elif block.level == 2:
            sections += 1
            block.number = f"{chapter}.{sections}"
            names[block.id] = f"Section {block.number}"
        elif block.role == "appendix":
            chapter, sections = ascii_uppercase[appendices % 26], 0
            appendices += 1
            block.number, names[block.id] = f"Appendix {chapter}.", f"Appendix {chapter}"
        else:
            chapters, sections = chapters + 1, 0
            block.number = chapter = str(chapters)
            names[block.id] = f"Section {chapter}"
    _drop_empty_lists(document)
    for run in (run for text in document.texts() for run in text if run.link.startswith("#")):
        name = names.get(run.link[1:])
        run.text = run.text or (name.replace(" ", "\u00a0", 1) if name else _ABSENT)
        run.link = run.link if name else ""
    for run in (run for text in document.texts() for run in text if not run.text):
        run.text = run.link


def _drop_empty_lists(document: Document) -> None:
    """A list of tables or figures with no entries goes, and its heading with it."""
    kept: list[Block] = []
    for block in document.blocks:
        if not isinstance(block, Contents) or document.entries(block.of):
            kept.append(block)
        elif kept and isinstance(kept[-1], Heading) and not kept[-1].number:
            kept.pop()
    document.blocks = kept
