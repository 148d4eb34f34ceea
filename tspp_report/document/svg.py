"""matplotlib's SVG made simpler. It looks the same, and WeasyPrint draws it far sooner."""

from lxml import etree

_SVG = "{http://www.w3.org/2000/svg}"


def simplified(svg: bytes) -> bytes:
    """Groups that only name their content go, and styles become attributes, which need no CSS."""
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
    return etree.tostring(root)
