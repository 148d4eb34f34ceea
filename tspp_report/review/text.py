"""The review as review.md, and as the last words of a build."""

import re

from tspp_report.formatting import counted
from tspp_report.messages import Message
from tspp_report.review import headlines
from tspp_report.review.content import Review

_MOST_READOUTS = 30
_CODE = re.compile(r"((?<!`)`[^`\n]+`(?!`))")
_MARKUP = re.compile(r"[\\`*<\[|~]|&(?=#?\w+;)|(?<!\w)_|_(?!\w)")


def _table_by_cancer(review: Review) -> list[list[str]]:
    found = headlines.by_cancer(review.results, review.design)
    columns = list(dict.fromkeys(label for rows in found.values() for label in rows))
    body = [
        [name, *(headlines.figure(rows[c]) if c in rows else "" for c in columns)]
        for name, rows in found.items()
    ]
    return [["", *columns], *body] if body else []


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def closing(review: Review, with_notes: bool = False) -> str:
    overall = [
        [k, headlines.figure(row)]
        for k, row in headlines.overall(review.results, review.design).items()
    ]
    readouts = _table_by_cancer(review)
    sections = {
        review.heading: _aligned(overall) + _aligned(readouts) * (len(readouts) <= _MOST_READOUTS),
        review.goals_heading: review.goal_lines,
    }
    for kind in ("warning", "note") if with_notes else ("warning",):
        messages = review.of_level(kind)
        sections[counted(len(messages), kind)] = [
            line
            for message in messages
            for line in (f"  - {message.text}", *_remedy(message, "    "))
        ]
    return "".join(
        f"\n{title}\n" + "".join(f"{line}\n" for line in lines)
        for title, lines in sections.items()
        if lines
    )


def _remedy(message: Message, indent: str) -> list[str]:
    return [indent + line for line in f"Remedy: {message.remedy}".splitlines() if message.remedy]


def markdown(review: Review) -> str:
    overall = headlines.overall(review.results, review.design)
    figures = [f"- {label}: {_literal(headlines.figure(row))}" for label, row in overall.items()]
    if table := [f"| {' | '.join(map(_literal, row))} |" for row in _table_by_cancer(review)]:
        figures += ["", table[0], re.sub(r"[^|]+", "---", table[0]), *table[1:]]
    sections = {
        review.heading: figures,
        _literal(review.goals_heading): [
            f"{'  ' * bool(at)}- {_literal(line)}"
            for lines in review.goals
            for at, line in enumerate(lines)
        ],
        "Warnings": _items(review.of_level("warning")) or ["None."],
        "Notes": _items(review.of_level("note")) or ["None."],
    }
    lines = [
        f"# Review: {_literal(review.settings.study.title)}",
        "",
        "For the analyst, and not for filing. The report states each warning and note; here each",
        "has its remedy, where there is one.",
    ]
    for title, body in sections.items():
        lines += ["", f"## {title}", "", *body] if body else []
    return "\n".join([*lines, ""])


def _items(messages: list[Message]) -> list[str]:
    lines = []
    for message in messages:
        lines.append(f"- {_literal(message.text)}")
        first, *rest = message.remedy.splitlines() or [""]
        lines += [f"  - Remedy: {_literal(first)}"] if first else []
        # Further lines are YAML to copy, so they are set as code.
        lines += ["", *(" " * 8 + line for line in rest), ""] if rest else []
    return lines


def _literal(text: str) -> str:
    """Users' labels stay text. Backticks still mark a setting."""
    pieces = _CODE.split(" ".join(text.split()))
    return "".join(p if n % 2 else _MARKUP.sub(r"\\\g<0>", p) for n, p in enumerate(pieces))
