import pytest

from tspp_report.errors import UserError
from tspp_report.ingest.study.pools import describe, read_pools

ROWS = "outcome,size,positive\n0,3,1\n0,3,0\n1,2,1\n1,3,0\n"
ARMS = "outcome,size,positive,arm\n0,3,1,Active\n1,2,0,active\n0,4,0,Placebo\n1,1,1,Placebo\n"


@pytest.fixture
def pools(study):
    return lambda text, keys="": study(f"pooling: {{file: p.csv, {keys}}}", {"p.csv": text})


@pytest.mark.parametrize(
    "text", [ROWS, "Outcome,SIZE,positive\nno,3.0,TRUE\n0.0,3,neg\nYes,2,1.0\n1,3,Negative\n"]
)
def test_pools_are_counted_by_outcome_and_size(pools, text):
    found = read_pools(pools(text))
    assert (found.arms, found.sizes.tolist()) == ([], [2, 3])
    assert found.pools.tolist() == [[[0, 2], [1, 1]]]
    assert found.positives.tolist() == [[[0, 1], [1, 0]]]
    assert found.participants.tolist() == [[6, 5]]


def test_the_reference_arm_comes_first(pools):
    found = read_pools(pools(ARMS))
    assert (found.arms, found.participants.tolist()) == (["Placebo", "Active"], [[4, 1], [3, 2]])
    assert read_pools(pools(ARMS, "reference: ACTIVE")).arms == ["Active", "Placebo"]


def test_totals_follow_their_arms(pools):
    totals = (
        "[{arm: active, participants: 50, events: 9}, {arm: placebo, participants: 40, events: 7}]"
    )
    found = read_pools(pools(ARMS, f"totals: {totals}"))
    assert found.participants.tolist() == [[33, 7], [41, 9]]
    assert not found.messages


def test_a_failed_assay_still_counts_in_the_outcome_rate(pools):
    settings = pools(ROWS + "1,4,\n")
    found = read_pools(settings)
    assert (found.pools.sum(), found.participants.tolist()) == (4, [[6, 9]])
    assert "1 pool with no result" in found.messages[0].text
    assert "row 6 of p.csv" in dict(describe(settings))["Warning"]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (ROWS + "2,3,1\n", "", "row 6, column 'outcome': '2' is neither 0 nor 1"),
        (ROWS + ",3,1\n", "", "row 6, column 'outcome': a blank"),
        (ROWS + "1,3,7\n", "", "row 6, column 'positive': '7'"),
        (ROWS + "1,0,1\n", "", "row 6, column 'size': '0'"),
        (ROWS + "1,,1\n", "", "row 6, column 'size': a blank"),
        (ROWS + "1,2.5,1\n", "", "not a whole number"),
        (ARMS + "1,2,1,\n", "", "row 6, column 'arm'"),
        (ROWS, "reference: A", "no column 'arm'"),
        (ARMS, "reference: Plasebo", "Did you mean 'Placebo'"),
        (ARMS, "totals: {participants: 50, events: 9}", "one entry for each `arm`"),
        (ROWS, "totals: {participants: 50, events: 4}", "4 participants outcome 1.*hold 5"),
        (ROWS, "totals: {participants: 50, events: 51}", "more than the 50"),
        (ROWS, "assays: 12", "only 11 participants"),
    ],
)
def test_mistakes_are_explained(pools, text, keys, message):
    with pytest.raises(UserError, match=message):
        read_pools(pools(text, keys))
