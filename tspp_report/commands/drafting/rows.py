"""How tables join, and which of their rows belong to one study."""

import re
from collections.abc import Sequence

import numpy as np

from tspp_report.commands.drafting.columns import is_identifier
from tspp_report.commands.drafting.outline import Noted
from tspp_report.commands.drafting.survey import Outline, Profile, Source
from tspp_report.ingest.files.column import identities
from tspp_report.ingest.vocabularies.words import words
from tspp_report.labels import fold

_MOST_CHOICES = 50
_HELD_OUT = re.compile(r"(.* )?(valid(ation)?|test(ing)?|hold ?out|held out|external)( .*)?")
_FITTED = re.compile(r"(.* )?(train(ing)?|discovery|development|derivation)( .*)?")


def propose_join(main: Source, other: Source, outcomes: Sequence[str]) -> Outline | None:
    """By the identifiers that the two share most, and whatever else tells its rows apart."""
    pairs = [(ours, theirs) for ours in _ids(main) for theirs in _ids(other)]
    merit = {
        (ours, theirs): (shared, fold(ours.name) == fold(theirs.name))
        for ours, theirs in pairs
        if (shared := _shared(ours, theirs))
    }
    if not merit:
        return None
    ours, theirs = max(merit, key=merit.__getitem__)
    dividers = _dividers(other, theirs, outcomes)
    key = {ours.name: theirs.name} | {o.name: o.name for o in dividers if main.table.has(o.name)}
    is_alike = fold(ours.name) == fold(theirs.name)
    remark = f"{merit[ours, theirs][0]:,} of its {theirs.distinct:,} identifiers are found"
    is_sure = is_alike and is_identifier(ours)
    return other.keys | {
        "key": Noted(list(key) if is_alike else key, remark, not is_sure),
        "where": {own.name: _one_of(own) for own in dividers if own.name not in key},
    }


def propose_where(
    main: Source, joined: Sequence[Source], id: str | None, outcomes: Sequence[str]
) -> Outline:
    """One row for each participant, and one cohort."""
    where = {}
    every = [own for source in (main, *joined) for own in source.profiles]
    for identifier in [own for own in main.profiles if own.name == id]:
        for own in _dividers(main, identifier, outcomes):
            # The value that the joined files have most of is likeliest to be the one in hand.
            last = [other for other in every if fold(other.name) == fold(own.name)][-1]
            where[own.name] = _one_of(own, [label for label in last.counts if label in own.counts])
    for own in every:
        held_out = [label for label in own.counts if _HELD_OUT.fullmatch(words(label))]
        if held_out and any(_FITTED.fullmatch(words(label)) for label in own.counts):
            remark = f"Those on whom the test was trained flatter it. The rows: {own.summary}."
            where.setdefault(own.name, Noted(held_out[0], remark, unsure=True))
    return where


def _ids(source: Source) -> list[Profile]:
    varied = [own for own in source.profiles if own.distinct > 0.9 * len(source.table)]
    named = [own for own in source.profiles if is_identifier(own)]
    return (
        named + [own for own in varied if own not in named and not (named and own.is_numeric)][:3]
    )


def _shared(ours: Profile, theirs: Profile) -> int:
    one, other = identities([ours.column, theirs.column], ())
    return len(np.intersect1d(one[one >= 0], other))


def _dividers(source: Source, identifier: Profile, outcomes: Sequence[str]) -> list[Profile]:
    """The fewest columns of labels that tell apart the rows of one identifier."""
    [identity] = identities([identifier.column], ())
    filled = identity >= 0
    key = identity[filled].astype(np.int64)
    found: list[Profile] = []
    options = [own for own in source.profiles if 1 < own.distinct <= _MOST_CHOICES]
    options = [own for own in options if own.name not in outcomes]
    while options and (size := len(np.unique(key))) < len(key):
        crossed = {
            own: np.unique(
                key * own.distinct + own.column.distinct()[0][filled],
                return_inverse=True,
            )[1]
            for own in options
        }
        best = max(options, key=lambda own: (crossed[own].max(), -own.distinct))
        if crossed[best].max() + 1 - size < (len(key) - size) / 4:
            break  # it parts some rows by chance
        key, found = crossed[best], [*found, best]
    return found


def _one_of(own: Profile, preferred: Sequence[str] = ()) -> Noted:
    remark = f"A participant has a row for each of these, so choose one: {own.summary}."
    return Noted([*preferred, *own.counts][0], remark, unsure=True)
