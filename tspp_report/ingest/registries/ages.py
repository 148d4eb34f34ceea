"""Age groups and periods as spans of whole years, and which groups make up a span."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from tspp_report.labels import fold

Span = tuple[int, int]  # the first and last year
OLDEST = 999


def span_of(label: str) -> Span | None:
    """The ages in a label such as '50-54 years', '<1', 'Ages 65+' or '50 to <65'."""
    text = re.sub(r"\bage[sd]?|years?|yrs?|\bold\b|y$|\s|^'", "", fold(label))
    text = re.sub(r"[‐‑‒–—−]|to", "-", text).replace("≥", ">=").replace("≤", "<=")
    if match := re.fullmatch(r"(?:(\d{1,3})-?)?(?:<|under)(\d{1,3})|\[(\d{1,3}),(\d{1,3})\)", text):
        first, last = int(match[1] or match[3] or 0), int(match[2] or match[4]) - 1
    elif match := re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?|<=(\d{1,3})", text):
        first, last = int(match[1] or 0), int(match[2] or match[1] or match[3])
    elif match := re.fullmatch(
        r">=(\d{1,3})|(\d{1,3})(?:\+|-|plus|(?:and|or)(?:over|older))", text
    ):
        first, last = int(match[1] or match[2]), OLDEST
    elif match := re.fullmatch(r"(?:>|over)(\d{1,3})", text):
        first, last = int(match[1]) + 1, OLDEST
    else:
        return None
    return (first, last) if first <= last else None


def label_of(span: Span) -> str:
    first, last = span
    if last == OLDEST:
        return f"{first}+"
    return str(first) if first == last else f"{first}-{last}"


def joined_spans(labels: Sequence[str]) -> str:
    """One label for age groups that follow one another; otherwise a list of them."""
    spans = sorted(filter(None, map(span_of, labels)))
    if len(spans) == len(labels) and all(a[1] + 1 == b[0] for a, b in pairwise(spans)):
        return label_of((spans[0][0], spans[-1][1]))
    return ", ".join(label.strip() for label in labels)


def tiling(span: Span, labels: Iterable[str]) -> list[str] | None:
    """The fewest age groups that cover a span once and exactly, if any do."""
    groups = sorted((ages, label) for label in labels if (ages := span_of(label)))
    reached: dict[int, list[str]] = {span[0]: []}
    for (first, last), label in groups:
        if first in reached:
            path = [*reached[first], label]
            reached[last + 1] = min(reached.get(last + 1, path), path, key=len)
    return reached.get(span[1] + 1)


def years_in(label: str) -> list[int]:
    """The calendar years of a label such as '2018-2022' or '2019; 2020'."""
    spans = re.findall(r"\b(\d{4})(?:\s*(?:[-–]|to)\s*(\d{4}))?\b", label)
    return [year for first, last in spans for year in range(int(first), int(last or first) + 1)]
