"""A study's goals, warnings and notes, gathered for the analyst."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tspp_report.analyses.inputs import Inputs
from tspp_report.design import Design
from tspp_report.document.context import messages_of
from tspp_report.errors import UserError
from tspp_report.formatting import plain
from tspp_report.labels import listing
from tspp_report.messages import Message, note, warning
from tspp_report.results.goals import judge, judge_what_can_be
from tspp_report.results.lookup import Results
from tspp_report.review import headlines
from tspp_report.settings.model import Settings
from tspp_report.settings.report import Goal


@dataclass
class Review:
    """What the analyst is told, by `check`, at the end of a build and in review.md."""

    settings: Settings
    design: Design
    results: Results
    goals: list[list[str]]  # for each, its outcome and then what would change that
    messages: list[Message]

    @classmethod
    def of(cls, given: Inputs, unjudged: Sequence[Goal] = ()) -> "Review":
        settings, results, design = given.settings, given.results, given.design
        messages = messages_of(settings, given.given_counts, given.given_incidence, given.earlier)
        try:
            verdicts = judge(settings.goals, results, settings.file.name, unjudged, design)
        except UserError as error:
            # It stops the documents, but not the results.
            verdicts = list(judge_what_can_be(settings.goals, results))
            messages.append(warning("A goal cannot be judged.", str(error)))
        facts = given.earlier["missing"].facts if "missing" in given.earlier else {}
        tipping = dict(enumerate(facts.get("goals", []), 1))
        goals = [[*headlines.goal(v, results, design, tipping.get(v.number))] for v in verdicts]
        if settings.data and (missing := settings.study.narrative.missing):
            keys = listing([f"`study.narrative.{name}`" for name in missing])
            messages.append(
                note("The draft lacks some narrative.", f"A final report needs {keys}.")
            )
        return cls(settings, design, results, goals, messages)

    @classmethod
    def of_some_analyses(cls, given: Inputs, unjudged: Sequence[Goal] = ()) -> "Review":
        """A chapter whose analysis has yet to run is not one that the study lacks."""
        report = given.settings.report.model_copy(update={"chapters": []})
        settings = given.settings.model_copy(update={"report": report})
        return cls.of(replace(given, settings=settings), unjudged)

    @property
    def heading(self) -> str:
        return f"Headline figures ({plain(100 * self.settings.analysis.confidence)}% intervals)"

    @property
    def goals_heading(self) -> str:
        plan = self.settings.study.analysis_plan
        return f"Goals, pre-specified in {plan}" if plan else "Goals"

    @property
    def goal_lines(self) -> list[str]:
        return [
            "  " * (1 + bool(at)) + line for lines in self.goals for at, line in enumerate(lines)
        ]

    def of_level(self, level: str) -> list[Message]:
        return [message for message in self.messages if message.level == level]
