"""How an analysis or a figure declares what it depends on."""

from collections.abc import Callable
from dataclasses import dataclass

from tspp_report.settings.model import Settings


def has_data(settings: Settings) -> bool:
    return settings.data is not None


def _once(settings: Settings) -> range:
    return range(1)


def whole_and_strata(settings: Settings) -> range:
    return range(1 + len(settings.analysis.strata))


def each_stratum(settings: Settings) -> range:
    return range(1, 1 + len(settings.analysis.strata))


@dataclass(frozen=True)
class Entry:
    name: str
    keys: tuple[str, ...] = ()
    """The dotted settings that it reads. It can read no others, and reruns when they change."""
    needs: tuple[str, ...] = ("counts",)
    """`counts`, `incidence` and earlier analyses; one that this study does not run is skipped."""
    when: Callable[[Settings], bool] = has_data
    parts: Callable[[Settings], range] = _once
    """A job for each: part 0 is called `name`, and part 2 `name_2`."""
    focus: Callable[[Settings, int], Settings] = lambda settings, part: settings
    """The settings without what only other parts read, so that one edit spares a whole grid."""
    call: str | None = None
    """`module:function` within `analyses` or `figures`; by default `name:run` or `name:draw`."""
    in_results: bool = True
    """Whether an analysis gives rows to results.csv, and so runs for `snakemake results`."""
    publishes: tuple[str, ...] = ()
    """Tables of an analysis's findings that become CSV files in the output folder."""
    heavy: bool = False
    """Long computation: it gets a process of its own, and on a cluster a job of its own."""

    def target(self, package: str, usual: str) -> str:
        """The full `module:function`, given the package and its usual name for the function."""
        return f"tspp_report.{package}.{self.call or f'{self.name}:{usual}'}"


def analysis_keys(*names: str) -> tuple[str, ...]:
    return tuple(f"analysis.{name}" for name in names)


ACCURACY = analysis_keys("confidence", "interval")
PREDICTIVE = analysis_keys("confidence", "sparse_adjustment", "sparse_cases", "expected_cases")
STUDY = ("counts", "incidence")
LEAD = analysis_keys("method", "confidence")
