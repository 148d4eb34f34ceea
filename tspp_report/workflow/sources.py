"""Checksums of the package's own code, so that a step reruns when code that it uses changes."""

import re
from functools import cache
from pathlib import Path

from tspp_report import checksums
from tspp_report.resources import PACKAGE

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


def all_code_checksum() -> str:
    return checksums.of_value(list(tree_checksums(PACKAGE, "*.py").values()))


def tree_checksums(folder: Path, pattern: str = "*") -> dict[str, str]:
    """Every visible file below a folder, by its relative path."""
    names = sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob(pattern) if path.is_file()
    )
    return {name: checksums.of_file(folder / name) for name in names if "/." not in f"/{name}"}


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
    return checksums.of_value(text), imports
