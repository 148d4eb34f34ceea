"""The whole study again under other assumptions, each as a named scenario."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tspp_report.analyses.accuracy import accuracy_rows
from tspp_report.analyses.inputs import Inputs
from tspp_report.analyses.populations import Levels, batches
from tspp_report.analyses.predictive import predictive_rows
from tspp_report.formatting import plain
from tspp_report.labels import fold
from tspp_report.results.findings import Findings
from tspp_report.results.rows import WHOLE, stacked
from tspp_report.settings.analysis import Analysis
from tspp_report.stats.shares import Population
from tspp_report.stats.table import METHODS
from tspp_report.study import NOT_LOCALISED, PER_100K, Counts

_MULTIPLES = (0.25, 0.5, 1, 2, 4)


def run(inputs: Inputs) -> Findings:
    counts, options = inputs.counts, inputs.settings.analysis
    (whole,) = batches(counts, inputs.incidence, WHOLE, counts.whole)
    used = float(whole.population.incidence.ravel()[0])
    frames: list[pd.DataFrame] = []
    facts: dict[str, Any] = {"range": []}

    wanted = [rate / PER_100K for rate in options.incidence_range_per_100k]
    wanted = wanted or [multiple * used for multiple in _MULTIPLES if multiple * used < 1]
    named = {f"incidence {plain(rate * PER_100K)} per 100,000": rate for rate in [*wanted, used]}
    for scenario, rate in sorted(named.items(), key=lambda item: item[1]):
        frames += _both(_scaled(whole, rate, used), counts, options, scenario)
        facts["range"].append({"scenario": scenario, "incidence": rate, "used": rate == used})

    for scenario, rule in [
        ("with sparse adjustment", "always"),
        ("without sparse adjustment", "never"),
    ]:
        changed = options.model_copy(update={"sparse_adjustment": rule})
        frames += predictive_rows(whole, counts, changed, "tspp", scenario)

    if whole.population.rates is not None:
        own_mix = replace(whole, population=Population.overall(used))
        frames += _both(own_mix, counts, options, "study case mix")

    if any(counts.invalid):
        # The adjustment stays as in the main analysis, or it would pass for the results' effect.
        adjusted = whole.performance(counts, options, "tspp").adjusted[0, 0]
        same = options.model_copy(update={"sparse_adjustment": "always" if adjusted else "never"})
        for scenario, recounted in _invalid_counted(counts):
            (levels,) = batches(recounted, inputs.incidence, WHOLE, recounted.whole)
            tables = recounted.tables(recounted.whole)
            frames += accuracy_rows(tables, recounted, options, [WHOLE], scenario=scenario)
            levels = replace(levels, adjusted_columns=len(counts.readouts))
            frames += _both(levels, recounted, same, scenario)
    return Findings(stacked(frames), facts=facts)


def _both(levels: Levels, counts: Counts, options: Analysis, name: str) -> Iterator[pd.DataFrame]:
    for method in METHODS:
        yield from predictive_rows(levels, counts, options, method, name)


def _scaled(whole: Levels, incidence: float, used: float) -> Levels:
    """The same case mix at another overall incidence."""
    rates = whole.population.rates
    if rates is None:
        return replace(whole, population=Population.overall(incidence))
    return replace(whole, population=Population.registry(rates * (incidence / used)))


def _invalid_counted(counts: Counts) -> Iterator[tuple[str, Counts]]:
    """An invalid result names no tissue, so as a positive it is not localised."""
    readouts = counts.readouts
    if len(readouts) > 2 and fold(NOT_LOCALISED) not in map(fold, readouts):
        readouts = [*readouts, NOT_LOCALISED]
    positive = 1 if len(readouts) == 2 else [*map(fold, readouts)].index(fold(NOT_LOCALISED))
    states = np.flatnonzero(counts.invalid).tolist()
    for scenario, labels, readout in [
        ("invalid as positive", readouts, positive),
        ("invalid as negative", counts.readouts, 0),
    ]:
        tally = counts.whole.model_copy(deep=True)
        tally.state += states
        tally.count += [counts.invalid[state] for state in states]
        tally.readout += [readout] * len(states)
        tally.level += [0] * len(states)
        tally.stage += [0] * len(states)
        yield scenario, counts.model_copy(update={"readouts": labels, "whole": tally})
