"""`tspp-report check`: what the study file and its inputs were understood to say."""

from collections.abc import Iterable

import numpy as np
from pydantic_core import to_json

from tspp_report.commands import terminal
from tspp_report.document import narrative
from tspp_report.errors import UserError
from tspp_report.formatting import counted, number, plain
from tspp_report.ingest.registries.incidence import read_incidence
from tspp_report.ingest.study.counts import read_counts
from tspp_report.labels import listing
from tspp_report.messages import Message, note, warning
from tspp_report.results.goals import judge
from tspp_report.results.lookup import Results
from tspp_report.results.rows import stacked
from tspp_report.results.wording import Wording
from tspp_report.settings.model import Settings
from tspp_report.study import PER_100K, Cells, Counts, Incidence
from tspp_report.typefaces import Typefaces
from tspp_report.workflow import provenance
from tspp_report.workflow.step import imported

_DESCRIBERS = {
    "borrowing": "ingest.study.markers:describe",
    "pooling": "ingest.study.pools:describe",
    "simulation": "analyses.simulation:check",
    "planning": "analyses.planning:check",
}
_ANCHORED = note(
    "The study file names no method, so `tspp` leads the report. Its predictive values need not "
    "agree with the specificity and sensitivity beside them.",
    "We suggest `analysis.method: anchored`. To keep `tspp` without this note, name it.",
)


def show_study(settings: Settings) -> None:
    counts = read_counts(settings) if settings.data else None
    incidence = read_incidence(settings, counts) if settings.incidence else None
    others = {
        section: imported(f"tspp_report.{call}")(settings)
        for section, call in _DESCRIBERS.items()
        if getattr(settings, section)
    }
    provenance.sponsor_templates(settings)
    if (
        settings.goals
        or settings.comparison
        or settings.analysis.sets
        or settings.analysis.standardise
    ):
        _try_analyses(settings, counts, incidence)
    if counts:
        Wording(settings, counts)  # which refuses a misspelt column
    narrative.logo(settings)
    messages = [said for part in (counts, incidence) if part for said in part.messages]
    descriptions = [*others.values(), *(part.description for part in (counts, incidence) if part)]
    texts = [reading for description in descriptions for _, reading in description]
    texts += [*filter(None, narrative.passages(settings).values()), *(m.text for m in messages)]
    messages += _unprintable(settings, [*texts, *_printed(settings, counts, incidence)])
    if incidence and counts and "method" not in settings.analysis.model_fields_set:
        messages += [_ANCHORED] * (settings.analysis.design != "cohort")
    terminal.say(f"{settings.file.name}: {settings.study.title} ({settings.study.status})", "bold")
    if counts:
        _show_counts(counts)
    if incidence:
        _show_incidence(incidence, counts)
    for section, description in others.items():
        terminal.heading(section.capitalize())
        _show_description(description)
    _show_messages(messages)
    if counts and settings.study.narrative.missing:
        terminal.say(
            f"\nA final report also needs narrative: {listing(settings.study.narrative.missing)}."
        )
    terminal.say(
        f"\nThe study file and its inputs can be read. Output goes to {settings.output_folder}"
    )


def _try_analyses(settings: Settings, counts: Counts | None, incidence: Incidence | None) -> None:
    """Only the quick analyses can say whether a goal names a result, or a design can be met."""
    # Imported here because it loads Snakemake.
    from tspp_report.workflow.inprocess import quick_findings

    frames = [found.rows for found in quick_findings(settings, counts, incidence).values()]
    planned = [
        goal for goal in settings.goals if goal.metric.lower().startswith(("planned", "enrol"))
    ]
    results = Results(stacked(frames), settings.analysis.method)
    judge(settings.goals, results, settings.file.name, planned)


def _printed(settings: Settings, counts: Counts | None, incidence: Incidence | None) -> list[str]:
    """The user's own words that the documents will hold."""
    sources = [getattr(settings, name) for name in ("data", "incidence", "borrowing", "pooling")]
    parts: list[object] = [settings.study.model_dump(exclude={"narrative"})]
    parts += [settings.report.model_dump(exclude={"fonts", "templates", "logo"})]
    parts += [[goal.model_dump() for goal in settings.goals], list(settings.analysis.sets)]
    parts += [settings.comparison.name] if settings.comparison else []
    parts += [source.source for source in sources if source]
    if counts:
        tallies = counts.strata | counts.baseline
        parts += [counts.states, counts.readouts, counts.stages, counts.members, counts.flow]
        parts += [counts.column_labels, [[name, own.levels] for name, own in tallies.items()]]
        parts += [counts.cells.levels] if counts.cells else []
    if incidence:
        parts += [[site.name for site in incidence.sites]]
    return [to_json(parts).decode()]


def _unprintable(settings: Settings, texts: list[str]) -> list[Message]:
    """A missing character stops the documents but not the results, so here it only warns."""
    typefaces = Typefaces(settings)
    try:
        typefaces.require("\n".join(texts))
    except UserError as error:
        return [warning(str(error))]
    return []


def _show_description(description: Iterable[tuple[str, str]]) -> None:
    for aspect, reading in description:
        terminal.say(f"  {aspect}: {reading}")


def _show_counts(counts: Counts) -> None:
    matrix, flow = counts.matrix, counts.flow
    terminal.heading("Study data")
    _show_description(counts.description)
    terminal.say(
        f"  Read: {counted(flow.participants, 'participant')} in {counted(flow.rows, 'row')}"
    )
    for excluded in flow.exclusions:
        terminal.say(
            f"  Excluded, {excluded.kind.replace('_', ' ')}: "
            f"{number(excluded.participants)} ({excluded.reason})"
        )
    controls, cases = matrix[0].sum(), matrix[1:].sum()
    terminal.say(
        f"  Analysed: {number(controls + cases)}, of whom {counted(controls, 'control')} and "
        f"{counted(cases, 'case')}"
    )
    terminal.say(
        f"  Controls negative: {matrix[0, 0]}/{controls}. "
        f"Cancers detected: {matrix[1:, 1:].sum()}/{cases}\n"
    )
    own = [0, *counts.own_readout]
    terminal.table(
        ["State", "Its readout", "N", "Right", "Negative", "Other readout"],
        (
            [
                state,
                counts.readouts[k] if k >= 0 else "none",
                row.sum(),
                row[k] if k >= 0 else "–",
                row[0],
                row[1:].sum() - (row[k] if k > 0 else 0),
            ]
            for state, k, row in zip(counts.states, own, matrix, strict=True)
        ),
        text_columns=2,
    )
    terminal.say()
    totals = {"Readouts": (counts.readouts, matrix.sum(0))}
    if counts.stages:
        totals["Stages of cases"] = (
            counts.stages,
            counts.staged_tables(counts.whole)[0, 1:].sum((0, 2)),
        )
    for name, tally in (counts.strata | counts.baseline).items():
        totals[f"By {name}"] = tally.levels, counts.tables(tally).sum((1, 2))
    for name, (labels, sizes) in totals.items():
        each = [f"{label} ({number(size)})" for label, size in zip(labels, sizes, strict=True)]
        terminal.say(f"  {name}: {listing(each, 30)}")
    for name, summaries in counts.numeric.items():
        if (total := summaries["total"]).n:
            figures = (total.mean, total.median, total.least, total.most)
            mean, median, least, most = (plain(figure or 0, 4) for figure in figures)
            terminal.say(f"  {name}: mean {mean}, median {median}, from {least} to {most}")
    if counts.cells and counts.cells.compared:
        _show_pairs(counts.cells)
    for state, members in counts.members.items():
        terminal.say(f"  {state} holds: {listing(members, 30)}")


def _show_pairs(cells: Cells) -> None:
    state, ours, theirs = map(np.array, (cells.state, cells.readout, cells.compared))
    for people, rows in (("Controls", state == 0), ("Cases", state > 0)):
        both, main, other, neither = (
            number(int((rows & one & another) @ cells.count))
            for one in (ours > 0, ours == 0)
            for another in (theirs > 0, theirs == 0)
        )
        terminal.say(
            f"  {people} positive on both tests: {both}; on the main test alone: {main}; on the "
            f"comparator alone: {other}; on neither: {neither}"
        )


def _show_incidence(incidence: Incidence, counts: Counts | None) -> None:
    terminal.heading("Incidence")
    _show_description(incidence.description)
    terminal.say(f"  Overall: {number(incidence.overall * PER_100K, 3)} per 100,000")
    if incidence.sites:
        terminal.say()
        rows = (
            [
                site.name,
                site.state or "–",
                number(site.rate * PER_100K, 3),
                plain(site.cases, 12) if site.cases else "–",
            ]
            for site in incidence.sites
        )
        terminal.table(["Site", "State", "Per 100,000", "Cases"], rows, text_columns=2)
    if counts and incidence.whole:
        terminal.say()
        rates = zip(counts.states[1:], incidence.whole.by_state, strict=True)
        terminal.table(
            ["State", "Per 100,000"], ([state, number(rate * PER_100K, 3)] for state, rate in rates)
        )
    for column, levels in incidence.strata.items():
        each = [
            f"{level} {number(sum(rates.by_state) * PER_100K, 1)}"
            for level, rates in levels.items()
        ]
        terminal.say(f"  Per 100,000 by {column}: {listing(each, 30)}")


def _show_messages(messages: Iterable[Message]) -> None:
    for message in sorted(messages, key=lambda message: message.level):
        terminal.say(
            f"\n{message.level.capitalize()}: {message.in_full}",
            "yellow" * (message.level == "warning"),
        )
