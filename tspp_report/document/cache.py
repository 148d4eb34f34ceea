"""Work that does not depend on the data, kept in a folder of the user's temporary folder.

It holds compiled templates and typeset formulas, and a build gives the same bytes without it.
"""

import contextlib
import json
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket

from tspp_report import __version__, checksums


class _Compiled(jinja2.FileSystemBytecodeCache):
    """Each template is used only for the same text."""

    def dump_bytecode(self, bucket: Bucket) -> None:
        with contextlib.suppress(OSError):
            super().dump_bytecode(bucket)


def compiled_templates() -> jinja2.FileSystemBytecodeCache | None:
    """None if Jinja2 finds no folder that belongs to this user alone."""
    try:
        return _Compiled(pattern=f"tspp-report-{__version__}-{jinja2.__version__}-%s.cache")
    except (OSError, RuntimeError):
        return None


def remembered(basis: list[str], work: Callable[[], Sequence[Any]]) -> Sequence[Any]:
    """The plain values that `work` returns, which must depend on nothing but `basis`."""
    if not (templates := compiled_templates()):
        return work()
    file = Path(templates.directory, f"tspp-report-{checksums.of_value(basis)}.json")
    with contextlib.suppress(OSError, ValueError):
        return json.loads(file.read_bytes())
    values, draft = work(), file.with_suffix(f".{uuid.uuid4().hex}")
    with contextlib.suppress(OSError):
        draft.write_text(json.dumps(values), encoding="utf-8")
        draft.replace(file)
    return values
