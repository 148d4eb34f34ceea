"""Figures that the papers and the FDA's guidance print."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from scipy.special import ndtr, ndtri

from tspp_report.analyses import accuracy, predictive, simulation
from tspp_report.analyses.inputs import Inputs
from tspp_report.ingest.registries.incidence import read_incidence
from tspp_report.ingest.study.counts import read_counts
from tspp_report.qualification.check import Check, checks, interval_checks
from tspp_report.reference import published_table
from tspp_report.resources import ROOT
from tspp_report.results.lookup import Results
from tspp_report.results.rows import stacked
from tspp_report.settings.loader import load_settings
from tspp_report.stats.borrowing_formulas import ESTIMATORS, Point, Sizes
from tspp_report.stats.likelihood_ratios import likelihood_ratio, mantel_haenszel
from tspp_report.stats.log_binomial import log_binomial
from tspp_report.stats.observed import Observed
from tspp_report.stats.proportions import Interval, proportion
from tspp_report.stats.utility import Utility

# Of the difference between two simulations of the same size.
_STANDARD_ERRORS = 4 * np.sqrt(2)


def tables_9_and_10() -> Iterator[Check]:
    """From the example's own files, by the way that a report takes."""
    settings = load_settings(ROOT / "config" / "paper.yaml")
    counts = read_counts(settings)
    inputs = Inputs(settings, counts, read_incidence(settings, counts))
    results = Results(stacked([accuracy.run(inputs).rows, predictive.run(inputs).rows]), "tspp")
    for row in published_table("table9"):
        state, missed, *right = row.values()
        (found,) = results.find("false_negative", state=state)
        yield Check(f"{state}, false negatives", float(missed), 100 * found.estimate, 0.05)
        found_right = results.get("intrinsic_accuracy", state=state)
        yield from interval_checks(
            f"{state}, intrinsic accuracy", [*map(float, right)], found_right, 0.05, 100
        )
    for row in published_table("table10"):
        readout, *printed = row.values()
        value = "pvn" if readout == counts.readouts[0] else "pvp"
        for metric, figures, tolerance in [
            ("marginal", printed[:3], 0.005),
            (value, printed[3:], 0.05),
        ]:
            result = results.get(metric, readout=readout)
            yield from interval_checks(
                f"{readout}, {metric}", [*map(float, figures)], result, tolerance, 100
            )


def tables_6_to_8() -> Iterator[Check]:
    settings = load_settings(
        ROOT / "config" / "simulation.yaml", {"simulation": {"methods": "tspp"}}
    )
    assert settings.simulation is not None
    found = {
        (row["setting"], row["n"], row["sparse_adjustment"], row["metric"]): row
        for part, _ in enumerate(settings.simulation.grid, 1)
        for row in simulation.run_setting(Inputs(settings, part=part))
        .tables["simulation_part"]
        .to_dict("records")
    }
    for printed in published_table("tables6-8"):
        setting, n, rule, metric, *_ = printed.values()
        # The paper's mid-P limits came from a coarse grid, so its specificity rows are no target.
        if metric != "specificity":
            ours = found[setting, n, rule, metric]
            name = f"{setting}{', adjusted' * (rule == 'always')}, n = {n}, {metric}"
            tolerance = round(float(_STANDARD_ERRORS * ours["coverage_se"]), 2)
            yield Check(name, float(printed["coverage"]), ours["coverage"], tolerance)


def fda_guidance() -> Iterator[Check]:
    for x, n, printed in [(44, 51, (86.3, 74.3, 93.2)), (168, 169, (99.4, 96.7, 99.9))]:
        yield from interval_checks(f"{x}/{n}", printed, proportion(x, n, "wilson"), 0.05, 100)


def cohorts() -> Iterator[Check]:
    for row in published_table("cohorts"):
        table = [[int(row["tn"]), int(row["fp"])], [int(row["fn"]), int(row["tp"])]]
        found = getattr(Observed(table, interval=cast(Interval, row["interval"])), row["metric"])()
        printed = [float(row[key]) for key in ("estimate", "lower", "upper")]
        tolerance = 0.5 / 10 ** len(row["estimate"].partition(".")[2])
        yield from interval_checks(
            f"{row['study']}, {row['metric']}", printed, found, tolerance, 100
        )


def pennello() -> Iterator[Check]:
    first = [(20, 40, 1, 5), (4, 1, 24, 36), (2, 1, 1, 2)]
    second = [(1, 1, 0, 0), *[(0, 0, 1, 1)] * 3, *[(1, 0, 0, 1)] * 2, (0, 1, 1, 0)]
    for name, strata, printed, tolerance in [
        ("Example 1", first, (2, 2, 1), 0.05),
        ("Example 2", second, (2, 3, 1.35), 1e-6),
    ]:
        found = [mantel_haenszel(strata), log_binomial(strata), likelihood_ratio(np.sum(strata, 0))]
        parts = ("Mantel-Haenszel", "maximum likelihood", "unadjusted")
        yield from checks(name, parts, printed, [ratio.estimate for ratio in found], tolerance)


def katki() -> Iterator[Check]:
    for threshold, table, youden, mrs in [
        ("0.78%", [84.72, 19.73, 1951.88, 2532.67], 0.37587, 0.016721),
        ("10%", [29.63, 74.75, 177.70, 4306.92], 0.24422, 0.010857),
        ("30%", [19.74, 84.62, 46.52, 4438.11], 0.17878, 0.007947),
    ]:
        found = Utility(table)
        yield Check(
            f"Threshold {threshold}: Youden’s index", youden, float(found.youden().estimate), 3e-5
        )
        yield Check(f"Threshold {threshold}: MRS", mrs, float(found.mrs().estimate), 2e-6)


def huang() -> Iterator[Check]:
    """Controls N(0, 1), cases N(1, 1), and four groups of one size."""
    estimator, sizes = ESTIMATORS["ppv_borrowed"], Sizes(250, 250, 250, 250)
    for specificity, printed in [(0.1, 1.31), (0.3, 1.52), (0.5, 1.66), (0.7, 1.78), (0.9, 1.89)]:
        threshold = ndtri(specificity)
        s, t, slope = ndtr(1 - threshold), np.asarray(1 - specificity), np.exp(threshold - 0.5)
        point = Point(s, t, np.asarray(0.4), s, t)
        weights = np.array([1, estimator.best_weight(point, slope, sizes)])
        own, least = estimator.logit_variance(point, slope, sizes, weights)
        yield Check(f"Specificity {specificity}: efficiency", printed, float(own / least), 0.005)
