"""Which sites are totals, which hold others, and which overlap.

A site's extent is a set of codes: the file's own (SEER site recodes in WONDER, ICD-10 in
GLOBOCAN), or else the SEER site recodes of its name.
"""

import re
from dataclasses import dataclass

from tspp_report.ingest.registries.subtypes import subtype_of
from tspp_report.ingest.registries.vocabulary import words

_RECODES = {
    "oral cavity and pharynx|oral cavity|oral": "20010-20100",
    "head and neck": "20010-20100 22010 22020",
    "lip": "20010",
    "tongue": "20020",
    "salivary glands?": "20030",
    "floor of mouth": "20040",
    "gum and other mouth": "20050",
    "pharynx": "20060-20100",
    "nasopharynx": "20060",
    "tonsil": "20070",
    "oropharynx": "20080",
    "oropharynx and tonsil": "20070-20080",
    "hypopharynx": "20090",
    "other oral cavity and pharynx": "20100",
    "digestive( system)?|gastrointestinal": "21010-21130",
    "upper gi": "21010-21020",
    "o?esophag(us|eal)": "21010",
    "stomach|gastric": "21020",
    "small intestine": "21030",
    "colon (and )?rectum( including appendix)?|colorect(um|al)|crc|(large )?bowel": "21041-21052",
    "colon and rectum excluding appendix": "21041 21043-21052",
    "colon( excluding rectum)?": "21041-21049",
    "ca?ecum": "21041",
    "appendix": "21042",
    "ascending colon": "21043",
    "hepatic flexure": "21044",
    "transverse colon": "21045",
    "splenic flexure": "21046",
    "descending colon": "21047",
    "sigmoid colon": "21048",
    "large intestine nos": "21049",
    "rectum and rectosigmoid junction": "21051-21052",
    "rectosigmoid junction": "21051",
    "rect(um|al)": "21052",
    "anus( anal canal and anorectum)?": "21060",
    "liver (and intrahepatic )?bile ducts?": "21071-21072",
    "liver": "21071",
    "intrahepatic bile ducts?": "21072",
    "gallbladder": "21080",
    "other biliary": "21090",
    "pancrea(s|tic)": "21100",
    "retroperitoneum": "21110",
    "peritoneum omentum and mesentery": "21120",
    "other digestive organs": "21130",
    "respiratory( system)?": "22010-22060",
    "nose nasal cavity and middle ear": "22010",
    "larynx": "22020",
    "lung( and bronchus)?|trachea bronchus and lung": "22030",
    "pleura": "22050",
    "trachea mediastinum and other respiratory organs": "22060",
    "bones and joints": "23000",
    "soft tissue including heart": "24000",
    "skin excluding basal and squamous": "25010-25020",
    "melanoma( of( the)? skin)?": "25010",
    "other non epithelial skin": "25020",
    "(male and female )?breast": "26000",
    "female genital( system)?|gyna?ecologic(al)?": "27010-27070",
    "cervix( uteri)?|cervical": "27010",
    "corpus and uterus nos|uter(us|ine)": "27020-27030",
    "corpus uteri|endometri(um|al)": "27020",
    "uterus nos": "27030",
    "ovar(y|ian)": "27040",
    "vagina": "27050",
    "vulva": "27060",
    "other female genital organs": "27070",
    "male genital( system)?": "28010-28040",
    "prostate": "28010",
    "testi(s|cular)": "28020",
    "penis": "28030",
    "other male genital organs": "28040",
    "urinary system": "29010-29040",
    "(urinary )?bladder( invasive and in situ)?": "29010",
    "kidney and renal pelvis": "29020-29021",  # 29021 is not a recode: it keeps the pelvis apart
    "kidney|renal": "29020",
    "renal pelvis": "29021",
    "ureter": "29030",
    "other urinary organs": "29040",
    "eye and orbit": "30000",
    "brain and (other nervous system|ons|cns)": "31010-31040",
    "brain": "31010",
    "cranial nerves other nervous system": "31040",
    "endocrine system": "32010-32020",
    "thyroid": "32010",
    "other endocrine including thymus": "32020",
    "lymphomas?": "33011-33042",
    "hodgkin( s)?( lymphoma| disease)?": "33011-33012",
    "hodgkin nodal": "33011",
    "hodgkin extranodal": "33012",
    "non hodgkin( s)? lymphoma|nhl": "33041-33042",
    "nhl nodal": "33041",
    "nhl extranodal": "33042",
    "(multiple )?myeloma": "34000",
    "leuka?emias?": "35011-35043",
    "lympho(cytic|id) leuka?emia": "35011-35013",
    "acute lympho(cytic|blastic) leuka?emia( all)?": "35011",
    "chronic lymphocytic leuka?emia( cll)?|cll( sll)?": "35012",
    "other lymphocytic leukemia": "35013",
    "myeloid and monocytic leukemia": "35021-35031",
    "myeloid leuka?emia": "35021-35023",
    "acute myel(oid|ogenous) leuka?emia( aml)?|aml": "35021",
    "chronic myel(oid|ogenous) leuka?emia( cml)?|cml": "35022",
    "other myeloid monocytic leukemia": "35023",
    "acute monocytic leukemia( aml m5)?": "35031",
    "other leukemias?": "35041-35043",
    "other acute leukemia": "35041",
    "aleukemic subleukemic and nos": "35043",
    "mesothelioma": "36010",
    "kaposi sarcoma": "36020",
}
_TOTAL = re.compile(
    r"((all|any|total|grand|overall|sum|of|invasive|malignant|primary|cancers?|sites?|types?|"
    r"neoplasms|tumou?rs|malignancies|combined)( |$))+((excl\w*|except|but|incl\w*|c00) ?.*)?"
)
_SUBTYPE = re.compile(
    r"carcinoma|\b(cell|subtype|hr|her2|triple|n?sclc|hcc|squamous|ductal|lobular|serous|"
    r"papillary|follicular|medullary|anaplastic|muscle invasive|female|male)\b"
)
_NON_HODGKIN = re.compile(r"(b cell|t cell|follicular|burkitt|mantle cell) lymphoma")


@dataclass(frozen=True)
class Extent:
    """The tumours that a site covers. An unknown site has no codes, and overlaps nothing."""

    codes: frozenset[int] = frozenset()
    part: tuple[str, ...] = ()  # narrower than the codes: a sex, then a subtype

    def holds(self, other: "Extent") -> bool:
        narrower = other.part[: len(self.part)] == self.part
        return bool(other.codes) and other.codes <= self.codes and narrower

    def overlaps(self, other: "Extent") -> bool:
        shared = min(len(self.part), len(other.part))
        return self.part[:shared] == other.part[:shared] and not self.codes.isdisjoint(other.codes)


def is_all_sites(site: str) -> bool:
    name = words(site)
    return bool(_TOTAL.fullmatch(name) and re.search(r"\b(all|any|total|overall|sum)\b", name))


def is_outside_total(site: str, total: str) -> bool:
    """In situ tumours are in no total, and many totals leave out non-melanoma skin cancer."""
    name = words(site)
    if re.search(r"\b(in situ|benign|non malignant|subtotal|sub total)\b", name):
        return "invasive and" not in name
    is_skin = re.search(r"non melanoma skin|nmsc", name)
    return bool(is_skin and re.search(r"(excl\w*|except|but) .*(skin|nmsc|c44)", words(total)))


def extent_of(site: str, code: str = "") -> Extent:
    if match := re.fullmatch(r"(\d{5}(?:-\d{5})?)(?:-(Female|Male))?", code):
        return Extent(_recodes(match[1]), (match[2].lower(),) if match[2] else ())
    if re.fullmatch(r"C\d\d([-+, ]+C?\d\d)*", code):
        return Extent(_spans(re.findall(r"(\d\d)(?:-C?(\d\d))?", code)))
    signed = words(site.replace("+", " positive "))  # HR+ is not HR-
    return _extent_by_name(re.sub(r"^(all|total) | (cancers?|total)\b", "", signed))


def _extent_by_name(name: str) -> Extent:
    if codes := _named(name):
        return Extent(codes)
    if subtype := subtype_of(name):
        return Extent(_named(subtype[0]), subtype[1])
    pieces = [_named(piece) for piece in name.split(" and ")]
    if all(pieces):
        return Extent(frozenset().union(*pieces))
    if _NON_HODGKIN.search(name):
        return Extent(_named("nhl"), (name,))
    if " of the " in name and (codes := _named(name.rpartition(" of the ")[2])):
        return Extent(codes, (name,))
    organs = [codes for word in name.split() if (codes := _named(word))]
    if organs and _SUBTYPE.search(name):
        sex = [word for word in ("female", "male") if word in name.split()]
        is_whole_sex = sex and len(name.removesuffix(" only").split()) == 2
        return Extent(organs[0], (*sex, *([] if is_whole_sex else [name])))
    return Extent()


def _named(name: str) -> frozenset[int]:
    codes = next((codes for names, codes in _RECODES.items() if re.fullmatch(names, name)), "")
    return _recodes(codes)


def _recodes(codes: str) -> frozenset[int]:
    return _spans(re.findall(r"(\d{5})(?:-(\d{5}))?", codes))


def _spans(spans: list[tuple[str, str]]) -> frozenset[int]:
    return frozenset(n for first, last in spans for n in range(int(first), int(last or first) + 1))
