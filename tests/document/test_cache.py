"""What is kept in the temporary folder saves time, and changes nothing."""

import tempfile

import pytest

from tests.document.drafts import Draft
from tspp_report.document import compose

FORMULAS = r"<p class='formula'>x^2</p><p class='formula'>\sqrt{y}</p>"


@pytest.fixture
def kept(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def pictures(folder):
    return Draft(folder, FORMULAS).document.blocks


def test_a_formula_is_typeset_once_and_again_if_its_file_is_damaged(tmp_path, kept, monkeypatch):
    first = pictures(tmp_path)
    assert first[0].svg != first[1].svg
    with monkeypatch.context() as patch:
        patch.setattr(compose, "typeset", None)
        assert pictures(tmp_path) == first
    files = list(kept.rglob("*.json"))
    assert len(files) == 2
    for file in files:
        file.write_bytes(file.read_bytes()[:100])
    assert pictures(tmp_path) == first


def test_other_software_does_not_get_the_old_picture(tmp_path, kept, monkeypatch):
    pictures(tmp_path)
    monkeypatch.setattr(compose, "TYPESETTER", ("corrected",))
    monkeypatch.setattr(compose, "typeset", lambda tex: ("<svg/>", "", 1, 1))
    assert [picture.svg for picture in pictures(tmp_path)] == ["<svg/>"] * 2


def test_a_build_needs_no_temporary_folder(tmp_path, kept, monkeypatch):
    first = pictures(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "no" / "such"))
    assert pictures(tmp_path) == first
