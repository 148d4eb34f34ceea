"""Diagnoses and tissues that are probably not what they would be counted as."""

from collections.abc import Callable

from tspp_report.errors import UserError
from tspp_report.ingest.files.labels_seen import REST, Found, folded
from tspp_report.ingest.study import known_words
from tspp_report.ingest.study.known_words import means, slip_of, slips
from tspp_report.labels import fold, nearest
from tspp_report.messages import Message, note, warning
from tspp_report.settings.data import Data

_MOST_SLIPS = 10
_CONFIRM = "If it is meant as typed, list it in `data.distinct`."


def check_labels(
    data: Data, states: Found, readouts: Found, group_of: dict[str, str], messages: list[Message]
) -> None:
    """Refuse or report labels that are probably not the cancers and tissues they would count as."""
    meant = {*group_of, *folded([*data.distinct, *data.readouts, *data.positive])}
    _check_meanings(data, states, readouts, meant, messages)
    _check_slips(data, states, readouts, group_of, meant, messages)


def _check_meanings(
    data: Data, states: Found, readouts: Found, meant: set[str], messages: list[Message]
) -> None:
    shown = data.file.shown
    for found, role, special in (
        (states, "a cancer", {"control": data.control}),
        (readouts, "a positive readout", {"negative": data.negative, "invalid": data.invalid}),
    ):
        known = folded(label for labels in special.values() for label in labels)
        for key in [key for key in found.spelling if key not in meant and key not in known]:
            for setting, labels in special.items():
                if near := slip_of(key, labels):
                    raise UserError(
                        f"{shown}: {found.cite(key)} would count as {role}, but is one slip away "
                        f"from '{near}'. Correct it, or add it to `data.{setting}`. {_CONFIRM}"
                    )
            is_result = found is readouts and key not in states.spelling
            for meaning, setting in (
                (known_words.FAILED, "invalid"),
                (known_words.NEGATIVE, "negative"),
            ):
                if is_result and means(meaning, key):
                    raise UserError(
                        f"{shown}: {found.cite(key)} would count as {role}. If it is not one, add "
                        f"it to `data.{setting}`. {_CONFIRM}"
                    )
            is_like_total = means(known_words.TOTAL, key) or means(known_words.PERHAPS_TOTAL, key)
            if (
                is_like_total
                and len(found.spelling) > 2
                and found.spelling[key] != known_words.LEUKAEMIA
            ):
                messages.append(
                    warning(
                        f"In {shown}, {found.cite(key)} is analysed as {role}, not as a total. If "
                        f"it is a total, correct or remove it. {_CONFIRM}"
                    )
                )
            for meaning, setting in (
                (known_words.BLANK, "missing"),
                (known_words.UNCLEAR, "invalid" if found is readouts else "missing"),
                (known_words.CONTROL, "negative" if found is readouts else "control"),
            ):
                if means(meaning, key):
                    messages.append(
                        warning(
                            f"In {shown}, {found.cite(key)} is analysed as {role}. If it is not "
                            f"one, add it to `data.{setting}`. {_CONFIRM}"
                        )
                    )


def _check_slips(
    data: Data,
    states: Found,
    readouts: Found,
    group_of: dict[str, str],
    meant: set[str],
    messages: list[Message],
) -> None:
    shown, confirmed = data.file.shown, folded(data.distinct)

    def cite(key: str) -> str:
        side = states if key in states.spelling else readouts
        return side.cite(key) if key in side.spelling else f"'{declared[key]}' (the study file)"

    declared = folded([*data.readouts, *data.groups])
    special_labels = folded([*data.control, *data.negative]).keys()
    present = (states.spelling | readouts.spelling).keys() - special_labels
    pairs = [
        (one, other)
        for one, other in slips(present | declared.keys())
        if group_of.get(one, one) != group_of.get(other, other)
        and not {one, other} <= meant
        and not {one, other} & confirmed.keys()
    ]
    messages += slip_warnings(shown, pairs, cite)

    loose = [(states.spelling | readouts.spelling)[key] for key in sorted(present - meant)]
    for name, members in data.groups.items():
        for member in members:
            if fold(member) == REST or fold(member) in present:
                continue
            lacking = f"`data.groups.{name}` lists '{member}', which nobody in {shown} has."
            if near := slip_of(member, loose):
                raise UserError(f"{lacking} Did you mean {cite(fold(near))}? {_CONFIRM}")
            near = nearest(member, loose, cutoff=0.75)
            messages.append(warning(f"{lacking} Is '{near}' meant?") if near else note(lacking))


def slip_warnings(
    where: str, pairs: list[tuple[str, str]], cite: Callable[[str], str]
) -> list[Message]:
    """One warning for labels that are analysed apart though they look like one."""
    if not pairs:
        return []
    cited = [f"{cite(one)} and {cite(other)}" for one, other in pairs[:_MOST_SLIPS]]
    more = f"; and {len(pairs) - _MOST_SLIPS:,} more pairs" if len(pairs) > _MOST_SLIPS else ""
    return [
        warning(
            f"In {where}, labels one slip apart are analysed as different: {'; '.join(cited)}"
            f"{more}. Correct the slip, or list the labels in `data.distinct` if they do differ."
        )
    ]
