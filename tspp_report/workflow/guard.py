"""What must hold before a build writes anything."""

import contextlib
import errno
import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from tspp_report.errors import UserError
from tspp_report.labels import nearest
from tspp_report.settings.yaml_text import read_yaml
from tspp_report.text import read_prose
from tspp_report.workflow.catalogue import ANALYSES
from tspp_report.workflow.folder import (
    PUBLISHED_FILES,
    PUBLISHED_FOLDERS,
    WORK,
    OutputFolder,
)

_DOCUMENTS = ("manifest", "submission", "pdf", "html", "docx", "results", "tables")


def unwritable(folder: Path, error: OSError) -> UserError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        remedy = "The disk is full: free some space, then run the same command to carry on."
    else:
        remedy = "Make it a writable folder, or name another as `output` in the study file."
    return UserError(f"{folder}: cannot write to the output folder ({error.strerror}). {remedy}")


def take_lock(folder: Path) -> BaseFileLock:
    """The system frees this lock however the process ends, so none is ever left to remove."""
    try:
        (folder / WORK).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        lock = FileLock(folder / WORK / "lock", thread_local=False)
        lock.acquire(blocking=False)
    except Timeout:
        raise UserError(
            f"{folder}: another build is writing to this output folder. Wait for it to end, or "
            "name another folder as `output` in the study file."
        ) from None
    except OSError as error:
        raise unwritable(folder, error) from None
    return lock


def published_files() -> list[str]:
    """Every file that some build may write at the top of an output folder."""
    return [*PUBLISHED_FILES, *(f"{table}.csv" for entry in ANALYSES for table in entry.publishes)]


def refuse_overwriting(folder: Path, inputs: Iterable[Path], study: str) -> None:
    ours = [folder / name for name in (*published_files(), *PUBLISHED_FOLDERS, WORK)]
    for path in inputs:
        if any(path.resolve().is_relative_to(place) for place in ours):
            raise UserError(
                f"{study}: the input '{path.name}' lies where the build writes its own files, in "
                f"{folder}. Move it, or name another folder as `output`."
            )


def withdraw_after_refusal(study: Path, overrides: Mapping[str, Any]) -> None:
    """The study file is unusable, so an earlier report from it is no longer current."""
    with contextlib.suppress(UserError, OSError):
        name = overrides.get("output") or _typed_output(study) or f"outputs/{study.stem}"
        folder = (study.parent / Path(str(name).replace("\\", "/")).expanduser()).resolve()
        if (folder / WORK / "receipts").is_dir():
            lock = take_lock(folder)
            try:
                OutputFolder(folder).withdraw(_DOCUMENTS)
            finally:
                lock.release()


def _typed_output(study: Path) -> Any:
    """The key may be the very one that is mistyped, and the file may not be valid YAML."""
    try:
        values = read_yaml(study)
    except UserError:
        line = r"""^["']?(\w+)["']?:\s+["']?(.+?)["']? *(?: #.*)?$"""
        values = dict(re.findall(line, read_prose(study), re.M))
    return values.get(nearest("output", values, cutoff=0.75) or "")
