from tspp_report.workflow.folder import EDITED, OutputFolder


def build(folder, content):
    folder.void_outdated({"job": (content, ())})
    kept = folder.withdraw()
    staging = folder.staging("job")
    (staging / "figures").mkdir()
    (staging / "figures" / "flow.svg").write_text(content)
    return kept + folder.publish("job", content, staging)


def test_no_file_of_the_users_is_lost_however_often_it_is_in_the_way(tmp_path):
    folder, file = OutputFolder(tmp_path), tmp_path / "figures" / "flow.svg"
    file.parent.mkdir()
    for own in ("mine", "first edit", "second edit"):
        file.write_text(own)
        assert build(folder, "built") == ["figures/flow.svg"]
    assert build(folder, "built again") == []
    folder.tidy()
    assert {path.read_text() for path in (tmp_path / EDITED).rglob("*.svg")} == {
        "mine",
        "first edit",
        "second edit",
    }
    assert file.read_text() == "built again"
