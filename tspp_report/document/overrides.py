"""The sponsor's own templates, checked before a build begins."""

from pathlib import Path

from tspp_report import checksums
from tspp_report.errors import UserError
from tspp_report.labels import suggestion
from tspp_report.resources import TEMPLATES
from tspp_report.settings.model import Settings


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
    own = checksums.of_tree(folder)
    _refuse_misnamed(own, folder, where)
    return own


def _refuse_misnamed(own: dict[str, str], folder: Path, where: str) -> None:
    """A template that replaces nothing, and that no other names, would be ignored unseen."""
    bundled = checksums.of_tree(TEMPLATES)
    texts = [(folder / name).read_bytes() for name in own]
    for name in own:
        is_used = name in bundled or any(name.encode() in text for text in texts)
        if name.endswith((".j2", ".css")) and not is_used:
            raise UserError(
                f"{where} in which '{name}' replaces no template. Give it the name of the one that "
                f"it replaces, or remove it.{suggestion(name, bundled)}"
            )
