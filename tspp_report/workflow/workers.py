"""Processes for the long steps, since threads share one core for Python's own work.

Not multiprocessing's, whose processes would each import Snakemake again.
"""

import contextlib
import gc
import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Callable, Sequence

from tspp_report.errors import UserError
from tspp_report.workflow.step import Step, imported


class Workers:
    """They start with the build, so as to import their libraries while the inputs are read."""

    def __init__(self, steps: Sequence[Step], most: int, meanwhile: Callable[[], None]) -> None:
        calls = dict.fromkeys(call for step in steps for call in (step.runs, step.call))
        self._command = [sys.executable, "-P", "-m", __name__, *calls]
        self._meanwhile = meanwhile
        self._started: list[subprocess.Popen[bytes]] = []
        self._idle: queue.LifoQueue[subprocess.Popen[bytes]] = queue.LifoQueue()
        for _ in steps[:most]:
            self._start()

    def run(self, step: Step) -> None:
        worker = self._idle.get()
        assert worker.stdin and worker.stdout
        try:
            worker.stdin.write(pickle.dumps(step))
            worker.stdin.flush()
            self._meanwhile()
            mistake = pickle.load(worker.stdout)
        except (EOFError, OSError):
            self._start()
            raise UserError(
                f"The step {step.title} stopped with status {worker.wait()}. If it ran out of "
                "memory or was interrupted, run the same command again to carry on."
            ) from None
        self._idle.put(worker)
        if mistake:
            raise mistake

    def close(self) -> None:
        for worker in self._started:
            worker.kill()
            with contextlib.suppress(OSError):
                worker.communicate()

    def _start(self) -> None:
        pipe, environment = subprocess.PIPE, {"OPENBLAS_NUM_THREADS": "1"} | os.environ
        self._started.append(
            subprocess.Popen(self._command, stdin=pipe, stdout=pipe, env=environment)
        )
        self._idle.put(self._started[-1])


def _next_step() -> Step | None:
    try:
        return pickle.load(sys.stdin.buffer)
    except EOFError:
        return None


def _serve(calls: list[str]) -> None:
    """Runs each step that is sent, and sends back any mistake that the user can mend."""
    channel, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.set_threshold(100_000)
    for call in calls:
        imported(call)
    while step := _next_step():
        mistake: Exception | None = None
        try:
            step.run()
        except UserError as error:
            mistake = UserError(str(error))
        except OSError as error:
            mistake = error
        channel.write(pickle.dumps(mistake))
        channel.flush()


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        _serve(sys.argv[1:])
