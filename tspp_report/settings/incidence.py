"""The `incidence` section: how common each cancer is in the intended-use population."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tspp_report.settings.base import InputFile, Many, Section, Text


class IncidenceSource(Section):
    """A registry file, or one overall rate."""

    file: Many[InputFile] = []
    """One or more plain tables or registry exports."""
    overall_per_100k: Annotated[float, Field(gt=0, lt=100_000)] | None = None
    """Instead of a file: all cancers together. The case mix then comes from the study."""
    columns: dict[Text, Text] = {}
    """Which column holds what."""
    where: dict[Text, Many[Text]] = {}
    """Keep only the rows with these values."""
    ages: tuple[int, int] | None = None
    """The first and last year of age."""
    sites: dict[Text, Many[Text]] = {}
    """The registry sites of each state, or `rest`; by default, the site of the same name."""
    source: Text | None = None
    """Where the rates come from, as the report should cite it."""
    fitted: bool = False
    """Say throughout the report that the rates are fitted values, not registry data."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.file) == (self.overall_per_100k is not None):
            raise ValueError("give either `file` or `overall_per_100k`, and not both")
        return self
