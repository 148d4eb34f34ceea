import pytest

from tspp_report.errors import UserError

GOOD = {
    "name": "a",
    "matrix": "[[0.9, 0.1], [0.5, 0.5], [0.6, 0.4]]",
    "case_mix": "[0.5, 0.5]",
    "overall_per_100k": "1000",
    "sizes": "100",
}


def scenario(**changed):
    keys = ", ".join(f"{key}: {value}" for key, value in (GOOD | changed).items() if value)
    return f"{{{keys}}}"


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"matrix": "[[0.9, 0.1], [0.5, 0.4], [0.6, 0.4]]"}, "row 2 of `matrix` adds up to 0.9"),
        ({"matrix": "[[0.9, 0.1], [0.5, 0.4, 0.1]]"}, "row 2 of `matrix` has 3 values"),
        ({"matrix": "[[90, 10], [50, 50]]"}, "less than or equal to 1"),
        ({"matrix": "[[0.9, 0.1]]"}, "needs a row for controls and one for each cancer"),
        ({"matrix": "[]"}, "needs a row for controls"),
        ({"case_mix": "[0.5, 0.4]"}, "`case_mix` adds up to 0.9"),
        ({"case_mix": "1"}, "`case_mix` has 1 value, but needs 2"),
        ({"case_mix": None}, "add `case_mix`"),
        ({"overall_per_100k": None}, "add the incidence"),
        ({"rates_per_100k": "[1, 2]"}, "and not both"),
        ({"overall_per_100k": None, "rates_per_100k": "[1, 2, 3]"}, "has 3 values, but needs 2"),
        ({"states": "[Control, A, a]"}, "`states` has 'a' twice"),
        ({"false_positives": "[0.1, 0.1]"}, "one for each positive readout"),
        ({"assume": "spread"}, "`assume` applies to `data`"),
        ({"sizes": None}, "add the `sizes` of scenario 'a'"),
        ({"sizes": "[100, {controls: 100, cases: 100}]"}, "has '100' twice"),
        ({"sizes": "0"}, "greater than or equal to 1"),
        ({"sparse_adjustment": "[never, never]"}, "has 'never' twice"),
    ],
)
def test_a_bad_scenario_is_refused_on_loading(study, changed, words):
    with pytest.raises(UserError, match=r"study\.yaml") as caught:
        study(f"simulation: {{scenarios: [{scenario(**changed)}]}}")
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"simulation: {{scenarios: [{scenario()}, {scenario(name='A')}]}}", "has 'A' twice"),
        ("audit: {studies: 500}", "greater than or equal to 2000"),
        ("planning: {studies: 1000}", "add `questions`, or `enrolment`"),
        ("planning: {questions: {readout: A}}", "either `width` or `lower`"),
        ("planning: {questions: {width: 0.1}}", "add the `readout`"),
        ("planning: {questions: {metric: ppv, readout: A, width: 0.1}}", "ppv has no `readout`"),
        ("planning: {questions: {readout: A, width: 20}}", "less than 1"),
        ("planning: {questions: {readout: A, width: 0.1, power: 0.9}}", "goes with `lower`"),
        ("planning: {questions: [{readout: A, width: 0.1}, {readout: a, width: 0.1}]}", "repeats"),
        ("planning: {questions: {readout: A, width: 0.1, cases: 1000000}}", "leaves no room"),
    ],
)
def test_other_mistakes(study, text, words):
    with pytest.raises(UserError) as caught:
        study(text)
    assert words in str(caught.value)
