"""The PVP with a registry's distribution of stages (DiRienzo et al., section 5)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tspp_report.stats.estimate import Estimate, as_counts
from tspp_report.stats.performance import NO_INCIDENCE, NO_STATE, Performance
from tspp_report.stats.shares import Population
from tspp_report.stats.table import right_cells

STOOD_IN = "No interval: with no cases of this stage, the cancer's other cases stand in."
RESTS_ON_OTHERS = "The cancer's other cases stand in for a stage that has none."


def standardised_pvp(
    staged: ArrayLike, rates: ArrayLike, own_readout: ArrayLike | None = None, **options: Any
) -> Estimate:
    """For each positive readout, its S stage parts and then their total, shape (K, S + 1).

    `staged` is one table of shape (J + 1, S, K + 1), and `rates` has shape (J, S). Each cancer and
    stage is a row of its own. `options` are those of `Performance`.

    >>> staged = [[[990, 10], [0, 0]], [[30, 10], [10, 30]]]
    >>> standardised_pvp(staged, [[0.003, 0.001]]).estimate.round(4)
    array([[0.0654, 0.0654, 0.1309]])
    """
    staged, rates = as_counts(staged, "staged"), np.asarray(rates, dtype=float)
    if staged.ndim != 3 or rates.shape != (len(staged) - 1, staged.shape[1]):
        raise ValueError(
            "staged must be one table, and rates must have one for each cancer and stage"
        )
    own = right_cells(staged.sum(1), own_readout)[1:, 1:].T
    stages, readouts = staged.shape[1:]
    sizes = staged[1:].sum(-1)
    is_empty = sizes == 0
    # An empty stage's rate is spread over the cancer's other rows, so that no case counts twice.
    spread = sizes / np.maximum(sizes.sum(-1, keepdims=True), 1)
    weights = rates * ~is_empty + (rates * is_empty).sum(-1, keepdims=True) * spread
    table = np.vstack([staged[0].sum(0), staged[1:].reshape(-1, readouts)])
    choices: dict[str, Any] = options | {"sparse_cases": "never", "compound": False}
    study = Performance(table, Population.registry(weights.ravel()), **choices)

    # The chance of each of the own cancer's rows given the readout, then of all of them.
    wanted = np.vstack([np.eye(stages, dtype=bool), np.ones(stages, dtype=bool)])
    masks = (own[:, None, :, None] & wanted[None, :, None, :]).reshape(-1, rates.size)
    columns = np.repeat(np.arange(1, readouts), stages + 1)
    found = study.chance_of(np.pad(masks, ((0, 0), (1, 0))), columns)
    found = found[np.arange(len(columns)).reshape(readouts - 1, stages + 1)]

    rate, weight, empty = own @ rates, own @ weights, own @ (is_empty & (rates > 0))
    per_weight = np.divide(1, weight, out=np.zeros_like(weight), where=weight > 0)
    kept = np.column_stack([rate * per_weight, np.ones(readouts - 1)])
    estimate, lower, upper = (kept * v for v in (found.estimate, found.lower, found.upper))
    lent = (found.estimate[:, :-1] * per_weight * (own @ spread)).sum(-1, keepdims=True)
    estimate[:, :-1][empty] = (rate * lent)[empty]
    stood_in = np.pad(empty, ((0, 0), (0, 1))) & ~np.isnan(estimate)
    lower[stood_in] = upper[stood_in] = np.nan
    is_total = np.arange(stages + 1) == stages
    return (
        Estimate(estimate, lower, upper, found.reason, found.reasons)
        .noting(RESTS_ON_OTHERS, is_total & stood_in.any(-1, keepdims=True) & (found.reason == 0))
        .noting(STOOD_IN, stood_in)
        .withheld(NO_INCIDENCE, np.column_stack([rate, rate.sum(-1)]) == 0)
        .withheld(NO_STATE, ~own.any(-1, keepdims=True))
    )
