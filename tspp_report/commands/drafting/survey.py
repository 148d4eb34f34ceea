"""The user's tables, and what each column looks like."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tspp_report import limits
from tspp_report.commands.drafting.outline import Noted, provisional
from tspp_report.errors import OpenChoice, UserError
from tspp_report.ingest.files.column import Column
from tspp_report.ingest.files.numbers import DASHES, is_figure
from tspp_report.ingest.files.problems import Problems
from tspp_report.ingest.files.reading import open_table
from tspp_report.ingest.files.reshaping import stacked
from tspp_report.ingest.files.table import Table
from tspp_report.ingest.study.roles import means
from tspp_report.labels import fold, listing
from tspp_report.settings.model import Settings
from tspp_report.settings.table_file import FileShape

Outline = dict[str, Any]
_SAMPLE = 200


def settings_of(**sections: Outline) -> Settings:
    """Settings as they would be with every proposal accepted. Paths in them are absolute."""
    values = {"study": {"title": "Draft"}, "incidence": {"overall_per_100k": 1000}}
    settings = Settings.model_validate(values | provisional(sections))
    settings._file = Path("study.yaml")
    return settings


class Profile:
    """One column."""

    def __init__(self, column: Column) -> None:
        self.column, self.name = column, column.name
        codes, texts = column.distinct()
        self.distinct = len(texts)
        uses = np.bincount(codes).tolist() if self.distinct <= limits.LABELS else [1] * _SAMPLE
        pairs = zip(texts[: len(uses)].to_pylist(), uses, strict=True)
        # Commonest first; only a sample where there are too many to be labels.
        self.counts = dict(sorted((p for p in pairs if p[0]), key=lambda p: (-p[1], p[0])))

    def is_called(self, meaning: str) -> bool:
        return any(means(meaning, name) for name in (self.name, self.column.label) if name)

    def share(self, test: Callable[[str], object]) -> float:
        """The share of its filled rows whose label passes."""
        passed = sum(rows for label, rows in self.counts.items() if test(label))
        return passed / max(sum(self.counts.values()), 1)

    @cached_property
    def is_numeric(self) -> bool:
        return self.share(lambda cell: is_figure(cell) or cell in DASHES) > 0.8

    @property
    def summary(self) -> str:
        return listing([f"{label[:40]} ({rows:,})" for label, rows in self.counts.items()], 12)


@dataclass
class Source:
    """A table, or several with the same columns, and the keys that read it."""

    keys: Outline
    table: Table

    @cached_property
    def profiles(self) -> list[Profile]:
        names = list(map(fold, self.table.names))
        return [Profile(c) for c in self.table.columns if c.name and names.count(fold(c.name)) == 1]


def survey(files: Sequence[Path]) -> list[Source]:
    alike: dict[object, list[Source]] = {}
    for source in (source for file in files for source in _sources({"file": file})):
        book = source.keys["file"] if "sheet" in source.keys else None
        alike.setdefault((book, frozenset(map(fold, source.table.names))), []).append(source)
    return [_stacked(group) for group in alike.values()]


def _sources(keys: Outline) -> Iterator[Source]:
    """Where several sheets hold tables, each is a source."""
    try:
        yield Source(keys, _read(keys))
    except OpenChoice as choice:
        if choice.key in keys:
            raise
        for answer in choice.options if choice.key == "sheet" else [_answer(choice)]:
            yield from _sources(keys | {choice.key: answer})


def reading_keys(keys: Outline) -> Outline:
    """The sheet or the encoding, if the file cannot be opened without."""
    try:
        _read(keys)
    except OpenChoice as choice:
        return {choice.key: _answer(choice)}
    except UserError:
        pass  # a registry's export need not be a plain table
    return {}


def _read(keys: Outline) -> Table:
    shape = FileShape.model_validate(provisional(keys))
    with open_table(settings_of(), shape, "data", Problems()) as reader:
        return reader.read(reader.header.names)


def _answer(choice: OpenChoice) -> Noted:
    each = [f"{option} {remark}".strip() for option, remark in choice.options.items()]
    return Noted(next(iter(choice.options)), f"Choose: {'; '.join(each)}.", unsure=True)


def _stacked(group: list[Source]) -> Source:
    if len(group) == 1:
        return group[0]
    key = "sheet" if "sheet" in group[0].keys else "file"
    remark = "These have the same columns, and are stacked. Remove any that is not of this study."
    parts = Noted([source.keys[key] for source in group], remark, unsure=True)
    keys = {name: value for source in group for name, value in source.keys.items()}
    return Source(keys | {key: parts}, stacked([source.table for source in group]))
