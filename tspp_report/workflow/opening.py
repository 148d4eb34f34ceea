"""Which study a run of Snakemake means, and how its rules spell that study's paths."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from snakemake.common.configfile import load_configfile

from tspp_report.errors import UserError
from tspp_report.settings.loader import as_typed, load_settings, settings_from
from tspp_report.settings.model import Settings
from tspp_report.workflow import guard

STUDY_VARIABLE = "TSPP_STUDY_FILE"
"""How `tspp-report build` names a study file that Snakemake's own loader could not read."""
LOADED = "loaded_settings"
"""The key of `config` under which a caller in this process hands over its `Settings`."""


class Opening:
    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._config = workflow, config
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.started_in = Path.cwd()
        # A module's `prefix:` is put before each relative path, so it is where they start from.
        self.prefix = Path(workflow.modifier.path_modifier.replace_prefix("file")).parent
        self._overrides = workflow.config_settings.config
        self.files: list[Path] = list(workflow.overwrite_configfiles)
        self._is_inline = False
        if self.is_module and config:
            self._read_module_config()
        self.files = self.files or [Path(os.environ.get(STUDY_VARIABLE, "study.yaml")).absolute()]

    def _read_module_config(self) -> None:
        """It names a study file, or is what `configfile:` made of one, or stands by itself."""
        config, files = dict(self._config), list(map(Path, self._workflow.configfiles))
        if "study_file" in config:
            self.files = [(self.prefix / config.pop("study_file")).absolute()]
            self._overrides = config
        elif files and self.prefix == Path() and self._is_loaded_from(files):
            self.files = self.files or [files[-1].absolute()]
        else:
            self.files, self._is_inline = [(self.prefix / "config").absolute()], True

    def _is_loaded_from(self, files: list[Path]) -> bool:
        file = (self.files or files)[-1]
        loaded = load_configfile(file)
        keys = (loaded.keys() | self._config.keys()) - self._overrides.keys()
        return "study" in loaded and all(loaded.get(key) == self._config.get(key) for key in keys)

    def settings(self) -> Settings:
        if isinstance(loaded := self._config.get(LOADED), Settings):
            return loaded
        *beneath, file = self.files
        # In a module, an input may be the output of one of the parent's rules.
        if self._is_inline:
            return settings_from(self._config, file)
        return load_settings(file, self._overrides, beneath, inputs_exist=not self.is_module)

    def text(self, settings: Settings) -> bytes:
        """The study file's bytes, or a module's `config` written as one."""
        if self._is_inline:
            return yaml.safe_dump(
                as_typed(self._config), allow_unicode=True, sort_keys=False
            ).encode()
        return settings.file.read_bytes() if settings.file.is_file() else b""

    def placeholder(self) -> Settings:
        """Enough for the rules to be read, in place of a study file that is refused."""
        return settings_from({"study": {"title": "Refused"}}, Path("refused").absolute())

    def withdraw(self) -> None:
        if not self._is_inline:
            guard.withdraw_after_refusal(self.files, self._overrides)

    def pattern(self, settings: Settings, name: str) -> str:
        """Relative to where Snakemake works, as a user or a parent's rule would write it."""
        path, root = Path(os.path.normpath(settings.path(name))), self.prefix.absolute()
        if self.is_module and Path(name).is_absolute():
            return path.as_posix()
        if path.is_relative_to(root) or (self.is_module and path.drive == root.drive):
            return Path(os.path.relpath(path, root)).as_posix()
        return path.as_posix()

    def output_pattern(self, settings: Settings) -> Path:
        """Snakemake moves nearer to the folder if the path has braces, or it cannot write here."""
        pattern = self.pattern(settings, settings.output or f"outputs/{settings.file.stem}")
        has_braces = bool(re.search("[{}<]", pattern))
        if has_braces and self.is_module:
            raise UserError(
                f"{settings.file.name}: a module's `output` cannot be '{pattern}'. "
                "Name a folder with no brace in its path."
            )
        if not has_braces and (self.is_module or os.access(".", os.W_OK)):
            return Path(pattern)
        folder = settings.output_folder
        inside = next((p for p in (folder, *folder.parents) if re.search("[{}<]", p.name)), folder)
        try:
            inside.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise guard.unwritable(folder, error) from None
        self._workflow.workdir(inside)
        # With --directory, Snakemake ignores `workdir`.
        os.chdir(inside)
        return folder.relative_to(inside)
