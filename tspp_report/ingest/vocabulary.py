"""Diagnoses and tissues as typed, to the study's states and readouts: groups, order, spelling."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tspp_report.errors import UserError
from tspp_report.ingest import limits, meanings
from tspp_report.ingest.meanings import means, natural, slip_of, slips
from tspp_report.labels import fold, listing, nearest, suggestion
from tspp_report.messages import Message, note, warning
from tspp_report.settings.data import Data
from tspp_report.study import NOT_LOCALISED

REST = "rest"
_MOST_SLIPS = 10


@dataclass(frozen=True)
class Found:
    """The labels of one column, or of one side of a matrix."""

    spelling: dict[str, str]  # by folded label, in the order to keep
    place: Callable[[str], str]  # where a folded label is, such as "rows 3 and 9"

    def cite(self, key: str) -> str:
        return f"'{self.spelling[key]}' ({self.place(key)})"


@dataclass(frozen=True)
class Vocabulary:
    states: list[str]
    readouts: list[str]
    state_of: dict[str, int]  # by folded label
    readout_of: dict[str, int]
    members: dict[str, list[str]]


def folded(labels: Iterable[str]) -> dict[str, str]:
    """Labels by their folded form; the first spelling of each is kept."""
    spelling: dict[str, str] = {}
    for label in labels:
        spelling.setdefault(fold(label), label)
    return spelling


def require(key: str, wanted: list[str], found: Iterable[str], where: str) -> None:
    """Refuse data in which no label is the control state, or the negative result."""
    labels = folded(found)
    if not labels.keys() & folded(wanted):
        known = sorted(filter(None, labels.values()), key=natural)
        meaning = meanings.CONTROL if key == "control" else meanings.NEGATIVE
        likely = [label for label in known if means(meaning, label)]
        raise UserError(
            f"{where}: has no {key} labelled {listing(wanted, quote=True)}; the labels are "
            f"{listing(known, most=12, quote=True) or 'all blank'}. Add the {key}s, or set "
            f"`data.{key}` to their label."
            + (f" Did you mean '{likely[0]}'?" if likely else suggestion(wanted[0], known))
        )


def check_settings(data: Data, study_file: str) -> None:
    """Refuse a label that the study file gives two meanings."""
    for key in ("control", "negative"):
        if not getattr(data, key):
            raise UserError(f"{study_file}: `data.{key}` is an empty list. Give it a label.")
    grouped = {
        f"groups.{name}": [name, *(member for member in members if fold(member) != REST)]
        for name, members in data.groups.items()
    }
    results = {"negative": data.negative, "invalid": data.invalid, "missing": data.missing}
    for lists in (
        results | {"positive": data.positive},
        results | grouped,
        {"control": data.control, "missing": data.missing} | grouped,
        {"invalid": data.invalid, "readouts": data.readouts},
    ):
        home: dict[str, str] = {}
        for key, labels in lists.items():
            for label in labels:
                if home.setdefault(fold(label), key) != key:
                    raise UserError(
                        f"{study_file}: '{label}' is in both `data.{home[fold(label)]}` and "
                        f"`data.{key}`. Keep it in one. (`control` and `negative` take lists, so "
                        "they need no group.)"
                    )
    takers = [name for name, members in data.groups.items() if REST in map(fold, members)]
    if len(takers) > 1:
        raise UserError(
            f"{study_file}: in `data.groups`, {listing(takers, quote=True)} each take `rest`. "
            "Only one can."
        )


def build_vocabulary(
    data: Data, states: Found, readouts: Found, messages: list[Message], keep_order: bool = False
) -> Vocabulary:
    """Group and order the labels. `readouts` holds the negative result and the tissues."""
    controls, negatives = folded(data.control), folded(data.negative)
    cancers = [key for key in states.spelling if key not in controls]
    if not cancers:
        raise no_one_to_compare(data, "cancer cases")
    tissues = [key for key in readouts.spelling if key not in negatives]
    group_of = {
        fold(member): fold(name)
        for name, members in data.groups.items()
        for member in [name, *members]
        if fold(member) != REST
    }
    _check_labels(data, states, readouts, group_of, messages)

    def readout_key(key: str) -> str:
        if key not in group_of and means(meanings.NO_TISSUE, key) and key not in cancers:
            key = fold(NOT_LOCALISED)
        return group_of.get(key, key)

    declared = [readout_key(key) for key in folded(data.readouts) if key not in negatives]
    met = list(map(readout_key, tissues))
    order = list(dict.fromkeys(declared + (met if keep_order else sorted(met, key=natural))))
    order.sort(key=lambda key: key == fold(NOT_LOCALISED))
    if not order:
        raise UserError(
            f"{data.file.shown}: has no positive result. Check `data.negative` and `data.where`, "
            "or name the test's readouts in `data.readouts`."
        )
    rest = next((fold(name) for name, own in data.groups.items() if REST in map(fold, own)), None)
    home = {key: group_of.get(key) or (key if key in order else rest or key) for key in cancers}
    state_order = list(dict.fromkeys(home.values()))
    if data.readouts or not keep_order:
        others = state_order if keep_order else sorted(state_order, key=natural)
        state_order = list(dict.fromkeys([key for key in order if key in others] + others))
    remedy = "Check that the right column is read, or merge labels with `data.groups`."
    limits.refuse_over(limits.STATES, len(state_order), "cancer states", data.file.shown, remedy)
    limits.refuse_over(limits.STATES, len(order), "readouts", data.file.shown, remedy)

    named = folded([*data.groups, *data.readouts, *(m for ms in data.groups.values() for m in ms)])
    spelling = readouts.spelling | states.spelling | named
    spelling[fold(NOT_LOCALISED)] = NOT_LOCALISED
    members = {
        spelling[state]: [
            spelling[key] for key in sorted(cancers, key=natural) if home[key] == state
        ]
        for state in state_order
        if any(home[key] == state != key for key in cancers)
    }
    if unseen := [spelling[key] for key in order if key not in met]:
        messages.append(note(f"Nobody got these declared readouts: {listing(unseen, most=30)}."))
    if len(state_order) == len(order) == 1 and state_order != order:
        messages.append(
            note(
                f"The test is analysed as a binary one: '{spelling[order[0]]}' is the right "
                f"result for '{spelling[state_order[0]]}'."
            )
        )
    return Vocabulary(
        states=[_first_found(controls, states), *(spelling[key] for key in state_order)],
        readouts=[_first_found(negatives, readouts), *(spelling[key] for key in order)],
        state_of=dict.fromkeys(controls, 0) | {k: 1 + state_order.index(home[k]) for k in cancers},
        readout_of=dict.fromkeys(negatives, 0)
        | {key: 1 + order.index(readout_key(key)) for key in tissues},
        members=members,
    )


def _first_found(named: dict[str, str], found: Found) -> str:
    return next((named[key] for key in named if key in found.spelling), next(iter(named.values())))


def _check_labels(
    data: Data, states: Found, readouts: Found, group_of: dict[str, str], messages: list[Message]
) -> None:
    """Refuse or report labels that are probably not the cancers and tissues they would count as."""
    shown, confirmed = data.file.shown, folded(data.distinct)
    meant = {*confirmed, *group_of, *folded([*data.readouts, *data.positive])}
    confirm = "If it is meant as typed, list it in `data.distinct`."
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
                        f"from '{near}'. Correct it, or add it to `data.{setting}`. {confirm}"
                    )
            is_result = found is readouts and key not in states.spelling
            for meaning, setting in ((meanings.FAILED, "invalid"), (meanings.NEGATIVE, "negative")):
                if is_result and means(meaning, key):
                    raise UserError(
                        f"{shown}: {found.cite(key)} would count as {role}. If it is not one, add "
                        f"it to `data.{setting}`. {confirm}"
                    )
            for meaning, setting in (
                (meanings.BLANK, "missing"),
                (meanings.UNCLEAR, "invalid" if found is readouts else "missing"),
                (meanings.CONTROL, "negative" if found is readouts else "control"),
            ):
                if means(meaning, key):
                    messages.append(
                        warning(
                            f"In {shown}, {found.cite(key)} is analysed as {role}. If it is not "
                            f"one, add it to `data.{setting}`. {confirm}"
                        )
                    )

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
                raise UserError(f"{lacking} Did you mean {cite(fold(near))}? {confirm}")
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


def check_label(label: str, where: str) -> str:
    """The label with its spacing tidied, unless it is too long to be one."""
    if len(label) > limits.LABEL_CHARACTERS:
        raise UserError(
            f"{where}: the label '{label[:40]}...' is over the limit of "
            f"{limits.LABEL_CHARACTERS} characters. Shorten it."
        )
    return " ".join(label.split())


def no_one_to_compare(data: Data, people: str) -> UserError:
    return UserError(
        f"{data.file.shown}: has no {people} with a valid result, and the analysis needs some. "
        "Check the counts, `data.control` and `data.where`."
    )
