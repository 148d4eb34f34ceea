"""One value that the installation must reproduce."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from tspp_report.stats.estimate import Estimate


@dataclass(frozen=True)
class Check:
    name: str
    expected: float
    found: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return abs(self.found - self.expected) <= self.tolerance


def checks(
    name: str, parts: Sequence[str], expected: Sequence[Any], found: Sequence[Any], tolerance: float
) -> Iterator[Check]:
    """A check for each part. One for which the source has no number is no target."""
    for part, wanted, value in zip(parts, expected, found, strict=True):
        if isinstance(wanted, int | float):
            yield Check(f"{name}: {part}", float(wanted), float(value), tolerance)


def interval_checks(
    name: str, expected: Sequence[Any], found: Estimate | Any, tolerance: float, scale: float = 1
) -> Iterator[Check]:
    """`expected` is the estimate and its two limits."""
    values = [scale * value for value in (found.estimate, found.lower, found.upper)]
    return checks(name, ("estimate", "lower", "upper"), expected, values, tolerance)
