"""The coverage audit: how the report's intervals behave in studies like this one."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from tspp_report.analyses.inputs import Inputs
from tspp_report.analyses.truths import behaviour_table, estimator, now_and_then, resolve
from tspp_report.formatting import counted, percent, plain
from tspp_report.labels import listing
from tspp_report.messages import Message, warning
from tspp_report.results.findings import Findings
from tspp_report.results.rows import joined
from tspp_report.settings.truth import AUDITED, AssumedTruth
from tspp_report.stats.simulate import (
    AGAINST_POPULATION,
    METRICS,
    SIMPLE,
    falls_short,
    least_coverage,
    simulate,
    stream,
)
from tspp_report.stats.table import METHODS
from tspp_report.study import Counts

STUDY_MIX_NOTE = "Held against the share with the study’s case mix, which is what tspp estimates."
POPULATION_NOTE = "Held against the share with the registry’s case mix. Not judged."
UNREPORTED_NOTE = (
    "Nobody in the real study got this readout, so it has no such interval. Not judged."
)
_KEYS = ["truth", "metric", "state", "readout"]
_MOST_READOUTS_SHOWN = 10
_FEW = 10
_NAMES = {
    "pvp": "the PVP of {readout}",
    "pvn": "the PVN of {readout}",
    "marginal": "the share of results that are {readout}",
    "overall_pvp": "the overall PVP",
    "ppv": "the PPV for any cancer",
    "intrinsic_accuracy": "the intrinsic accuracy for {state}",
    "specificity": "specificity",
    "false_positive": "the false positives of {readout}",
    "sensitivity": "sensitivity",
    "overall_accuracy": "overall accuracy",
    "tissue_accuracy": "tissue accuracy",
}


def run_truth(inputs: Inputs) -> Findings:
    """Both methods under one assumed truth."""
    options, studies = inputs.settings.analysis, inputs.settings.audit.studies
    assumption, table = AUDITED[inputs.part - 1], inputs.counts.matrix
    named = resolve(AssumedTruth(), inputs, "audit", assumption)
    registry, say = named.truth.population.rates is not None, now_and_then(inputs.progress)
    found = simulate(
        named.truth,
        int(table[0].sum()),
        int(table[1:].sum()),
        [estimator(options, method=method) for method in METHODS],
        metrics=[*METRICS, *[AGAINST_POPULATION] * registry],
        studies=studies,
        seed=stream(options.seed, "audit", assumption),
        progress=lambda done: say(f"{done:,} of {studies:,} simulated studies"),
    )
    frames = []
    for method, behaviours in zip(METHODS, found, strict=True):
        frame = behaviour_table(named, behaviours)
        frame.insert(0, "truth", assumption)
        frame.insert(4, "method", method)
        frame.loc[frame["metric"].isin(SIMPLE), "method"] = options.interval
        if method == "melded":
            frame = frame[~frame["metric"].isin([*SIMPLE, AGAINST_POPULATION])]
        elif registry:
            notes = {"marginal": STUDY_MIX_NOTE, AGAINST_POPULATION: POPULATION_NOTE}
            frame["note"] = joined(frame["note"], frame["metric"].map(notes).fillna(""))
        frames.append(frame)
    return Findings(tables={"audit_part": pd.concat(frames, ignore_index=True)})


def run(inputs: Inputs) -> Findings:
    """The truths gathered and judged. Only this job depends on which method leads."""
    options, counts = inputs.settings.analysis, inputs.counts
    parts = (found.tables["audit_part"] for found in inputs.earlier.values())
    coverage = pd.concat(parts, ignore_index=True)
    unseen = [name for k, name in enumerate(counts.readouts) if not counts.matrix[:, k].any()]
    unreported = coverage["metric"].isin(["pvp", "pvn"]) & coverage["readout"].isin(unseen)
    coverage["note"] = joined(coverage["note"], unreported.map({True: UNREPORTED_NOTE, False: ""}))
    # The NPV is the PVN of a negative, which is not to be counted twice.
    is_judged = ~unreported & ~coverage["metric"].isin([AGAINST_POPULATION, "npv"])
    is_judged &= coverage["coverage"].notna()
    short = pd.Series(False, coverage.index)
    for _, rows in coverage[is_judged].groupby("method", sort=False):
        estimable = (rows["studies"] * (1 - rows["not_estimable"])).round()
        short[rows.index] = falls_short(rows["coverage"], estimable, options.confidence)
    of_negative = (coverage["metric"] == "pvn") & (coverage["readout"] == counts.readouts[0])
    short[coverage["metric"] == "npv"] = short[of_negative].to_numpy()
    coverage.insert(len(coverage.columns) - 1, "falls_short", short)
    judged = coverage[is_judged]
    facts = _facts(coverage, judged, counts, options.method, options.confidence)
    tables = {
        "coverage": coverage,
        "audit_judged": judged,
        "audit_summary": _summary(coverage, judged),
    }
    messages = list(_warnings(judged, counts, options.method, options.confidence))
    return Findings(messages=messages, facts=facts, tables=tables)


def _summary(coverage: pd.DataFrame, judged: pd.DataFrame) -> pd.DataFrame:
    """Each kind of interval, over its readouts or cancers and over the truths."""
    rows = pd.concat([judged, coverage[coverage["metric"] == AGAINST_POPULATION]])
    summary = rows.groupby(["metric", "method"], sort=False).agg(
        lowest=("coverage", "min"),
        mean=("coverage", "mean"),
        bias=("bias", lambda bias: bias[bias.abs().idxmax()] if bias.notna().any() else None),
        width=("width", "mean"),
        short=("falls_short", "any"),
    )
    return summary.reset_index()


def _facts(
    coverage: pd.DataFrame, judged: pd.DataFrame, counts: Counts, lead: str, confidence: float
) -> dict[str, Any]:
    pvp = judged[judged["metric"] == "pvp"].groupby("readout")["coverage"].min()
    worst = set(pvp.nsmallest(_MOST_READOUTS_SHOWN).index)
    return {
        "truths": list(AUDITED),
        "studies": int(coverage["studies"].iloc[0]),
        "least_coverage": least_coverage(confidence),
        "readouts_shown": [readout for readout in counts.readouts if readout in worst],
        "every_pvp_shown": len(pvp) == len(worst),
        "lead_falls_short": bool(len(_short(judged, lead))),
    }


def _short(judged: pd.DataFrame, method: str) -> pd.DataFrame:
    chosen = judged[(judged["method"] == method) & judged["falls_short"]]
    return chosen.sort_values("coverage", kind="stable")


def _warnings(
    judged: pd.DataFrame, counts: Counts, lead: str, confidence: float
) -> Iterator[Message]:
    melded = _short(judged, "melded")
    for method in judged["method"].unique():
        short = _short(judged, method)
        if short.empty or (method in METHODS and method != lead):
            continue
        if method not in METHODS:
            whose = "simple proportions"
            remedy = "Set “analysis.interval: clopper-pearson”, which never covers too little."
        elif method == "melded":
            whose, remedy = "method melded", f"The remedy is {_more(melded, counts)}."
        else:
            whose, remedy = "method tspp", _remedy_for_tspp(judged, short, melded, counts)
        intervals = [
            len(rows.drop_duplicates(_KEYS[1:]))
            for rows in (short, judged[judged["method"] == method])
        ]
        yield warning(
            f"In simulated studies like this one, {intervals[0]:,} of the "
            f"{counted(intervals[1], 'interval')} of {whose} covered clearly less than the "
            f"{plain(100 * confidence)}% claimed. The worst, for {_named(short.iloc[0])}, held the "
            f"true value in {percent(short['coverage'].iloc[0])}% of studies. {remedy}"
        )


def _remedy_for_tspp(
    judged: pd.DataFrame, short: pd.DataFrame, melded: pd.DataFrame, counts: Counts
) -> str:
    same = judged[judged["method"] == "melded"].merge(short[_KEYS])
    if len(same) and same["falls_short"].all():
        return f"Method melded falls short there too, so the remedy is {_more(short, counts)}."
    if same["falls_short"].any():
        remedy = "Setting “analysis.method: melded” mends only some of them"
    else:
        remedy = "The remedy is to set “analysis.method: melded”"
        if len(same):
            remedy += (
                f", under which those intervals covered at least {percent(same['coverage'].min())}%"
            )
    if melded.empty:
        return f"{remedy}."
    return (
        f"{remedy}. Method melded itself falls short for {_named(melded.iloc[0])} "
        f"({percent(melded['coverage'].iloc[0])}%), which calls for {_more(melded, counts)}."
    )


def _more(short: pd.DataFrame, counts: Counts) -> str:
    """Whichever of the study's counts are few; a predictive value rests on both kinds."""
    matrix = counts.matrix
    rare = [
        name for name, n in zip(counts.states[1:], matrix[1:].sum(-1), strict=True) if 0 < n < _FEW
    ]
    cases = f"more cases of {listing(rare)}" if rare else "more cases"
    of_cases = short["metric"] == "intrinsic_accuracy"
    if of_cases.all() or (rare and (matrix[0, 1:] >= _FEW).all()):
        return cases
    return f"more controls and {cases}" if rare or of_cases.any() else "more controls"


def _named(row: pd.Series) -> str:
    return _NAMES[row["metric"]].format(state=row["state"], readout=row["readout"])
