"""Print the coverage figures of docs/pooling.md.

Run from the project's root: python scripts/simulate_pooling.py [TRIALS]
"""

import sys

import numpy as np

from tspp_report.stats.pooling import MEASURES, Arm, pooled_prevalence

# By arm and outcome. In the first arm the risks are 0.5625 with the marker and 0.25 without.
PREVALENCE = np.array([[0.1, 0.3], [0.15, 0.2]])
OUTCOME_RATE = np.array([0.3, 0.25])
# Participants an arm, pool size, and one in how many participants is assayed.
DESIGNS = {
    "Standard": (3_000, 1, 1),
    "Random third": (3_000, 1, 3),
    "Pools of 3": (3_000, 3, 1),
    "Pools of 3, small trial": (300, 3, 1),
}


def simulate(per_arm: int, size: int, one_in: int, trials: int) -> dict[str, float]:
    """The percentage of trials in which each interval held the truth. No interval is a miss."""
    rng = np.random.default_rng(1)
    events = rng.binomial(per_arm, OUTCOME_RATE, (trials, 2))
    people = np.stack([per_arm - events, events], -1)
    full, left = np.divmod(people // one_in, size)
    sizes = np.stack([np.full_like(left, size), np.maximum(left, 1)], -1)
    pools = np.stack([full, left > 0], -1)
    positives = rng.binomial(pools, 1 - (1 - PREVALENCE[..., None]) ** sizes)
    fitted = pooled_prevalence(sizes, pools, positives)
    trial = Arm(people, fitted.interval.estimate, fitted.variance)
    true = Arm(np.stack([1 - OUTCOME_RATE, OUTCOME_RATE], -1), PREVALENCE, 0 * PREVALENCE)

    pairs = {"prevalence": (fitted.interval[:, 0], PREVALENCE[0])}
    for name, marker in (("risk with", True), ("risk without", False)):
        pairs[name] = trial.risk(marker)[:, 0], true.risk(marker).estimate[0]
    for measure in MEASURES:
        effect, truth = trial.effect(measure), true.effect(measure).value
        interaction = effect[:, 1].minus(effect[:, 0])
        pairs[measure] = effect[:, 0].interval(), truth[0]
        pairs[f"interaction {measure}"] = interaction.interval(), truth[1] - truth[0]
    return {
        name: 100 * ((found.lower <= truth) & (truth <= found.upper)).mean()
        for name, (found, truth) in pairs.items()
    }


if __name__ == "__main__":
    for label, design in DESIGNS.items():
        coverage = simulate(*design, int(sys.argv[1]) if len(sys.argv) > 1 else 20_000)
        print(label, *(f"{name} {value:.1f}" for name, value in coverage.items()), sep="; ")
