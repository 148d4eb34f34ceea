"""The `data` section: the study's own results."""

from typing import Literal

from tspp_report.settings.base import InputFile, Many, Section, Text


class Columns(Section):
    """Records only. Each defaults to a column of its own name, if there is one."""

    id: Text | None = None
    """The participant's identifier."""
    state: Text | None = None
    """The true diagnosis."""
    readout: Text | None = None
    """The tissue that the test named."""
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


class Data(Section):
    """The study's own results."""

    file: InputFile
    """The matrix or the records."""
    layout: Literal["records", "matrix"] | None = None
    """A row per participant or count, or states down and readouts across."""
    columns: Columns = Columns()
    control: Many[Text] = ["Control"]
    """The state or states of people without cancer."""
    negative: Many[Text] = ["Negative"]
    """The negative result; looked for in `call` where there is one."""
    invalid: Many[Text] = []
    """Results that are neither positive nor negative."""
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
    source: Text | None = None
    """Where the data come from, as the report should cite it."""
    synthetic: bool = False
    """Say throughout the report that the data are made up."""
