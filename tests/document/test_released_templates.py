"""Sponsors' copies of the templates of each release, which the archives hold unchanged."""

import re
import shutil
import tarfile
from pathlib import Path

import pytest

from tests.analysed import Analysed
from tests.document.drafts import CONTENTS, Draft, figure, table
from tests.document.measures import listed_pages, page_texts
from tests.support import ROOT, document_texts, run_steps
from tspp_report.document.page import page
from tspp_report.document.templating import Templates
from tspp_report.settings.loader import load_settings
from tspp_report.workflow.inprocess import steps_of


def templates_in(path, folder=""):
    with tarfile.open(path) as archive:
        return {
            member.name.removeprefix(folder): archive.extractfile(member).read().decode()
            for member in archive
            if member.isfile() and member.name.startswith(folder)
        }


RELEASED = {
    "1.0.0": templates_in(Path(__file__).with_name("released_templates.tar.xz")),
    "1.1.0": templates_in(ROOT / "tests" / "released" / "1.1.0.tar.xz", "templates/"),
}
LAYOUTS = [
    (version, names)
    for version, files in RELEASED.items()
    for layout in [sorted(name for name in files if name.startswith("layout/"))]
    for names in [*([name] for name in layout), layout[1:]]
]


def own_folder(folder, files):
    shutil.rmtree(folder, ignore_errors=True)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return {"report": {"templates": str(folder)}}


@pytest.mark.parametrize(("version", "name"), [("1.0.0", "participants"), ("1.1.0", "pivotal")])
def test_a_copy_of_the_whole_folder_builds_every_format(version, name, example, tmp_path):
    out = shutil.copytree(example(f"config/{name}.yaml"), tmp_path / "out")
    for file in out.glob("report.*"):
        file.unlink()
    overrides = own_folder(tmp_path / "own", RELEASED[version]) | {"output": str(out)}
    settings = load_settings(ROOT / "config" / f"{name}.yaml", overrides)
    kept = [key for key, step in steps_of(settings).items() if step.is_analysis or step.is_figure]
    for text in document_texts(run_steps(settings, but=(*kept, "manifest"))).values():
        assert "Read with care" in text
        assert re.search(r"Specificity was 99\.\d", text)
        assert "a part that this report leaves out" not in text
    listed, true = listed_pages(tmp_path / "out" / "report.pdf")
    assert listed == true and len(true) > 30


@pytest.mark.parametrize(
    "example", ["participants", "comparison", "pivotal", "borrowing", "pooling"]
)
def test_files_of_a_release_work_among_ours(example, tmp_path):
    own = tmp_path / "own"
    study = Analysed.example(f"config/{example}.yaml", **own_folder(own, {"notes.txt": ""}))
    context = study.context | {"figures": ["screened"]}
    for version, files in RELEASED.items():
        # Version 1.0 had no cohort without incidence.
        for names in _mixtures(files) if (version, example) != ("1.0.0", "pivotal") else []:
            own_folder(own, {name: files[name] for name in names})
            assert Templates(study.settings).render("report.html.j2", **context), names


def _mixtures(files):
    """Each file is tried both with the release's own files around it, and with ours."""
    shared = [name for name in files if "/" not in name]
    chapters = [name for name in files if name.startswith("chapters/")]
    parts = [name for name in files if name not in (*shared, *chapters)]
    singly = [[name] for name in ("macros.html.j2", "wording.html.j2") if name in files]
    return [*singly, shared, chapters, parts, chapters + parts, list(files)]


def test_a_word_changed_in_a_released_file_of_shared_names_reaches_our_chapters(tmp_path):
    files = {
        "macros.html.j2": RELEASED["1.0.0"]["macros.html.j2"].replace("Source:", "Origin:"),
        "wording.html.j2": RELEASED["1.1.0"]["wording.html.j2"].replace(
            '"controls"', '"referents"'
        ),
    }
    text = Analysed.example("study.yaml", **own_folder(tmp_path / "own", files)).text()
    assert "Origin:" in text and "Source:" not in text
    assert "referents" in text


@pytest.mark.parametrize(("version", "names"), LAYOUTS, ids=str)
def test_old_and_new_layout_files_work_together(tmp_path, version, names):
    html = f"{CONTENTS}<h1>One</h1>{table('a', 50, 1)}{figure('a')}<p>Wide.</p>{table('b', 2, 8)}"
    files = {name: RELEASED[version][name] for name in names}
    draft = Draft(tmp_path, html, {"a": [2, 2]}, files=files)
    screen = page(draft.document, Templates(draft.settings), tmp_path, "screen")
    assert "Row a.49" in screen and 'id="contents"' in screen
    text = " ".join(page_texts(draft.pdf()))
    assert "Row a.49" in text and "Table 1 (continued)" in text
    listed, true = listed_pages(tmp_path / "report.pdf")
    assert listed == true and len(true) == 2
