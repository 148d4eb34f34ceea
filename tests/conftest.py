import gc
import os
import shutil
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from tests.support import ROOT, build_example, snakemake, write_small_study
from tspp_report.settings.loader import load_settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")

collect_ignore = ["released/save.py"]
# `make quick` leaves out these, those marked slow, and any that need a built report.
SLOW = (
    "tests/analyses/simulations/test_simulation.py",
    "tests/analyses/test_confounding_and_utility.py::test_awkward_strata",
    "tests/document/test_pages.py::test_built_pages",
    "tests/document/test_released_templates.py",
    "tests/stats/test_borrowing.py::test_coverage",
    "tests/stats/test_melded.py::test_hard_cases",
    "tests/stats/test_melded.py::test_other_confidence",
    "tests/stats/test_melded.py::test_working_more_finely",
    "tests/stats/test_random_designs.py",
    "tests/test_ccga1.py",
    "tests/test_docs.py::test_the_walkthrough",
    "tests/test_odd_studies.py",
    "tests/test_package.py",
    "tests/workflow/test_faults.py",
    "tests/workflow/test_slurm.py",
)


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


@pytest.fixture(scope="session")
def built(tmp_path_factory, worker_id):
    """built(name, make) calls make(folder) once in a test run, however many workers ask."""
    base = tmp_path_factory.getbasetemp()
    base = base if worker_id == "master" else base.parent

    def once(name, make):
        folder = base / "built" / name
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(base / "built" / f"{name}.lock"):
            if not (folder / ".done").exists():
                make(folder)
                (folder / ".done").touch()
        return folder

    return once


@pytest.fixture(scope="session")
def example(built):
    """example("config/paper.yaml") is that example's output folder."""
    return lambda config: built(Path(config).stem, lambda folder: build_example(config, folder))


@pytest.fixture
def small(built, tmp_path):
    """A copy of a small study that is already built; returns its study file."""

    def make(folder):
        printed = snakemake(write_small_study(folder))
        (folder / "printed.txt").write_text(printed, encoding="utf-8")

    source = built("small", make)
    shutil.copytree(source, tmp_path / "study")
    return tmp_path / "study" / "study.yaml"


def pytest_collection_finish():
    """The libraries are loaded by now, and scanning them for garbage would only take time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "built" in item.fixturenames or item.nodeid.startswith(SLOW):
            item.add_marker(pytest.mark.slow)
    # The longest test starts first, so that the others run beside it.
    items.sort(key=lambda item: "test_slurm" not in item.nodeid)
