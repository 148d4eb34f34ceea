"""States whose cases stand for other cancers, on a synthetic table."""

TABLE = "site,rate\nLung,160\nKidney,40\nThyroid,20\nBladder,200\nEsophagus,10\nStomach,30\n"
KEYS = "sites: {Upper GI: [Esophagus, Stomach], Others: rest}"
STATES = ["Lung", "Upper GI", "Others"]


def test_one_warning_gives_the_figures_of_every_state(read):
    members = {"Upper GI": ["Oesophageal cancer"], "Others": ["Renal cell carcinoma", "Thyroid"]}
    result = read(TABLE, KEYS, STATES, members=members)
    [message] = result.incidence.messages
    assert message.level == "warning" and "`" not in message.text
    assert "10.0 per 100,000 stands for 2 registry sites with 40.0" in message.text
    assert "60.0 per 100,000 stand for 3 registry sites with 260 per 100,000: 77%" in message.text
    assert "`sites: {Others: [Kidney, Thyroid]}`" in message.remedy


def test_nothing_is_said_where_the_cases_cover_most_of_the_incidence(read):
    members = {"Others": ["Kidney", "Bladder"]}
    assert not read(TABLE, KEYS, STATES, members=members).incidence.messages


def test_a_pooled_row_of_unknown_content_gets_a_note(read):
    for members in ({}, {"Others": ["Kidney", "Other"]}):
        result = read(TABLE, KEYS, STATES, members=members)
        assert not result.warnings and "no case" not in result.notes
        assert "3 registry sites with 260" in result.notes and "Upper GI" not in result.notes


def test_a_binary_test_stands_for_the_total(read):
    result = read(
        TABLE + "All sites,1000\n", "sites: {Any: All sites}", ["Any"], members={"Any": ["Lung"]}
    )
    assert "160 per 100,000 stands for 6 registry sites and" in result.warnings
    assert "with 1,000 per 100,000: 84%" in result.warnings
