"""The `pooling` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tspp_report.settings.base import Many, Section, Text
from tspp_report.settings.table_file import TableFile

Headcount = Annotated[int, Field(ge=1, le=10**9)]


class PoolColumns(Section):
    """Each defaults to a column of its own name; that of the arm may be absent."""

    outcome: Text = "outcome"
    """The outcome that everyone in the pool shares: 0 or 1."""
    size: Text = "size"
    """How many participants' specimens the pool holds."""
    positive: Text = "positive"
    """The assay's result: 0 or 1."""
    arm: Text | None = None
    """The treatment arm that everyone in the pool shares."""


class Total(Section):
    """Everyone in the trial, or in one arm, whether assayed or not."""

    arm: Text | None = None
    """The arm, if the file has arms."""
    participants: Headcount
    """How many there are."""
    events: Annotated[int, Field(ge=0)]
    """How many of them have outcome 1."""

    @model_validator(mode="after")
    def _events_fit(self) -> Self:
        if self.events > self.participants:
            raise ValueError(
                f"`events` is {self.events}, which is more than the {self.participants} "
                "`participants`. Correct one"
            )
        return self


class Pooling(TableFile):
    """A marker assayed in pooled specimens. The file has a row for each pool."""

    columns: PoolColumns = PoolColumns()
    reference: Text | None = None
    """The arm that others are compared with; by default a control arm, else the first by name."""
    totals: Many[Total] = []
    """Needed if only a random sample of each outcome was assayed."""
    assays: Many[Headcount] = []
    """Further numbers of assays at which to compare the designs."""
    largest_pool: Headcount | None = None
    """The most specimens that the assay can take in one pool without missing a positive."""
