"""The result of another test for each of the study's participants."""

from dataclasses import dataclass

import numpy as np

from tspp_report.errors import UserError
from tspp_report.ingest.files.column import Mask, identities
from tspp_report.ingest.files.labels_seen import Found, folded
from tspp_report.ingest.files.tables import counted
from tspp_report.ingest.files.tally import Codes
from tspp_report.ingest.study.gather import gather
from tspp_report.ingest.study.grouping import Vocabulary
from tspp_report.ingest.study.known_words import POSITIVE, means
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.ingest.study.outcomes import read_outcomes
from tspp_report.ingest.study.suspect_labels import check_labels
from tspp_report.labels import fold
from tspp_report.messages import note, warning
from tspp_report.settings.comparison import Comparison
from tspp_report.settings.data import Columns, Data
from tspp_report.settings.model import Settings
from tspp_report.study import MISSING, NOT_LOCALISED


@dataclass(frozen=True)
class _Rows:
    ledger: Ledger
    roles: Columns
    partner: Codes  # for each row of the study, its row here or -1


def read_comparator(
    settings: Settings, other: Comparison, study: Ledger, roles: Columns, words: Vocabulary
) -> Codes:
    """For each of the study's rows, a position in `words.tissues` or a code as in `Cells`."""
    data = _as_data(study.data, roles, other)
    if other.in_same_rows:
        found = _Rows(study.read_as(data), data.columns, np.arange(len(study.rows)))
    else:
        found = _matched(settings, data, other, study, roles)
    ledger, call, readout = found.ledger, found.roles.call, found.roles.readout
    if _is_shared(found, call or readout, study, roles):
        raise UserError(
            f"{settings.file.name}: `comparison` leads to the main test's own results, in "
            f"{ledger.column(call or readout or '').where}. Name the comparator's with "
            "`comparison.columns` or `comparison.where`."
        )
    if readout and call and _is_shared(found, readout, study, roles):
        readout = None  # those are the main test's tissues
    ledger.section = "comparison"
    used = np.isin(np.arange(len(ledger.rows)), found.partner)
    outcomes = read_outcomes(ledger, readout, call, used)
    tissues = outcomes.readouts.found(used & outcomes.valid)
    members = folded([*data.groups, *(m for own in data.groups.values() for m in own)])
    known = Found(
        {k: s for k, s in tissues.spelling.items() if k not in words.readout_of}, tissues.place
    )
    check_labels(data, Found({}, str), known, dict(zip(members, members, strict=True)), [])

    negatives = folded(data.negative)
    positives = {key: text for key, text in tissues.spelling.items() if key not in negatives}
    is_plain = readout is None or all(
        means(POSITIVE, key) or key == fold(NOT_LOCALISED) for key in positives
    )
    position = dict.fromkeys(negatives, 0)
    if words.names_no_tissue:
        position |= dict.fromkeys(positives, 1)
    elif is_plain:
        position |= dict.fromkeys(positives, words.tissue(NOT_LOCALISED))
        ledger.messages = [note("It names no tissue, so only detection can be compared.")]
    else:
        position |= {key: words.tissue(text) for key, text in positives.items()}
    study.messages += [
        said.model_copy(update={"text": f"Comparator ({other.name}): {said.text}"})
        for said in ledger.messages
    ]
    source = " and ".join(ledger.column(name).where for name in (call, readout) if name)
    matching = "in the same rows" if other.in_same_rows else "matched by identifier"
    study.description.append(("Comparator", f"{other.name}: {source}; {matching}"))
    return np.append(outcomes.coded(position), MISSING)[found.partner]


def _as_data(data: Data, roles: Columns, other: Comparison) -> Data:
    """The comparator as a `data` section: the study's own, but for what `comparison` changes."""
    elsewhere = bool(other.file or other.sheet)
    replaced = {fold(name): values for name, values in other.where.items()}
    joins = [
        join.model_copy(
            update={"where": {n: replaced.get(fold(n), kept) for n, kept in join.where.items()}}
        )
        for join in ([] if elsewhere else data.join)
    ]
    own = other.columns if other.columns.call or other.columns.readout else roles
    changes = {
        "file": other.file or data.file,
        "sheet": other.sheet if elsewhere else data.sheet,
        "encoding": other.encoding or (None if other.file else data.encoding),
        "columns": Columns(id=other.columns.id or roles.id, call=own.call, readout=own.readout),
        "where": {n: kept for n, kept in data.where.items() if fold(n) not in replaced}
        | other.where,
        "join": joins if other.join is None else other.join,
        "bands": {},
    }
    labels = {key: getattr(other, key) for key in ("negative", "positive", "invalid")}
    return data.model_copy(update=changes | {key: own for key, own in labels.items() if own})


def _matched(
    settings: Settings, data: Data, other: Comparison, study: Ledger, roles: Columns
) -> _Rows:
    if roles.id is None:
        raise UserError(
            f"{settings.file.name}: the rows of `comparison` are matched by id, but "
            f"{study.shown} has no id column. Name it in `data.columns.id`."
        )
    asked = {name: f"comparison.where.{name}" for name in other.where}
    asked |= {n: f"comparison.columns.{role}" for role, n in vars(other.columns).items() if n}
    asked.setdefault(data.columns.id or "", "comparison.columns.id")
    ledger, found, _ = gather(settings, data, asked, other)
    ours, theirs = identities(
        [study.column(roles.id), ledger.column(found.id or "")], study.missing
    )
    row_of = np.full(max(ours.max(), theirs.max()) + 2, -1)
    row_of[theirs] = np.arange(len(theirs))
    row_of[-1] = -1
    partner = row_of[ours]
    if (partner < 0).all():
        raise UserError(
            f"{ledger.column(found.id or '').where}: none of the comparator's ids is in the study: "
            f"it has '{ledger.column(found.id or '').cell(0)}', for one, and the study "
            f"'{study.column(roles.id).cell(0)}'. Check `comparison.where` and the id columns."
        )
    ledger.messages = [said for said in ledger.messages if said not in study.messages]
    strangers: Mask = ~np.isin(theirs, ours[ours >= 0])
    if strangers.any():
        text = f"Results of {counted(strangers.sum(), 'participant')} outside the study are unused."
        ledger.messages.append(warning(text, f"See {ledger.place(strangers)}."))
    return _Rows(ledger, found, partner)


def _is_shared(found: _Rows, name: str | None, study: Ledger, roles: Columns) -> bool:
    """Whether a column of the comparator is the very cells that give the main test's result."""
    theirs, paired = found.ledger.column(name or ""), found.partner >= 0
    return any(
        ours.where == theirs.where
        and found.ledger.data.sheet == study.data.sheet
        and (ours.rows[paired] == theirs.rows[found.partner[paired]]).all()
        for ours in (study.column(own) for own in (roles.call, roles.readout) if own)
    )
