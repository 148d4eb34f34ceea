"""A sponsor's copies of the templates of version 1.0.0, which the archive here holds unchanged."""

import shutil
import tarfile
from pathlib import Path

import pytest

from tests.document.drafts import CONTENTS, Draft, figure, table
from tests.document.measures import listed_pages, page_texts
from tests.support import ROOT, document_texts, run_steps
from tspp_report.document.page import page
from tspp_report.document.templating import Templates
from tspp_report.settings.loader import load_settings

with tarfile.open(Path(__file__).with_name("released_templates.tar.xz")) as archive:
    RELEASED = {
        member.name: archive.extractfile(member).read().decode()
        for member in archive
        if member.isfile()
    }
LAYOUT = [name for name in RELEASED if name.startswith("layout/")]


def built_with(names, example, folder, **overrides):
    for name in ("config", "inputs"):
        shutil.copytree(ROOT / name, folder / name)
    for name in names:
        (folder / "own" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "own" / name).write_text(RELEASED[name], encoding="utf-8")
    overrides |= {"report": {"templates": str(folder / "own")}, "output": str(folder / "out")}
    run_steps(load_settings(folder / "config" / example, overrides), but=("manifest",))
    return document_texts(folder / "out")


def test_a_copy_of_the_whole_folder_builds_every_format(tmp_path):
    texts = built_with(RELEASED, "participants.yaml", tmp_path)
    for text in texts.values():
        assert "1 Summary" in text
        assert "Specificity was 99.2%" in text
        assert "a part that this report leaves out" not in text
    listed, true = listed_pages(tmp_path / "out" / "report.pdf")
    assert listed == true and len(true) > 30


@pytest.mark.parametrize("names", [[name] for name in LAYOUT] + [sorted(LAYOUT)[1:]], ids=str)
def test_old_and_new_layout_files_work_together(tmp_path, names):
    html = f"{CONTENTS}<h1>One</h1>{table('a', 50, 1)}{figure('a')}<p>Wide.</p>{table('b', 2, 8)}"
    draft = Draft(tmp_path, html, {"a": [2, 2]}, files={name: RELEASED[name] for name in names})
    screen = page(draft.document, Templates(draft.settings), tmp_path, "screen")
    assert "Row a.49" in screen and 'id="contents"' in screen
    text = " ".join(page_texts(draft.pdf()))
    assert "Row a.49" in text and "Table 1 (continued)" in text
    listed, true = listed_pages(tmp_path / "report.pdf")
    assert listed == true and len(true) == 2
