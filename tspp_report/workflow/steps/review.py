"""The step that writes for the analyst: review.md, and the last words of a build."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from tspp_report.document.context import messages_of
from tspp_report.errors import UserError
from tspp_report.formatting import counted, plain
from tspp_report.labels import listing
from tspp_report.messages import Message, note, warning
from tspp_report.results.goals import judge
from tspp_report.results.lookup import Results
from tspp_report.results.rows import stacked
from tspp_report.settings.model import Settings
from tspp_report.workflow import headlines
from tspp_report.workflow.step import Step
from tspp_report.workflow.steps.analysis import inputs_of

_MOST_READOUTS = 30
_CODE = re.compile(r"((?<!`)`[^`\n]+`(?!`))")
_MARKUP = re.compile(r"[\\`*<\[|~]|&(?=#?\w+;)|(?<!\w)_|_(?!\w)")


@dataclass
class _Review:
    settings: Settings
    results: Results
    goals: list[str]
    warnings: list[Message]
    notes: list[Message]

    @property
    def heading(self) -> str:
        return f"Headline figures ({plain(100 * self.settings.analysis.confidence)}% intervals)"


def write(step: Step) -> None:
    review = _gathered(step)
    step.output("review").write_bytes(_markdown(review).encode())
    step.output("closing").write_bytes(_closing(review).encode())


def so_far(step: Step, done: Collection[str]) -> str:
    """The same last words after `snakemake results`, from the steps that it ran."""
    needs = {name: need for name, need in step.needs.items() if name in done}
    # A chapter whose analysis has yet to run is not one that the study lacks.
    report = step.settings.report.model_copy(update={"chapters": []})
    settings = step.settings.model_copy(update={"report": report})
    return _closing(_gathered(replace(step, needs=needs, settings=settings)), with_notes=True)


def _gathered(step: Step) -> _Review:
    given, settings = inputs_of(step), step.settings
    messages = messages_of(settings, given.given_counts, given.given_incidence, given.earlier)
    results = Results(stacked(f.rows for f in given.earlier.values()), settings.analysis.method)
    try:
        goals = list(map(headlines.goal, judge(settings.goals, results, settings.file.name)))
    except UserError as error:
        # It stops the documents, but not the results.
        goals = []
        messages.append(warning("The goals cannot be judged.", str(error)))
    if settings.data and (missing := settings.study.narrative.missing):
        keys = listing([f"`study.narrative.{name}`" for name in missing])
        messages.append(note("The draft lacks some narrative.", f"A final report needs {keys}."))
    warnings, notes = ([m for m in messages if m.level == kind] for kind in ("warning", "note"))
    return _Review(settings, results, goals, warnings, notes)


def _readout_table(results: Results) -> list[list[str]]:
    found = headlines.by_readout(results)
    columns = list(dict.fromkeys(label for rows in found.values() for label in rows))
    body = [
        [name, *(headlines.figure(rows[c]) if c in rows else "" for c in columns)]
        for name, rows in found.items()
    ]
    return [["", *columns], *body] if body else []


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _closing(review: _Review, with_notes: bool = False) -> str:
    overall = [[k, headlines.figure(row)] for k, row in headlines.overall(review.results).items()]
    readouts = _readout_table(review.results)
    sections = {
        review.heading: _aligned(overall) + _aligned(readouts) * (len(readouts) <= _MOST_READOUTS),
        "Goals": [f"  {goal}" for goal in review.goals],
    }
    for kind, messages in (("warning", review.warnings), ("note", review.notes * with_notes)):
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


def _markdown(review: _Review) -> str:
    overall = headlines.overall(review.results)
    figures = [f"- {label}: {_literal(headlines.figure(row))}" for label, row in overall.items()]
    if table := [f"| {' | '.join(map(_literal, row))} |" for row in _readout_table(review.results)]:
        figures += ["", table[0], re.sub(r"[^|]+", "---", table[0]), *table[1:]]
    sections = {
        review.heading: figures,
        "Goals": [f"- {_literal(goal)}" for goal in review.goals],
        "Warnings": _items(review.warnings) or ["None."],
        "Notes": _items(review.notes) or ["None."],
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
