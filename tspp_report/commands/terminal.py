"""Printing for people. Users' text is never read as markup or as a terminal's control codes."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def _literal(value: object, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(value)), style=style)


def _console() -> Console:
    # In a pipe or a log nothing is wrapped, so that it can be searched.
    return Console(highlight=False, width=None if Console().is_terminal else 400)


def say(text: str = "", style: str = "") -> None:
    _console().print(_literal(text, style), soft_wrap=True)


def heading(text: str) -> None:
    say()
    say(text, "bold")


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> None:
    """The columns after the first `text_columns` hold figures."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, column in enumerate(columns):
        grid.add_column(
            _literal(column), justify="left" if place < text_columns else "right", overflow="fold"
        )
    for row in rows:
        grid.add_row(*map(_literal, row))
    _console().print(grid)
