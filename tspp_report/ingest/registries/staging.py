"""The registry's stages, named as the study names them."""

import re

from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import Account, entry
from tspp_report.ingest.registries.records import TOTAL
from tspp_report.ingest.study.stages import NUMERALS, group_stage, main_stage
from tspp_report.labels import fold, listing
from tspp_report.study import UNSTAGED, Counts

_SEVERAL = re.compile(
    r"(stages? )?([1-4]|i{1,3}) (to |and )?([2-4]|iii?|iv)|"
    r"(early|late|advanced|locali[sz]ed|regional|distant)( stage)?"
)
_WORDED = re.compile(
    r"(local\w*|regional|distant|metastatic|early|late|advanced|limited|extensive)\b.*"
)


def is_unstaged(label: str) -> bool:
    return v.is_unknown(label) or main_stage(label) == UNSTAGED


def is_invasive(label: str) -> bool:
    """Whether a label is a known stage of invasive cancer, or a span of them."""
    name = v.words(label)
    return main_stage(label) in NUMERALS[1:] or any(p.fullmatch(name) for p in (_SEVERAL, _WORDED))


def is_stage(label: str) -> bool:
    return is_invasive(label) or bool(main_stage(label)) or "in situ" in v.words(label)


def stage_keys(
    stages: list[str], counts: Counts | None, groups: dict[str, list[str]]
) -> dict[str, str]:
    """Each of the registry's stages with its key in Rates.by_stage, in the study's order."""
    own = {fold(stage): stage for stage in (counts.stages if counts else [])}
    keys = {}
    for stage in [*stages, UNSTAGED]:
        if stage != TOTAL:
            main = UNSTAGED if is_unstaged(stage) else main_stage(stage)
            grouped = group_stage(stage, groups) or (main if main == UNSTAGED else None)
            keys[stage] = own.get(fold(grouped or main or stage), grouped or stage)
    order = {stage: at for at, stage in enumerate(own.values())}
    ranked = sorted(keys, key=lambda s: (keys[s] == UNSTAGED, order.get(keys[s], len(order))))
    return {stage: keys[stage] for stage in ranked}


def refuse_nested_stages(stages: list[str], column: str, account: Account) -> None:
    """Stage I beside IA, or beside 'I-II', would count the same cancers twice."""
    numbered = [stage for stage in stages if main_stage(stage) in NUMERALS]
    mains = [main_stage(stage) for stage in numbered]
    substages = {main_stage(s) for s in numbered if re.search(r"[iv\d] ?[a-c]\d?$", fold(s))}
    wide = [stage for stage in stages if numbered and _SEVERAL.fullmatch(v.words(stage))]
    wide += [
        stage
        for stage, main in zip(numbered, mains, strict=True)
        if main in substages and re.search(r"(\b[iv]+|\b\d)$", fold(stage))
    ]
    if wide:
        kept = [stage for stage in stages if stage not in (*wide, TOTAL)]
        raise account.error(
            f"'{column}' has {listing(wide, quote=True)} beside narrower stages, so some cancers "
            "may be counted twice. List the stages to add up under `incidence`, as in "
            f"{entry('where', column, kept)}."
        )
