from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tspp_report.figures.canvas import in_panels
from tspp_report.figures.placement import place

FRAME = (0, 0, 410, 295)


@given(
    st.integers(1, 26),
    st.sampled_from([0, 3, 30, 400]),
    st.sampled_from([12, 150, 283]),
    st.integers(0, 99),
)
def test_numbered_labels_always_find_room_and_never_collide(count, spread, centre, seed):
    points = np.clip(np.random.default_rng(seed).normal(centre, spread, (count, 2)), 12, 283)
    boxes = place(points, np.tile([13.0, 11.5], (count, 1)), FRAME)
    for a, b in combinations(boxes, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]
    for left, bottom, right, top in boxes:
        assert min(left, bottom, FRAME[2] - right, FRAME[3] - top) >= 0
        assert not ((points > [left, bottom]) & (points < [right, top])).all(1).any()


def test_names_that_cannot_stay_near_their_points_are_not_placed():
    assert place(np.full((20, 2), 150.0), np.tile([90.0, 11.5], (20, 1)), FRAME, reach=40) is None


@given(st.integers(0, 200), st.integers(1, 30))
def test_panels_hold_everything_once(count, most):
    panels = in_panels(range(count), most)
    assert [item for panel in panels for item in panel] == list(range(count))
    assert all(0 < len(panel) <= most for panel in panels)
