"""`make bench`: each piece of work beside its yardstick, in one run. Exits 1 if a ratio is missed.

Times are wall-clock medians. Memory is the largest resident size of any one process.
"""

import multiprocessing
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

ROOT = Path(__file__).parent.parent
SNAKEMAKE = Path(sys.executable).with_name("snakemake")
REPEATS = 3
TABLES = 10_000


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float = 0


@dataclass(frozen=True)
class Line:
    work: str
    cost: Cost
    against: float | None
    most: float
    most_gigabytes: float = 0

    @property
    def is_met(self) -> bool:
        in_time = self.against is not None and self.cost.seconds <= self.most * self.against
        return in_time and not 0 < self.most_gigabytes < self.cost.gigabytes

    def __str__(self) -> str:
        memory = f", {self.cost.gigabytes:.2f} GB" * bool(self.most_gigabytes)
        limit = _ratio(self.most) + f", {self.most_gigabytes:g} GB" * bool(self.most_gigabytes)
        if self.against is None:
            return f"| {self.work} | {_time(self.cost.seconds)} | needs epiR | | {limit} | NO |"
        cells = [
            self.work,
            _time(self.cost.seconds),
            _time(self.against),
            _ratio(self.cost.seconds / self.against) + memory,
            limit,
        ]
        return f"| {' | '.join(cells)} | {'yes' if self.is_met else 'NO'} |"


def _time(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{1e6 * seconds:.3g} µs"
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.1 else f"{seconds:.3g} s"


def _ratio(value: float) -> str:
    return f"{value:.3g}x" if value > 0.2 else f"1/{1 / value:.0f}"


def timed(*command: object, cwd: Path = ROOT, without: Path | None = None) -> Cost:
    """`without` is a folder to remove before each run."""
    runs = []
    for _ in range(REPEATS):
        if without:
            shutil.rmtree(without, ignore_errors=True)
        with tempfile.TemporaryFile("w+") as log:
            began = time.perf_counter()
            process = subprocess.Popen(list(map(str, command)), cwd=cwd, stdout=log, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
            runs.append(
                (
                    time.perf_counter() - began,
                    usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024),
                )
            )
            if status:
                log.seek(0)
                sys.exit(log.read())
    return Cost(statistics.median(run[0] for run in runs), max(run[1] for run in runs) / 1e9)


def apart(function: Callable[..., T], *arguments: object) -> T:
    """A child starts with its parent's memory on its account, so this process stays small."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def write_study(folder: Path, participants: int, levels: int) -> Path:
    import studies

    return studies.write_study(folder, participants, levels)


def results(scratch: Path, participants: int, levels: int) -> tuple[Cost, Path]:
    study = apart(write_study, scratch / f"{participants}_{levels}", participants, levels)
    cost = timed(SNAKEMAKE, "results", "--configfile", study, without=study.parent / "outputs")
    return cost, study.with_name("participants.csv")


def tspp_per_table() -> float:
    """Every estimate and interval of the paper's section 4, for its screening setting."""
    import numpy as np

    from tspp_report.stats.accuracy import Accuracy
    from tspp_report.stats.performance import Performance
    from tspp_report.stats.shares import Population

    truth = [[0.98, 0.01, 0.01], [0.25, 0.65, 0.10], [0.30, 0.20, 0.50], [0.60, 0.20, 0.20]]
    random = np.random.default_rng(1)
    sizes = np.column_stack(
        [np.full(TABLES, 1000), random.multinomial(1000, [0.5, 0.4, 0.1], TABLES)]
    )
    tables = random.multinomial(sizes, truth)
    runs = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        accuracy, performance = Accuracy(tables), Performance(tables, Population.overall(0.016))
        for name in (
            "specificity",
            "false_positive",
            "sensitivity",
            "intrinsic_accuracy",
            "false_negative",
            "wrong_tissue",
            "crude_sensitivity",
            "overall_accuracy",
            "tissue_accuracy",
        ):
            getattr(accuracy, name)()
        for name in ("pvp", "pvn", "marginal", "overall_pvp", "ppv", "npv"):
            getattr(performance, name)()
        runs.append((time.perf_counter() - began) / TABLES)
    return statistics.median(runs)


def epir_per_table() -> float | None:
    script = (
        "suppressMessages(library(epiR)); invisible(epi.tests(c(80, 20, 20, 180)));"
        "once <- function() system.time(for (i in 1:200) epi.tests(c(80, 20, 20, 180)))[[3]];"
        "cat(median(replicate(3, once())) / 200)"
    )
    try:
        return float(
            subprocess.run(["Rscript", "-e", script], capture_output=True, check=True).stdout
        )
    except (OSError, subprocess.CalledProcessError):
        return None


def bootstraps() -> tuple[float, float]:
    import borrowing

    return borrowing.measure()


def lines(scratch: Path) -> Iterator[Line]:
    # With nothing to do, which is quicker than running even an empty job.
    (scratch / "Snakefile").write_text("rule all:\n    input: 'Snakefile'\n")
    empty = timed(SNAKEMAKE, "--cores", "all", cwd=scratch).seconds
    imports = timed(
        sys.executable, "-c", "import scipy.special, pandas, matplotlib.pyplot, weasyprint"
    )
    build = (SNAKEMAKE, "--configfile", "study.yaml", "--config", f"output={scratch / 'default'}")
    yield Line(
        "The default report from nothing",
        timed(*build, without=scratch / "default"),
        empty + imports.seconds,
        6,
    )
    yield Line("A rerun with nothing changed", timed(*build), empty, 2)

    million, file = results(scratch, 1_000_000, 20)
    reading = timed(sys.executable, "-c", f"import pandas; pandas.read_csv({str(file)!r})")
    yield Line("`results` for 1 million participants", million, empty + reading.seconds, 5, 1)
    yield Line(
        "The same for 10 million", results(scratch, 10_000_000, 20)[0], million.seconds, 11, 3
    )
    few, many = (results(scratch, 1_000_000, levels)[0] for levels in (50, 500))
    yield Line("`results` for 500 levels", many, few.seconds, 11)

    yield Line(
        "`tspp` for a 4x3 table in a batch", Cost(apart(tspp_per_table)), epir_per_table(), 1 / 300
    )
    ours, loop = apart(bootstraps)
    yield Line("2,000 borrowing bootstraps", Cost(ours), loop, 1 / 20)


def main() -> int:
    print("| Work | Time | Yardstick | Ratio | At most | Met |\n|---|---|---|---|---|---|")
    measured = []
    with tempfile.TemporaryDirectory() as scratch:
        for line in lines(Path(scratch)):
            print(line, flush=True)
            measured.append(line)
    return 0 if all(line.is_met for line in measured) else 1


if __name__ == "__main__":
    sys.exit(main())
