"""Everyone in the study, analysed or not, crossed by all that its design needs at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tspp_report.errors import UserError
from tspp_report.ingest.files.column import Labels, Mask
from tspp_report.ingest.files.labels_seen import folded
from tspp_report.ingest.files.problems import Problems
from tspp_report.ingest.study.comparator import read_comparator
from tspp_report.ingest.study.grouping import Vocabulary
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.ingest.study.levels import Levels, read_levels
from tspp_report.ingest.study.outcomes import read_second
from tspp_report.ingest.study.stages import stage_positions
from tspp_report.ingest.study.tally import Codes, combinations
from tspp_report.labels import fold, listing
from tspp_report.settings.model import Settings
from tspp_report.study import NOT_TESTED, Cells, Counts


@dataclass(frozen=True)
class People:
    """Each row's state and readout, as positions or codes of `Cells`."""

    words: Vocabulary
    diagnoses: Labels
    state: Codes
    readout: Codes
    analysed: Mask
    unconfirmed: list[tuple[str, int, str]]  # as in `Counts`


def are_needed(settings: Settings) -> bool:
    """Whether the study file asks for something that the ordinary tallies cannot answer."""
    analysis, data = settings.analysis, settings.data
    assert data is not None
    weighted = analysis.standardise or analysis.sampled_within or data.not_tested
    return bool(weighted or analysis.sets or data.columns.second or settings.comparison)


def cross_everyone(settings: Settings, ledger: Ledger, people: People, counts: Counts) -> Cells:
    analysis, roles, state = settings.analysis, ledger.roles, people.state
    typed = people.diagnoses.found(state >= 0).spelling
    diagnosis = people.diagnoses.coded({key: at for at, key in enumerate(typed)})
    positions = {
        "state": state,
        "diagnosis": np.where(state < 0, state, diagnosis),
        "stage": np.zeros_like(state),
        "readout": people.readout,
    }
    if counts.stages:
        groups = ledger.data.stage_groups
        positions["stage"] = stage_positions(
            ledger.labels(roles.stage), groups, counts.stages, state > 0
        )
    if roles.second:
        positions["second"] = read_second(ledger, people.readout > 0, people.words)
    if other := settings.comparison:
        positions["compared"] = read_comparator(settings, other, ledger, people.words)
    names = [*analysis.strata, *analysis.standardise, *analysis.sampled_within]
    names = list(dict.fromkeys(names + [*counts.baseline] * bool(ledger.data.not_tested)))
    levels = {name: _levels(settings, ledger, name, people.analysed, counts) for name in names}

    cell, row = combinations([*positions.values(), *(own.codes for own in levels.values())])
    count = np.bincount(cell, ledger.weight).astype(np.int64)
    row = row[count > 0]
    lists: dict[str, Any] = {name: codes[row].tolist() for name, codes in positions.items()}
    cells = Cells(
        levels={name: own.names for name, own in levels.items()},
        level={name: own.codes[row].tolist() for name, own in levels.items()},
        diagnoses=list(typed.values()),
        tissues=people.words.tissues,
        count=count[count > 0].tolist(),
        **lists,
    )
    _check_sampling(cells, analysis.sampled_within, ledger.shown)
    return cells


def _levels(
    settings: Settings, ledger: Ledger, name: str, analysed: Mask, counts: Counts
) -> Levels:
    """Those of the analysed come first, as in the column's tally, and are remarked on there."""
    tallies = {fold(own): tally for own, tally in (counts.baseline | counts.strata).items()}
    if fold(name) not in tallies:
        return read_levels(ledger, name)
    quiet = ledger.aside(Problems())
    try:
        levels = read_levels(quiet, name)
    except UserError:
        if fold(name) in folded(settings.analysis.sampled_within):
            raise
        # What cannot be read of someone who is not analysed is merely unknown.
        kept = np.where(analysed, np.arange(len(analysed)), -1)
        quiet.columns[fold(name)] = ledger.column(name).matched(kept)
        levels = read_levels(quiet, name)
    spelling = folded([*tallies[fold(name)].levels, *levels.names])
    position = np.array([list(spelling).index(fold(level)) for level in levels.names])
    return Levels(list(spelling.values()), position[levels.codes])


def _check_sampling(cells: Cells, names: list[str], shown: str) -> None:
    """Refuse a level whose people have nobody in the second phase to stand for them."""
    state, readout = np.array(cells.state), np.array(cells.readout)
    level, first = combinations([np.zeros_like(state), *(np.array(cells.level[n]) for n in names)])
    is_outside = (state == NOT_TESTED) | (readout == NOT_TESTED)
    # Someone with an invalid result or no true state would be left out, tested or not.
    may_count = ((state >= 0) | (state == NOT_TESTED)) & ((readout >= 0) | (readout == NOT_TESTED))
    outside = np.bincount(level, (is_outside & may_count) * cells.count)
    sampled = np.bincount(level, ~is_outside & may_count)
    unsampled = [
        " / ".join(f"{name} {cells.levels[name][cells.level[name][first[at]]]}" for name in names)
        + f" ({outside[at]:,.0f} not tested)"
        for at in np.flatnonzero((outside > 0) & (sampled == 0))
    ]
    if unsampled:
        raise UserError(
            f"{shown}: nobody with a valid result and a known state can stand for "
            f"{listing(unsampled, most=4)}. In `analysis.sampled_within`, name only the columns "
            "by which the sample was drawn, or widen their `data.bands`."
        )
