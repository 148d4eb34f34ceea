"""Stages as people type them."""

import re
from collections.abc import Mapping, Sequence

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.labels_seen import Found
from tspp_report.ingest.study import known_words
from tspp_report.labels import fold, listing
from tspp_report.study import UNSTAGED

NUMERALS = ("0", "I", "II", "III", "IV")
_WORDED = (
    "in situ",
    "early",
    "limited",
    "localised",
    "localized",
    "regional",
    "late",
    "advanced",
    "extensive",
    "distant",
)
_STAGE = re.compile(
    r"(?:(?:ajcc|figo|uicc|tnm|clinical|pathologic(?:al)?) )?(?:y?[cp] ?)?"
    r"(?:st(?:age|adium|g)?[ .:_-]*)?(?P<main>iv|i{1,3}|0?[0-4])(?:[.,]0+)?[ -]?"
    r"(?P<sub>(?:is|[a-c][1-3]?(?:i{1,2})?)?[es]{0,2})(?: nos)?"
)
_NO_STAGE = re.compile(
    r"|(stage )?(x|unk(nown)?(/.*| stage)?|99?|88)|un-?staged|non-?informative|no stage|"
    r"not (.* )?(staged|applicable|available|known|reported|done|assessed)|"
    + known_words.BLANK.pattern
)


def _parsed(label: str) -> tuple[str, str] | None:
    match = _STAGE.fullmatch(fold(label))
    if not match:
        return None
    main = match["main"]
    return NUMERALS[int(main)] if main.isdigit() else main.upper(), match["sub"]


def main_stage(label: str) -> str | None:
    """0 to IV for such as `2` or `Stage IIA`, UNSTAGED for such as `unknown`, else None."""
    if parsed := _parsed(label):
        return parsed[0]
    return UNSTAGED if _NO_STAGE.fullmatch(fold(label)) else None


def group_stage(label: str, groups: Mapping[str, Sequence[str]]) -> str | None:
    """The group that lists this stage, a substage such as IIIA coming before its stage III."""
    wanted: list[object] = [fold(label)]
    if parsed := _parsed(label):
        wanted += [(parsed[0], parsed[1][:size]) for size in range(len(parsed[1]), -1, -1)]
    elif main_stage(label):
        wanted.append(fold(UNSTAGED))
    for form in wanted:
        for name, members in groups.items():
            if form == fold(name) or any(form in (fold(m), _parsed(m)) for m in members):
                return UNSTAGED if fold(name) == fold(UNSTAGED) else name
    return None


def check_groups(groups: Mapping[str, Sequence[str]], study_file: str) -> None:
    home: dict[object, str] = {}
    for name, members in groups.items():
        for member in members:
            if (other := home.setdefault(_parsed(member) or fold(member), name)) != name:
                raise UserError(
                    f"{study_file}: `data.stage_groups` has '{member}' in both '{other}' and "
                    f"'{name}'. Keep it in one."
                )


def order_stages(
    found: Found, groups: Mapping[str, Sequence[str]], where: str
) -> tuple[list[str], dict[str, str]]:
    """The stages in order, and the stage of each folded label, the blank included."""
    known = {key: group_stage(key, groups) or main_stage(key) for key in ["", *found.spelling]}
    strange = [key for key, stage in known.items() if stage is None]
    if strange and any(map(_parsed, found.spelling)):
        raise UserError(
            f"{where}: {listing([found.cite(key) for key in strange[:3]] + strange[3:], most=3)} "
            "cannot be read as a stage from 0 to IV. Correct it, or place it with "
            f"`data.stage_groups`, as in `{UNSTAGED}: [{found.spelling[strange[0]]}]`."
        )
    stage_of = {key: stage or found.spelling[key] for key, stage in known.items()}

    def rank(key: str) -> tuple[object, ...]:
        if parsed := _parsed(key):
            return 0, NUMERALS.index(parsed[0]), parsed[1]
        if main_stage(key):
            return (3,)
        return (1, _WORDED.index(key)) if key in _WORDED else (2, known_words.natural(key))

    stages = list(dict.fromkeys(stage_of[key] for key in sorted(found.spelling, key=rank)))
    remedy = "Check that it is the right column, or merge them with `data.stage_groups`."
    limits.refuse_over(limits.STAGES, len(stages), "stages", where, remedy)
    return sorted(stages, key=lambda stage: stage == UNSTAGED), stage_of
