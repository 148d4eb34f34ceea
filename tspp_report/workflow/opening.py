"""Which study a run of Snakemake means, and how its rules spell that study's paths."""

import contextlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from tspp_report.document.overrides import sponsor_templates
from tspp_report.errors import UserError
from tspp_report.settings.loader import as_typed, load_settings, settings_from
from tspp_report.settings.model import Settings
from tspp_report.workflow import guard

STUDY_VARIABLE = "TSPP_STUDY_FILE"
"""How `tspp-report build` names a study file that Snakemake's own loader could not read."""
WILDCARD = re.compile("[{}<]")
"""What Snakemake would take for a wildcard or a path variable."""


@dataclass
class Source:
    """Where a study's settings come from."""

    files: list[Path]
    """Each is laid over those before it."""
    overrides: Mapping[str, Any]
    is_inline: bool = False
    """Whether the overrides are the whole study, and the file only says where paths start."""

    def settings(self, inputs_exist: bool) -> Settings:
        *beneath, file = self.files
        if self.is_inline:
            return settings_from(self.overrides, file)
        return load_settings(file, self.overrides, beneath, inputs_exist)

    def text(self) -> bytes:
        """The study file's bytes, or a module's `config` written as one."""
        if self.is_inline:
            values = as_typed(self.overrides)
            return yaml.safe_dump(values, allow_unicode=True, sort_keys=False).encode()
        return self.files[-1].read_bytes() if self.files[-1].is_file() else b""

    def placeholder(self) -> Settings:
        """In place of a study that is refused: enough for the rules to name its outputs."""
        empty = settings_from({"study": {"title": "Refused"}}, self.files[-1])
        return empty.model_copy(update={"output": guard.output_named(empty.file, self.overrides)})


def command_line_source(files: Sequence[Path], overrides: Mapping[str, Any]) -> Source:
    default = Path(os.environ.get(STUDY_VARIABLE, "study.yaml"))
    return Source([file.absolute() for file in files or [default]], overrides)


def module_source(
    config: Mapping[str, Any], prefix: Path, parents: Sequence[Path], overrides: Mapping[str, Any]
) -> Source:
    """Its `config` names a study file, or is the parent's study file, or stands by itself."""
    if "study_file" in config:
        rest = {key: value for key, value in config.items() if key != "study_file"}
        return Source([(prefix / config["study_file"]).absolute()], rest)
    if parents and prefix == Path() and _is_loaded_from(parents[-1], config, overrides):
        return Source([file.absolute() for file in parents], overrides)
    return Source([(prefix / "config").absolute()], config, is_inline=True)


def _is_loaded_from(file: Path, config: Mapping[str, Any], overrides: Mapping[str, Any]) -> bool:
    with contextlib.suppress(OSError, yaml.YAMLError):
        loaded = yaml.safe_load(file.read_bytes())
        if isinstance(loaded, dict) and "study" in loaded:
            keys = (loaded.keys() | config.keys()) - overrides.keys()
            return all(loaded.get(key) == config.get(key) for key in keys)
    return False


@dataclass
class Study:
    source: Source
    settings: Settings
    is_module: bool = False
    prefix: Path = Path()
    """A module's `prefix:`, which Snakemake puts before each of the rules' relative paths."""
    output: Path = Path("outputs")
    """The output folder as the rules spell it."""
    workdir: Path | None = None
    """Where Snakemake must work, if it cannot where it was started."""
    started_in: Path = field(default_factory=Path.cwd)
    refusal: UserError | None = None
    """Why the settings are only a placeholder."""

    @classmethod
    def open(cls, source: Source, is_module: bool, prefix: Path) -> "Study":
        try:
            # In a module, an input may be the output of one of the parent's rules.
            study = cls(source, source.settings(inputs_exist=not is_module), is_module, prefix)
            sponsor_templates(study.settings)
            study._place_output()
        except UserError as error:
            study = cls(source, source.placeholder(), is_module, prefix, refusal=error)
            if not WILDCARD.search(output := study._spelt_output()):
                study.output = Path(output)
        return study

    def spelt(self, name: str) -> str:
        """A path in the study file, as a user or a parent's rule would write it."""
        path = Path(os.path.normpath(self.settings.path(name)))
        root = self.workdir or Path(os.path.normpath(self.started_in / self.prefix))
        if self.is_module and Path(name).is_absolute():
            return path.as_posix()
        # Snakemake puts no prefix before a path that starts with two dots.
        may_climb = self.is_module and self.prefix == Path() and path.drive == root.drive
        if may_climb or path.is_relative_to(root):
            return Path(os.path.relpath(path, root)).as_posix()
        return path.as_posix()

    def _spelt_output(self) -> str:
        return self.spelt(self.settings.output or f"outputs/{self.settings.file.stem}")

    def _place_output(self) -> None:
        """Snakemake moves nearer to the folder if the path has braces, or it cannot write here."""
        self.output, folder = Path(self._spelt_output()), self.settings.output_folder
        has_braces = WILDCARD.search(str(self.output))
        if has_braces and self.is_module:
            raise UserError(
                f"{self.settings.file.name}: a module's `output` cannot be '{self.output}'. "
                "Name a folder with no brace in its path."
            )
        if has_braces or not (self.is_module or os.access(".", os.W_OK)):
            braced = (path for path in (folder, *folder.parents) if WILDCARD.search(path.name))
            self.workdir = next(braced, folder)
            self.output = folder.relative_to(self.workdir)
            try:
                self.workdir.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise guard.unwritable(folder, error) from None
