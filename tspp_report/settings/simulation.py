"""The `simulation` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, GetJsonSchemaHandler, model_validator

from tspp_report.settings.base import Many, Section, Text
from tspp_report.settings.truth import AssumedTruth, People, Studies, require_distinct


class Size(Section):
    """The size of a simulated study. One number stands for that many in each group."""

    controls: People
    """Participants without cancer."""
    cases: People
    """Participants with cancer."""

    @model_validator(mode="before")
    @classmethod
    def _number_alone(cls, value: Any) -> Any:
        return {"controls": value, "cases": value} if isinstance(value, str | int) else value

    @property
    def label(self) -> str:
        return str(self.cases) if self.controls == self.cases else f"{self.controls}/{self.cases}"


class _OrNumber:
    """Tells editors that a size may be one number."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        return {"anyOf": [{"type": "integer", "minimum": 1}, handler(schema)]}


Sizes = Many[Annotated[Size, _OrNumber()]]


class Scenario(AssumedTruth):
    """One truth, to be simulated at each size."""

    name: Text
    """The `setting` of simulation.csv."""
    sizes: Sizes = []
    """Instead of the section's sizes."""
    sparse_adjustment: Many[Literal["auto", "always", "never"]] = []
    """The rules to compare for method tspp; by default, that of `analysis`."""


class Simulation(Section):
    """A simulation study."""

    scenarios: Annotated[Many[Scenario], Field(min_length=1)]
    """The truths to simulate."""
    sizes: Sizes = []
    """Each is a number for both groups, or `{controls: 600, cases: 300}`."""
    studies: Studies = 10_000
    """Simulated studies for each scenario and size."""
    methods: Annotated[Many[Literal["tspp", "melded", "anchored"]], Field(min_length=1)] = [
        "tspp",
        "melded",
    ]
    """The methods, which analyse the same studies; by default anchored too, if it leads."""

    @model_validator(mode="after")
    def _settings_are_distinct(self) -> Self:
        require_distinct("`scenarios`", [scenario.name for scenario in self.scenarios])
        require_distinct("`methods`", [*self.methods])
        for scenario in self.scenarios:
            sizes, whose = scenario.sizes or self.sizes, f"of scenario '{scenario.name}'"
            if not sizes:
                raise ValueError(f"add the `sizes` {whose}, such as [500, 1000]")
            require_distinct(f"`sizes` {whose}", [size.label for size in sizes])
            require_distinct(f"`sparse_adjustment` {whose}", [*scenario.sparse_adjustment])
        return self

    @property
    def grid(self) -> list[tuple[Scenario, Size]]:
        """Every setting; each is a job."""
        return [(one, size) for one in self.scenarios for size in one.sizes or self.sizes]
