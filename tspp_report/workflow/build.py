"""The Snakefile's one object: it opens a study, names each rule's files, and runs its jobs."""

import contextlib
import gc
import logging
import os
import shutil
import sys
import time
import traceback
from pathlib import Path
from typing import Any

from tspp_report.errors import UserError
from tspp_report.settings.loader import load_settings
from tspp_report.workflow import guard
from tspp_report.workflow.folder import EDITED, SUPERSEDED, OutputFolder, log_name, receipt_name
from tspp_report.workflow.plan import Job, Plan, stamp
from tspp_report.workflow.step import Step, changed_during_build

STUDY_VARIABLE = "TSPP_STUDY_FILE"
"""How `tspp-report build` names a study file that Snakemake's own loader could not read."""
_ERROR = "Error: "


def open_build(workflow: Any) -> "Build":
    """A mistake in the study file ends the command here, with one paragraph."""
    *beneath, study = map(
        Path, workflow.overwrite_configfiles or [os.environ.get(STUDY_VARIABLE, "study.yaml")]
    )
    overrides = workflow.config_settings.config
    writes = workflow.is_main_process and not workflow.output_settings.dryrun
    try:
        try:
            plan = Plan(load_settings(study, overrides, beneath))
        except UserError:
            if writes:
                guard.withdraw_after_refusal(study.absolute(), overrides)
            raise
        return Build(workflow, plan, writes)
    except UserError as error:
        sys.exit(f"{_ERROR}{error}")


def _say(text: str) -> None:
    print(text, file=sys.stderr)


class Build:
    def __init__(self, workflow: Any, plan: Plan, writes: bool) -> None:
        self._workflow, self._plan = workflow, plan
        self._output = OutputFolder(plan.settings.output_folder)
        self._failures: list[str] = []
        self._running: list[str] = []
        self.folder = self._output.path
        guard.refuse_overwriting(
            self.folder, [plan.settings.file, *plan.stamps], plan.settings.file.name
        )
        try:
            if writes:
                self._lock = guard.take_lock(self.folder)
                self._output.void_outdated(
                    {name: (job.fingerprint, job.needs) for name, job in plan.jobs.items()}
                )
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise guard.unwritable(self.folder, error) from None
        if workflow.overwrite_workdir is not None:
            # With --directory, Snakemake ignores the Snakefile's `workdir`.
            os.chdir(self.folder)
        # Laying out a PDF makes millions of long-lived objects, which the collector would rescan.
        gc.set_threshold(100_000)
        logging.getLogger("snakemake.logging").addFilter(self._without_traceback)

    receipt = staticmethod(receipt_name)
    log = staticmethod(log_name)

    def names(self, kind: str) -> str:
        """A wildcard constraint that matches the jobs of one rule."""
        return "|".join(name for name, job in self._plan.jobs.items() if job.kind == kind) or "(?!)"

    def needs(self, name: str) -> list[str]:
        return [receipt_name(need) for need in self._plan.jobs[name].needs]

    def fingerprint(self, name: str) -> str:
        return self._plan.jobs[name].fingerprint

    def memory_mb(self, least: int, per_input_mb: int = 0) -> int:
        """For a cluster's scheduler: a floor, and a multiple of the inputs' size."""
        size = sum(found[0] for found in self._plan.stamps.values() if found)
        return least + per_input_mb * size // 1_000_000

    def start(self) -> None:
        """Before the first job: whatever it will outdate leaves the folder's view."""
        receipts = {receipt_name(name): name for name in self._plan.jobs}
        files = (str(file) for job in self._workflow.dag.needrun_jobs() for file in job.output)
        self._running = [receipts[file] for file in files if file in receipts]
        if self._workflow.touch:
            return
        outdated = set(self._running)
        for name, job in self._plan.jobs.items():
            if outdated.intersection(job.needs):
                outdated.add(name)
        try:
            self._say_kept(self._output.withdraw(outdated))
        except OSError as error:
            sys.exit(f"{_ERROR}{guard.unwritable(self.folder, error)}")
        for name in self._running:
            (self.folder / log_name(name)).unlink(missing_ok=True)

    def run(self, name: str) -> None:
        job, began = self._plan.jobs[name], time.monotonic()
        staging = None
        try:
            staging = self._output.staging(name)
            step = Step(
                name, job.step, job.settings, job.needs, job.arguments, self.folder, staging
            )
            step.log(f"Running {job.arguments.get('call', job.step)} for {job.fingerprint}")
            step.run_apart() if job.heavy and self._workflow.is_main_process else step.run()
            self._refuse_mixed_sources(job)
            self._say_kept(self._output.publish(name, job.fingerprint, staging))
            step.log(f"Done in {time.monotonic() - began:.2f} s")
        except (UserError, OSError) as error:
            mistake = (
                error if isinstance(error, UserError) else guard.unwritable(self.folder, error)
            )
            self._failures.append(f"{_ERROR}{mistake}")
            self._log_failure(name, self._failures[-1])
            raise mistake from None
        except Exception:
            self._log_failure(name, traceback.format_exc())
            raise
        finally:
            if staging:
                shutil.rmtree(staging, ignore_errors=True)

    def finish(self) -> None:
        if (self.folder / receipt_name("manifest")).exists():
            self._output.tidy()
            _say(f"The report is in {self.folder / 'report.pdf'}")

    def explain_failure(self) -> None:
        """Last on the screen. A job on a cluster has left its message in its log."""
        failures = list(self._failures)
        for name in self._running:
            with contextlib.suppress(OSError):
                lines = (self.folder / log_name(name)).read_text(encoding="utf-8").splitlines()
                failures += [
                    line for line in lines if line.startswith(_ERROR) and not self._failures
                ]
        if (self.folder / SUPERSEDED).is_dir():
            _say(f"The last report is out of date, and its files are in {self.folder / SUPERSEDED}")
        for failure in dict.fromkeys(failures):
            _say(f"\n{failure}\n")

    def _say_kept(self, names: list[str]) -> None:
        for name in names:
            _say(f"{name} was not as a build left it, so it is kept in {self.folder / EDITED}")

    def _refuse_mixed_sources(self, job: Job) -> None:
        """On a cluster each job reads the study afresh, and so may not see what the last did."""
        changed = [path.name for path, before in self._plan.stamps.items() if stamp(path) != before]
        if any(self._output.fingerprint_of(need) != self.fingerprint(need) for need in job.needs):
            changed.append(f"{self._plan.settings.file.name} or an input")
        if changed:
            raise changed_during_build(changed[0])

    def _log_failure(self, name: str, text: str) -> None:
        with (
            contextlib.suppress(OSError),
            (self.folder / log_name(name)).open("a", encoding="utf-8") as log,
        ):
            print(text, file=log)

    @staticmethod
    def _without_traceback(record: logging.LogRecord) -> bool:
        return f"{UserError.__name__} in file" not in str(record.msg)
