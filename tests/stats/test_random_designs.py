"""Coverage on a few designs of each kind. `make coverage` measures many more, from another seed."""

import numpy as np
import pytest

from scripts.measure_coverage import one_design, summary


def measured(family, numbers, studies):
    return summary([one_design(family, studies, 7, number) for number in numbers])


@pytest.mark.parametrize(
    ("family", "numbers", "studies"),
    [
        ("case-control", [0, 3, 6, 7], 500),
        ("thin-rows", [2], 300),
        ("standardised", [0, 2], 400),
        ("two-phase", [0, 2], 300),
        ("paired", [0, 1, 2], 400),
    ],
)
def test_no_interval_of_ours_falls_clearly_short(family, numbers, studies):
    lines = [
        line for (_, method), line in measured(family, numbers, studies).items() if method != "tspp"
    ]
    assert sum(line["short"] for line in lines) == 0
    assert np.mean([line["mean"] for line in lines]) > 94.5
