import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tspp_report.formatting import number, p_value, percent, plain
from tspp_report.spreadsheet import guarded, unguarded


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1 / 16, "6.3"),
        (0.6375, "63.8"),
        (1 - 0.3625, "63.8"),
        (-1 / 16, "−6.3"),
        (0, "0.0"),
        (1, "100.0"),
        (0.00004, "<0.1"),
        (-0.00004, ">−0.1"),
        (0.99996, ">99.9"),
        (math.nan, "NE"),
    ],
)
def test_percentages_round_as_sas_does(value, text):
    assert percent(value) == text


@given(st.floats(0, 1, exclude_min=True, exclude_max=True), st.integers(1, 3))
def test_only_the_ends_print_as_the_ends(value, digits):
    assert percent(value, digits) not in (number(0, digits), number(100, digits))


def test_other_numbers():
    assert [number(2.5), number(1234567.891, 2), number(-0.001, 1)] == ["3", "1,234,567.89", "0.0"]
    assert [plain(95.0), plain(615.5), plain(0.02), plain(100 * 0.975)] == [
        "95",
        "615.5",
        "0.02",
        "97.5",
    ]
    assert [p_value(0.0004), p_value(0.0385)] == ["<0.001", "0.039"]


@pytest.mark.parametrize("cell", ["=1+1", "+SUM(A1)", "-2+3", "@x", "\t=1", "'=1"])
def test_a_formula_is_guarded(cell):
    assert guarded(cell) == f"'{cell}"


@pytest.mark.parametrize("cell", ["Lung", "-", "+", "-1.5", "001", "<50", "'tis"])
def test_other_cells_are_left_alone(cell):
    assert guarded(cell) == cell


@given(st.text("='+-@1.a"))
def test_guarding_can_be_undone(cell):
    assert unguarded(guarded(cell)) == cell
