import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from tspp_report.reference import peer_values
from tspp_report.stats.roc import NO_SPREAD, area_under, read_off, vertices

markers = st.lists(st.integers(0, 6), min_size=1, max_size=20)


@pytest.mark.parametrize("entry", peer_values("delong"), ids=lambda entry: entry["id"])
def test_delong_matches_proc(entry):
    given, wanted = entry["input"], entry["output"]
    area = area_under(given["cases"], given["controls"])
    result = area.interval(given["level"])
    found = {"auc": area.estimate, "variance": area.variance}
    if wanted["variance"]:
        found |= {"lower": result.lower, "upper": result.upper}
    else:  # pROC prints an interval of no width, and warns that it misleads.
        assert np.isnan(result.lower) and result.note == NO_SPREAD
    for key, value in found.items():
        assert value == pytest.approx(wanted[key], abs=entry["abs_tolerance"])


@given(markers, markers)
def test_area_is_the_share_of_ordered_pairs(cases, controls):
    pairs = (1 + np.sign(np.subtract.outer(cases, controls))) / 2
    assert area_under(cases, controls).estimate == pytest.approx(pairs.mean())


def test_a_run_is_read_at_its_midpoint_and_rates_meet_exactly():
    cases, controls = vertices([9, 6, 5, 1], [8, 7, 4, 3, 2, 0])
    assert read_off(controls, cases, 1, 3) == 0.5  # from 1/4 to 3/4, at 2/6
    assert read_off(controls, cases, 0, 3) == 0.125
    assert read_off(cases, controls, 3, 4) == pytest.approx(3.5 / 6)
    assert read_off(cases, controls, 4, 4) == pytest.approx(5.5 / 6)


@given(markers, markers)
def test_readings_rise_and_batch(cases, controls):
    up, across = vertices(cases, controls)
    heights = read_off(across, up, np.arange(13), 12)
    assert heights.tolist() == [read_off(across, up, count, 12) for count in range(13)]
    assert (np.diff(np.r_[0, heights, 1]) >= -1e-15).all()


def test_rounded_markers_leave_little_bias():
    rng, readings = np.random.default_rng(1), []
    for _ in range(1_000):
        groups = (rng.normal([[1], [0], [1], [0]], 1, (4, 250)) * 2).round() / 2
        up, across = vertices(*groups[2:])
        lent = read_off(across, up, (groups[1] > 1).sum(), 250)
        readings.append(lent - (groups[0] > 1).mean())
    assert np.mean(readings) == pytest.approx(-0.003, abs=0.006)


@pytest.mark.parametrize("bad", [[], [np.nan], [[1, 2]]])
def test_bad_markers_are_refused(bad):
    with pytest.raises(ValueError, match="cases"):
        area_under(bad, [1])


def test_delong_coverage():
    samples = np.random.default_rng(1).normal([[1], [0]], 1, (1_500, 2, 150))
    results = [area_under(*groups).interval() for groups in samples]
    assert 0.935 < np.mean([r.lower <= ndtr(0.5**0.5) <= r.upper for r in results]) < 0.965
