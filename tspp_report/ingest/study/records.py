"""Records, a row for each participant or count, to the study's cross-tabulation."""

import numpy as np

from tspp_report import limits
from tspp_report.errors import UserError
from tspp_report.ingest.files.column import Labels, Mask
from tspp_report.ingest.files.labels_seen import folded
from tspp_report.ingest.files.tables import counted, rows_in_words
from tspp_report.ingest.files.tally import Cells, Codes
from tspp_report.ingest.study import stages
from tspp_report.ingest.study.cells import Everyone, are_needed, check_sampling, comparison_of
from tspp_report.ingest.study.comparator import read_comparator
from tspp_report.ingest.study.gather import gather
from tspp_report.ingest.study.grouping import build_vocabulary, no_one_to_compare, require
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.ingest.study.levels import cross, cuts_of, read_levels
from tspp_report.ingest.study.measures import read_measure, summarise
from tspp_report.ingest.study.outcomes import Outcomes, read_outcomes, read_second
from tspp_report.ingest.study.scores import tally_scores
from tspp_report.labels import fold, listing
from tspp_report.messages import warning
from tspp_report.settings.data import Columns, Data
from tspp_report.settings.model import Settings
from tspp_report.study import MISSING, MISSING_LEVEL, NOT_TESTED, UNSTAGED, Counts, Flow, Tally


def read_records(settings: Settings, data: Data) -> Counts:
    stages.check_groups(data.stage_groups, settings.file.name)
    analysis, other = settings.analysis, comparison_of(settings)
    ledger, roles, rows_read = gather(settings, data, _asked(settings, data))
    _check_roles(settings, data, roles)
    _describe(ledger, roles)

    diagnoses = ledger.labels(roles.state or "")
    require("control", data.control, diagnoses.spelling.values(), diagnoses.column.where)
    unverified = diagnoses.among(folded(data.not_tested))
    known = ~diagnoses.among({""}) & ~unverified
    outcomes = read_outcomes(ledger, roles.readout, roles.call, known)
    if MISSING_LEVEL in folded(data.not_tested) and not outcomes.not_tested.any():
        unverified = ~known
    invalid = known & outcomes.invalid
    analysed = _exclude(ledger, known, unverified, outcomes)
    # A cohort's readouts include those of people whose diagnosis is not known.
    is_cohort = bool(data.not_tested) or analysis.design == "cohort"
    words = build_vocabulary(
        data,
        diagnoses.found(known & ~outcomes.missing),
        outcomes.readouts.found(outcomes.valid if is_cohort else analysed),
        ledger.messages,
        is_call=roles.readout is None,
    )
    _watch_last_row(ledger, diagnoses, outcomes.readouts, analysed)
    state, readout = diagnoses.coded(words.state_of), outcomes.coded(words.readout_of)
    state[unverified] = NOT_TESTED
    failures = np.bincount(
        state[invalid], None if ledger.weight is None else ledger.weight[invalid], len(words.states)
    )
    if ledger.weight is not None:
        analysed &= ledger.weight > 0  # such a row has declared its labels, and holds nobody
    if not (state[analysed] == 0).any() or not state[analysed].any():
        raise no_one_to_compare(
            data, "cancer cases" if (state[analysed] == 0).any() else "controls"
        )

    everyone, whole_file = None, ledger.read_as(data)
    if are_needed(settings) or ledger.participants(~known):
        if (unplaced := ~known & outcomes.valid & (readout == MISSING)).any():
            ledger.messages.append(
                warning(
                    f"A readout that nobody analysed got was given to "
                    f"{counted(ledger.participants(unplaced), 'participant')} with "
                    "no true state, who are treated as having no result.",
                    f"See {ledger.place(unplaced)}. To keep it, list it in `data.readouts`.",
                )
            )
        typed = diagnoses.found(state >= 0).spelling
        diagnosis = diagnoses.coded({key: at for at, key in enumerate(typed)})
        positions = {
            "state": state,
            "diagnosis": np.where(state < 0, state, diagnosis),
            "readout": readout,
        }
        if roles.second:
            positions["second"] = read_second(ledger, roles.second, readout > 0, words)
        if other:
            positions["compared"] = read_comparator(settings, other, ledger, roles, words)
        everyone = Everyone(ledger.weight, positions, list(typed.values()), words.tissues)
    else:
        whole_file.columns.clear()
    for name in set(ledger.columns) - {fold(n) for n in _still_needed(settings, roles)}:
        del ledger.columns[name]
    ledger.keep(analysed)
    is_case = state > 0
    state, readout = state[analysed], readout[analysed]

    stage_names, stage = _read_stages(ledger, roles.stage, state > 0)
    shape = (len(words.states), max(len(stage_names), 1), len(words.readouts))
    cells = Cells.of(shape, state, stage, readout, ledger.weight)
    unstaged = Cells.of((shape[0], 1, shape[2]), state, 0, readout, ledger.weight)
    by_column: dict[str, Tally] = {}
    numeric = {}
    for key, name in folded([*analysis.strata, *analysis.baseline]).items():
        try:
            measure = read_measure(ledger, name)
        except UserError:
            measure = None
        is_banded = bool(cuts_of(ledger, name))
        if measure and (
            is_banded or measure.has_many_values or (measure.is_age and not measure.side.any())
        ):
            people = {"controls": state == 0, "cases": state > 0, "total": state >= 0}
            numeric[name] = {
                who: summarise(measure.values, ledger.weight, rows) for who, rows in people.items()
            }
            if measure.side.any():
                ledger.note(
                    f"In the summary of {measure.column.name}, open-ended values such as "
                    f"'{measure.column.cell(int((measure.side != 0).argmax()))}' count as "
                    "their limit."
                )
            if measure.has_many_values and not is_banded and key not in folded(analysis.strata):
                continue
        levels = read_levels(ledger, name)
        by_column[key] = cells.tally(levels.names, levels.codes)
    adjusters = list(folded(analysis.adjust_for).values())
    crossed = cross(ledger, adjusters, unstaged) if adjusters else None
    scores = None
    if roles.score:
        try:
            thresholds = analysis.score_thresholds
            scores = tally_scores(
                ledger, roles.score, unstaged, state == 0, readout == 0, thresholds
            )
        except UserError:
            if data.columns.score or analysis.score_thresholds:
                raise
            ledger.note("The column 'score' is not used, as it cannot be read as numbers.")

    design = None
    if everyone:
        everyone.positions["stage"] = np.zeros(len(analysed), dtype=np.int32)
        if roles.stage and stage_names:
            typed_stages = whole_file.labels(roles.stage)
            named = {
                key: stages.group_stage(key, data.stage_groups) or stages.main_stage(key) or text
                for key, text in typed_stages.spelling.items()
            }
            order = list(map(fold, stage_names))
            at = typed_stages.coded(
                {k: order.index(fold(s)) for k, s in named.items() if fold(s) in order}
            )
            everyone.positions["stage"] = np.where(is_case, at, 0)
        for name in dict.fromkeys(
            [*analysis.strata, *analysis.standardise, *analysis.sampled_within]
        ):
            levels = read_levels(whole_file, name)
            first = by_column[fold(name)].levels if fold(name) in folded(analysis.strata) else []
            spelt = folded([*first, *levels.names])
            everyone.levels[name] = list(spelt.values())
            everyone.level[name] = np.array([list(spelt).index(fold(n)) for n in levels.names])[
                levels.codes
            ]
        design = everyone.cells()
        check_sampling(design, analysis.sampled_within, ledger.shown)

    whole = cells.tally(["all"])
    excluded = sum(exclusion.participants for exclusion in ledger.exclusions)
    return Counts(
        states=words.states,
        readouts=words.readouts,
        stages=stage_names,
        whole=whole,
        strata={name: by_column[fold(name)] for name in analysis.strata},
        baseline={
            name: by_column[fold(name)] for name in analysis.baseline if fold(name) in by_column
        },
        crossed=crossed,
        scores=scores,
        cells=design,
        numeric=numeric,
        invalid=failures.astype(int).tolist() if failures.any() else [],
        members=words.members,
        pairs_by_name=words.pairs_by_name,
        flow=Flow(
            rows=rows_read, participants=sum(whole.count) + excluded, exclusions=ledger.exclusions
        ),
        description=list(dict.fromkeys(ledger.description)),
        messages=list(dict.fromkeys(ledger.messages)),
    )


def _asked(settings: Settings, data: Data) -> dict[str, str]:
    """The setting that names each column."""
    asked = {name: f"data.where.{name}" for name in data.where}
    for key in ("strata", "baseline", "adjust_for", "standardise", "sampled_within"):
        asked |= dict.fromkeys(getattr(settings.analysis, key), f"analysis.{key}")
    asked |= dict.fromkeys(data.bands, "data.bands")
    if (other := comparison_of(settings)) and other.in_same_rows:
        asked |= {n: f"comparison.columns.{role}" for role, n in vars(other.columns).items() if n}
    return asked | {n: f"data.columns.{role}" for role, n in vars(data.columns).items() if n}


def _still_needed(settings: Settings, roles: Columns) -> list[str]:
    analysis = settings.analysis
    columns = [*analysis.strata, *analysis.baseline, *analysis.adjust_for]
    return [*columns, roles.stage or "", roles.score or ""]


def _check_roles(settings: Settings, data: Data, roles: Columns) -> None:
    """Refuse a setting that would have no effect, or that would put ids in the report."""
    for key, is_set, role in (
        ("data.stage_groups", data.stage_groups, "stage"),
        ("data.positive", data.positive, "call"),
        ("analysis.score_thresholds", settings.analysis.score_thresholds, "score"),
    ):
        if is_set and not getattr(roles, role):
            raise UserError(
                f"{settings.file.name}: `{key}` is set, but {data.file.shown} has no {role} "
                f"column. Name it in `data.columns.{role}`, or remove `{key}`."
            )
    analysis = settings.analysis
    if roles.id and fold(roles.id) in folded(
        [
            *analysis.strata,
            *analysis.baseline,
            *analysis.adjust_for,
            *analysis.standardise,
            *analysis.sampled_within,
        ]
    ):
        raise UserError(
            f"{settings.file.name}: '{roles.id}' is the participant's id, so it cannot divide "
            "participants. Remove it from the lists of columns in `analysis`."
        )


def _describe(ledger: Ledger, roles: Columns) -> None:
    columns = [f"{role}: {ledger.column(name).name}" for role, name in vars(roles).items() if name]
    layout = f"records, a row for each {'count' if roles.count else 'participant'}"
    ledger.description[1:1] = [("Layout", layout), ("Columns", "; ".join(columns))]
    if not roles.id and not roles.count:
        ledger.description.append(("Repeats", "not looked for, as there is no id column"))


def _exclude(ledger: Ledger, known: Mask, unverified: Mask, outcomes: Outcomes) -> Mask:
    """Account for the rows that cannot be analysed, and give those that can."""
    ledger.record(outcomes.not_tested, "not_tested", "Not sampled for testing")
    ledger.record(unverified & ~outcomes.not_tested, "not_tested", "Not sampled for verification")
    lost = ~known & ~unverified & ~outcomes.not_tested
    for rows, reason in ((lost, "No true state"), (known & outcomes.missing, "No test result")):
        ledger.record(rows, "missing", reason)
        if ledger.participants(rows):
            ledger.warn(f"{reason} is given for {ledger.who(rows)}. They are not analysed.")
    invalid = known & outcomes.invalid
    ledger.record(invalid, "invalid", "Invalid test result")
    if ledger.participants(invalid):
        ledger.note(
            f"The result is invalid for {ledger.who(invalid)}. The main analysis leaves them out."
        )
    return known & outcomes.valid


def _watch_last_row(ledger: Ledger, diagnoses: Labels, readouts: Labels, analysed: Mask) -> None:
    """A footnote with just enough commas passes for a row, with labels that no other row has."""
    if ledger.weight is not None or not analysed[-1]:
        return
    state, readout = (list(side.spelling)[side.codes[-1]] for side in (diagnoses, readouts))
    is_alone = all((side.codes == side.codes[-1]).sum() == 1 for side in (diagnoses, readouts))
    named = folded([*ledger.data.distinct, *ledger.data.readouts, *ledger.data.negative])
    if is_alone and state not in readouts.spelling and not named.keys() & {state, readout}:
        ledger.warn(
            f"The last row, {rows_in_words(ledger.rows[-1:])} of {ledger.shown}, has a state and a "
            "readout that no other has. It is analysed; if it is a footnote, begin it with 'Note:'."
        )


def _read_stages(ledger: Ledger, name: str | None, is_case: Mask) -> tuple[list[str], Codes | int]:
    if name is None:
        return [], 0
    typed = ledger.labels(name, limits.LABELS)
    real = {key for key in typed.spelling if stages.main_stage(key) in stages.NUMERALS[1:]}
    if (rows := typed.among(real) & ~is_case).any():
        ledger.warn(
            f"A cancer stage is given for {ledger.who(rows)} whose state is a control's. They are "
            "analysed as controls; check their diagnosis."
        )
    found = typed.found(is_case)
    names, stage_of = stages.order_stages(found, ledger.data.stage_groups, typed.column.where)
    if (typed.among({""}) & is_case).any() and stage_of[""] not in names:
        names.append(stage_of[""])
    if names == [UNSTAGED]:
        ledger.note(
            f"No cancer has a stage in '{typed.column.name}', so there is no analysis by stage."
        )
        return [], 0
    for stage in names:
        spellings = [text for key, text in found.spelling.items() if stage_of[key] == stage]
        if spellings and spellings != [stage]:
            ledger.description.append(
                (f"Stage: {stage}", f"typed as {listing(spellings, most=12)}")
            )
    codes = typed.coded({key: names.index(s) for key, s in stage_of.items() if s in names})
    if UNSTAGED in names:
        rows = is_case & (codes == names.index(UNSTAGED))
        ledger.note(f"The cancer has no stage for {ledger.who(rows)}, who are shown as {UNSTAGED}.")
    return names, np.where(is_case, codes, 0)
