"""Print the coverage and efficiency figures of docs/borrowing.md.

Run from the project's root: python scripts/simulate_borrowing.py [STUDIES]
"""

import sys
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from tspp_report.stats.borrowing import borrow
from tspp_report.stats.borrowing_bootstrap import Sample
from tspp_report.stats.borrowing_formulas import ESTIMATORS, Point
from tspp_report.stats.roc import vertices


@dataclass(frozen=True)
class Setting:
    """By default, that of Table 1 of Huang et al."""

    weight: str | float
    specificity: float = 0.9
    group: int = 250
    prevalence: float = 0.4
    design: str = "known"  # or outside, or cohort
    auxiliary_shift: float = 1.0
    binary: bool = False


def simulate(setting: Setting, studies: int, replicates: int = 250) -> dict[str, np.ndarray]:
    """Coverages in percent and efficiencies, each for the four estimators."""
    rng, threshold = np.random.default_rng(1), ndtri(setting.specificity)
    s, t, n = ndtr(1 - threshold), 1 - setting.specificity, setting.group
    truth = [each.value(Point(s, t, setting.prevalence, s, t), 1) for each in ESTIMATORS.values()]
    figures, rejected = [], []
    for seed in range(studies):
        cases = rng.binomial(2 * n, setting.prevalence, 2) if setting.design == "cohort" else (n, n)
        sizes = cases[0], 2 * n - cases[0], cases[1], 2 * n - cases[1]
        means = 1, 0, setting.auxiliary_shift, 0
        groups = [rng.normal(mean, 1, size) for mean, size in zip(means, sizes, strict=True)]
        outside = 2 * n if setting.design == "outside" else None
        prevalence = (
            rng.binomial(outside, setting.prevalence) / outside if outside else setting.prevalence
        )
        found = borrow(
            *([group > threshold for group in groups] if setting.binary else groups),
            0.5 if setting.binary else threshold,
            None if setting.design == "cohort" else prevalence,
            setting.weight,
            prevalence_sample=outside,
            replicates=replicates,
            seed=seed,
        )
        figures.append(
            [
                [(r.estimate, r.lower, r.upper) for r in (e.value, e.at_fixed_weight, e.default)]
                for e in found.estimators.values()
            ]
        )
        tests = found.sensitivity_difference, found.false_positive_difference
        rejected.append([test.p_value < 0.05 for test in tests])
    estimate, lower, upper = np.array(figures).transpose(3, 2, 0, 1)
    covered = 100 * ((lower <= truth) & (truth <= upper)).mean(1)
    error = ((estimate - truth) ** 2).mean(1)
    return {
        "coverage": covered[0],
        "weight fixed": covered[1],
        "target alone": covered[2],
        "efficiency": error[2] / error[0],
        "rejected": 100 * np.mean(rejected, 0),
    }


def fixed_weight_efficiency(group: int, studies: int) -> np.ndarray:
    """The two PPV estimators' variance ratios at weights 0.1 to 0.9, as in Table 1."""
    rng, threshold, values = np.random.default_rng(1), ndtri(0.9), []
    for _ in range(studies):
        cases, controls, *lent = rng.normal([[1], [0], [1.5], [0.5]], 1, (4, group))
        target = (cases > threshold).sum(), group, (controls > threshold).sum(), group, 0.4
        point = Sample(*np.array(target), *vertices(*lent)).point
        weights = np.arange(1, 11) / 10
        values.append(
            [ESTIMATORS[n].value(point, weights) for n in ("ppv_borrowed", "ppv_borrowed_alt")]
        )
    variance = np.var(values, 0)
    return variance[:, -1:] / variance[:, :-1]


SETTINGS = {
    "Weight 0.5": Setting(0.5),
    "Normal weight": Setting("normal"),
    "Bootstrap weight": Setting("bootstrap"),
    "Specificity 50%": Setting("bootstrap", specificity=0.5),
    "Outside prevalence": Setting("bootstrap", design="outside"),
    "Cohort": Setting("bootstrap", design="cohort"),
    "Screening": Setting("bootstrap", specificity=0.99, group=400, prevalence=0.01),
    "Binary test": Setting("bootstrap", binary=True),
    "Unequal, bootstrap": Setting("bootstrap", auxiliary_shift=1.3),
    "Unequal, normal": Setting("normal", auxiliary_shift=1.3),
}

if __name__ == "__main__":
    number = int(sys.argv[1]) if len(sys.argv) > 1 else 2_000
    print(fixed_weight_efficiency(250, 10 * number).round(2))
    for name, each in SETTINGS.items():
        print(
            name,
            *(f"{key} {value.round(2)}" for key, value in simulate(each, number).items()),
            sep="; ",
        )
