"""What a build was made from. None of it depends on the folder, the clock or the machine."""

import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from tspp_report import __version__, checksums
from tspp_report.errors import UserError
from tspp_report.ingest.registries.companions import companion_files
from tspp_report.labels import suggestion
from tspp_report.resources import FONTS, TEMPLATES
from tspp_report.settings.base import InputFile
from tspp_report.settings.model import Settings
from tspp_report.workflow.sources import all_code_checksum, code_checksum, tree_checksums

# The libraries that can change a number or a byte of a document.
_LIBRARIES = (
    "numpy scipy pandas pyarrow pyreadstat python-calamine pydantic snakemake "
    "jinja2 markdown-it-py lxml matplotlib pillow fonttools weasyprint pydyf pikepdf python-docx"
)


@cache
def software_versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES.split()}
    return {"tspp-report": __version__, "Python": platform.python_version(), **libraries}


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


def tools_checksum(settings: Settings, calls: list[str], is_everything: bool) -> str:
    """Covers the libraries, and the code behind each `module:function`; or else all our files."""
    if is_everything:
        ours = [all_code_checksum(), _templates(settings)]
    else:
        ours = [code_checksum(*(call.partition(":")[0] for call in calls if call))]
    return checksums.of_value([*ours, software_versions(), _bundled(FONTS)])


@cache
def _bundled(folder: Path) -> dict[str, str]:
    return tree_checksums(folder)


def _templates(settings: Settings) -> dict[str, str]:
    own = sponsor_templates(settings)
    return _bundled(TEMPLATES) | {f"sponsor/{name}": checksum for name, checksum in own.items()}


def gather(settings: Settings) -> dict[str, Any]:
    """The manifest's account of inputs, settings, templates, software and seed."""
    files = named_files(settings)
    sums = {name: _checksum(settings, key, name) for key, name in files.items()}
    values, templates = settings_as_used(settings), _templates(settings)
    return {
        "inputs": [
            {"key": key, "file": str(name.shown), "sha256": sums[name]}
            for key, name in files.items()
        ],
        "settings": {"sha256": checksums.of_value(values), "values": values},
        "templates": {"sha256": checksums.of_value(templates), "files": templates},
        "fonts": {"sha256": checksums.of_value(_bundled(FONTS))},
        "code": {"sha256": all_code_checksum()},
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


def sponsor_templates(settings: Settings) -> dict[str, str]:
    """Their checksums, once the folder has been found fit for use."""
    if settings.report.templates is None:
        return {}
    folder = settings.path(settings.report.templates)
    where = f"{settings.file.name}: `report.templates` is '{settings.report.templates}',"
    if not folder.is_dir():
        raise UserError(
            f"{where} but there is no such folder. "
            "Correct the path, which is relative to the study file."
        )
    # A step's settings have no `output`, which was checked when the study was opened.
    if hasattr(settings, "output") and settings.output_folder.is_relative_to(folder.resolve()):
        raise UserError(
            f"{where} which holds the output folder too. Give templates a folder of their own."
        )
    for path in folder.rglob("*"):
        if not path.resolve().is_relative_to(folder.resolve()):
            raise UserError(
                f"{where} in which '{path.name}' is a link that leaves it. Copy the file in."
            )
    own = tree_checksums(folder)
    _refuse_misnamed(own, folder, where)
    return own


def _refuse_misnamed(own: dict[str, str], folder: Path, where: str) -> None:
    """A template that replaces nothing, and that no other names, would be ignored unseen."""
    bundled = _bundled(TEMPLATES)
    texts = [(folder / name).read_bytes() for name in own]
    for name in own:
        is_used = name in bundled or any(name.encode() in text for text in texts)
        if name.endswith((".j2", ".css")) and not is_used:
            raise UserError(
                f"{where} in which '{name}' replaces no template. Give it the name of the one that "
                f"it replaces, or remove it.{suggestion(name, bundled)}"
            )
