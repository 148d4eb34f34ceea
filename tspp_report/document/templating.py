"""Jinja2, set up so that a sponsor's template sees only its context and other templates."""

import traceback
from pathlib import Path
from typing import Any

import jinja2
from jinja2.sandbox import SandboxedEnvironment

from tspp_report.document.cache import compiled_templates
from tspp_report.document.filters import FILTERS
from tspp_report.errors import UserError
from tspp_report.resources import TEMPLATES
from tspp_report.settings.model import Settings
from tspp_report.text import read_prose

_SHARED = {
    f"{name}.html.j2" for name in ("macros", "wording", "truths", "two_by_two", "marker_macros")
}
_OWN = "as-written"


class _Folder(jinja2.FileSystemLoader):
    """Reads templates in the encodings that the study file may have."""

    def get_source(self, environment: jinja2.Environment, template: str) -> Any:
        path = Path(self.searchpath[0]).joinpath(*jinja2.loaders.split_template_path(template))
        if not path.is_file():
            raise jinja2.TemplateNotFound(template)
        return read_prose(path), str(path), lambda: True


class _WithReleasedNames(_Folder):
    """Ours, with the shared names that only templates of earlier versions still use."""

    def get_source(self, environment: jinja2.Environment, template: str) -> Any:
        text, path, is_current = super().get_source(environment, template)
        if template in _SHARED and (released := TEMPLATES / "released" / template).is_file():
            text += read_prose(released)
        return text, path, is_current


class _Overrides(_Folder):
    """The sponsor's. Their copy of a file of shared names takes any that it lacks from ours."""

    def get_source(self, environment: jinja2.Environment, template: str) -> Any:
        found = super().get_source(environment, template)
        if template not in _SHARED:
            return found
        text, path, is_current = _WithReleasedNames(TEMPLATES).get_source(environment, template)
        # A parent runs after the template that extends it, so its names win.
        return f'{{% extends "{_OWN}/{template}" %}}{text}', path, is_current


def _loader(own: Path | None) -> jinja2.BaseLoader:
    if own is None:
        return _Folder(TEMPLATES)
    ours = _WithReleasedNames(TEMPLATES)
    by_prefix = jinja2.PrefixLoader({"bundled": ours, _OWN: _Folder(own)})
    return jinja2.ChoiceLoader([_Overrides(own), ours, by_prefix])


class Templates:
    """A sponsor's file replaces ours of the same name, which stays at hand as `bundled/NAME`."""

    def __init__(self, settings: Settings) -> None:
        own = settings.report.templates
        self._is_overridden = own is not None
        self._environment = SandboxedEnvironment(
            loader=_loader(settings.path(own) if own else None),
            bytecode_cache=compiled_templates(),
            autoescape=True,
            optimized=False,  # each template runs once, so folding its constants only takes time
            undefined=jinja2.StrictUndefined,
        )
        self._environment.filters.update(FILTERS)
        del self._environment.globals["lipsum"]

    def render(self, name: str, **context: Any) -> str:
        # As globals, the context reaches imported macros too. A cached one would keep the last's.
        if self._environment.cache:
            self._environment.cache.clear()
        self._environment.globals.update(context)
        try:
            return self._environment.get_template(name).render()
        except Exception as error:
            if not self._is_overridden or isinstance(error, UserError):
                raise
            frames = [
                f
                for f in traceback.extract_tb(error.__traceback__)
                if f.filename.endswith((".j2", ".css"))
            ]
            place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else name
            raise UserError(
                f"{place}: the template cannot be filled in ({type(error).__name__}: {error}). "
                "Correct it in the folder that `report.templates` names."
            ) from None
