"""What was understood and done while reading incidence, and how to ask the user for a choice."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from tspp_report.errors import UserError
from tspp_report.messages import Message, note, warning


@dataclass
class Account:
    """Collects the description and the messages, each once, in the order in which they arose."""

    study_file: str
    files: str  # the incidence files, as messages name them
    readings: dict[str, dict[str, None]] = field(default_factory=dict)
    said: dict[Message, None] = field(default_factory=dict)

    def describe(self, aspect: str, reading: str) -> None:
        self.readings.setdefault(aspect, {})[reading] = None

    def note(self, text: str, remedy: str = "") -> None:
        self.said[note(text, remedy)] = None

    def warn(self, text: str, remedy: str = "") -> None:
        self.said[warning(text, remedy)] = None

    def error(self, problem: str) -> UserError:
        """A problem with the incidence files."""
        return UserError(f"{self.files}: {problem}")

    def setting_error(self, key: str, problem: str) -> UserError:
        """A problem with a key of the `incidence` section."""
        return UserError(f"{self.study_file}: `incidence.{key}` {problem}")

    @property
    def description(self) -> list[tuple[str, str]]:
        return [(aspect, "; ".join(parts)) for aspect, parts in self.readings.items()]


def as_yaml(value: str | Sequence[str]) -> str:
    """A label or a list of labels, written so that it can be pasted into the study file."""
    if not isinstance(value, str):
        return f"[{', '.join(map(as_yaml, value))}]"
    is_plain = re.fullmatch(r"\w[\w ./+&()-]*", value)
    return value if is_plain else json.dumps(value, ensure_ascii=False)


def entry(key: str, name: str, value: str | Sequence[str]) -> str:
    """An entry of a mapping, such as `where: {Year: 2020}`, for a message."""
    return f"`{key}: {{{as_yaml(name)}: {as_yaml(value)}}}`"
