"""The manual against the product."""

import re

import pytest

from tests.support import ROOT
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
