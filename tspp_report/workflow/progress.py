"""What a build says at the terminal: a line for each job, and then what it found."""

import contextlib
import logging
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.logging import LogEvent, format_percentage, logger
from snakemake.settings.enums import Quietness

from tspp_report.errors import UserError
from tspp_report.workflow.folder import EDITED, SUPERSEDED
from tspp_report.workflow.step import Step, imported

if TYPE_CHECKING:
    from tspp_report.workflow.build import Build

ERROR = "Error: "
_WORTH_SAYING = re.compile("Nothing to be done|submitted|Terminating|Will exit|restart")


def say(text: str) -> None:
    """A user's label is never read as a terminal's control code."""
    print(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text), file=sys.stderr, flush=True)


def say_kept(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        say(f"{name} was not as a build left it, so it is kept in {folder / EDITED}")


def hide_tracebacks_of_mistakes() -> None:
    logger.addFilter(lambda record: f"{UserError.__name__} in file" not in str(record.msg))


def be_brief(workflow: Any, failures: list[str]) -> None:
    """Snakemake's full account still goes to its log, and with --verbose to the terminal."""
    options = workflow.output_settings
    finished: list[str] = []

    def is_shown(record: logging.LogRecord) -> bool:
        event = getattr(record, "event", None)
        if event == LogEvent.JOB_FINISHED:
            job = next(job for job in workflow.dag.jobs if job.jobid == vars(record)["job_id"])
            finished.append(job.name + "".join(f" ({value})" for value in job.wildcards))
        elif event == LogEvent.PROGRESS:
            done, total = vars(record)["done"], vars(record)["total"]
            share = format_percentage(done, total)
            say(f"{done:>{len(str(total))}} of {total} steps ({share}) done: {', '.join(finished)}")
            finished.clear()
        elif event == LogEvent.JOB_ERROR:
            # A mistake of the user's gets a paragraph of its own at the end.
            return not failures
        elif "were not present when the DAG was created" in str(record.msg):
            # So it is with a figure that was asked for by name.
            return False
        return record.levelno > logging.INFO or bool(_WORTH_SAYING.search(str(record.msg)))

    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler" and not options.verbose:
            handler.addFilter(is_shown)


def explain_failure(build: "Build", due: Iterable[Step]) -> bool:
    """Last on the screen. Returns whether the failure is one that the user can mend."""
    folder, failures = build.folder.path, list(build.failures)
    # A job in another process has left its message in its log.
    for step in () if failures else due:
        with contextlib.suppress(OSError):
            text = (folder / step.log_file).read_text(encoding="utf-8")
            failures += re.findall(f"^{ERROR}.*", text, re.M | re.S)
    if (folder / SUPERSEDED).is_dir():
        say(f"The last report is out of date, and its files are in {folder / SUPERSEDED}")
    for failure in dict.fromkeys(failures):
        say(f"\n{failure.rstrip()}\n")
    return bool(failures)


def close(workflow: Any, build: "Build", steps: dict[str, Step], is_whole: bool) -> None:
    """`steps` are those that the targets needed."""
    folder = build.folder.path
    if Quietness.ALL in (workflow.output_settings.quiet or ()):
        return
    if is_whole:
        say((folder / build.steps["review"].outputs["closing"]).read_text(encoding="utf-8"))
        say(f"Every warning and note is in {folder / 'review.md'}")
    elif "results" in steps and (folder / "results.csv").exists():
        say(imported("tspp_report.workflow.steps.review:so_far")(build.steps["review"], steps))
    if "pdf" in steps and (folder / "report.pdf").exists():
        say(f"The report is in {folder / 'report.pdf'}")
    elif "results" in steps and (folder / "results.csv").exists():
        say(f"The results are in {folder / 'results.csv'}")
