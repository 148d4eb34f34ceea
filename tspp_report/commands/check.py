"""`tspp-report check`: what the inputs were understood to say, and what a build will warn of."""

from collections.abc import Iterable

from pydantic_core import to_json

from tspp_report.analyses.inputs import Inputs
from tspp_report.commands import terminal
from tspp_report.commands.check_counts import show_account, show_counts
from tspp_report.design import Design
from tspp_report.document import narrative
from tspp_report.document.overrides import sponsor_templates
from tspp_report.errors import UserError
from tspp_report.formatting import number, plain
from tspp_report.ingest.registries.incidence import read_incidence
from tspp_report.ingest.study.counts import read_counts
from tspp_report.labels import fold, listing
from tspp_report.messages import Message, note, warning
from tspp_report.metrics import METRICS
from tspp_report.results.account import described
from tspp_report.results.goals import judge
from tspp_report.results.wording import Wording
from tspp_report.review.content import Review
from tspp_report.settings.model import Settings
from tspp_report.study import PER_100K, Counts, Incidence
from tspp_report.typefaces import Typefaces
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


def show_study(settings: Settings, before_build: bool = False) -> None:
    """A build ends with the goals and the analyses' warnings, so they are not given before one."""
    counts = read_counts(settings) if settings.data else None
    incidence = read_incidence(settings, counts) if settings.incidence else None
    others = {
        section: imported(f"tspp_report.{call}")(settings)
        for section, call in _DESCRIBERS.items()
        if getattr(settings, section)
    }
    sponsor_templates(settings)
    design, options = Design.of(settings, counts), settings.analysis
    may_be_refused = settings.goals or design.has_comparator or options.sets or design.is_weighted
    review = _review(settings, counts, incidence) if may_be_refused or not before_build else None
    wording = counts and Wording(settings, counts)  # which refuses a misspelt column
    narrative.logo(settings)
    messages = [said for part in (counts, incidence) if part for said in part.messages]
    if review and not before_build:
        messages = review.messages
    descriptions = [*others.values(), *(part.description for part in (counts, incidence) if part)]
    texts = [reading for description in descriptions for _, reading in description]
    texts += [*filter(None, narrative.passages(settings).values()), *(m.text for m in messages)]
    messages += _unprintable(settings, [*texts, *_printed(settings, counts, incidence)])
    if design.is_case_control and "method" not in options.model_fields_set:
        messages.append(_ANCHORED)

    terminal.say(f"{settings.file.name}: {settings.study.title} ({settings.study.status})", "bold")
    if counts and wording:
        terminal.heading("Study data")
        _show_description(counts.description)
        show_account(described(counts, wording))
        show_counts(counts, design)
    if incidence:
        _show_incidence(incidence, counts)
    for section, description in others.items():
        terminal.heading(section.capitalize())
        _show_description(description)
    if review and review.goals and not before_build:
        terminal.heading(review.goals_heading)
        terminal.say("\n".join(review.goal_lines))
    _show_messages(messages)
    terminal.say(
        f"\nThe study file and its inputs can be read. Output goes to {settings.output_folder}"
    )
    if not before_build:
        terminal.say("Simulations run only in a build, and may add warnings of their own.")


def _review(settings: Settings, counts: Counts | None, incidence: Incidence | None) -> Review:
    """From every analysis that waits for no simulation. It refuses whatever they would."""
    # Imported here because it loads Snakemake.
    from tspp_report.workflow.inprocess import quick_findings

    given = Inputs(settings, counts, incidence, quick_findings(settings, counts, incidence))
    planned = [
        goal
        for goal in settings.goals
        if settings.planning and (known := METRICS.get(fold(goal.metric)))
        if known.section == "planning"
    ]
    judge(settings.goals, given.results, settings.file.name, planned, given.design)
    return Review.of_some_analyses(given, planned)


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
        parts += [counts.states, counts.readouts, counts.stages, counts.members, counts.account]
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
        terminal.table(["Site", "Cancer type", "Per 100,000", "Cases"], rows, text_columns=2)
    if counts and incidence.whole:
        terminal.say()
        rates = zip(counts.states[1:], incidence.whole.by_state, strict=True)
        terminal.table(
            ["Cancer type", "Per 100,000"],
            ([state, number(rate * PER_100K, 3)] for state, rate in rates),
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
