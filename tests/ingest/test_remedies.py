"""Whoever follows our remedies and accepts our proposals gets the right value, or is told why not.

Every folder of cases is tried from its own study file, from `draft` on that, and from `init`.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from tests.analysed import MainResults
from tests.commands.drafts import right_tissues, summary
from tests.ingest.following import outcomes, remedies
from tests.ingest.test_cases import COUNTS, NAMED, RATES, REFUSED

TESTS = Path(__file__).parents[1]
FOLDERS = {path.name: path for path in sorted(TESTS.glob("*/cases/*")) if path.is_dir()}
del FOLDERS["rds-text-slow-and-called-damaged"]  # Its data are too large to keep.


@dataclass
class Right:
    """The right values of a case, and what a message must say wherever they are not reached."""

    counts: tuple = ()  # controls negative, controls, cancers detected, cancers
    cause: str = ""
    rates: tuple = ()  # per 100,000, of the states or else of all sites; any one of these
    tissues: int | None = None  # the cancers whose tissue is rightly named
    percent: dict = field(default_factory=dict)  # weighted estimates, which counts do not show
    answers: dict = field(default_factory=dict)  # what the user knows, should the draft ask
    by_init: dict = field(default_factory=dict)  # what differs without the study file's choices


SMALL, THOUSAND, TWO_PHASE = (19, 20, 12, 20), (995, 1000, 120, 200), (114, 120, 13, 20)
FROM_R, OF_REGISTRY, OF_SEXES = (38, 40, 13, 20), (600, 604, 113, 215), (495, 500, 90, 180)
HALF = {"data.threshold": "0.5"}
WEIGHTED = {"counts": TWO_PHASE, "percent": {"specificity": 97.3}}
RIGHT = {
    "adam-call-and-tissue-in-rows": Right((36, 38, 13, 20), tissues=13),
    "adjusted-rate-taken-as-crude": Right(cause="age-adjusted"),
    "age-groups-with-prefix": Right(THOUSAND, rates=[(60, 60)]),
    "age-sentinel": Right(SMALL),
    "ages-across-beside-crude-rate": Right(THOUSAND, rates=[(74.2, 73.7)]),
    "bare-quote-splits-records": Right(
        (2700, 2700, 300, 300), answers={"data.columns.readout": "readout"}
    ),
    "blank-means-not-sampled": Right(
        (115, 120, 30, 35), "400 participants", percent={"specificity": 95.2}
    ),
    "blank-state-means-control": Right((398, 400, 55, 90), tissues=55),
    "check-hides-analysis-warnings": Right((96, 100, 33, 50)),
    "check-misses-font": Right(SMALL),
    "coded-sex-and-age": Right(cause="codes", rates=[(637.5,)]),
    "colorectal-drafted-as-colon-only": Right(THOUSAND, rates=[(94, 80)]),
    "compressed-called-encoding": Right((68, 142, 80, 158)),
    "csv-error-tissue": Right(SMALL),
    "data-row-taken-as-header": Right(
        THOUSAND, rates=[(38,)], answers={"incidence.population": "100000"}
    ),
    "escaped-age-label": Right(THOUSAND, rates=[(110,)], by_init={"rates": [(1400,)]}),
    "float-level-split": Right(SMALL),
    "gbk-csv": Right(SMALL),
    "goal-wrong-design-message": Right(TWO_PHASE),
    "header-merged-down": Right(THOUSAND, rates=[(48, 62.5)]),
    "hidden-sheet-counted": Right((900, 1000, 40, 50), "hidden"),
    "join-key-names-differ": Right((3, 3, 4, 5), tissues=4),
    "join-of-every-sheet": Right((20, 20, 30, 40)),
    "join-warning-names-no-sheet": Right((3, 3, 4, 5), tissues=4),
    "level-order": Right(SMALL),
    "lost-and-untested-counted-healthy": Right((1990, 2000, 160, 400), percent={"sensitivity": 40}),
    "midp-passes-false-goal": Right((610, 610, 300, 600)),
    "no-tipping-for-either-call": Right((20000, 20027, 120, 230)),
    "not-done-remedy-breaks-weights": Right(cause="Not done", **WEIGHTED),
    "one-word-turns-age-into-levels": Right((58, 60, 14, 20)),
    "rate-type-drafted-as-site": Right(THOUSAND, rates=[(1100,), (1120,)]),
    "rdata-named-rds": Right((9, 20, 8, 20), answers=HALF),
    "rdata-told-to-change-encoding": Right((9, 20, 8, 20), answers=HALF),
    "rds-integer64": Right(FROM_R),
    "rds-marked-encodings": Right(FROM_R),
    "rds-na-becomes-nan": Right(FROM_R),
    "rds-tagged-na-takes-last-label": Right((28, 30, 13, 20)),
    "rds-unused-posixlt-column": Right(FROM_R),
    "remedy-takes-counts-as-rates": Right(THOUSAND, "Number", [(60, 48)]),
    "sampling-level-second-spelling": Right(cause="Low risk", **WEIGHTED),
    "sas-special-missing": Right(SMALL),
    "score-column-lost-to-histology": Right((35, 40, 15, 20), answers=HALF),
    "score-column-not-offered": Right((33, 40, 12, 20), answers=HALF),
    "score-without-call": Right(answers=HALF),
    "second-total-false-warning": Right(THOUSAND, rates=[(45, 70)]),
    "stage-subtotals-false-warning": Right(
        THOUSAND, rates=[(88, 44)], answers={"incidence.population": "1000000"}
    ),
    "standardise-m-and-male": Right(
        (360, 370, 32, 54), percent={"population_specificity": 95.4}, by_init={"percent": {}}
    ),
    "standardise-unbanded-age-message": Right(
        (360, 370, 32, 54),
        "`bands: ",
        percent={"population_specificity": 95.4},
        by_init={"percent": {}},
    ),
    "stata-labelled-missing": Right((17, 18, 12, 19)),
    "threshold-by-sex": Right(cause="columns.call"),
    "tipping-point-lightest-first": Right((2066, 2132, 104, 134), percent={"sensitivity": 52.2}),
    "total-row-with-summed-age": Right((170, 173, 9, 13)),
    "true-tissue-drafted-as-readout": Right((27, 30, 45, 60), tissues=0),
    "two-rounds-sample-id": Right(TWO_PHASE, "subject_id"),
    "unheaded-stage-column": Right(THOUSAND, rates=[(88, 44)]),
    "unpaired-labels": Right((606, 609, 111, 213), tissues=111),
    "unverified-negatives-inflate-sensitivity": Right((6958, 7158, 200, 242)),
    "weight-as-count-with-ids": Right(cause="SAMPLING_WEIGHT", **WEIGHTED),
    "weight-column-ignored": Right(cause="SAMPLING_WEIGHT", **WEIGHTED),
    "weight-key-misdirected": Right(**WEIGHTED),
    "word-line-break": Right(SMALL),
    "xlsx-date-level": Right(SMALL),
    "xlsx-merged-stage": Right(SMALL),
    "xpt-encoding": Right((59, 60, 26, 40)),
    "zero-padded-id-join": Right(SMALL),
}
for name in {*COUNTS, *NAMED, *RATES, *REFUSED}:
    own = RIGHT.setdefault(name, Right())
    own.counts = own.counts or COUNTS.get(name, ())
    own.cause = own.cause or NAMED.get(name) or REFUSED.get(name, "")
    own.rates = own.rates or ([(RATES[name][0],)] if name in RATES else ())


def faults(outcome, right):
    """How an outcome differs from the right one. A case with no right value has only its cause."""
    if outcome.refusal:
        return [outcome.refusal]
    if outcome.route.startswith("init"):
        right = Right(**vars(right) | right.by_init)
    found, wanted = {}, {}
    if right.counts:
        found["counts"], wanted["counts"] = summary(outcome.counts), [right.counts]
    if right.tissues is not None:
        found["tissues"], wanted["tissues"] = right_tissues(outcome.counts), [right.tissues]
    if right.rates:
        incidence = outcome.incidence
        rates = incidence.whole.by_state if len(right.rates[0]) > 1 else [incidence.overall]
        found["rates"], wanted["rates"] = tuple(round(1e5 * own, 1) for own in rates), right.rates
    analysed = MainResults(outcome.settings) if right.percent else None
    for metric, percent in right.percent.items():
        found[metric], wanted[metric] = round(100 * analysed.get(metric).estimate, 1), [percent]
    wrong = [f"{key} are {own}" for key, own in found.items() if own not in wanted[key]]
    return wrong if found else ["there is no right value"]


@pytest.mark.slow
@pytest.mark.parametrize("case", FOLDERS)
def test_every_route_is_right_or_names_the_cause(case, tmp_path, monkeypatch):
    # The summary for the terminal would read every file once more.
    for module in ("draft", "drafting.review"):
        monkeypatch.setattr(f"tspp_report.commands.{module}.review", lambda *_: [])
    right, silent, is_reached = RIGHT[case], {}, False
    for outcome in outcomes(FOLDERS[case], tmp_path, right.answers):
        if outcome.questions:
            continue  # The build stops there, and gives no number.
        wrong = faults(outcome, right)
        is_named = right.cause and re.search(right.cause, " ".join(outcome.said), re.IGNORECASE)
        is_reached |= not wrong or bool(is_named)
        if wrong and not is_named:
            silent[outcome.route] = wrong
    assert silent == {}
    assert is_reached


def test_the_trusting_user_pastes_each_line_where_it_belongs():
    message = (
        "Write `weight: W` in `data.columns`, in place of `count`. Or, under `incidence`, "
        "`where: {year: 2020}` or `weights: {sex: SIZE}`. If it is meant so: `distinct: [W]`."
    )
    values = {"data": {"columns": {"count": "W"}}, "incidence": {"where": {"sex": "F"}}}
    first, second = (changed for _, changed in remedies(message, values))
    assert first == values | {"data": {"columns": {"count": None, "weight": "W"}}}
    assert second == values | {"incidence": {"where": {"sex": "F", "year": "2020"}}}
