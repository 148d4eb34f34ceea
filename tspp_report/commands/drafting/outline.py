"""A study file in the making: mappings and lists whose values can have remarks."""

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tspp_report.ingest.files.problems import as_yaml
from tspp_report.settings.loader import UNSETTLED

_WIDTH, _REMARKS_AT = 100, 36


@dataclass
class Noted:
    """A value with a remark. A value of None is one that only the user can give."""

    value: Any
    remark: str = ""
    unsure: bool = False


class Comment(str):
    """As a key, a comment on lines of its own; its value is ignored."""


def provisional(node: Any) -> Any:
    """The plain values, as if every proposal were accepted."""
    if isinstance(node, Noted):
        return provisional(node.value)
    if isinstance(node, dict):
        values = {k: provisional(v) for k, v in node.items() if not isinstance(k, Comment)}
        return {key: value for key, value in values.items() if value not in (None, {}, [])}
    if isinstance(node, list):
        return [value for value in map(provisional, node) if value is not None]
    return str(node) if isinstance(node, Path) else node


def unsettled(node: Any, key: str = "") -> Iterator[tuple[str, Noted]]:
    """Each marked value, with its dotted key."""
    if isinstance(node, Noted):
        yield from [(key, node)] if node.unsure else unsettled(node.value, key)
    elif isinstance(node, dict):
        for name, value in node.items():
            yield from unsettled(value, f"{key}.{name}".lstrip("."))
    elif isinstance(node, list):
        for value in node:
            yield from unsettled(value, key)


def lines(node: dict[str, Any], names: Mapping[Path, str], indent: str = "") -> Iterator[str]:
    """YAML in which deleting a mark accepts the proposal beside it. `names` are for paths."""
    for key, value in node.items():
        if isinstance(key, Comment):
            yield from _comment(key, indent)
        elif value not in ({}, []):
            yield from _entry(f"{as_yaml(key)}:", value, names, indent)


def _entry(start: str, node: Any, names: Mapping[Path, str], indent: str) -> Iterator[str]:
    own = node if isinstance(node, Noted) else Noted(node)
    value, inner = own.value, f"{indent}  "
    if isinstance(value, dict) and start == "-":
        first, *others = lines(value, names, inner)
        yield from _comment(own.remark, indent)
        yield from [f"{indent}- {first.lstrip()}", *others]
    elif isinstance(value, dict):
        yield from _remarked(indent, start, own.remark)
        for key, item in value.items():
            yield from lines({key: Noted(item, unsure=True) if own.unsure else item}, names, inner)
    elif isinstance(value, list) and not (text := _one_line(value, names, own.unsure)):
        yield from _remarked(indent, start, own.remark)
        for at, item in enumerate(value):
            yield from _entry(
                "-", Noted(item, unsure=True) if own.unsure and not at else item, names, inner
            )
    else:
        text = text if isinstance(value, list) else _scalar(value, names)
        if own.unsure:
            text = f'"{UNSETTLED} {text[1:]}' if text.startswith('"') else f"{UNSETTLED} {text}"
        yield from _remarked(indent, f"{start} {text}".rstrip(), own.remark)


def _scalar(value: Any, names: Mapping[Path, str]) -> str:
    return "" if value is None else as_yaml(names[value] if isinstance(value, Path) else value)


def _one_line(items: list[Any], names: Mapping[Path, str], is_marked: bool) -> str:
    """A short list of plain values, in brackets; nothing for any other."""
    if any(isinstance(item, Noted | dict) for item in items):
        return ""
    text = f"[{', '.join(_scalar(item, names) for item in items)}]"
    # After a mark the brackets are plain text, in which YAML allows neither of these.
    return "" if len(text) > 70 or (is_marked and (": " in text or " #" in text)) else text


def _remarked(indent: str, text: str, remark: str) -> Iterator[str]:
    remark = " ".join(_printable(remark).split())
    beside = f"{indent}{text}".ljust(_REMARKS_AT - 1) + f" # {remark}"
    if remark and len(beside) <= _WIDTH:
        yield beside
    else:
        yield from [*_comment(remark, indent), f"{indent}{text}"]


def _comment(text: str, indent: str) -> list[str]:
    text, start = _printable(text), f"{indent}# "
    return textwrap.wrap(
        text, _WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False
    )


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)
