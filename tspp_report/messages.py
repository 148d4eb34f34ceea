"""Notes and warnings, carried as data from any step to the report."""

from typing import Literal

from pydantic import BaseModel


class Message(BaseModel, frozen=True):
    """Whole sentences for the report. They may name rows of a file, but never a participant."""

    level: Literal["note", "warning"]
    text: str


def note(text: str) -> Message:
    """Something that was done, which a reader should be able to find."""
    return Message(level="note", text=text)


def warning(text: str) -> Message:
    """Something that may change a conclusion. The report's summary repeats it."""
    return Message(level="warning", text=text)
