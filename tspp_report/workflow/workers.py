"""The processes that run the steps.

Snakemake's own process may be a parent workflow's, so no library is loaded or set up there. And a
new process for each job would cost more than the job, so these few take one step after another.
They are not multiprocessing's, whose processes would each import Snakemake again.
"""

import contextlib
import gc
import importlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
import weakref
from collections.abc import Sequence
from typing import Any, BinaryIO

from tspp_report.errors import UserError
from tspp_report.workflow.step import Step, imported

MOST_FOR_QUICK_STEPS = 3
"""Another would take longer to load its libraries than it could save."""
_IDLE_SECONDS = 0.05

_Process = subprocess.Popen[bytes]


class Workers:
    """Snakemake limits how many jobs run at once, and so how many of these there are."""

    def __init__(self) -> None:
        self.has_run = False
        self._started: list[_Process] = []
        self._idle: list[_Process] = []
        self._choosing = threading.Lock()
        self._quick = threading.Semaphore(MOST_FOR_QUICK_STEPS)
        self.close = weakref.finalize(self, _end, self._started)

    def prepare(self, steps: Sequence[Step], cores: int) -> None:
        """Start some now, to load in their spare time what these steps will need."""
        count = min(cores, len(steps))
        for number in range(1, count + 1):
            # The first takes the steps that run alone, and the last lays out the PDF.
            own = [step for step in steps if number == 1 or step.is_analysis or step.is_figure]
            pdf = [step for step in steps if number == count and step.name == "pdf"]
            modules = [module for step in own + pdf for module in _modules(step)]
            self._idle.append(self._start([*dict.fromkeys(modules), *["weasyprint" for _ in pdf]]))

    def run(self, step: Step) -> None:
        self.has_run = True
        self.call(step.runs, step)

    def call(self, function: str, step: Step, *more: object) -> Any:
        """What the `module:function` returns."""
        with contextlib.nullcontext() if step.long else self._quick:
            worker = self._take(is_for_pdf=step.name == "pdf")
            assert worker.stdin and worker.stdout
            try:
                # Twice, so that the thread that listens imports nothing to read it.
                pickle.dump(pickle.dumps((function, step, *more)), worker.stdin)
                worker.stdin.flush()
                answer = pickle.load(worker.stdout)
            except (EOFError, OSError):
                raise UserError(
                    f"The step {step.title} stopped with status {worker.wait()}. If it ran out of "
                    "memory or was interrupted, run the same command again to carry on."
                ) from None
            with self._choosing:
                self._idle.append(worker)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _take(self, is_for_pdf: bool) -> _Process:
        """The PDF gets the last that was prepared, and any other step the first."""
        with self._choosing:
            self._idle.sort(key=self._started.index, reverse=not is_for_pdf)
            return self._idle.pop() if self._idle else self._start([])

    def _start(self, modules: list[str]) -> _Process:
        # The same path as this process, so that it runs the code whose checksum is recorded.
        path = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        environment = {"OPENBLAS_NUM_THREADS": "1"} | os.environ | path
        command, pipe = [sys.executable, "-P", "-m", __name__, *modules], subprocess.PIPE
        self._started.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment))
        return self._started[-1]


def _modules(step: Step) -> list[str]:
    return [call.partition(":")[0] for call in (step.runs, step.call) if call]


def _end(workers: list[_Process]) -> None:
    for worker in workers:
        worker.kill()
    for worker in workers:
        with contextlib.suppress(OSError):
            worker.communicate()


def _listen(channel: BinaryIO, requests: queue.Queue[bytes]) -> None:
    """The worker ends as soon as the build does, however that ends."""
    try:
        while True:
            requests.put(pickle.load(channel))
    finally:
        os._exit(1)


def _load(module: str) -> None:
    """What a library makes as it loads is kept for good, so the collector need never scan it."""
    if module not in sys.modules:
        gc.disable()
        # A step that needs a missing library says so itself.
        with contextlib.suppress(Exception):
            importlib.import_module(module)
        gc.freeze()
        gc.enable()


def _answer(request: bytes) -> Any:
    try:
        function, step, *more = pickle.loads(request)
        for module in _modules(step):
            _load(module)
        # The PDF's layout keeps nearly all that it makes, so collecting would only take time.
        if step.name == "pdf":
            gc.disable()
        return imported(function)(step, *more)
    except UserError as error:
        return UserError(str(error))
    except OSError as error:
        return error
    except Exception:
        return RuntimeError(traceback.format_exc())
    finally:
        gc.enable()


def _serve(modules: list[str]) -> None:
    # No library may print among the answers. On Windows one can hang as it loads, if a thread is
    # waiting on the standard input.
    channel, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # Figures and tables make many small objects, which are not worth scanning so often.
    gc.set_threshold(100_000)
    requests: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_listen, args=[channel, requests], daemon=True).start()
    patience = 0.0
    while True:
        try:
            request = requests.get(timeout=patience if modules else None)
        except queue.Empty:
            _load(modules.pop(0))
            patience = 0
        else:
            answers.write(pickle.dumps(_answer(request)))
            answers.flush()
            patience = _IDLE_SECONDS


if __name__ == "__main__":
    try:
        _serve(sys.argv[1:])
    except (KeyboardInterrupt, BrokenPipeError):
        os._exit(1)
