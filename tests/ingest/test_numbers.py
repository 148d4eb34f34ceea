import pytest
from hypothesis import given
from hypothesis import strategies as st

from tspp_report.errors import UserError
from tspp_report.ingest.files.numbers import parse_numbers


def parse(*cells, **options):
    return parse_numbers(cells, range(2, 2 + len(cells)), "f.csv", "n", **options)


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
