"""The registry's stages: which are invasive, which overlap, and the study's names for them."""

import re
from collections import defaultdict

from tspp_report.ingest.files.problems import Problems
from tspp_report.ingest.registries import terms as t
from tspp_report.ingest.registries.entries import Entries, Entry
from tspp_report.ingest.registries.request import Question, Request, line
from tspp_report.ingest.study.stages import NUMERALS, group_stage, main_stage
from tspp_report.ingest.vocabularies.cancers import site_of
from tspp_report.ingest.vocabularies.words import words
from tspp_report.labels import fold, listing
from tspp_report.study import UNSTAGED


def is_unstaged(label: str) -> bool:
    return t.says("unknown", label) or main_stage(label) == UNSTAGED


def is_invasive(label: str) -> bool:
    """Whether a label is a known stage of invasive cancer, or a span of them."""
    is_worded = t.says("stage_span", label) or t.says("stage_word", label)
    return is_worded or main_stage(label) in NUMERALS[1:]


def is_not_invasive(column: str, level: str) -> bool:
    """Whether a level holds benign or in situ tumours: by name, stage 0 or ICD-O behaviour."""
    if t.role_of(column) == t.STAGE and main_stage(level) == NUMERALS[0]:
        return True
    is_coded = "behavio" in words(column) and words(level) in ("0", "1", "2")
    return is_coded or not site_of(level).is_invasive or site_of(level).is_mixed


def warn_not_invasive(problems: Problems, found: str) -> None:
    problems.warn(
        "The incidence includes tumours that are not invasive: {found}.",
        "If the test is to find invasive cancers only, use the registry's rows without them.",
        found=found,
    )


def stage_keys(stages: list[str], request: Request) -> dict[str, str]:
    """Each of the registry's stages with its key in Rates.by_stage, in the study's order."""
    own = {fold(stage): stage for stage in (request.counts.stages if request.counts else [])}
    keys = {}
    for stage in [*stages, UNSTAGED]:
        if stage != t.TOTAL:
            main = UNSTAGED if is_unstaged(stage) else main_stage(stage)
            grouped = group_stage(stage, request.stage_groups) or (main == UNSTAGED and main)
            keys[stage] = own.get(fold(grouped or main or stage), grouped or stage)
    order = {stage: at for at, stage in enumerate(own.values())}
    ranked = sorted(keys, key=lambda s: (keys[s] == UNSTAGED, order.get(keys[s], len(order))))
    return {stage: keys[stage] for stage in ranked}


def check_stages(entries: Entries, rows: list[Entry]) -> None:
    """Stage I beside IA, or beside 'I-II', would count the same cancers twice."""
    request, name = entries.request, entries.names[t.STAGE]
    by_site: dict[str, dict[str, None]] = defaultdict(dict)
    for row in rows:
        by_site[row.site][row.labels[t.STAGE]] = None
    stages = list(dict.fromkeys(stage for own in by_site.values() for stage in own))
    for own in dict.fromkeys(map(tuple, by_site.values())):
        if wide := _wider_than_others(own):
            kept = [stage for stage in stages if stage not in (*wide, t.TOTAL)]
            raise request.error(
                f"'{name}' has {listing(wide, quote=True)} beside narrower stages, so some cancers "
                "may be counted twice. Under `incidence`, list stages that hold every cancer once; "
                f"if the narrower ones do, write {line('where', name, kept)}.",
                Question(("where", name), kept, "Which stages hold every cancer once?", stages),
            )
    if len(stages) == 1 and stages != [t.TOTAL] and not t.says("invasive", stages[0]):
        request.problems.warn(
            f"The incidence is of one stage only, '{stages[0]}'.",
            f"Use a file of all stages, or confirm this with {line('where', name, stages[0])} "
            "under `incidence`.",
        )


def _wider_than_others(stages: tuple[str, ...]) -> list[str]:
    numbered = {stage: main for stage in stages if (main := main_stage(stage)) in NUMERALS}
    divided = {main for s, main in numbered.items() if re.search(r"[iv\d] ?[a-c]\d?$", fold(s))}
    spread = {"regional", "distant"} & set(map(words, stages))
    return [
        stage
        for stage in stages
        if (numbered and (t.says("stage_span", stage) or t.says("wide_stage_word", stage)))
        or (numbered.get(stage) in divided and re.search(r"(\b[iv]+|\b\d)$", fold(stage)))
        or (spread and re.match(r"late|advanced|regional (and )?distant", words(stage)))
    ]
