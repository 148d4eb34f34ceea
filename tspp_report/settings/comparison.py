"""The `comparison` section: another test of the same people."""

from typing import Self

from pydantic import model_validator

from tspp_report.settings.base import InputFile, Many, Section, Text
from tspp_report.settings.data import Join
from tspp_report.settings.table_file import FileShape


class ComparedColumns(Section):
    """The comparator's result. Without one, the columns are those of `data`."""

    id: Text | None = None
    """The participant's identifier, where the comparator's file has another name for it."""
    call: Text | None = None
    """Positive or negative."""
    readout: Text | None = None
    """The tissue that the comparator named."""
    score: Text | None = None
    """Its score, from which `threshold` makes the call."""


class Comparison(FileShape):
    """Another test of the same people: in the same rows, or in others that are matched by id."""

    name: Text = "Comparator"
    """What the report calls it."""
    columns: ComparedColumns = ComparedColumns()
    where: dict[Text, Many[Text]] = {}
    """The comparator's rows. It replaces the same column of `data.where` and of each join's."""
    file: InputFile | list[InputFile] = []
    """The comparator's own file."""
    join: Many[Join] | None = None
    """Files to join to its rows; by default those of `data`, unless it has a file or sheet."""
    negative: Many[Text] = []
    """Its negative results; by default those of `data`."""
    positive: Many[Text] = []
    """Its positive calls; by default those of `data`."""
    threshold: float | None = None
    """Its least positive score, in place of a call."""
    invalid: Many[Text] = []
    """Its results that are neither; by default those of `data`."""

    @property
    def in_same_rows(self) -> bool:
        return not (
            self.where or self.join or any(getattr(self, key) for key in FileShape.model_fields)
        )

    @model_validator(mode="after")
    def _is_another_test(self) -> Self:
        if self.in_same_rows and not (
            self.columns.call or self.columns.readout or self.threshold is not None
        ):
            raise ValueError(
                "say where its results are, with `columns`, `threshold`, `where` or `file`"
            )
        return self
