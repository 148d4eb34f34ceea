"""Checksums of the package's own code, so that a step reruns when code that it uses changes."""

import os
import re
from functools import cache
from pathlib import Path

from tspp_report import checksums
from tspp_report.resources import PACKAGE, RULES

_NOT_CODE = ("bundled", "fonts", "__pycache__")
# Parsing every module would take longer than a rerun with nothing to do.
_IMPORT = re.compile(
    r"^\s*(?:from (tspp_report[\w.]*) import (\([^)]*\)|.*)|import (tspp_report[\w.]*))", re.M
)


def code_checksum(*modules: str) -> str:
    """Covers these modules and all that they import from the package, however indirectly."""
    found: dict[str, str] = {}
    pending = list(modules)
    while pending:
        module = pending.pop()
        if module not in found:
            found[module], imports = _scan(module)
            pending += imports
    return checksums.of_value(sorted(found.items()))


@cache
def all_code_checksum() -> str:
    folders = [path for path in sorted(PACKAGE.iterdir()) if path.name not in _NOT_CODE]
    trees = [tree_checksums(PACKAGE, deep=False), *map(tree_checksums, [*folders, RULES])]
    return checksums.of_value([list(tree.values()) for tree in trees if tree])


def tree_checksums(folder: Path, deep: bool = True) -> dict[str, str]:
    """Every visible file below a folder, by its relative path."""
    found: dict[str, Path] = {}
    for place, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if deep and not name.startswith((".", "__pycache"))]
        prefix = f"{Path(place).relative_to(folder).as_posix()}/".removeprefix("./")
        found |= {prefix + name: Path(place, name) for name in names if not name.startswith(".")}
    return {name: checksums.of_file(found[name]) for name in sorted(found) if found[name].is_file()}


@cache
def _data_beside(folder: Path) -> list[str]:
    """Lists of words and codes change results as code does."""
    files = (path for path in sorted(folder.iterdir()) if path.suffix != ".py")
    return [checksums.of_file(path) for path in files if path.is_file() and path.name[0] != "."]


@cache
def _file_of(module: str) -> Path | None:
    base = PACKAGE.joinpath(*module.split(".")[1:])
    return next((p for p in (base.with_suffix(".py"), base / "__init__.py") if p.is_file()), None)


@cache
def _scan(module: str) -> tuple[str, list[str]]:
    path = _file_of(module)
    if path is None:
        raise ModuleNotFoundError(module)
    text = path.read_text(encoding="utf-8")
    imports = []
    for source, names, whole in _IMPORT.findall(text):
        imports.append(source or whole)
        if _file_of(source or whole) == PACKAGE.joinpath(*source.split(".")[1:], "__init__.py"):
            inner = (f"{source}.{name}" for name in re.findall(r"\w+", names))
            imports += [name for name in inner if _file_of(name)]
    return checksums.of_value([text, _data_beside(path.parent)]), imports
