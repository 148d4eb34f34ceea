"""The `borrowing` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from tspp_report.settings.base import Many, Probability, Section, Text
from tspp_report.settings.table_file import TableFile


class MarkerColumns(Section):
    """Each defaults to a column of its own name."""

    marker: Text = "marker"
    """The marker's value, higher in disease; 0 or 1 for a binary test."""
    disease: Text = "disease"
    """The true diagnosis."""
    population: Text = "population"
    """The population that the participant comes from."""


class Borrowing(TableFile):
    """Borrowing from a second population. The file has a row for each participant."""

    columns: MarkerColumns = MarkerColumns()
    case: Annotated[Many[Text], Field(min_length=1)] = ["1"]
    """The label or labels of a case."""
    control: Many[Text] = []
    """The labels of a control; by default, all others."""
    target: Text
    """The population whose predictive values are wanted."""
    auxiliary: Many[Text] = []
    """The populations to borrow from; by default, all others."""
    threshold: float
    """A marker above this value is positive."""
    prevalence: Probability | None = None
    """The target's prevalence of disease. Omit it for a cohort: it is then estimated."""
    prevalence_sample: Annotated[int, Field(ge=2, le=10**10)] | None = None
    """The size of the outside sample that gave `prevalence`; without it, that is taken as known."""
    weight: Literal["bootstrap", "normal"] | Annotated[float, Field(ge=0, le=1)] = "bootstrap"
    """The target's weight, or how to choose it. A weight of 1 borrows nothing."""
    scale: Literal["linear", "log"] = "linear"
    """The scale on which `weight: normal` takes the marker to be normal."""
    replicates: Annotated[int, Field(ge=100, le=100_000)] = 2_000
    """Bootstrap resamples."""
    tolerable_bias: Probability = 0.05
    """The relative bias for which the difference in accuracy is worked out."""

    @field_validator("weight", mode="wrap")
    @classmethod
    def _rule_or_number(cls, value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(
                f"'{value}' is not a weight. Write bootstrap, normal or a number from 0 to 1"
            ) from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.prevalence_sample and self.prevalence is None:
            raise ValueError("`prevalence_sample` needs `prevalence`. Add it, or remove both")
        if self.scale == "log" and self.threshold <= 0:
            raise ValueError(
                f"`threshold` is {self.threshold:g}, which has no logarithm. Give it on the "
                "marker's own scale, or remove `scale: log`"
            )
        return self
