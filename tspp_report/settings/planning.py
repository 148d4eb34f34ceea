"""The `planning` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tspp_report.labels import fold
from tspp_report.settings.base import Many, Probability, Section, Text
from tspp_report.settings.truth import AUDITED, Assume, AssumedTruth, People, Studies

Ratio = Annotated[float, Field(ge=0.001, le=1000)]
_KEYED_BY = {
    **dict.fromkeys(("pvp", "pvn", "marginal"), "readout"),
    "intrinsic_accuracy": "state",
}


class Question(Section):
    """How many controls and cases give a wanted width, or a wanted power?"""

    metric: Literal[
        "pvp",
        "pvn",
        "marginal",
        "intrinsic_accuracy",
        "specificity",
        "sensitivity",
        "overall_accuracy",
        "tissue_accuracy",
        "overall_pvp",
        "ppv",
        "npv",
    ] = "pvp"
    """A metric of results.csv."""
    readout: Text | None = None
    """The readout, for pvp, pvn and marginal."""
    state: Text | None = None
    """The cancer, for intrinsic_accuracy."""
    width: Probability | None = None
    """The wanted mean width of the interval, from limit to limit, on the 0-1 scale."""
    lower: Probability | None = None
    """Instead, a goal that the lower confidence limit is to reach."""
    power: Annotated[float, Field(ge=0.5, lt=1)] | None = None
    """The wanted chance of reaching `lower`; by default 0.8."""
    controls: People | None = None
    """Fix the controls, and find the cases."""
    cases: People | None = None
    """Fix the cases, and find the controls."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.width is None) == (self.lower is None):
            raise ValueError("give either `width` or `lower`, and not both")
        if self.power and self.width:
            raise ValueError("`power` goes with `lower`, not with `width`. Remove it")
        if self.controls and self.cases:
            raise ValueError("fix either `controls` or `cases`, and the other will be found")
        for key in ("readout", "state"):
            is_needed = _KEYED_BY.get(self.metric) == key
            if is_needed and not getattr(self, key):
                raise ValueError(f"add the `{key}` whose {self.metric} is meant")
            if getattr(self, key) and not is_needed:
                raise ValueError(f"{self.metric} has no `{key}`. Remove it, or change `metric`")
        return self

    @property
    def wanted_power(self) -> float:
        return self.power or 0.8


class Enrolment(Section):
    """How many people must a prospective study enrol to see enough of each readout?"""

    results: Annotated[Many[People], Field(min_length=1)]
    """The number of each readout to be seen; several numbers each get an answer."""
    readouts: Many[Text] = []
    """The readouts that matter; by default, every positive one."""
    assurance: Probability = 0.9
    """The wanted chance of seeing at least that many."""


class Planning(Section):
    """Sample sizes for a future study."""

    truth: AssumedTruth = AssumedTruth()
    """By default the study's `data` and `incidence`, under both truths of the audit."""
    questions: Many[Question] = []
    """Sizes of a case-control study."""
    controls_per_case: Annotated[Many[Ratio], Field(min_length=1)] = [1]
    """Each ratio gets an answer to each question that fixes neither group."""
    enrolment: Enrolment | None = None
    studies: Studies = 5000
    """Simulated studies for each size that is tried."""
    most_participants: Annotated[int, Field(ge=20, le=1_000_000_000)] = 1_000_000
    """The largest case-control study to consider."""
    synthetic: bool = False
    """Label the tables as resting on a made-up truth."""

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if not (self.questions or self.enrolment):
            raise ValueError("add `questions`, or `enrolment`, or both")
        asked = []
        for number, question in enumerate(self.questions, 1):
            asked.append(
                [fold(str(v)) for v in (vars(question) | {"power": question.wanted_power}).values()]
            )
            if asked[-1] in asked[:-1]:
                raise ValueError(f"`questions[{number}]` repeats an earlier one. Remove it")
            if (fixed := question.controls or question.cases or 0) >= self.most_participants:
                raise ValueError(
                    f"`questions[{number}]` fixes a group at {fixed:,}, which leaves no room for "
                    "the other. Raise `most_participants`"
                )
        return self

    @property
    def assumptions(self) -> tuple[Assume | None, ...]:
        """Each gets its own answers; None stands for a matrix that was typed in."""
        return (self.truth.assume,) if self.truth.matrix or self.truth.assume else AUDITED

    @property
    def grid(self) -> list[tuple[int, float | None, Assume | None]]:
        """A question's position, a ratio unless it fixes a group, and a truth; each is a job."""
        ratios: list[float | None] = [*dict.fromkeys(self.controls_per_case)]
        return [
            (position, ratio, assumption)
            for position, question in enumerate(self.questions)
            for ratio in ([None] if question.controls or question.cases else ratios)
            for assumption in self.assumptions
        ]
