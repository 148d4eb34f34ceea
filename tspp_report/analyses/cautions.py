"""Notes and warnings on how far the predictive values can be trusted."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tspp_report.analyses.populations import BORROWED_NOTE, Levels
from tspp_report.formatting import counted, percent, plain
from tspp_report.labels import fold, listing
from tspp_report.messages import Message, note, warning
from tspp_report.results.wording import Wording
from tspp_report.settings.analysis import Analysis
from tspp_report.study import NOT_LOCALISED, Counts, Incidence

# Below this share of all incidence, unmapped sites move a predictive value too little to warn.
_LARGE_UNMAPPED_SHARE = 0.05
_UNADJUSTED = "Specificity, the PPV, the NPV and the overall PVP are not adjusted."


def study_cautions(
    counts: Counts,
    incidence: Incidence,
    unmapped_share: float,
    sparse: dict[str, Any],
    options: Analysis,
) -> Iterator[Message]:
    if options.design != "cohort" or options.method == "tspp":
        yield from _sparse_notes(sparse)
    if options.design != "cohort":
        yield from _few_false_positives(counts, options)
    sizes = counts.matrix.sum(-1)
    if empty := [state for state, size in zip(counts.states, sizes, strict=True) if not size]:
        yield warning(
            f"The study has no cases of {listing(empty, 100)}. Nothing is estimated for such a "
            "cancer, and any incidence that it has counts as no cancer."
        )
    if unmapped_share > 0:
        level = warning if unmapped_share >= _LARGE_UNMAPPED_SHARE else note
        yield level(
            f"Registry sites that belong to no cancer in the study hold "
            f"{percent(unmapped_share)}% of all incidence. People with those cancers are taken "
            "to test like people without cancer, so “no cancer” in a predictive value includes "
            "them."
        )
    if incidence.whole is not None and options.design != "cohort":
        yield note(
            "Under method tspp the marginal distribution uses the study’s own case mix, as the "
            "paper does, while the predictive values use the incidence of each cancer. Under "
            f"{'the other methods' if options.method == 'anchored' else 'method melded'} both use "
            "the incidence of each cancer."
        )


def _few_false_positives(counts: Counts, options: Analysis) -> Iterator[Message]:
    matrix = counts.matrix
    named = [k for k in counts.own_readout if k > 0 and matrix[:, k].any()]
    seen, bare = matrix[0, 1:].sum(), [k for k in named if not matrix[0, k]]
    if not seen:
        floor = " Method anchored counts half of one." * (options.method == "anchored")
        text = f"No false positive was seen.{floor} The predictive values therefore"
    elif bare:
        text = (
            f"The study saw {counted(seen, 'false positive')}, and none for {len(bare)} of the "
            f"{counted(len(named), 'readout')} with a PVP. Such PVPs"
        )
    else:
        return
    yield warning(
        f"{text} depend on the method as much as on the data, so rely on their intervals.",
        "Only more controls mend this. A `planning` section says how many.",
    )


def _sparse_notes(sparse: dict[str, Any]) -> Iterator[Message]:
    if sparse["adjusted"]:
        yield note(
            "Method tspp added 1/2 to each count of people without cancer, so the "
            f"{counted(sparse['false_positives'], 'false positive')} among "
            f"{plain(sparse['controls'], 12)} count as "
            f"{plain(sparse['false_positives_counted'], 12)} among "
            f"{plain(sparse['controls_counted'], 12)} in its results for each readout. "
            + ("Specificity is never adjusted." if sparse["aggregates_adjusted"] else _UNADJUSTED)
        )
    if sparse["adjusted_cancers"]:
        yield note(
            f"Method tspp added 1/2 to every cell in the rows of "
            f"{listing(sparse['adjusted_cancers'], 100)} for its predictive values and marginals."
        )


def readout_cautions(counts: Counts) -> Iterator[Message]:
    matrix, own = counts.matrix, counts.own_readout
    positive = list(enumerate(counts.readouts))[1:]
    alarms, found = (rows[..., 1:].sum() / max(rows.sum(), 1) for rows in (matrix[0], matrix[1:]))
    if alarms > max(found, 0.5):
        yield warning(
            f"Of the people without cancer, {percent(alarms)}% tested positive, which is more than "
            f"the {percent(found)}% of those with cancer.",
            "Check `data.control` and `data.negative`. In a column of those detected, the row of "
            "controls needs their false positives, and not their specificity.",
        )
    if unseen := [name for k, name in positive if not matrix[:, k].any()]:
        yield note(
            f"Nobody got the readout {listing(unseen, 100)}. Such a readout keeps its row, but "
            "its predictive values are not estimable."
        )
    stateless = [(k, name) for k, name in positive if k not in own and matrix[:, k].any()]
    if stateless:
        yield note(
            f"No cancer in the study has {listing([name for _, name in stateless], 100)} as its "
            "own readout. Such a readout has a marginal and a PVN, but no PVP."
        )
    for k, name in stateless:
        controls, everyone = matrix[0, k], matrix[:, k].sum()
        if 2 * controls > everyone and max(own) > 0:
            yield warning(
                f"Of the {counted(everyone, 'positive')} with the readout {name}, "
                f"{controls:,} {'has' if controls == 1 else 'have'} no cancer. These false "
                "positives count against no tissue, so every PVP is too high if they would get a "
                "tissue in practice."
            )


def strange_tissues(
    counts: Counts, given: NDArray, people: NDArray, whose: str
) -> Iterator[Message]:
    """Tissues of a comparator or a second call that can never be right, such as a misspelt one."""
    assert counts.cells is not None
    known = {*map(fold, [*counts.states, *counts.readouts, *counts.cells.diagnoses, NOT_LOCALISED])}
    strange = [
        f"{tissue} ({plain(number, 12)})"
        for k, tissue in enumerate(counts.cells.tissues)
        if fold(tissue) not in known and (number := people[given == k].sum())
    ]
    if strange:
        yield warning(
            f"{whose} names tissues that are no cancer or readout of the study: "
            f"{listing(strange, 20)}. Each such call counts as wrong.",
            "If one is another name for a cancer of the study, merge the two in `data.groups`.",
        )


def stratum_cautions(
    groups: list[Levels], counts: Counts, incidence: Incidence, wording: Wording
) -> Iterator[Message]:
    stratum = groups[0].stratum
    column, level_of = wording.phrase(stratum), partial(wording.level, stratum)
    own_mix = [level_of(name) for g in groups if g.population.rates is None for name in g.names]
    if own_mix:
        level = note if incidence.whole is None else warning
        yield level(
            f"For {column} {listing(own_mix)} there is no incidence of the subgroup’s own. Its "
            "predictive values use its own case mix with the overall incidence, so they do not "
            "reflect a higher or lower risk of cancer in that subgroup.",
            f"If the registry is divided by {stratum}, name its column in `incidence.columns`.",
        )
    if borrowed := [name for g in groups for name in np.array(g.names)[g.notes == BORROWED_NOTE]]:
        yield note(
            f"For {column} {listing([*map(level_of, borrowed)])}, some cancers have incidence "
            "but no cases. Their rows from the whole study stand in for them in the predictive "
            "values."
        )
    impossible = [
        f"{counts.states[j + 1]} in {level_of(group.names[i])}"
        for group in groups
        if group.population.rates is not None
        for i, j in np.argwhere((group.population.rates == 0) & (group.observed.sizes[:, 1:] > 0))
    ]
    if impossible:
        yield warning(
            f"By {column}, the study has cases where the registry has no incidence: "
            f"{listing(impossible)}. They have no weight in that subgroup’s predictive values.",
            "Check the data, and the registry’s sites in `incidence.sites`.",
        )
