"""What happens to 100,000 people tested, in whole numbers that add up."""

import numpy as np

from tspp_report.analyses.inputs import Inputs
from tspp_report.results.findings import Findings
from tspp_report.results.lookup import Row
from tspp_report.results.rows import along, stacked, values
from tspp_report.stats.estimate import Array
from tspp_report.stats.two_by_two import quotient
from tspp_report.study import PER_100K

METRICS = ("screened_named_cancer", "screened_other_cancer", "screened_no_cancer")
ROUNDED = "People per 100,000 tested, rounded so that they add up."


def run(inputs: Inputs) -> Findings:
    readouts, get = inputs.counts.readouts, inputs.results.get
    share, named, none = (
        np.array([_known(get(metric, readout=readout)) for readout in readouts])
        for metric in ("marginal", "pvp", "pvn")
    )
    if (lead := get("marginal", readout=readouts[0])) and lead.method == "tspp":
        # Its marginal has another case mix, so the cancers expected set each readout's size.
        plain, healthy = (
            np.array(
                [_known(get(metric, readout=readout, method="melded")) for readout in readouts]
            )
            for metric in ("marginal", "pvn")
        )
        is_scaled = (healthy < 1) & (none < 1)
        share = np.where(is_scaled, quotient(plain * (1 - healthy), 1 - none), plain)
    people = share * np.array([named, np.maximum(1 - named - none, 0), none])
    if not people.any():
        return Findings()
    people[2, 0] = max(people[2, 0] + 1 - people.sum(), 0)
    people *= PER_100K / people.sum()
    # The two-by-two totals come first, so that they are the nearest whole numbers too.
    blocks = [
        (rows, columns) for rows in (np.s_[:2], np.s_[2:]) for columns in (np.s_[:1], np.s_[1:])
    ]
    with_cancer = round(people[:2].sum())
    for pair, total in [(blocks[:2], with_cancer), (blocks[2:], PER_100K - with_cancer)]:
        parts = _rounded(np.array([people[block].sum() for block in pair]), total)
        for block, part in zip(pair, parts, strict=True):
            people[block] = _rounded(people[block], part)
    frames = [
        values(metric, line, "none", ROUNDED, readout=along(readouts))
        for metric, line in zip(METRICS, people, strict=True)
    ]
    return Findings(stacked(frames))


def _known(row: Row | None) -> float:
    return row.estimate if row and row.known else 0.0


def _rounded(people: Array, total: float) -> Array:
    """Rounded down, and then up for the largest remainders until the total is reached."""
    whole = np.floor(people)
    rank = np.argsort(np.argsort((whole - people).ravel(), kind="stable")).reshape(people.shape)
    return whole + (rank < total - whole.sum())
