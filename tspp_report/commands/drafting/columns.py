"""Which column has which role, by its labels first and then by its name."""

import re
from collections.abc import Sequence

from tspp_report.commands.drafting.outline import Noted
from tspp_report.commands.drafting.survey import Profile
from tspp_report.ingest.study.roles import meaning_of, means
from tspp_report.ingest.study.stages import NUMERALS, main_stage
from tspp_report.ingest.vocabularies.cancers import is_cancer
from tspp_report.ingest.vocabularies.words import words
from tspp_report.labels import fold, listing

_MOST_OUTCOMES = 300
_SCORE = re.compile(r"(.* )?(score|prob(ability)?|risk index)|p cancer|(score|prob) cancer")
_LATER_CALL = re.compile(r"second|third|^(?!.*\bv(ersion)? ?\d+$).*[2-9](nd|rd)?$")  # not v2
_REMARKS = {
    "id": "the participant's identifier",
    "state": "the true diagnosis",
    "call": "positive or negative",
    "readout": "the tissue that the test named",
    "stage": "the cancer's stage",
    "count": "how many people a row stands for",
    "detected": "how many of them were positive",
    "score": "the test's score",
}


def is_identifier(own: Profile) -> bool:
    return own.is_called("id") or bool(re.fullmatch(r"(.* )?id|sample|specimen", words(own.name)))


def has_negatives(own: Profile) -> bool:
    return own.distinct <= _MOST_OUTCOMES and own.share(is_negative) > 0


def is_negative(label: str) -> bool:
    return meaning_of("result", label) in ("negative", "control")


def _tissues(own: Profile) -> int:
    if own.distinct > _MOST_OUTCOMES or own.is_numeric:
        return 0
    named = [label for label in own.counts if not means("any_cancer", label)]
    return sum(map(is_cancer, named))


def _is_outcome(own: Profile) -> bool:
    """Whether it could be a diagnosis or a result."""

    def is_plain(label: str) -> bool:
        return means("any_cancer", label) or (means("positive", label) and not label.isdigit())

    if own.distinct > _MOST_OUTCOMES or fold(own.name) in ("stage", "count", "score"):
        return False
    is_named = own.is_called("truth") or own.is_called("result")
    if own.is_numeric:
        return is_named and own.distinct <= 3 and not own.is_called("detected")
    is_staged = own.share(lambda label: main_stage(label) in NUMERALS[1:]) > 0.1
    return not is_staged and bool(
        _tissues(own) > 1
        or (has_negatives(own) and (_tissues(own) or own.share(is_plain) or is_named))
        or (is_named and own.distinct <= 3 and own.share(lambda label: means("no", label)))
        or fold(own.name) in ("state", "readout", "call")
    )


def lean(own: Profile) -> int:
    """Above 0 for a true diagnosis, and below for a test's result."""
    if fold(own.name) in ("state", "readout", "call"):
        return 9 if fold(own.name) == "state" else -9
    kinds = {(means("control", label), means("negative", label)) for label in own.counts}
    by_labels = ((True, False) in kinds) - ((False, True) in kinds)
    by_name = own.is_called("truth") - own.is_called("result") - own.is_called("prediction")
    return 2 * by_name + by_labels


def has_results(profiles: Sequence[Profile]) -> bool:
    return any(_is_outcome(own) and lean(own) < 0 and has_negatives(own) for own in profiles)


def propose_columns(main: Sequence[Profile], joined: Sequence[Profile]) -> dict[str, Noted]:
    """Of columns with one name, the first counts, as it does in a join."""
    every = list({fold(own.name): own for own in reversed([*main, *joined])}.values())[::-1]
    chosen: dict[str, Noted] = {}

    def choose(role: str, fitting: Sequence[Profile], is_sure: bool = True) -> None:
        taken = [noted.value for noted in chosen.values()]
        fitting = [own for own in fitting if own.name not in taken]
        if fitting := [own for own in fitting if fold(own.name) == role] or fitting:
            rivals = f"; or else {listing([own.name for own in fitting[1:]], 5)}" * (
                len(fitting) > 1
            )
            is_sure = fold(fitting[0].name) == role or (is_sure and not rivals)
            chosen[role] = Noted(fitting[0].name, _REMARKS[role] + rivals, not is_sure)

    ids = [own for own in main if is_identifier(own)]
    choose("id", [own for own in ids if own.is_called("id")] or ids)
    outcomes = sorted(filter(_is_outcome, every), key=lambda own: -lean(own))
    truths = [own for own in outcomes if lean(own) > 0]
    truths = truths or [own for own in outcomes if lean(own) == 0]
    with_controls = [own for own in truths if has_negatives(own)] or truths
    detailed = [own for own in with_controls if _tissues(own)]
    choose("state", detailed or with_controls, all(lean(own) > 0 for own in truths))
    state = chosen["state"].value if "state" in chosen else None
    results = [own for own in sorted(outcomes, key=lean) if lean(own) <= 0 and own.name != state]
    readouts = [own for own in results if _tissues(own) or fold(own.name) == "readout"]
    calls = [own for own in results if own not in readouts]
    calls = [own for own in calls if lean(own) < 0] or (
        [] if any(map(has_negatives, readouts)) else calls
    )
    is_coded = any(own.is_numeric for own in calls)  # which may as well be a count of something
    choose("call", calls, all(lean(own) < 0 for own in calls) and not is_coded)
    readouts.sort(key=lambda own: bool(_LATER_CALL.search(words(own.name))))
    choose("readout", readouts, all(lean(own) < 0 for own in readouts))
    choose("stage", list(filter(_is_stage, every)))
    has_result = bool(chosen.keys() & {"call", "readout"})
    if "id" not in chosen:
        figures = [own for own in main if own.is_numeric or own.share(lambda cell: "/" in cell)]
        choose("detected", [own for own in figures if own.is_called("detected") and not has_result])
        choose("count", [own for own in figures if own.is_called("count")])
    if not has_result and "detected" not in chosen:
        scores = [own for own in every if own.is_numeric and _SCORE.fullmatch(words(own.name))]
        choose("score", scores)
    names = listing([own.name for own in every], 40)
    for role, others in (
        ("state", ["state"]),
        ("readout", ["call", "readout", "detected", "score"]),
    ):
        if not chosen.keys() & others:
            chosen[role] = Noted(None, f"Name the column of {_REMARKS[role]}, from {names}.", True)
    return chosen


def _is_stage(own: Profile) -> bool:
    numerals = {label for label in own.counts if main_stage(label) in NUMERALS[1:]}
    is_named = bool(re.search("stag|stadi|stg", fold(f"{own.name} {own.column.label}")))
    is_roman = len(numerals) > 1 and not any(label[0].isdigit() for label in numerals)
    return own.distinct <= _MOST_OUTCOMES and bool(
        fold(own.name) == "stage"
        or (is_named and numerals)
        or (is_roman and "grad" not in fold(own.name))
    )
