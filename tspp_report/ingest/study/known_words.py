"""What a label probably means, for catching a study file that says otherwise."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, takewhile

from tspp_report.labels import fold

BLANK = re.compile(r"n/?a|n\.a\.|#n/a|<na>|nan|null|none|nil|missing|unknown|[-–—.?]+")
FAILED = re.compile(
    r".*\b(invalid|fail(ed|ure)?|qns|insufficient|(un|non[- ]?|not )evaluable|no result|"
    r"not (done|tested|run)|cancell?ed)\b.*"
)
UNCLEAR = re.compile(r"indeterminate|inconclusive|equivocal|borderline|pending")
NEGATIVE = re.compile(
    r"neg(ative)?\.?|-ve|(.* )?(not |un)detected|no (cancer )?signal.*|non?[-_ ]?cancer"
)
POSITIVE = re.compile(
    r"(test |screen )?pos(itives?|\.)?|\+(ve)?|((cancer )?signal |cancer )?detected|cancer|yes|y|"
    r"true|1|(cancer )?signal|reactive|abnormal"
)
ANY_CANCER = re.compile(
    r"((any|all|invasive) )?(cancers?( cases?)?|cases?|malignan(t|cy)|diseased?|positive)"
)
CONTROL = re.compile(r"(.* )?controls?|ctrl|healthy|normal|benign|non?[-_ ]?cancer|cancer[- ]free")
NO_TISSUE = re.compile(r"(not |non[- ]?|un)locali[sz]ed")
REMARKS = re.compile(r"(.* )?(notes?|comments?|remarks?|sources?|descriptions?)")
TOTAL = re.compile(r"(grand |row |column |sub-? ?)?totals?( \(?n\)?)?:?|sum")
LEUKAEMIA = "ALL"
# These are totals only if they add up.
PERHAPS_TOTAL = re.compile(r"all( .*)?|overall|both( sexes)?|combined|any|n|.* total|total .*")

_SERIAL = re.compile(r"[ivx]+|\w{1,2}|.*\d.*")


def means(meaning: re.Pattern[str], label: str) -> bool:
    return bool(meaning.fullmatch(fold(label)))


def natural(label: str) -> tuple[object, ...]:
    """A sort key under which Site 2 comes before Site 10, and <50 before 50-59."""
    text = fold(label)
    if number := re.match(r"(<=?|≤|under |>=?|≥|over )? ?(-?\d+(?:\.\d+)?)", text):
        side = 0 if not number[1] else -1 if number[1][0] in "<≤u" else 1
        lead: tuple[float, ...] = (0, float(number[2]), side)
    else:
        lead = (1,)
    parts = re.split(r"(\d{1,18})", text)
    return lead, [int(part) if at % 2 else part for at, part in enumerate(parts)], label


def slips(labels: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs of labels that differ only in punctuation, or by one letter within a word."""
    alike: dict[tuple[object, ...], list[str]] = defaultdict(list)
    letters: dict[str, str] = {}
    for label in sorted(set(map(fold, labels))):
        text = re.sub(r"-$|-(?=[ /)])|^-", "−", label.replace("&", " and "))  # HER2- has a sign
        words = re.findall(r"\d+(?:[.,-]\d+)*|[^\W\d_]+|[+−<>≤≥]", text)
        if not words:
            continue
        letters[label] = "".join(words)
        keys: set[tuple[object, ...]] = {(letters[label], *re.findall(r"\d+", text))}
        for at, word in enumerate(words):
            if not _SERIAL.fullmatch(word):
                rest = (" ".join(words[:at]), " ".join(words[at + 1 :]))
                keys.add((rest, word))
                if len(word) > 3:
                    keys |= {(rest, word[:cut] + word[cut + 1 :]) for cut in range(len(word))}
        for key in keys:
            alike[key].append(label)
    pairs = {pair for group in alike.values() for pair in combinations(group[:20], 2)}
    pairs = {(a, b) for a, b in pairs if re.sub(r"\bever\b", "never", a) != b}  # opposites
    return sorted(pair for pair in pairs if _within_one_edit(*map(letters.__getitem__, pair)))


def _within_one_edit(one: str, other: str) -> bool:
    """East and West both shorten to `est`, yet are two edits apart."""
    for _ in range(2):
        shared = sum(1 for _ in takewhile(bool, map(str.__eq__, one, other)))
        one, other = one[shared:][::-1], other[shared:][::-1]
    return max(len(one), len(other)) <= 1 or (len(one) == 2 and one == other[::-1])


def slip_of(label: str, others: Iterable[str]) -> str | None:
    """The first of `others` that is one slip away from `label`."""
    return next((other for other in others if slips([label, other])), None)
