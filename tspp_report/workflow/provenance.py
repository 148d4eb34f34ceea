"""What a build was made from. None of it depends on the folder, the clock or the machine."""

import platform
import re
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from tspp_report import __version__, checksums
from tspp_report.document.overrides import sponsor_templates
from tspp_report.errors import UserError
from tspp_report.ingest.registries.companions import companion_files
from tspp_report.resources import FONTS, PACKAGE, RULES, SNAKEFILE, TEMPLATES
from tspp_report.settings.base import InputFile
from tspp_report.settings.model import Settings

# All that the package imports, and what those use to read a file or to make a document.
_LIBRARIES = (
    "numpy scipy pandas pyarrow pyreadstat python-calamine xlrd charset-normalizer "
    "PyYAML pydantic snakemake filelock click rich jinja2 MarkupSafe markdown-it-py lxml "
    "matplotlib pillow fonttools weasyprint pydyf tinycss2 tinyhtml5 cssselect2 pyphen pikepdf "
    "python-docx"
)


@cache
def software_versions() -> dict[str, str]:
    libraries = {name: _version(name) for name in _LIBRARIES.split()}
    return {"tspp-report": __version__, "Python": platform.python_version(), **libraries}


def _version(library: str) -> str:
    """`metadata.version` parses all of a library's description, which would slow each rerun."""
    text = metadata.distribution(library).read_text("METADATA") or ""
    found = re.search(r"^Version: (\S+)", text, re.M)
    return found[1] if found else metadata.version(library)


@cache
def software() -> str:
    """One checksum for the package, its fonts and its libraries. Any change reruns every step."""
    return checksums.of_value([_code(), _bundled(FONTS), software_versions()])


@cache
def _code() -> str:
    package = checksums.of_tree(PACKAGE, but=("bundled", "fonts"))
    return checksums.of_value([package, checksums.of_tree(RULES), checksums.of_file(SNAKEFILE)])


def named_files(settings: Settings) -> dict[str, InputFile]:
    """Every input by its key in the study file, and the files that are read along with them."""
    companions = enumerate(companion_files(settings), 1)
    return settings.input_files() | {
        f"incidence.file.dictionary[{n}]": name for n, name in companions
    }


def plain_settings(value: Any) -> Any:
    """Settings as JSON values, with file names as documents show them."""
    if isinstance(value, InputFile):
        return str(value.shown)
    if hasattr(type(value), "model_fields"):
        value = {key: vars(value)[key] for key in type(value).model_fields if key in vars(value)}
    if isinstance(value, dict):
        return {key: plain_settings(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_settings(item) for item in value]
    return value if value is None or isinstance(value, int | float) else str(value)


def by_key(settings: Settings) -> dict[str, Any]:
    """Plain settings by section and key, such as `analysis.method`."""
    return {
        f"{name}.{key}".rstrip("."): item
        for name, section in plain_settings(settings).items()
        for key, item in (section.items() if isinstance(section, dict) else [("", section)])
    }


def settings_as_used(settings: Settings) -> dict[str, Any]:
    values = plain_settings(settings)
    values.pop("output", None)
    values["report"]["templates"] = settings.report.templates is not None
    return values


@cache
def _bundled(folder: Path) -> dict[str, str]:
    return checksums.of_tree(folder)


def templates(settings: Settings) -> dict[str, str]:
    own = sponsor_templates(settings)
    return _bundled(TEMPLATES) | {f"sponsor/{name}": checksum for name, checksum in own.items()}


def gather(settings: Settings) -> dict[str, Any]:
    """The manifest's account of inputs, settings, templates, software and seed."""
    files = named_files(settings)
    sums = {name: _checksum(settings, key, name) for key, name in files.items()}
    values, used = settings_as_used(settings), templates(settings)
    return {
        "inputs": [
            {"key": key, "file": str(name.shown), "sha256": sums[name]}
            for key, name in files.items()
        ],
        "settings": {"sha256": checksums.of_value(values), "values": values},
        "templates": {"sha256": checksums.of_value(used), "files": used},
        "fonts": {"sha256": checksums.of_value(_bundled(FONTS))},
        "code": {"sha256": _code()},
        "software": dict(software_versions()),
        "seed": settings.analysis.seed,
    }


def _checksum(settings: Settings, key: str, name: InputFile) -> str:
    try:
        return checksums.of_file(settings.path(name))
    except OSError as error:
        raise UserError(
            f"{settings.file.name}: `{key}` names '{name}', which cannot be read "
            f"({error.strerror}). Close it in other programs and check its permissions."
        ) from None
