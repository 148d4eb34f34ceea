"""How labels are compared, ordered, suggested and listed in messages."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, takewhile

_WHOLE = re.compile(r"(-?\d+)(?:,00?|\.0+|(?:\.0+)?e\+00)")
# Words that tell labels apart by design: Stage II and Stage III, Type A and Type B.
_SERIAL = re.compile(r"[ivx]+|\w{1,2}|.*\d.*")


def fold(label: str) -> str:
    """The form in which two spellings of one label are equal: case and spacing set aside.

    A whole number is the same however it was exported: 3, 3.0, 3,00 or 3.0E+00.
    """
    text = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    whole = text.endswith("0") and _WHOLE.fullmatch(text)
    return whole[1] if whole else text


def nearest(label: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known label that `label` most resembles, if any is close."""
    spelling = {fold(name): name for name in known}
    match = difflib.get_close_matches(fold(label), spelling, n=1, cutoff=cutoff)
    return spelling[match[0]] if match else None


def suggestion(label: str, known: Iterable[str]) -> str:
    """A sentence with a leading space that offers the nearest label, or nothing."""
    match = nearest(label, known)
    return f" Did you mean '{match}'?" if match else ""


def listing(items: Sequence[object], most: int = 8, quote: bool = False) -> str:
    """`a, b and c`, cut short with a count of the rest after `most` items."""
    words = [f"'{item}'" if quote else str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    comma = "; " if not quote and any(", " in word.partition("(")[0] for word in words) else ", "
    return " and ".join(filter(None, [comma.join(words[:-1]), *words[-1:]]))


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
