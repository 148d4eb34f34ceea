import numpy as np
import pytest

from tspp_report.stats.performance import Performance
from tspp_report.stats.shares import Population
from tspp_report.stats.standardised import STOOD_IN, standardised_pvp


@pytest.mark.parametrize("method", ["tspp", "melded"])
def test_cases_of_one_stage_are_not_counted_again_for_each_empty_one(method):
    staged = np.zeros((2, 4, 2))
    staged[0, 0], staged[1, 3] = [99_000, 1000], [14, 6]
    *parts, total = standardised_pvp(staged, [[0.0004] * 4], method=method)[0]
    ordinary = Performance(staged.sum(1), Population.registry([0.0016]), method=method).pvp()[0]
    for name in ("estimate", "lower", "upper"):
        assert getattr(total, name) == pytest.approx(getattr(ordinary, name))
    assert [part.estimate for part in parts] == pytest.approx([total.estimate / 4] * 4)
    assert [part.note for part in parts] == [STOOD_IN] * 3 + [""]
    assert parts[3].upper == pytest.approx(total.upper / 4)


def test_the_interval_covers_when_a_stage_stands_in():
    random, rates = np.random.default_rng(3), [[0.001, 0.0005, 0.0005]]
    # Stage I has no cases, and behaves as the 60 cases of the other two do together.
    found = 0.001 * 0.5 + 0.0005 * 0.4 + 0.0005 * 0.6
    truth, covered = found / (found + 0.998 * 0.01), []
    for _ in range(600):
        controls, second, third = random.binomial([50_000, 30, 30], [0.01, 0.4, 0.6])
        staged = [
            [[50_000 - controls, controls], [0, 0], [0, 0]],
            [[0, 0], [30 - second, second], [30 - third, third]],
        ]
        result = standardised_pvp(staged, rates)[0]
        assert result.estimate[:-1].sum() == pytest.approx(result.estimate[-1])
        covered.append(result.lower[-1] <= truth <= result.upper[-1])
    assert 0.925 < np.mean(covered) < 0.98
