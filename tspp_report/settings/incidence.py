"""The `incidence` section: how common each cancer is in the intended-use population."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tspp_report.settings.base import InputFile, Many, Text
from tspp_report.settings.table_file import FileShape

Age = Annotated[int, Field(ge=0, le=999)]
Size = Annotated[float, Field(ge=1, le=1e13)]
_MEASURES = ("cases", "population", "rate", "adjusted_rate")


class IncidenceSource(FileShape):
    """A registry file, or one overall rate."""

    file: Many[InputFile] = []
    """One or more plain tables or registry exports."""
    overall_per_100k: Annotated[float, Field(gt=0, lt=100_000)] | None = None
    """Instead of a file: all cancers together. The case mix then comes from the study."""
    columns: dict[Text, Many[Text]] = {}
    """The column (name or number) of site, code, cases, population, rate, adjusted_rate, sex,
    age, age_from, age_to, year, race or stage, or of a column of analysis.strata. A measure may
    have a column for each sex, age or year."""
    where: dict[Text, Many[Text]] = {}
    """Keep only the rows with these values. Years or populations listed together are pooled."""
    ages: tuple[Age, Age] | None = None
    """The first and last year of age; a last age of 99 or more takes in the oldest group."""
    subtypes: Many[Text] = []
    """Columns that divide the cases but not the people, such as histology."""
    population: Size | None = None
    """For a file of counts alone: the people whom the selected rows cover, in one year."""
    weights: dict[Text, dict[Text, Annotated[float, Field(ge=0, le=1e13)]]] = {}
    """The relative sizes of groups in the intended population: `sex: {Female: 51, Male: 49}`."""
    rate_per: Size | None = None
    """The person-years that a rate is per: by default what the file says, or 100000.
    Giving it also confirms rates that are unusually low or high."""
    suppressed: Literal["refuse", "zero"] = "refuse"
    """Whether a suppressed or empty cell that is needed stops the build, or counts as no cases."""
    sites: dict[Text, Many[Text]] = {}
    """The registry sites of each state, or `rest`; by default, the site of the same name."""
    source: Text | None = None
    """Where the rates come from, as the report should cite it."""
    fitted: bool = False
    """Say throughout the report that the rates are fitted values, not registry data."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.file) == (self.overall_per_100k is not None):
            raise ValueError("give either `file` or `overall_per_100k`, and not both")
        if self.ages and self.ages[0] > self.ages[1]:
            raise ValueError("`ages` should give the first age and then the last, as in [50, 79]")
        for name, columns in self.columns.items():
            most = len(columns) if name.lower() in _MEASURES else 1
            if not 0 < len(columns) <= most:
                raise ValueError(f"`columns.{name}` needs one column; only a measure has several")
        for name, sizes in self.weights.items():
            if not any(sizes.values()):
                raise ValueError(f"`weights.{name}` needs each group's size, as in {{A: 3, B: 2}}")
        if not self.file:
            for key in ("columns", "where", "ages", "sites", "population"):
                if getattr(self, key):
                    raise ValueError(f"`{key}` needs a `file`; remove it, or name a file")
            if self.rate_per not in (None, 100_000):
                raise ValueError("`overall_per_100k` is always per 100,000; remove `rate_per`")
        return self
