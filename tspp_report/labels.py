"""How labels are compared, suggested and listed in messages."""

import difflib
import unicodedata
from collections.abc import Iterable, Sequence


def fold(label: str) -> str:
    """The form in which two spellings of one label are equal: case and spacing set aside."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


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
