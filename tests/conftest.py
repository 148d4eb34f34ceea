import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tspp_report.settings.loader import load_settings

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """Publishers' own files, which may not be kept in the repository."""
    folder = Path(os.environ.get("TSPP_REAL_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the publishers' files are absent; set TSPP_REAL_DATA to their folder")
    return folder.resolve()


@pytest.fixture
def study(tmp_path):
    """study(yaml, {name: text or bytes}) writes the files and returns the loaded Settings."""

    def write(text, files=None):
        for name, content in (files or {}).items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        title = "" if "study:" in text else "study: {title: Test}\n"
        (tmp_path / "study.yaml").write_text(title + text, encoding="utf-8")
        return load_settings(tmp_path / "study.yaml")

    return write
