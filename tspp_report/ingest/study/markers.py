"""Marker values of cases and controls in a target and an auxiliary population."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tspp_report.errors import UserError
from tspp_report.formatting import counted, plain
from tspp_report.ingest.study.coded_table import CodedTable, Codes, Description, Mask, with_messages
from tspp_report.ingest.study.known_words import CONTROL, FAILED, UNCLEAR, means, slip_of
from tspp_report.labels import listing
from tspp_report.messages import Message, note, warning
from tspp_report.settings.model import Settings


@dataclass(frozen=True)
class Population:
    label: str
    cases: NDArray[np.float64]
    controls: NDArray[np.float64]


@dataclass(frozen=True)
class Markers:
    target: Population
    auxiliary: Population
    description: Description
    messages: list[Message]


def read_markers(settings: Settings) -> Markers:
    """Every row is analysed, or is counted in the description under one reason."""
    options = settings.borrowing
    assert options is not None
    names = options.columns
    table = CodedTable(settings, "borrowing", names.model_dump())
    marker = table.numbers("marker")
    disease = table.codes("disease", [*options.case, *options.control])
    origin = table.codes("population", [options.target, *options.auxiliary])
    case, control = _two_sides(table, disease, case=options.case, control=options.control)
    target, lenders = _two_sides(
        table, origin, target=[options.target], auxiliary=options.auxiliary
    )

    description, messages = table.description, []
    kept = np.ones(len(marker), dtype=bool)
    for rows, reason, report in [
        (_others(origin, target + lenders), "another population", note),
        (_others(disease, case + control), "another diagnosis", note),
        (origin.at < 0, f"no value in '{names.population}'", warning),
        (disease.at < 0, f"no value in '{names.disease}'", warning),
        (np.isnan(marker), f"no value in '{names.marker}'", warning),
    ]:
        if (lost := rows & kept).any():
            people = counted(int(lost.sum()), "participant")
            description.append((f"Left out for {reason}", people))
            messages.append(
                report(f"Borrowing leaves out {people} with {reason} ({table.place(lost)}).")
            )
            kept &= ~lost
    if options.scale == "log":
        table.refuse(kept & (marker <= 0), "marker", "has no logarithm. Remove `borrowing.scale`.")

    description += [
        ("Cases", f"{names.disease} is {listing(disease.shown(case), 12, quote=True)}"),
        ("Controls", f"{names.disease} is {listing(disease.shown(control), 12, quote=True)}"),
        ("Positive", f"{names.marker} above {plain(options.threshold, 12)}"),
    ]
    populations = []
    for role, codes in (("Target", target), ("Auxiliary", lenders)):
        label, members = listing(origin.shown(codes)), kept & origin.among(codes)
        cases, controls = (np.sort(marker[members & disease.among(c)]) for c in (case, control))
        sizes = f"{counted(len(cases), 'case')} and {counted(len(controls), 'control')}"
        if not (len(cases) and len(controls)):
            raise UserError(
                f"{table.table.shown}: the {role.lower()} population, {label}, has {sizes} with a "
                "marker value, but needs some of each. Check `borrowing.case` and the columns."
            )
        description.append((f"{role} population", f"{label}: {sizes}"))
        populations.append(Population(label, cases, controls))

    if len(control) > 1 and not options.control:
        doubtful = any(
            means(UNCLEAR, code) or means(FAILED, code) or any(name in code for name in case)
            for code in control
            if not means(CONTROL, code)
        )
        messages.append(
            (warning if doubtful else note)(
                f"Borrowing counts {listing(disease.shown(control), 12, quote=True)} in "
                f"'{names.disease}' as controls. `borrowing.control` can choose among them."
            )
        )
    if len(lenders) > 1:
        messages.append(
            (note if options.auxiliary else warning)(
                f"Borrowing pools {listing(origin.shown(lenders), 12, quote=True)} as one "
                "auxiliary population, which assumes that the marker has the same scale in each. "
                "`borrowing.auxiliary` can choose among them."
            )
        )
    return Markers(populations[0], populations[1], description, messages)


def describe(settings: Settings) -> Description:
    markers = read_markers(settings)
    return with_messages(markers.description, markers.messages)


def _others(column: Codes, codes: list[str]) -> Mask:
    return (column.at >= 0) & ~column.among(codes)


def _two_sides(table: CodedTable, column: Codes, **sides: list[str]) -> tuple[list[str], list[str]]:
    """The codes of two keys' labels. If the second key has none, it takes all the rest."""
    first_key, second_key = (f"borrowing.{key}" for key in sides)
    first, second = (column.named(labels, f"borrowing.{key}") for key, labels in sides.items())
    if both := [code for code in second if code in first]:
        raise UserError(
            f"{column.where}: '{column.spelling[both[0]]}' is in both `{first_key}` and "
            f"`{second_key}`. Remove it from one."
        )
    if second:
        return first, second
    rest = [code for code in column.spelling if code not in first]
    if not rest:
        raise UserError(
            f"{column.where}: holds nothing but `{first_key}`, "
            f"{listing(column.shown(first), quote=True)}, and blanks. Check the column; if a word "
            f"such as NA is a real label, name it in `{second_key}`."
        )
    # With one other label there is no doubt, however alike the two are.
    for code in rest if len(rest) > 1 else []:
        if near := slip_of(code, column.shown(first)):
            raise UserError(
                f"{column.where}: '{column.spelling[code]}' ({table.place(column.among([code]))}) "
                f"looks like a slip for '{near}'. Correct it, or list the labels that are meant "
                f"in `{second_key}`."
            )
    return first, rest
