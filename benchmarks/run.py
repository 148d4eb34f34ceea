"""`make bench`: each piece of work beside its yardstick, in one run. Exits 1 if a ratio is missed.

Times are wall-clock medians. Memory is the largest resident size of any one process.
Name parts to run them alone: `reports` (the default report's three rows), `large`, `estimators`.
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


def once(*command: object, cwd: Path = ROOT) -> Cost:
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), cwd=cwd, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            log.seek(0)
            sys.exit(log.read())
    return Cost(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9)


def in_turn(*works: Callable[[], Cost], repeats: int = REPEATS) -> list[Cost]:
    """Work and its yardstick take turns, so that a slow spell of the machine falls on both."""
    rounds = [[work() for work in works] for _ in range(repeats)]
    return [
        Cost(statistics.median(run.seconds for run in runs), max(run.gigabytes for run in runs))
        for runs in zip(*rounds, strict=True)
    ]


def build(study: Path, *targets: str, afresh: bool = True) -> Cost:
    if afresh:
        shutil.rmtree(study.parent / "outputs", ignore_errors=True)
    return once(
        SNAKEMAKE, *targets, "-s", ROOT / "Snakefile", "--configfile", study, cwd=study.parent
    )


def nothing_to_do(scratch: Path) -> Cost:
    """Quicker than running even an empty job."""
    (scratch / "Snakefile").write_text("rule all:\n    input: 'Snakefile'\n")
    return once(SNAKEMAKE, "--cores", "all", cwd=scratch)


def bare_snakemake_and(scratch: Path, code: str) -> Cost:
    return Cost(nothing_to_do(scratch).seconds + once(sys.executable, "-c", code).seconds)


def apart(function: Callable[..., T], *arguments: object) -> T:
    """A child starts with its parent's memory on its account, so this process stays small."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def write_study(folder: Path, participants: int, levels: int) -> Path:
    import studies

    return studies.write_study(folder, participants, levels)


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


def reports(scratch: Path) -> Iterator[Line]:
    shutil.copytree(ROOT / "inputs", scratch / "example" / "inputs")
    study = Path(shutil.copy(ROOT / "study.yaml", scratch / "example"))

    def reworded() -> Cost:
        text = study.read_text(encoding="utf-8")
        assert "  overview: >-\n" in text
        more = text.replace("  overview: >-\n", "  overview: >-\n      One more sentence.\n")
        study.write_text(more, encoding="utf-8")
        return build(study, afresh=False)

    imports = "import scipy.special, pandas, matplotlib.pyplot, weasyprint"
    whole, changed, against = in_turn(
        lambda: build(study), reworded, lambda: bare_snakemake_and(scratch, imports), repeats=5
    )
    yield Line("The default report from nothing", whole, against.seconds, 3.5)
    yield Line("A new PDF after a changed sentence", changed, against.seconds, 3)
    rerun, against = in_turn(
        lambda: build(study, afresh=False), lambda: nothing_to_do(scratch), repeats=15
    )
    yield Line("A rerun with nothing changed", rerun, against.seconds, 1.3)


def large(scratch: Path) -> Iterator[Line]:
    def results(participants: int, levels: int) -> Callable[[], Cost]:
        study = apart(write_study, scratch / f"{participants}_{levels}", participants, levels)
        return lambda: build(study, "results")

    file = scratch / "1000000_20" / "participants.csv"
    reading = f"import pandas; pandas.read_csv({str(file)!r})"
    million, against, ten = in_turn(
        results(1_000_000, 20),
        lambda: bare_snakemake_and(scratch, reading),
        results(10_000_000, 20),
    )
    yield Line("`results` for 1 million participants", million, against.seconds, 2.5, 1)
    yield Line("The same for 10 million", ten, million.seconds, 11, 3)
    few, many = in_turn(results(1_000_000, 50), results(1_000_000, 500))
    yield Line("`results` for 500 levels", many, few.seconds, 11)


def estimators(scratch: Path) -> Iterator[Line]:
    yield Line(
        "`tspp` for a 4x3 table in a batch", Cost(apart(tspp_per_table)), epir_per_table(), 1 / 300
    )
    ours, loop = apart(bootstraps)
    yield Line("2,000 borrowing bootstraps", Cost(ours), loop, 1 / 20)


def main(chosen: list[str]) -> int:
    parts = {part.__name__: part for part in (reports, large, estimators)}
    print("| Work | Time | Yardstick | Ratio | At most | Met |\n|---|---|---|---|---|---|")
    measured = []
    with tempfile.TemporaryDirectory() as scratch:
        for line in (line for name in chosen or parts for line in parts[name](Path(scratch))):
            print(line, flush=True)
            measured.append(line)
    return 0 if all(line.is_met for line in measured) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
