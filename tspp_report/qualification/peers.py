"""Values that independent R packages return, each named by its package and case."""

from collections.abc import Iterator
from typing import Any

from tspp_report.qualification.check import Check, checks, interval_checks
from tspp_report.reference import design_values, peer_values
from tspp_report.stats.accuracy import Accuracy
from tspp_report.stats.estimate import Estimate
from tspp_report.stats.likelihood_ratios import RESULTS, likelihood_ratio, mantel_haenszel
from tspp_report.stats.observed import Observed
from tspp_report.stats.paired import mcnemar, tango
from tspp_report.stats.performance import Performance
from tspp_report.stats.proportions import Interval, proportion
from tspp_report.stats.roc import area_under
from tspp_report.stats.shares import Population
from tspp_report.stats.weighted import Weighted

_INTERVALS: dict[str, Interval] = {
    "mid_p": "midp",
    "wilson": "wilson",
    "clopper_pearson": "clopper-pearson",
}


def _name(peer: dict[str, Any]) -> str:
    return f"{peer['package']} {peer['id']}"


def _table(given: dict[str, Any]) -> list[list[int]]:
    return [[given["tn"], given["fp"]], [given["fn"], given["tp"]]]


def _against(
    name: str, output: dict[str, Any], found: Estimate, peer: dict[str, Any]
) -> Iterator[Check]:
    """Where R gives no interval, or one of no width, ours is a fallback and not comparable."""
    expected: list[Any] = [output.get(key) for key in ("est", "lower", "upper")]
    if all(isinstance(value, int | float) for value in expected) and expected[1] < expected[2]:
        yield from interval_checks(name, expected, found, peer["abs_tolerance"])


def proportions() -> Iterator[Check]:
    for group, interval in _INTERVALS.items():
        for peer in peer_values(group):
            given, output = peer["input"], peer["output"]
            found = proportion(given["x"], given["n"], interval, given["level"])
            expected = [None, output["lower"], output["upper"]]
            yield from interval_checks(
                f"{_name(peer)}, {interval}", expected, found, peer["abs_tolerance"]
            )


def two_by_two() -> Iterator[Check]:
    for peer in peer_values("accuracy"):
        given, is_wilson = peer["input"], "wilson" in peer["id"]
        study = Accuracy(_table(given), interval="wilson" if is_wilson else "clopper-pearson")
        found: dict[str, Estimate] = {"se": study.sensitivity(), "sp": study.specificity()}
        for result in () if is_wilson else RESULTS:
            cells = [given[cell] for cell in ("tp", "fn", "fp", "tn")]
            found[f"lr.{result[:3]}"] = likelihood_ratio(cells, result)
        for key, value in found.items():
            yield from _against(f"{_name(peer)}, {key}", peer["output"][key], value, peer)


def predictive_values() -> Iterator[Check]:
    # bdpv's adjusted intervals are a method of its own, which this software does not offer.
    for peer in (peer for peer in peer_values("mercaldo") if not peer["input"]["adjusted"]):
        given = peer["input"]
        study = Performance(
            _table(given), Population.overall(given["prevalence"]), sparse_adjustment="never"
        )
        yield from _against(_name(peer), peer["output"], getattr(study, given["measure"])(), peer)


def adjusted_ratios() -> Iterator[Check]:
    for peer in peer_values("mantel_haenszel"):
        given = peer["input"]
        result = RESULTS[given["measure"] == "lr_neg"]
        found = mantel_haenszel(given["strata_tp_fn_fp_tn"], result, given["level"])
        yield from _against(_name(peer), peer["output"], found, peer)


def areas() -> Iterator[Check]:
    for peer in peer_values("delong"):
        area = area_under(peer["input"]["cases"], peer["input"]["controls"])
        expected = [peer["output"]["auc"], peer["output"]["variance"]]
        yield from checks(
            _name(peer),
            ("area", "variance"),
            expected,
            [area.estimate, area.variance],
            peer["abs_tolerance"],
        )


def paired() -> Iterator[Check]:
    for name, entry in design_values("paired").items():
        for part, peer in {"": entry}.items() if "counts" in entry else entry.items():
            counts, title = peer["counts"], f"{name} {part}".strip()
            found = tango(counts["only2"], counts["only1"], sum(counts.values()))
            expected = [peer["difference"], *peer["tango_PropCIs"]]
            yield from interval_checks(f"PropCIs {title}", expected, found, 1e-6)
            p_value = float(mcnemar(counts["only2"], counts["only1"]))
            yield Check(f"{title}: McNemar’s p", peer["mcnemar_exact_p"], p_value, 1e-9)


def two_phase() -> Iterator[Check]:
    """The older test's call is the readout and the level sampled; the newer one is the state."""
    peer = design_values("two_phase")["CompareTests"]
    tested = Weighted.two_phase([[[0, 27], [0, 800]], [[396, 0], [6, 0]]], [827, 4998])
    metrics = ("specificity", "sensitivity", "npv", "ppv")
    found = [getattr(Observed(tested), metric)().estimate for metric in metrics]
    expected = [*peer["specificity_sensitivity"], *peer["npv_ppv"]]
    yield from checks("CompareTests", metrics, expected, found, 1e-9)
