"""Strict YAML: scalars stay as typed, repeated keys are errors, and size is bounded."""

from pathlib import Path
from typing import Any

import yaml

from tspp_report.errors import UserError
from tspp_report.labels import fold
from tspp_report.limits import PROSE_BYTES
from tspp_report.text import read_prose

MAX_VALUES = 200_000
MAX_DEPTH = 30


def read_yaml(path: Path) -> dict[str, Any]:
    """The file as nested dicts, lists and strings, with None for a key that has no value."""
    # Text pasted from a web page indents with no-break spaces.
    text = read_prose(path).replace("\u00a0", " ")
    try:
        _refuse_deep_nesting(text, path.name)
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        raise UserError(
            f"{path.name}{place}: this is not valid YAML ({problem}). Indent with spaces, and put "
            "quotes round text that holds a colon, a # or a bracket."
        ) from None
    if not isinstance(root, yaml.MappingNode):
        raise UserError(f"{path.name}: has no sections. Begin with `study:` and its `title`.")
    return _Builder(path.name).value(root, 0)


def _refuse_deep_nesting(text: str, name: str) -> None:
    # Composing recurses, and scanning deep brackets takes quadratic time.
    depth = 0
    for event in yaml.parse(text, Loader=yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise UserError(f"{name}: is nested over {MAX_DEPTH} deep. Check its brackets.")


class _Builder:
    def __init__(self, name: str) -> None:
        self.name = name
        self.values = 0
        self.characters = 0

    def fail(self, node: yaml.Node, problem: str) -> UserError:
        return UserError(f"{self.name}, line {node.start_mark.line + 1}: {problem}")

    def value(self, node: yaml.Node, depth: int) -> Any:
        self.values += 1
        if self.values > MAX_VALUES or self.characters > 10 * PROSE_BYTES or depth > MAX_DEPTH:
            raise self.fail(
                node,
                f"the file expands past the limit of {MAX_VALUES:,} values. "
                "Remove the aliases (*name) that repeat one another.",
            )
        if isinstance(node, yaml.ScalarNode):
            self.characters += len(node.value)
            return None if node.style is None and node.value in ("", "~", "null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, depth + 1) for item in node.value]
        return self.mapping(node, depth)

    def mapping(self, node: yaml.Node, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key, item in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.fail(key, "a key must be plain text. Put quotes round braces.")
            if key.value == "__use_yte__":
                raise self.fail(key, "'__use_yte__' would run code from the study file. Remove it.")
            if fold(key.value) in lines:
                raise self.fail(
                    key,
                    f"the key '{key.value}' is repeated; it is also on line "
                    f"{lines[fold(key.value)]}. Keep one of the two.",
                )
            lines[fold(key.value)] = key.start_mark.line + 1
            value = self.value(item, depth + 1)
            if key.value == "<<" and isinstance(value, dict):
                merged = value
            else:
                own[key.value] = value
        return merged | own
