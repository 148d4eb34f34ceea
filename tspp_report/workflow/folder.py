"""Care of the output folder: whole files only, and nothing outdated left in view.

A job writes into a staging folder. Its files then move into place, and last comes its receipt:
its fingerprint and the checksum of each file. Snakemake's rules pass receipts to one another.
"""

import contextlib
import json
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from tspp_report import checksums

WORK = ".work"
SUPERSEDED = "superseded"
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
        folder = self.path / WORK / "staging" / job
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        return folder

    def publish(self, job: str, fingerprint: str, staging: Path) -> None:
        staged = sorted(path for path in staging.rglob("*") if path.is_file())
        files = {path.relative_to(staging).as_posix(): checksums.of_file(path) for path in staged}
        draft = staging / "receipt"
        draft.write_text(json.dumps({"fingerprint": fingerprint, "files": files}), encoding="utf-8")
        # Until the files are all in place, the receipt only says what a later build must clear.
        receipt = self.path / receipt_name(job)
        receipt.parent.mkdir(parents=True, exist_ok=True)
        pending = draft.replace(receipt.with_suffix(".void"))
        for name in files:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).replace(self.path / name)
        pending.replace(receipt)
        receipt.touch()

    def files_of(self, job: str) -> dict[str, str]:
        """The checksum of each file that a finished job wrote."""
        return _listed(self.path / receipt_name(job), "files")

    def void_outdated(self, jobs: Mapping[str, tuple[str, Iterable[str]]]) -> None:
        """Keep only the receipts that still hold; `jobs` has each fingerprint and needs, in order.

        Snakemake then runs the other jobs, whatever timestamps and its own records say.
        """
        current: set[str] = set()
        for job, (fingerprint, needs) in jobs.items():
            receipt = self.path / receipt_name(job)
            is_same = current.issuperset(needs) and _read(receipt).get("fingerprint") == fingerprint
            if is_same and self._is_intact(receipt):
                current.add(job)
        for receipt in sorted((self.path / WORK / "receipts").glob("*.json")):
            if receipt.stem not in current:
                receipt.replace(receipt.with_suffix(".void"))

    def withdraw(self, jobs: Iterable[str] = ()) -> None:
        """Move the files of these jobs, and every file with no good receipt, to `superseded/`."""
        receipts = self.path / WORK / "receipts"
        for job in jobs:
            with contextlib.suppress(FileNotFoundError):
                (receipts / f"{job}.json").replace(receipts / f"{job}.void")
        void = sorted(receipts.glob("*.void"))
        # The manifest goes first: without it, `verify` fails on whatever an interruption leaves.
        names = [MANIFEST, *PUBLISHED_FILES, *_listed(self.path / MANIFEST, "outputs")]
        names += [name for receipt in void for name in _listed(receipt, "files")]
        current = {
            name for receipt in receipts.glob("*.json") for name in _listed(receipt, "files")
        }
        for name in dict.fromkeys(names):
            source = self.path / name
            is_ours = source.resolve().is_relative_to(self.path) and is_published(name)
            if is_ours and name not in current and source.is_file():
                (self.path / SUPERSEDED / name).parent.mkdir(parents=True, exist_ok=True)
                source.replace(self.path / SUPERSEDED / name)
        for receipt in void:
            receipt.unlink()

    def tidy(self) -> None:
        """Once the report is whole again."""
        for name in (SUPERSEDED, f"{WORK}/staging"):
            shutil.rmtree(self.path / name, ignore_errors=True)

    def _is_intact(self, receipt: Path) -> bool:
        try:
            files = _listed(receipt, "files").items()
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
