"""The manual against the product."""

import re
import shutil

import pytest

from tests.support import ROOT, document_texts, run
from tspp_report.settings.model import Settings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_PYTHON = [page for page in PAGES if "```python" in page.read_text(encoding="utf-8")]


@pytest.mark.parametrize("page", WITH_PYTHON, ids=lambda page: page.name)
def test_python_examples_run(page):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S):
        exec(code, names)
    assert any(type(value).__module__.startswith("tspp_report") for value in names.values())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_key_of_the_study_file_is_documented():
    schema = Settings.model_json_schema()
    keys = {
        key
        for section in [schema, *schema["$defs"].values()]
        for key in section.get("properties", ())
    }
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [key for key in sorted(keys) if not re.search(rf"[`.]{key}`|\b{key}:", manual)] == []


def test_the_walkthrough_leads_to_a_final_report(tmp_path):
    """Its commands are run and its edits are made, in order."""
    page = (ROOT / "docs" / "walkthrough.md").read_text(encoding="utf-8")
    for ours, theirs in [("synthetic_paired", "results"), ("seer17_by_decade", "seer")]:
        assert f"inputs/{ours}.csv" in page
        shutil.copy(ROOT / "inputs" / f"{ours}.csv", tmp_path / f"{theirs}.csv")
    folder = tmp_path
    for kind, block in re.findall(r"```(sh|diff)\n(.*?)```", page, re.S):
        for old, new in re.findall(r"^-(.*)\n((?:\+.*\n)+)", block, re.M) * (kind == "diff"):
            text = (folder / "study.yaml").read_text(encoding="utf-8")
            assert old in text
            changed = text.replace(old, re.sub(r"(?m)^\+", "", new).rstrip("\n"), 1)
            (folder / "study.yaml").write_text(changed, encoding="utf-8")
        for program, *words in map(str.split, block.splitlines() * (kind == "sh")):
            if program == "cd":
                folder /= words[0]
            elif program == "cp":
                shutil.copytree(folder / words[1], folder / words[2])
            else:
                run(program, *words, cwd=folder)
    text = document_texts(folder / "outputs" / "report")["pdf"]
    assert "Status Final" in text and "Primary (Specificity)" in text
    assert "Missing from this draft" not in text
    (command,) = re.findall(r"`(tspp-report diff .*?)`", page)
    assert "Primary" in run(*command.split(), cwd=folder, ok=False)
