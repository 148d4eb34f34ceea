"""Measure coverage and error on designs drawn at random, and print the tables of docs/coverage.md.

Run from the project's root: python -m scripts.measure_coverage [FAMILY ...]
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from scripts import random_designs
from tspp_report.stats.estimate import Array
from tspp_report.stats.observed import Observed
from tspp_report.stats.paired import pvp_difference
from tspp_report.stats.performance import Performance
from tspp_report.stats.simulate import (
    OF_POPULATION,
    PREDICTIVE,
    Analysed,
    Behaviour,
    Estimator,
    Tables,
    batches,
    falls_short,
    stream,
)
from tspp_report.stats.table import EVERY_METHOD
from tspp_report.stats.truth import Truth

# By measure and method: each interval's behaviour, and the mean absolute error of its estimate.
Found = dict[tuple[str, str], tuple[Behaviour, Array]]
EACH_METHOD = {method: Estimator(method) for method in EVERY_METHOD}


def measured(
    drawn: Iterator[Tables],
    truth: Truth,
    estimators: dict[str, Estimator],
    metrics: tuple[str, ...],
) -> Found:
    behaviours, errors = {}, defaultdict(list)
    for tables in drawn:
        analysed = Analysed(tables, truth, Estimator())
        for name, estimator in estimators.items():
            study, targets = analysed.under(estimator), estimator.targets(truth)
            for metric in metrics:
                result = study.estimate(metric)
                behaviours.setdefault((metric, name), Behaviour(targets[metric])).add(result)
                errors[metric, name].append(np.abs(result.estimate - targets[metric]))
    return {
        key: (behaviour, np.ma.masked_invalid(np.concatenate(errors[key])).mean(0))
        for key, behaviour in behaviours.items()
    }


def case_control(draw: Callable, number: int, studies: int, random: np.random.Generator) -> Found:
    design = draw(random, number)
    drawn = batches(design.truth, design.controls, design.cases, studies, random)
    return measured(drawn, design.truth, EACH_METHOD, (*PREDICTIVE, "population_sensitivity"))


def weighted(draw: Callable, number: int, studies: int, random: np.random.Generator) -> Found:
    design, population = draw(random, number)
    own = np.arange(1, design.people.shape[-2])
    own[own >= design.people.shape[-1]] = -1
    truth, lead = design.truth(own, population), {"in a population": EACH_METHOD["anchored"]}
    found = measured(design.batches(studies, random), truth, lead, (*PREDICTIVE, *OF_POPULATION))
    if design.is_cohort:
        metrics = (*PREDICTIVE, "sensitivity", "specificity", "intrinsic_accuracy")
        counted = {"in the cohort": Estimator(cohort=True)}
        found |= measured(design.batches(studies, random), design.truth(own), counted, metrics)
    return found


def paired(number: int, studies: int, random: np.random.Generator) -> Found:
    joint, people, population = random_designs.paired(random, number)
    states, readouts = joint.shape[:2]
    if population is None:
        sizes = random.multinomial(round(people.sum()), people / people.sum(), studies)
    else:
        cases = random.multinomial(round(people[1:].sum()), people[1:] / people[1:].sum(), studies)
        sizes = np.column_stack([np.full(studies, int(people[0])), cases])
    counts = random.multinomial(sizes, joint.reshape(states, -1)).reshape(-1, *joint.shape)
    weights = people / people.sum() if population is None else population.weights(people)
    tests = [
        Observed(table) if population is None else Performance(table, population, method="melded")
        for table in (counts.sum(-1), counts.sum(-2))
    ]
    found = {}
    column, state = np.arange(readouts), np.arange(states)
    for metric, result, own in [
        ("ppv", column[None] > 0, state[None] > 0),
        ("pvp", column == column[1:, None], state == column[1:, None]),
    ]:
        gave = np.stack([~result, result], axis=1).astype(float)
        pairs, chances = (
            np.einsum("...jab,mxa,myb->...mjxy", v, gave, gave) for v in (counts, joint)
        )
        positive = weights * np.array([chances[..., 1, :].sum(-1), chances[..., 1].sum(-1)])
        values = (positive * own).sum(-1) / positive.sum(-1)
        each = [getattr(test, metric)() for test in tests]
        each = [value[..., None] if metric == "ppv" else value for value in each]
        difference = pvp_difference(pairs, own, population, *each)
        behaviour = Behaviour(values[0] - values[1])
        behaviour.add(difference)
        error = np.ma.masked_invalid(np.abs(difference.estimate - behaviour.value)).mean(0)
        found[f"{metric}_difference", "paired"] = behaviour, error
    return found


FAMILIES: dict[str, tuple[Callable[..., Found], int]] = {
    "case-control": (partial(case_control, random_designs.case_control), 36),
    "thin-rows": (partial(case_control, random_designs.thin_rows), 4),
    "standardised": (partial(weighted, random_designs.standardised), 24),
    "two-phase": (partial(weighted, random_designs.two_phase), 24),
    "paired": (paired, 24),
}


def one_design(family: str, studies: int, seed: int, number: int) -> Found:
    return FAMILIES[family][0](number, studies, stream(seed, family, number))


def summary(designs: list[Found]) -> dict[tuple[str, str], dict[str, float]]:
    """By measure and method, over every design and readout. Width and error are means."""
    lines = {}
    for key in designs[0]:
        coverage, counted, width, error = np.hstack(
            [
                np.reshape(
                    [b.coverage.mean, b.coverage.count, b.width.mean, np.ma.filled(e, np.nan)],
                    (4, -1),
                )
                for b, e in (found[key] for found in designs)
            ]
        )
        # An interval that few studies give has no coverage worth the name.
        kept = counted >= designs[0][key][0].studies / 4
        lines[key] = {
            "intervals": kept.sum(),
            "worst": 100 * coverage[kept].min(),
            "mean": 100 * coverage[kept].mean(),
            "short": falls_short(coverage, counted, 0.95).sum(),
            "width": 100 * width[kept].mean(),
            "error": 100 * error[kept].mean(),
        }
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=f"any of {', '.join(FAMILIES)}")
    parser.add_argument("--studies", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cores", type=int)
    options = parser.parse_args()
    for family in options.families or FAMILIES:
        count = FAMILIES[family][1]
        with ProcessPoolExecutor(options.cores) as pool:
            job = partial(one_design, family, options.studies, options.seed)
            designs = list(pool.map(job, range(count)))
        print(f"\n{family}: {count} designs of {options.studies:,} studies, in percent\n")
        print("| Measure | Method | Intervals | Worst | Mean | Clearly short | Width | Error |")
        print("|---" * 8 + "|")
        for (metric, method), line in sorted(summary(designs).items(), key=lambda item: item[0][0]):
            figures = "{intervals} | {worst:.1f} | {mean:.1f} | {short} | {width:.2f} | {error:.2f}"
            print(f"| {metric} | {method} | {figures.format(**line)} |")
        if ("pvp", "anchored") in designs[0]:
            errors = np.array(
                [[found["pvp", m][1].mean() for m in EVERY_METHOD] for found in designs]
            )
            ratios = errors[:, 2] / errors[:, :2].min(-1)
            print(
                f"\nAnchored PVPs err more than the better other method's in {(ratios > 1).sum()} "
                f"of {count} designs, by up to {ratios.max():.2f} times."
            )


if __name__ == "__main__":
    main()
