import os
import stat

import pytest

from tspp_report.workflow import guard
from tspp_report.workflow.folder import EDITED, OutputFolder


def build(folder, content):
    kept = folder.withdraw(but=())
    with folder.staging() as staging:
        (staging / "figures").mkdir()
        (staging / "figures" / "flow.svg").write_text(content)
        return kept + folder.publish("job", {}, staging)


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


def test_files_are_made_in_a_folder_with_the_usual_permissions(tmp_path):
    """On Windows a file keeps those of the folder that it was made in."""
    (tmp_path / "usual").mkdir()
    with OutputFolder(tmp_path).staging() as staging:
        assert staging.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_every_output_has_the_usual_permissions(small):
    os.umask(mask := os.umask(0))
    for name in ("report.pdf", "figures", "figures/flow.svg", "submission", "tables"):
        path = small.parent / "out" / name
        assert stat.S_IMODE(path.stat().st_mode) == (0o777 if path.is_dir() else 0o666) & ~mask


@pytest.mark.parametrize(("name", "program"), [("report.docx", "Word"), ("results.csv", "Excel")])
def test_a_file_that_windows_will_not_move_is_said_to_be_open(tmp_path, name, program):
    (tmp_path / name).touch()
    error = PermissionError(13, "The process cannot access the file", str(tmp_path / name))
    assert f"{name}: is open in {program}" in str(guard.unwritable(tmp_path, error))


@pytest.mark.parametrize("damage", ["", "[]", '{"files": 3}', '{"files": {"../outside": "x"}}'])
def test_a_damaged_record_harms_nothing(tmp_path, damage):
    folder = OutputFolder(tmp_path / "out")
    build(folder, "built")
    (tmp_path / "outside").write_text("mine")
    (folder.path / ".work" / "records" / "job.json").write_text(damage)
    build(folder, "again")
    assert (folder.path / "figures" / "flow.svg").read_text() == "again"
    assert (tmp_path / "outside").read_text() == "mine"


@pytest.mark.parametrize(
    ("first", "second", "other"),
    [("a", "a", ""), ("a", "b", "a"), ("a", "ab", ""), ("ab", "a", ""), ("ca", "cb", "a")],
)
def test_a_folder_belongs_to_a_study_file_whatever_is_laid_over_it(tmp_path, first, second, other):
    for name in "abc":
        (tmp_path / name).write_text(name)
    out = tmp_path / "out"
    (out / ".work").mkdir(parents=True)
    guard.claim(out, [tmp_path / name for name in first])
    assert guard.owner(out, [tmp_path / name for name in second]) is None, "it holds no results"
    (out / "results.csv").touch()
    assert guard.owner(out, [tmp_path / name for name in second]) == (
        tmp_path / other if other else None
    )
