"""The `data` section: the study's own results."""

from itertools import pairwise
from typing import Literal

from pydantic import field_validator

from tspp_report.settings.base import InputFile, Many, Section, Text


class Columns(Section):
    """Records only. Each defaults to a column of its own name, if there is one."""

    id: Text | None = None
    """The participant's identifier."""
    state: Text | None = None
    """The true diagnosis."""
    readout: Text | None = None
    """The tissue that the test named."""
    second: Text | None = None
    """The second-likeliest tissue. Used only when it is named here."""
    stage: Text | None = None
    """The cancer's stage."""
    count: Text | None = None
    """How many participants the row stands for."""
    call: Text | None = None
    """Positive or negative, where that is a column apart from the tissue."""
    score: Text | None = None
    """The test's continuous score, higher for cancer."""


class Join(Section):
    """Another file whose columns are added to each row."""

    file: InputFile
    """The file to join."""
    key: Many[Text]
    """The column or columns that both files share."""
    where: dict[Text, Many[Text]] = {}
    """Keep only these rows of the joined file."""
    sheet: Text | None = None
    """The workbook's sheet, by name or number."""
    encoding: Text | None = None
    """The code page, such as cp1251, if not UTF-8, UTF-16 or Windows-1252."""


class Data(Section):
    """The study's own results."""

    file: InputFile
    """The matrix or the records."""
    sheet: Text | None = None
    """The workbook's sheet, by name or number; by default, the one that holds the table."""
    encoding: Text | None = None
    """The code page, such as cp1251, if not UTF-8, UTF-16 or Windows-1252."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, for a file in which 1,234 or 1.234 could be read two ways."""
    layout: Literal["records", "matrix"] | None = None
    """A row per participant or count, or states down and readouts across."""
    columns: Columns = Columns()
    control: Many[Text] = ["Control"]
    """The state or states of people without cancer."""
    negative: Many[Text] = ["Negative"]
    """The negative result; looked for in `call` where there is one."""
    positive: Many[Text] = []
    """The positive results in `call`; needed where there are several."""
    invalid: Many[Text] = []
    """Results that are neither positive nor negative."""
    missing: Many[Text] = []
    """Records only: values that stand for a blank, such as NA. Otherwise they are labels."""
    not_tested: Many[Text] = []
    """In the result or the true state, the labels of people outside the second-phase sample."""
    blank_is_zero: bool = False
    """Read a blank count, or a dash, as 0."""
    distinct: Many[Text] = []
    """Labels that are meant as typed, though they look like slips or like something else."""
    where: dict[Text, Many[Text]] = {}
    """Keep only the rows with these values."""
    join: Many[Join] = []
    """Files to join to the records."""
    readouts: Many[Text] = []
    """Display order; also declares readouts that nobody got."""
    groups: dict[Text, Many[Text]] = {}
    """Labels to merge, in states and readouts alike; `rest` takes every other cancer."""
    stage_groups: dict[Text, Many[Text]] = {}
    """Stages to merge, such as `Early: [I, II]`."""
    bands: dict[Text, Many[float]] = {}
    """Cut points of numeric columns: `age: [50, 65, 80]` gives <50, 50-64, 65-79 and 80+."""
    source: Text | None = None
    """Where the data come from, as the report should cite it."""
    synthetic: bool = False
    """Say throughout the report that the data are made up."""

    @field_validator("bands")
    @classmethod
    def _ascending(cls, bands: dict[str, list[float]]) -> dict[str, list[float]]:
        for column, cuts in bands.items():
            if not cuts or any(low >= high for low, high in pairwise(cuts)):
                raise ValueError(f"give the cut points of '{column}' in ascending order")
        return bands

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ",", None: None}[self.decimal]
