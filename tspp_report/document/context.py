"""What templates can see: plain values, and nothing that could open a file."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from tspp_report.document.depth import depth
from tspp_report.document.narrative import passages
from tspp_report.labels import listing
from tspp_report.messages import Message, note, warning
from tspp_report.results.findings import Findings
from tspp_report.results.goals import judge
from tspp_report.results.lookup import Results
from tspp_report.results.rows import stacked
from tspp_report.results.wording import Wording
from tspp_report.settings.model import Settings
from tspp_report.study import UNSTAGED, Counts, Incidence
from tspp_report.text import read_prose

_ALWAYS = ("summary", "methods", "notes", "glossary", "provenance", "approval")
_WITH_DATA = ("narrative", "data", "accuracy", "predictive", "robustness", "stard")
_NAME_THE_METHOD = ("macros.html.j2", "summary/study.html.j2", "chapters/predictive.html.j2")
_CURRENT = r"wording\.html\.j2|is_cohort|bundled/"


def template_context(
    settings: Settings,
    counts: Counts | None,
    incidence: Incidence | None,
    findings: Mapping[str, Findings],
    provenance: dict[str, Any],
) -> dict[str, Any]:
    results = Results(stacked(found.rows for found in findings.values()), settings.analysis.method)
    messages = messages_of(settings, counts, incidence, findings)
    narrative = passages(settings)
    facts = {name: found.facts for name, found in findings.items()}
    applicable = _applicable(settings, counts, findings)
    return {
        "settings": provenance["settings"]["values"],
        "provenance": provenance,
        "counts": counts and _described(counts, Wording(settings, counts)),
        "incidence": incidence
        and incidence.model_dump(include={"sites", "description"})
        | {"registry": incidence.whole is not None},
        "results": results,
        "depth": depth,
        "facts": facts,
        "tables": {
            name: table.to_dict("records")
            for found in findings.values()
            for name, table in found.tables.items()
        },
        # Backticks mark a setting in a terminal, but are litter in a report.
        **{
            f"{level}s": [m.text.replace("`", "") for m in messages if m.level == level]
            for level in ("warning", "note")
        },
        "goals": judge(settings.goals, results, settings.file.name),
        "narrative": narrative,
        "chapters": [chapter for chapter in settings.report.chosen if chapter in applicable],
    }


def messages_of(
    settings: Settings,
    counts: Counts | None,
    incidence: Incidence | None,
    findings: Mapping[str, Findings],
) -> list[Message]:
    """Every warning and note of the report, once each."""
    # Limits of the results come before remarks on the files, for a synopsis that is short of room.
    sources = [source for source in (incidence, *findings.values(), counts) if source]
    messages = [*dict.fromkeys(message for source in sources for message in source.messages)]
    applicable = _applicable(settings, counts, findings)
    if unmet := [chapter for chapter in settings.report.chapters if chapter not in applicable]:
        text = f"The study has nothing for these chapters, which were asked for: {listing(unmet)}."
        messages.append(note(text, "Take them out of `report.chapters`."))
    return [*_outdated_wording(settings), *messages]


def _outdated_wording(settings: Settings) -> Iterator[Message]:
    """A sponsor's copy of the templates of version 1.0 would name the wrong method."""
    options, folder = settings.analysis, settings.report.templates
    weighted = options.standardise or (settings.data and settings.data.not_tested)
    leads = {
        "as observed in the cohort, and not modelled from incidence": options.design == "cohort",
        "those of method anchored": options.method == "anchored" and options.design != "cohort",
        "weighted, with melded intervals": weighted,
    }
    paths = {name: settings.path(folder) / name for name in _NAME_THE_METHOD} if folder else {}
    old = [n for n, p in paths.items() if p.is_file() and not re.search(_CURRENT, read_prose(p))]
    if old and (truths := [text for text, holds in leads.items() if holds]):
        yield warning(
            f"The leading predictive values are {' and '.join(truths)}, wherever the wording of "
            "this report says otherwise.",
            f"In the folder of `report.templates`, update or remove {listing(old)}.",
        )


def _applicable(
    settings: Settings, counts: Counts | None, findings: Mapping[str, Findings]
) -> set[str]:
    has_narrative = any(vars(settings.study.narrative).values())
    return {
        *_ALWAYS,
        *(name for name, found in findings.items() if found.facts),
        *(_WITH_DATA if counts else ["narrative"] * has_narrative),
        *(["subgroups"] if counts and counts.strata else []),
    }


def _described(counts: Counts, wording: Wording) -> dict[str, Any]:
    matrix, tallies = counts.matrix, counts.strata | counts.baseline
    characteristics = {}
    for name, tally in tallies.items():
        sizes = dict(zip(tally.levels, counts.tables(tally).sum(-1), strict=True))
        characteristics[name] = [
            {
                "level": level,
                "controls": int(sizes[level][0]),
                "cases": int(sizes[level][1:].sum()),
                "total": int(sizes[level].sum()),
            }
            for level in wording.ordered(name, tally.levels)
        ]
    levels: dict[str, list[str]] = {name: [] for name in counts.numeric}
    levels |= counts.cells.levels if counts.cells else {}
    levels |= {name: tally.levels for name, tally in tallies.items() if not levels.get(name)}
    by_stage = counts.staged_tables(counts.whole)[0, 1:].sum((0, 2))
    shown = {"states", "readouts", "stages", "members", "flow", "description", "invalid", "numeric"}
    return counts.model_dump(include=shown) | {
        "own_readout": {
            state: counts.readouts[own]
            for state, own in zip(counts.states[1:], counts.own_readout, strict=True)
            if own > 0
        },
        "matrix": matrix.tolist(),
        "sizes": matrix.sum(1).tolist(),
        "readout_totals": matrix.sum(0).tolist(),
        "controls": int(matrix[0].sum()),
        "cases": int(matrix[1:].sum()),
        "total": int(matrix.sum()),
        "strata": list(counts.strata),
        "characteristics": characteristics,
        "words": {
            name: {
                "heading": wording.heading(name),
                "phrase": wording.phrase(name),
                "levels": {level: wording.level(name, level) for level in found},
            }
            for name, found in levels.items()
        },
        "is_two_phase": counts.is_two_phase,
        "every_stage": _every_stage(counts.stages),
        "cases_by_stage": dict(zip(counts.stages, by_stage.tolist(), strict=False)),
    }


def _every_stage(stages: list[str]) -> list[str]:
    """With any of stages I to IV that nobody had, if the study is staged that way."""
    usual = ["0", "I", "II", "III", "IV", UNSTAGED]
    if not {*stages} <= {*usual} or not {*stages} & {*usual[1:-1]}:
        return stages
    return [stage for stage in usual if stage in stages or stage in usual[1:-1]]
