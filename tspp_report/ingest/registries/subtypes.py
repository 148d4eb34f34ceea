"""The usual names of cancer subtypes, each with its organ."""

import re

_LUNG_FILLER = re.compile(r"\b(lung|and|bronchus|of|the|carcinomas?)\b")
_OF_LUNG = {
    r"non ?small cell( nsclc)?|nsclc( non ?small cell)?": ("non-small cell",),
    r"small cell( sclc)?|sclc( small cell)?": ("small cell",),
}
# These arise in other organs too, so the lung must be named.
_NON_SMALL_CELL = re.compile(r"(adenocarcinoma|squamous|large cell)s?( cell)?")
_OF_BREAST = re.compile(r"\b(tnbc|triple negative|luminal [ab]|her ?2|[he]r (positive|negative))\b")
_ORGANS = {
    r"hcc|hepatocellular( carcinoma)?( hcc)?|hepatoblastoma": "liver",
    r"intrahepatic cholangiocarcinoma": "intrahepatic bile duct",
    r"pdac": "pancreas",
    r"(cc)?rcc|wilms( s)? tumou?r|nephroblastoma": "kidney",
    r"escc": "oesophagus",
    r"hnscc": "head and neck",
    r"n?mibc": "bladder",
    r"hgsoc": "ovary",
    r"gbm|glioblastoma( multiforme)?|astrocytoma|medulloblastoma": "brain",
    r"(non ?)?seminoma": "testis",
    r"dlbcl": "nhl",
    r"all": "acute lymphocytic leukemia",
}


def subtype_of(name: str) -> tuple[str, tuple[str, ...]] | None:
    """The organ of a site named in lower-case words, and its subtype from the widest down."""
    bare, words = " ".join(_LUNG_FILLER.sub("", name).split()), name.split()
    for names, part in _OF_LUNG.items():
        if re.fullmatch(names, bare):
            return "lung", part
    if "lung" in words and (match := _NON_SMALL_CELL.fullmatch(bare)):
        return "lung", ("non-small cell", match[1])
    if _OF_BREAST.search(name) and not {"gastric", "stomach", "lung"} & set(words):
        return "breast", ("male" if "male" in words else "female", name)
    organ = next((organ for names, organ in _ORGANS.items() if re.fullmatch(names, name)), None)
    return (organ, (name,)) if organ else None
