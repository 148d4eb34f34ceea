"""One job at work: where it reads, where it writes, and how it is run."""

import importlib
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tspp_report.errors import UserError
from tspp_report.settings.model import Settings
from tspp_report.workflow.folder import WORK, log_name

# Jobs are threads, and two threads importing one large library can see it half made.
_IMPORTING = threading.Lock()


@dataclass(frozen=True)
class Step:
    name: str
    call: str
    settings: Settings
    needs: tuple[str, ...]
    arguments: dict[str, Any]
    folder: Path
    staging: Path

    def output(self, name: str) -> Path:
        """Where to write a file that will be `name` in the output folder."""
        path = self.staging / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def kept(self, name: str) -> Path:
        """Where to write a file that only later steps read."""
        return self.output(f"{WORK}/{name}")

    def earlier(self, name: str) -> Path:
        """A file that an earlier step kept."""
        return self.folder / WORK / name

    def log(self, text: str) -> None:
        with (self.folder / log_name(self.name)).open("a", encoding="utf-8") as file:
            print(text, file=file)

    def progress(self, text: str) -> None:
        """Tell the person who is waiting."""
        self.log(text)
        print(f"  {self.name}: {text}", file=sys.stderr, flush=True)

    def run(self) -> None:
        imported(self.call)(self)

    def run_apart(self) -> None:
        """In a process of its own, since threads share one core for Python's own work."""
        command = [sys.executable, "-P", "-c", f"import {__name__} as step; step.serve()"]
        done = subprocess.run(
            command, input=pickle.dumps(self), stdout=subprocess.PIPE, check=False
        )
        if done.stdout:
            raise pickle.loads(done.stdout)
        if done.returncode:
            raise UserError(
                f"The step {self.name} stopped with status {done.returncode}. If it ran out of "
                "memory or was interrupted, run the same command again to carry on."
            )


def changed_during_build(name: str) -> UserError:
    return UserError(f"{name}: changed during the build. Run the same command again.")


def serve() -> None:
    """The other end of `Step.run_apart`: a mistake that the user can mend is sent back."""
    channel, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        pickle.load(sys.stdin.buffer).run()
    except (UserError, OSError) as error:
        channel.write(pickle.dumps(error))
        channel.flush()
    except KeyboardInterrupt:
        sys.exit(130)


def imported(call: str) -> Callable[..., Any]:
    """The function that `module:function` names."""
    module, function = call.split(":")
    with _IMPORTING:
        return getattr(importlib.import_module(module), function)
