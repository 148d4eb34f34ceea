import pytest
from hypothesis import given
from hypothesis import strategies as st

from tspp_report.errors import UserError
from tspp_report.ingest.files.numbers import parse_numbers
from tspp_report.ingest.files.origin import Origin
from tspp_report.ingest.files.problems import Problems


def parse(*cells, whole=False, delimiter=None, decimal=None):
    origin = Origin(("f.csv",), (0,), delimiter, decimal, "data", Problems())
    return parse_numbers(cells, range(2, 2 + len(cells)), origin, "n", whole=whole)


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,5", "1.234", ""], {}, [1.5, 1234, None]),
        (["1.5", "1,234"], {}, [1.5, 1234]),
        (["1.234.567", "1,234"], {}, [1234567, 1.234]),
        (
            ["0,125", "1 234,5", "1\u202f234", "1'234", "−2", "1e3"],
            {},
            [0.125, 1234.5, 1234, 1234, -2, 1000],
        ),
        (["12,34,567"], {}, [1234567]),
        (["1,234"], {"whole": True, "delimiter": ","}, [1234]),
        (["1.234"], {"whole": True, "delimiter": ";"}, [1234]),
        (["1.234"], {"delimiter": ","}, [1.234]),
        (["1.234"], {"decimal": ","}, [1234]),
        (["12.0"], {"whole": True}, [12]),
    ],
)
def test_readings(cells, options, expected):
    assert parse(*cells, **options) == expected


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        (["7", "1,234"], {}, "row 3, column 'n': '1,234' could mean 1234 or 1.234"),
        (["1.234"], {"delimiter": ";"}, "could mean"),
        (["2.500"], {"whole": True, "delimiter": ","}, "could mean 2.5 or 2500"),
        (["1.5", "2,5"], {}, "does not use the decimal mark"),
        (["-1"], {"whole": True}, "negative"),
        (["2.5"], {"whole": True}, "not a whole number"),
        *(([text], {}, "not a number") for text in ["nan", "inf", "1e999", "1_0", "1,2,3", "<5"]),
    ],
)
def test_refusals(cells, options, words):
    with pytest.raises(UserError, match=words):
        parse(*cells, **options)


@given(st.floats(-1e12, 1e12))
def test_both_conventions_give_the_same_number(number):
    english = f"{number:,.2f}"
    german = english.translate(str.maketrans(",.", ".,"))
    assert parse(english) == parse(german) == [float(f"{number:.2f}")]


@pytest.mark.parametrize(
    ("cells", "whole", "numbers"),
    [
        (["606 (99.5)", "1 (0.2)", "0"], True, [606, 1, 0]),
        (["60 (99%)", "1 (<1%)"], True, [60, 1]),
        (["606(100)", "3 (0)"], True, [606, 3]),
        (["1,206 (99.5 %)", "7 [0.6]"], True, [1206, 7]),
        (["1 206 (99,5)", "7 (0,6)"], True, [1206, 7]),
        (["1200 (600.5)"], True, [1200]),
        (["12.3 (11.0-13.5)", "4.5 (4.1, 4.9)", "8 (7 to 9)"], False, [12.3, 4.5, 8]),
        (["12,3 (11,0–13,5)"], False, [12.3]),
    ],
)
def test_what_follows_a_figure_in_brackets(cells, whole, numbers):
    assert parse(*cells, whole=whole, delimiter=",") == numbers


@pytest.mark.parametrize(
    "cells",
    [
        ["99.5 (606)", "0.5 (3)"],
        ["100 (606)", "0 (3)"],
        ["40 (12)", "60 (18)"],
        ["99% (606)"],
        ["100 (1,206)", "0 (3)"],
        ["606 (of 609)", "3 (0.5)"],
        ["606/609 (99.5)"],
    ],
)
def test_a_percentage_is_never_taken_for_the_count(cells):
    with pytest.raises(UserError, match="row 2"):
        parse(*cells, whole=True, delimiter=",")
