"""The rows of a study, whatever its layout, to its cross-tabulation."""

from dataclasses import replace

import numpy as np

from tspp_report.errors import UserError
from tspp_report.ingest.files.column import Labels, Mask
from tspp_report.ingest.files.labels_seen import Found, folded
from tspp_report.ingest.study.cells import People, are_needed, cross_everyone
from tspp_report.ingest.study.grouping import build_vocabulary, no_one_to_compare
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.ingest.study.levels import cross, read_levels
from tspp_report.ingest.study.measures import cuts_of, measure_of
from tspp_report.ingest.study.outcomes import Outcomes, read_outcomes
from tspp_report.ingest.study.placement import check_pairing, place_labels, require
from tspp_report.ingest.study.scores import tally_scores
from tspp_report.ingest.study.stages import read_stages
from tspp_report.ingest.study.tally import Positions
from tspp_report.labels import fold
from tspp_report.settings.model import Settings
from tspp_report.study import INVALID, MISSING_LEVEL, NOT_TESTED, Counts, Flow, Summary, Tally


def tabulate(settings: Settings, ledger: Ledger) -> Counts:
    analysis, roles = settings.analysis, ledger.roles
    people = _classify(settings, ledger)
    words, analysed = people.words, people.analysed
    failed = (people.readout == INVALID) & (people.state >= 0)
    weight = None if ledger.weight is None else ledger.weight[failed]
    failures = np.bincount(people.state[failed], weight, len(words.states))
    dividing = [*analysis.strata, *analysis.baseline, *analysis.adjust_for]
    described = [*dividing, *analysis.standardise, *analysis.sampled_within]
    column_labels = {name: own for name in described if (own := ledger.column(name).label)}

    has_cells = are_needed(settings) or ledger.participants(people.diagnoses.among({""}))
    everyone = ledger.aside(ledger.problems) if has_cells else None
    needed = folded(filter(None, [*dividing, roles.stage, roles.score]))
    ledger.columns = {name: own for name, own in ledger.columns.items() if name in needed}
    ledger.keep(analysed)
    state, readout = people.state[analysed], people.readout[analysed]
    stages, stage = read_stages(ledger, state > 0)
    shape = (len(words.states), max(len(stages), 1), len(words.readouts))
    staged = Positions.of(shape, state, stage, readout, ledger.weight)
    unstaged = Positions.of((shape[0], 1, shape[2]), state, 0, readout, ledger.weight)
    tallies, numeric = _characteristics(settings, ledger, staged, state > 0)
    adjusters = list(folded(analysis.adjust_for).values())
    whole = staged.tally(["all"])
    excluded = sum(exclusion.participants for exclusion in ledger.exclusions)
    counts = Counts(
        states=words.states,
        readouts=words.readouts,
        stages=stages,
        whole=whole,
        strata={name: tallies[fold(name)] for name in analysis.strata},
        baseline={name: tallies[fold(name)] for name in analysis.baseline if fold(name) in tallies},
        crossed=cross(ledger, adjusters, unstaged) if adjusters else None,
        scores=_scores(settings, ledger, unstaged, state == 0, readout == 0),
        numeric=numeric,
        column_labels=column_labels,
        invalid=failures.astype(int).tolist() if failures.any() else [],
        members=words.members,
        pairs_by_name=words.pairs_by_name,
        unconfirmed=people.unconfirmed,
        flow=Flow(
            rows=ledger.rows_read,
            participants=sum(whole.count) + excluded,
            exclusions=ledger.exclusions,
        ),
    )
    if everyone:
        counts.cells = cross_everyone(settings, everyone, people, counts)
    counts.description, counts.messages = ledger.problems.description, ledger.problems.messages
    return counts


def _classify(settings: Settings, ledger: Ledger) -> People:
    """Each row's state and readout, with every label placed and every exclusion entered."""
    data, diagnoses = ledger.data, ledger.labels(ledger.roles.state)
    require(ledger, "control", diagnoses)
    unverified = diagnoses.among(folded(data.not_tested))
    known = ~diagnoses.among({""}) & ~unverified
    outcomes = read_outcomes(ledger, known)
    if MISSING_LEVEL in folded(data.not_tested) and not outcomes.not_tested.any():
        unverified = ~known
    _exclude(ledger, known, unverified, outcomes, settings.analysis.design)
    analysed = known & outcomes.valid
    # A cohort's readouts include those of people whose diagnosis is not known.
    is_cohort = bool(data.not_tested) or settings.analysis.design == "cohort"
    diagnosed, tested = known & ~outcomes.missing, outcomes.valid if is_cohort else analysed
    states, readouts = (
        _found(ledger, diagnoses, diagnosed),
        _found(ledger, outcomes.readouts, tested),
    )

    # Mapping a diagnosis to a registry's sites says that it is a cancer.
    mapped = folded(settings.incidence.sites if settings.incidence else ())
    partners = [*readouts.spelling, *mapped]
    later = settings.incidence is not None
    unconfirmed = place_labels(ledger, "state", diagnoses, diagnosed, partners, defer=later)
    if outcomes.side != "call":
        place_labels(ledger, outcomes.side, outcomes.readouts, tested, states.spelling)
    ledger.problems.stop()
    check_pairing(data, states, readouts, ledger.problems)
    is_call = outcomes.side == "call"
    words = build_vocabulary(data, states, readouts, ledger.problems, ledger.is_matrix, is_call)
    state, readout = diagnoses.coded(words.state_of), outcomes.coded(words.readout_of)
    state[unverified] = NOT_TESTED
    ledger.warn(
        ~known & outcomes.valid & (readout < 0),
        "The readout of {who} with no true state is one that nobody analysed got. They are treated "
        "as having no result.",
        "To keep the readout, list it in `data.readouts`.",
    )
    if ledger.weight is not None:
        analysed &= ledger.weight > 0  # such a row has declared its labels, and holds nobody
    for who, rows in (("controls", state == 0), ("cancer cases", state > 0)):
        if not (analysed & rows).any():
            raise no_one_to_compare(data, who)
    return People(words, diagnoses, state, readout, analysed, unconfirmed)


def _found(ledger: Ledger, labels: Labels, rows: Mask) -> Found:
    """The labels that some rows have; those of a matrix keep its order."""
    found = labels.found(rows)
    order = [key for key in folded(labels.column.order) if key in found.spelling]
    spelling = {key: found.spelling[key] for key in order if ledger.is_matrix} | found.spelling
    return replace(found, spelling=spelling)


def _exclude(
    ledger: Ledger, known: Mask, unverified: Mask, outcomes: Outcomes, design: str
) -> None:
    """Account for the rows that cannot be analysed."""
    ledger.record(outcomes.not_tested, "not_tested", "Not sampled for testing")
    ledger.record(unverified & ~outcomes.not_tested, "not_tested", "Not sampled for verification")
    if ledger.data.not_tested and not (outcomes.not_tested | unverified).any():
        ledger.problems.warn(
            "The study has a second phase, yet nobody is marked as outside its sample.",
            "Check `data.not_tested`, and that the file holds the whole cohort.",
        )
    lost = ~known & ~unverified & ~outcomes.not_tested
    untested, left_out = known & outcomes.missing, "The main analysis leaves them out."
    ledger.record(lost, "missing", "True state unknown")
    ledger.record(untested, "missing", "No test result")
    # A cohort's chapter on missing true status gives the warning, with its figures.
    report = ledger.note if design == "cohort" else ledger.warn
    report(lost, f"The true state of {{who}} is not known. {left_out}")
    ledger.warn(untested, f"The test result of {{who}} is not known. {left_out}")
    invalid = known & outcomes.invalid
    ledger.record(invalid, "invalid", "Invalid test result")
    ledger.note(invalid, f"The result is invalid for {{who}}. {left_out}")


def _characteristics(
    settings: Settings, ledger: Ledger, cells: Positions, is_case: Mask
) -> tuple[dict[str, Tally], dict[str, dict[str, Summary]]]:
    """The tally of each column of strata and baseline, and the summaries of those with amounts."""
    strata, tallies, numeric = folded(settings.analysis.strata), {}, {}
    for key, name in (folded(settings.analysis.baseline) | strata).items():
        if measure := measure_of(ledger, name):
            people = {"controls": ~is_case, "cases": is_case, "total": is_case | ~is_case}
            numeric[name] = {
                who: measure.summary(ledger.weight, own) for who, own in people.items()
            }
            if (is_open := measure.side != 0).any():
                ledger.note(
                    is_open[measure.codes],
                    f"'{measure.column.name}' is open-ended for {{who}}, as in "
                    f"'{measure.column.cell(measure.first(is_open))}'. Its mean, SD, median and "
                    "range take such a value at its limit.",
                )
            if measure.has_many_values and not cuts_of(ledger, name) and key not in strata:
                continue
        levels = read_levels(ledger, name, measure)
        tallies[key] = cells.tally(levels.names, levels.codes)
    return tallies, numeric


def _scores(
    settings: Settings, ledger: Ledger, cells: Positions, control: Mask, negative: Mask
) -> Tally | None:
    data, thresholds = ledger.data, settings.analysis.score_thresholds
    if not ledger.roles.score:
        return None
    try:
        return tally_scores(ledger, cells, control, negative, thresholds)
    except UserError:
        if data.columns.score or thresholds:
            raise
    ledger.problems.note("The column 'score' is not used, as it cannot be read as numbers.")
    return None
