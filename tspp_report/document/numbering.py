"""Numbers for sections, tables and figures, and the text of references to them."""

from collections import Counter
from string import ascii_uppercase

from tspp_report.document.model import Block, Contents, Document, Figure, Heading, Table

_ABSENT = "a part that this report leaves out"


def number(document: Document) -> None:
    _mark_parts(document.blocks)
    names: dict[str, str] = {}
    counts: Counter[str] = Counter()
    chapter = appendix = ""

    def following(series: str) -> str:
        """The next of a series, which is named by what its numbers start with."""
        counts[series] += 1
        return f"{series}{counts[series]}"

    for block in document.blocks:
        if not isinstance(block, Heading | Table | Figure):
            continue
        while block.id in names:
            block.id += "-again"
        if isinstance(block, Table) and not block.title:
            name = "the table"
        elif isinstance(block, Table | Figure):
            name = following(f"{block.kind.capitalize()} {appendix}")
            block.number = name.split()[1]
        elif block.role in ("unnumbered", "synopsis") or block.level > 2:
            name = block.text
        elif block.level == 2:
            block.number = following(f"{chapter}.")
            name = f"Section {block.number}"
        elif block.role == "appendix":
            chapter = ascii_uppercase[counts["appendices"] % 26] * (counts["appendices"] // 26 + 1)
            counts["appendices"] += 1
            name, appendix = f"Appendix {chapter}", f"{chapter}."
            block.number = f"{name}."
        else:
            block.number = chapter = following("")
            name, appendix = f"Section {chapter}", ""
        names[block.id] = name
    _drop_empty_lists(document)
    for run in (run for text in document.texts() for run in text if run.link.startswith("#")):
        name = names.get(run.link[1:], "")
        run.text = run.text or (name.replace(" ", "\u00a0", 1) if name else _ABSENT)
        run.link = run.link if name else ""
    for run in (run for text in document.texts() for run in text if not run.text):
        run.text = run.link


def _mark_parts(blocks: list[Block]) -> None:
    """The summary is a synopsis if it stands before the contents. Each part starts a page."""
    contents = next((at for at, block in enumerate(blocks) if isinstance(block, Contents)), 0)
    part = "title"
    for at, block in enumerate(blocks):
        if isinstance(block, Contents):
            part = "contents"
        if not isinstance(block, Heading):
            continue
        if block.level == 1:
            last = part
            if at < contents:
                part = "synopsis" if block.id == "summary" else "front"
            elif block.role != "unnumbered":
                part = block.role or "chapters"
            # A short paper with no contents runs on from its title.
            block.new_page |= part != last and (last != "title" or part == "synopsis")
        if part == "synopsis":
            block.role = part


def _drop_empty_lists(document: Document) -> None:
    """A list of tables or figures with no entries goes, and its heading with it."""
    kept: list[Block] = []
    for block in document.blocks:
        if not isinstance(block, Contents) or document.entries(block.of):
            kept.append(block)
        elif kept and isinstance(kept[-1], Heading) and not kept[-1].number:
            kept.pop()
    document.blocks = kept
