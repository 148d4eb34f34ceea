"""matplotlib's SVG, made ready for the PDF or for the screen."""

import re

from lxml import etree

from tspp_report.document.inline import Element
from tspp_report.typefaces import SANS, advances

_SVG = "{http://www.w3.org/2000/svg}"


def for_print(svg: bytes, squeeze: float = 1) -> bytes:
    root = _simplified(svg)
    if squeeze != 1:
        _flatten(root, squeeze)
    return etree.tostring(root)


def for_screen(svg: bytes) -> bytes:
    """Text keeps its width, so that it is not clipped where the reader has only a wider font."""
    root = _simplified(svg)
    for text in root.iter(f"{_SVG}text"):
        widths, size = advances(SANS[text.get("font-weight") == "700"].path), text.get("font-size")
        if size and text.text and set(text.text) <= widths.keys():
            ems = sum(widths[letter] for letter in " ".join(text.text.split()))
            text.set("textLength", f"{ems * float(size.removesuffix('px')):.2f}")
            text.set("lengthAdjust", "spacingAndGlyphs")
    return etree.tostring(root)


def _simplified(svg: bytes) -> Element:
    """It looks the same, but is drawn far sooner with no CSS and no groups that only give names."""
    root = etree.fromstring(svg, etree.XMLParser(resolve_entities=False, huge_tree=True))
    for sheet in root.findall(f".//{_SVG}style"):
        if sheet.text.startswith("*{") and sheet.text.count("{") == 1:
            root.set("style", sheet.text[2:].rstrip("} \n"))
            sheet.getparent().remove(sheet)
    for element in root.iter(f"{_SVG}*"):
        for declaration in element.attrib.pop("style", "").split(";"):
            name, _, value = declaration.partition(":")
            if value:
                element.set(name.strip(), value.strip())
        if element.tag == f"{_SVG}g" and set(element.attrib) <= {"id"}:
            element.tag = "needless"
    etree.strip_tags(root, "needless")
    return root


def _flatten(root: Element, squeeze: float) -> None:
    """Everything takes less height, but each line of text keeps its size."""
    left, top, width, height = map(float, root.get("viewBox").split())
    root.set("viewBox", f"{left} {top} {width} {height * squeeze:.4f}")
    root.set("height", f"{height * squeeze:.4f}pt")
    for text in root.iter(f"{_SVG}text"):
        own = text.get("transform", "")
        moved = re.match(r"translate\(\S+ ([^)]+)\)", own)
        if moved and "rotate(-90" in own:
            continue  # an upright label over a column must get shorter with the room that it has
        y = float(moved[1] if moved else text.get("y", 0))
        text.set("transform", f"matrix(1 0 0 {1 / squeeze:.6f} 0 {y - y / squeeze:.4f}) {own}")
    flat = etree.Element(f"{_SVG}g", transform=f"scale(1 {squeeze:.6f})")
    flat.extend(root)
    root.append(flat)
