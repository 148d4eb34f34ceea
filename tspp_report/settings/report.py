"""The `study`, `report` and `goals` sections: what the documents say and how they look."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tspp_report.settings.base import InputFile, Many, Section, Text

Chapter = Literal[
    "summary",
    "narrative",
    "data",
    "accuracy",
    "predictive",
    "stage",
    "subgroups",
    "sensitivity",
    "robustness",
    "confounding",
    "utility",
    "borrowing",
    "pooling",
    "simulation",
    "planning",
    "methods",
    "notes",
    "stard",
    "glossary",
    "provenance",
    "approval",
]


class NarrativeFile(Section):
    """Narrative kept in a file of its own."""

    file: InputFile
    """A Markdown file."""


Passage = Text | NarrativeFile | None


class Narrative(Section):
    """The sponsor's own text, in Markdown. A final report needs the first five."""

    intended_use: Passage = None
    """Who the test is for, and what a result leads to."""
    population: Passage = None
    """Eligibility, recruitment, sites and dates."""
    reference_standard: Passage = None
    """How the true state was established."""
    specimen_handling: Passage = None
    """Collection, storage and processing."""
    limitations: Passage = None
    """Limits of the study, and of archived samples."""
    index_test: Passage = None
    """The assay, its cut-off and blinding."""
    conclusions: Passage = None
    """The sponsor's reading of the results."""


class Approver(Section):
    """A line on the approval page."""

    role: Text
    """Such as Study statistician."""
    name: Text | None = None
    """Left blank to be written in, if omitted."""


class Study(Section):
    """Who and what the report is for."""

    title: Text
    """The report's title."""
    sponsor: Text | None = None
    """Shown on the title page and in the running header."""
    protocol: Text | None = None
    """The protocol's identifier."""
    date: datetime.date | None = None
    """The report's date, as YYYY-MM-DD. The clock is never read."""
    version: Text | None = None
    """The report's version."""
    status: Literal["draft", "final"] = "draft"
    """A draft marks missing narrative; a final report refuses to build without it."""
    narrative: Narrative = Narrative()
    approvers: Many[Approver] = []
    """The lines of the approval page."""


class Report(Section):
    """Layout, and what goes into the documents."""

    paper: Literal["letter", "a4"] = "letter"
    """The page size."""
    logo: InputFile | None = None
    """A PNG or JPEG for the title page."""
    chapters: Many[Chapter] = []
    """The chapters to include, in this order; by default, all that apply."""
    omit: Many[Chapter] = []
    """Chapters to leave out."""
    templates: Text | None = None
    """A folder whose files replace the templates of the same name."""
    fonts: Many[InputFile] = []
    """TrueType or OpenType files for characters that the bundled fonts lack."""
    include_records: bool = False
    """Put the input files, participant rows and all, into the submission's zip."""


class Goal(Section):
    """A pre-specified performance goal: a metric and a bound."""

    metric: Text
    """A metric of results.csv."""
    state: Text | None = None
    """The cancer, where the metric has one."""
    readout: Text | None = None
    """The readout, where the metric has one."""
    stage: Text | None = None
    """A stage."""
    stratum: Text = "all"
    """A column of analysis.strata."""
    level: Text = "all"
    """A level of that column."""
    lower: float | None = None
    """Met when the lower confidence limit is at least this; proportions on the 0-1 scale."""
    upper: float | None = None
    """Met when the upper confidence limit is at most this."""
    name: Annotated[Text | None, Field(description="What the protocol calls this goal.")] = None

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        if (self.lower is None) == (self.upper is None):
            raise ValueError("give one bound, either `lower` or `upper`")
        return self
