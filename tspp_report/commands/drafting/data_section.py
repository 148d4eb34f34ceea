"""The `data` section: the files, their columns, and every label with its count and role."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tspp_report.commands.drafting.columns import (
    has_results,
    is_identifier,
    is_negative,
    propose_columns,
)
from tspp_report.commands.drafting.outline import Comment, Noted, provisional
from tspp_report.commands.drafting.rows import propose_join, propose_where
from tspp_report.commands.drafting.survey import Outline, Source, settings_of, survey
from tspp_report.ingest.files.problems import Problems
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.ingest.study.matrix import read_matrix
from tspp_report.ingest.study.records import read_records
from tspp_report.ingest.study.roles import Proposal, likely_groups, means, propose
from tspp_report.ingest.study.stages import NUMERALS, main_stage
from tspp_report.ingest.vocabularies.cancers import is_cancer
from tspp_report.labels import fold, listing
from tspp_report.settings.data import REST
from tspp_report.study import UNSTAGED

_KEYS = {"cancer": "cancers", "tissue": "readouts"}
_WHEN_UNKNOWN = {"state": "cancers", "call": "positive", "result": "readouts", "tissue": "readouts"}
_LISTS = {
    "control": "diagnoses of people without cancer",
    "cancers": "diagnoses that are cancers",
    "negative": "negative results",
    "positive": "positive results",
    "readouts": "tissues that the test names, in the report's order",
    "invalid": "results that are neither positive nor negative",
    "missing": "labels that stand for a blank",
    "not_tested": "labels of people outside the second-phase sample",
}
_MOST_LEVELS = 12


def draft_data(files: Sequence[Path], section: Outline) -> None:
    """Fill in `section`, as far as it can be before any UserError."""
    sources = survey(files)
    main = max(sources, key=lambda own: (has_results(own.profiles), len(own.table)))
    others = [source for source in sources if source is not main]
    section |= main.keys
    is_matrix = _draft_matrix(main, section)
    joined = [] if is_matrix else _draft_records(main, others, section)
    if unused := [source.table.shown for source in others if not any(source is j for j in joined)]:
        section[Comment(f"Not used, as no identifier is shared: {listing(unused)}.")] = None
    if not is_matrix and None in (noted.value for noted in section["columns"].values()):
        return
    if "score" in section.get("columns", {}):
        section["threshold"] = Noted(None, "the least score that is positive", unsure=True)
    ledger = _rows(section, is_matrix)
    for key in ("control", "negative"):
        section.pop(key, None)
    every = [own for source in [main, *joined] for own in source.profiles]
    tissues = [own for own in every if own.name == ledger.roles.readout and not is_matrix]
    _draft_labels(ledger, section, list(tissues[0].counts) if tissues else [])
    _draft_stages(ledger, section)
    used = {*provisional(section.get("columns", {})).values(), *section.get("where", {})}
    spare = [own for own in every if own.name not in used and not is_identifier(own)]
    levelled = {own.name: own.distinct for own in spare if 1 < own.distinct <= _MOST_LEVELS}
    if levelled and not is_matrix:
        each = listing([f"{name} ({levels})" for name, levels in levelled.items()], 30)
        section[Comment(f"Other columns, for `analysis.strata`, with their levels: {each}.")] = None


def _draft_matrix(source: Source, section: Outline) -> bool:
    """Whether it is a matrix: one column of labels, and a negative heading over counts."""
    table, figures = source.table, [own for own in source.profiles if own.is_numeric]
    worded = [c for c in table.columns if not any(c is own.column for own in figures)]
    worded = [
        c
        for c in worded
        if not means("remarks", c.name) and any(map(str.isalpha, "".join(c.cells[:9])))
    ]
    if (
        not worded
        or len(figures) < 2
        or len(table) > 500
        or len(set(worded[-1].cells)) < len(table)
    ):
        return False
    down, across = _negatives(worded[-1].cells), _negatives([own.name for own in figures])
    if not (down and across):
        return False
    is_upright = any(means("control", own) for own in down) and means("negative", across[0])
    is_turned = any(means("control", own) for own in across) and means("negative", down[0])
    section["layout"] = "matrix"
    is_across = is_turned and not is_upright
    section["control"], section["negative"] = (across, down) if is_across else (down, across)
    if is_upright == is_turned:
        remark = "states_down if each row is a true state; states_across if each column is"
        is_across = means("result", worded[-1].name.partition("\\")[0])
        section["orientation"] = Noted(f"states_{'across' if is_across else 'down'}", remark, True)
    return True


def _negatives(labels: Sequence[str]) -> list[str]:
    return list(filter(is_negative, labels))


def _draft_records(main: Source, others: list[Source], section: Outline) -> list[Source]:
    """The columns, joins and choice of rows. Gives the tables that are joined."""
    joined = [other for other in others if propose_join(main, other, [])]
    columns = propose_columns(main.profiles, [own for other in joined for own in other.profiles])
    names = provisional(columns)
    outcomes = [name for role, name in names.items() if role != "id"]
    section["layout"], section["columns"] = "records", columns
    section["join"] = [propose_join(main, other, outcomes) for other in joined]
    section["where"] = propose_where(main, joined, names.get("id"), outcomes)
    return joined


def _rows(section: Outline, is_matrix: bool) -> Ledger:
    """The rows that the draft keeps, read as a build would read them."""
    trial: Outline = {"blank_is_zero": True}
    if "threshold" in section:  # any stands in for the result, which is not counted
        columns = provisional(section["columns"])
        trial |= {"threshold": None, "columns": columns | {"call": columns["score"]}}
    settings = settings_of(data=section | trial)
    assert settings.data
    if is_matrix:
        return read_matrix(settings, settings.data)
    named = [*provisional(section["columns"]).values(), *settings.data.where]
    return read_records(settings, settings.data, dict.fromkeys(named, "data.columns"), Problems())


def _counted(ledger: Ledger, name: str | None) -> dict[str, int]:
    if not name:
        return {}
    labels = ledger.column(name).labels((), 2_000, "labels", "Check that it is the right column.")
    people = np.bincount(labels.codes, ledger.weight, len(labels.spelling))
    return {text: int(n) for text, n in zip(labels.spelling.values(), people, strict=True) if text}


def _draft_labels(ledger: Ledger, section: Outline, tissues: list[str]) -> None:
    """`tissues` are those of the whole file, whether or not their rows are kept."""
    roles, is_typed = ledger.roles, not ("threshold" in section or ledger.roles.detected)
    states = _counted(ledger, roles.state)
    results, calls = (_counted(ledger, n) if is_typed else {} for n in (roles.readout, roles.call))
    lists: dict[str, dict[str, Noted]] = {key: {} for key in _LISTS}
    groups = {
        name: Noted(members, "seem to be one site, or parts of it", unsure=True)
        for name, members in likely_groups(states, list(results)).items()
    }
    for own in propose(states, results, calls):
        if own.role == "no_tissue":
            groups.setdefault("Not localised", Noted([], "positives with no tissue")).value.append(
                _noted(own)
            )
        else:
            key = (
                _WHEN_UNKNOWN[own.side] if own.role == "unknown" else _KEYS.get(own.role, own.role)
            )
            lists[key].setdefault(fold(own.label), _noted(own))
    for tissue in filter(is_cancer, tissues):
        remark = "0: only in rows left out; keep it if this test can name it"
        if fold(tissue) not in map(fold, results):
            lists["readouts"][fold(tissue)] = Noted(tissue, remark, unsure=True)
    for key in ["control"] + ["negative"] * is_typed:
        if not lists[key]:
            lists[key][""] = Noted(None, "Move the right label here.", unsure=True)
    grouped = {fold(m) for name, own in groups.items() for m in [name, *provisional(own)]}
    alone = [
        own.value
        for key, own in lists["cancers"].items()
        if key not in {*lists["readouts"], *grouped}
    ]
    for other in [own.value for own in lists["readouts"].values() if means("other", own.value)][:1]:
        if alone and other not in groups:
            remark = f"Is '{other}' the right answer for {listing(alone, 30)}? If not, remove this."
            groups[other] = Noted(REST, remark, unsure=True)
    among = " in the rows that `where` keeps" * bool(section.get("where"))
    section[Comment(f"Every label, with its participants{among}. Move any that is misplaced.")] = (
        None
    )
    section |= {key: Noted(list(own.values()), _LISTS[key]) for key, own in lists.items() if own}
    section["groups"] = groups


def _noted(own: Proposal) -> Noted:
    return Noted(own.label, f"{own.count:,}: {own.why}", not own.certain)


def _draft_stages(ledger: Ledger, section: Outline) -> None:
    stages = _counted(ledger, ledger.roles.stage)
    strange = [label for label in stages if not main_stage(label) and not is_negative(label)]
    if stages:
        each = listing([f"{label} ({people:,})" for label, people in stages.items()], 40)
        section[Comment(f"Stages: {each}.")] = None
    if strange and any(main_stage(label) in NUMERALS for label in stages):
        section["stage_groups"] = {UNSTAGED: Noted(strange, "not read as 0 to IV", unsure=True)}
