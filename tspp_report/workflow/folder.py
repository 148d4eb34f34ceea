"""Care of the output folder: whole files only, and nothing outdated left in view.

A job writes into a staging folder. Its files then move into place, and last comes its receipt:
its fingerprint and the checksum of each file. Snakemake's rules pass receipts to one another.
"""

import contextlib
import json
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path

from tspp_report import checksums

WORK = ".work"
SUPERSEDED = f"{WORK}/superseded"
EDITED = f"{WORK}/edited"
MANIFEST = "manifest.json"
PUBLISHED_FOLDERS = ("tables", "figures", "submission")
PUBLISHED_FILES = ("report.pdf", "report.html", "report.docx", "results.csv", MANIFEST)


def receipt_name(job: str) -> str:
    return f"{WORK}/receipts/{job}.json"


def log_name(job: str) -> str:
    return f"{WORK}/logs/{job}.log"


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def staging(self, job: str) -> Path:
        """An empty folder laid out like the output folder."""
        # A new one each time: a process left by a killed build may still write to the last.
        (self.path / WORK / "staging").mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=f"{job}-", dir=self.path / WORK / "staging"))

    def publish(self, job: str, fingerprint: str, staging: Path) -> list[str]:
        """Returns the files that stood in the way though no build wrote them, which are kept."""
        staged = sorted(path for path in staging.rglob("*") if path.is_file())
        files = {path.relative_to(staging).as_posix(): checksums.of_file(path) for path in staged}
        draft = staging / "receipt"
        draft.write_text(json.dumps({"fingerprint": fingerprint, "files": files}), encoding="utf-8")
        # Until the files are all in place, the receipt only says what a later build must clear.
        receipt = self.path / receipt_name(job)
        receipt.parent.mkdir(parents=True, exist_ok=True)
        pending = draft.replace(receipt.with_suffix(".void"))
        foreign = [name for name in files if is_published(name) and (self.path / name).is_file()]
        for name in foreign:
            self._set_aside(name, EDITED)
        for name in files:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).replace(self.path / name)
        pending.replace(receipt)
        receipt.touch()
        return foreign

    def files_of(self, job: str) -> dict[str, str]:
        """The checksum of each file that a finished job wrote."""
        return _listed(self.path / receipt_name(job), "files")

    def fingerprint_of(self, job: str) -> str | None:
        return _read(self.path / receipt_name(job)).get("fingerprint")

    def void_outdated(self, jobs: Mapping[str, tuple[str, Iterable[str]]]) -> None:
        """Keep only the receipts that still hold; `jobs` has each fingerprint and needs, in order.

        Snakemake then runs the other jobs, whatever timestamps and its own records say.
        """
        current: set[str] = set()
        for job, (fingerprint, needs) in jobs.items():
            is_same = current.issuperset(needs) and self.fingerprint_of(job) == fingerprint
            if is_same and self._is_intact(job):
                current.add(job)
        for receipt in sorted((self.path / WORK / "receipts").glob("*.json")):
            if receipt.stem not in current:
                receipt.replace(receipt.with_suffix(".void"))

    def withdraw(self, jobs: Iterable[str] = ()) -> list[str]:
        """Move out of view the files of these jobs, and every file with no good receipt.

        Returns those that someone had edited, which are kept for good.
        """
        receipts = self.path / WORK / "receipts"
        for job in jobs:
            with contextlib.suppress(FileNotFoundError):
                (receipts / f"{job}.json").replace(receipts / f"{job}.void")
        void = sorted(receipts.glob("*.void"))
        # The manifest goes first: without it, `verify` fails on whatever an interruption leaves.
        recorded = dict.fromkeys([MANIFEST, *PUBLISHED_FILES], "")
        recorded |= _listed(self.path / MANIFEST, "outputs")
        for receipt in void:
            recorded |= _listed(receipt, "files")
        current = {name for good in receipts.glob("*.json") for name in _listed(good, "files")}
        edited = []
        for name, checksum in recorded.items():
            source = self.path / name
            is_ours = source.resolve().is_relative_to(self.path) and is_published(name)
            if is_ours and name not in current and source.is_file():
                if checksums.of_file(source) != checksum and name != MANIFEST:
                    edited.append(name)
                self._set_aside(name, EDITED if name in edited else SUPERSEDED)
        for receipt in void:
            receipt.unlink()
        return edited

    def tidy(self) -> None:
        """Once the report is whole again."""
        for name in (SUPERSEDED, f"{WORK}/staging"):
            shutil.rmtree(self.path / name, ignore_errors=True)

    def _set_aside(self, name: str, place: str) -> None:
        """Someone's own file never replaces an earlier one: it gets a number."""
        target = first = self.path / place / name
        numbers = count(2)
        while place == EDITED and target.exists():
            target = first.with_stem(f"{first.stem}-{next(numbers)}")
        target.parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).replace(target)

    def _is_intact(self, job: str) -> bool:
        try:
            files = self.files_of(job).items()
            return all(checksums.of_file(self.path / name) == checksum for name, checksum in files)
        except OSError:
            return False


def is_published(name: str) -> bool:
    return not name.startswith((".", "/")) and ".." not in name


def _read(path: Path) -> dict:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _listed(path: Path, key: str) -> dict[str, str]:
    files = _read(path).get(key)
    return files if isinstance(files, dict) else {}
