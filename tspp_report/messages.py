"""Notes and warnings, carried as data from any step to the report and to the analyst."""

from typing import Literal

from pydantic import BaseModel


class Message(BaseModel, frozen=True):
    """One finding for two readers. Neither part may name a participant."""

    level: Literal["note", "warning"]
    text: str
    """For the filed documents: whole sentences, with no setting, remedy or row number."""
    remedy: str = ""
    """For the analyst, in the terminal and the review file: where it is, and what settles it."""

    @property
    def in_full(self) -> str:
        return f"{self.text} {self.remedy}".strip()


def note(text: str, remedy: str = "") -> Message:
    """Something that was done, which a reader should be able to find."""
    return Message(level="note", text=text, remedy=remedy)


def warning(text: str, remedy: str = "") -> Message:
    """Something that may change a conclusion. The report's synopsis repeats it."""
    return Message(level="warning", text=text, remedy=remedy)
