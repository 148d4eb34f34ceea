"""What worked with each release still works. save.py made each archive, with that version."""

import json
import re
import shutil
import tarfile
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from tests.released import surface
from tests.support import call, jobs_run, published, read_csv, run, run_steps
from tspp_report.settings.loader import load_settings
from tspp_report.workflow.inprocess import steps_of

ARCHIVES = {path.name.removesuffix(".tar.xz"): path for path in Path(__file__).parent.glob("*.xz")}
PROMISED = {}
for name in sorted(ARCHIVES):
    with tarfile.open(ARCHIVES[name]) as archive:
        PROMISED[name] = json.load(archive.extractfile("promised.json"))


def each_of(part):
    return [(version, name) for version, promised in PROMISED.items() for name in promised[part]]


@pytest.fixture(params=PROMISED)
def version(request):
    return request.param


@pytest.fixture
def saved(version, tmp_path):
    with tarfile.open(ARCHIVES[version]) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def key_of(row):
    """Without the `method` of a row whose interval docs/upgrading.md says has changed its kind."""
    *labels, method = list(row)[:8]
    is_corrected = re.match(r"risk_(before|after)|true_positive_share|[pn]pv_unadjusted", labels[3])
    return (
        *labels,
        "" if is_corrected or method in ("mover", "wald", "logit", "log-wald") else method,
    )


def comparable(parameters):
    """A default that is an object is known by its class, whose own defaults are tested too."""
    detail = r" at 0x\w+|(?<=\w)\(.*"
    return [[name, kind, text and re.sub(detail, "", text)] for name, kind, text in parameters]


def test_python_names_take_the_same_calls(version):
    for name, promised in PROMISED[version]["python_names"].items():
        module, path = name.split(":")
        *owners, last = path.split(".")
        owner = reduce(getattr, owners, import_module(module))
        assert last in (*dir(owner), *getattr(owner, "__dataclass_fields__", ())), name
        if promised is not None:
            now, promised = map(comparable, [surface.parameters(getattr(owner, last)), promised])
            positional = [each for each in promised if each[1].startswith("POSITIONAL")]
            assert now[: len(positional)] == positional, name
            assert all(each in now for each in promised), name
            added = [each for each in now if each not in promised]
            assert all(default or "VAR" in kind for _, kind, default in added), name


@pytest.mark.parametrize(("version", "page"), each_of("documented_code"))
def test_the_documented_python_runs(version, page):
    names = {}
    exec(PROMISED[version]["documented_code"][page], names)
    assert any(type(value).__module__.startswith("tspp_report") for value in names.values())


def test_commands_flags_and_study_keys_remain(version):
    now = surface.commands()
    for command, flags in PROMISED[version]["commands"].items():
        assert set(flags) <= set(now[command])
    assert set(PROMISED[version]["study_keys"]) - set(surface.study_keys()) == set()


@pytest.mark.slow
@pytest.mark.parametrize(("version", "file"), each_of("examples"))
def test_an_example_keeps_its_rows_and_its_leading_method(version, saved, file):
    # Which rows there are does not depend on how long the searches simulate.
    shorter = {"planning": {"studies": 100}} if file == "config/planning.yaml" else {}
    settings, promised = load_settings(saved / file, shorter), PROMISED[version]["examples"][file]
    assert settings.analysis.method == promised["method"]
    steps = steps_of(settings)
    out = run_steps(settings, but=steps.keys() - {"results", *steps["results"].lineage()})
    header = (out / "results.csv").read_text(encoding="utf-8").partition("\n")[0]
    assert header.split(",")[: len(PROMISED[version]["columns"])] == PROMISED[version]["columns"]
    keys = {key_of(row.values()) for row in read_csv(out / "results.csv")}
    assert [key for key in promised["keys"] if key_of(key) not in keys] == []


def test_a_folder_is_verified(saved):
    out = saved / "study" / "out"
    assert call("verify", out, "--study", saved / "study" / "study.yaml")[0] == 0
    (out / "report.html").write_text("changed")
    assert call("verify", out)[0] == 1


@pytest.mark.slow
def test_a_folder_is_rebuilt_in_place_with_its_own_snakefile_and_compared(version, saved):
    study, out = saved / "study", saved / "study" / "out"
    old = shutil.copytree(out, saved / "old")
    (out / "report.docx").write_text("my own words")
    (out / "notes.txt").write_text("mine")
    before = published(out)

    targets = "all report results document pdf html docx tables submission manifest"
    files = "report.pdf report.html report.docx results.csv manifest.json"
    assert "manifest" in jobs_run(run("snakemake", *targets.split(), "-n", cwd=study))
    assert "manifest" in jobs_run(run("snakemake", *files.split(), "-n", cwd=study))
    assert published(out) == before

    run("snakemake", cwd=study)
    assert call("verify", out, "--study", study / "study.yaml")[0] == 0
    assert published(out / ".work" / "edited") == {"report.docx": b"my own words"}
    assert (out / "notes.txt").read_text() == "mine"

    status, output = call("diff", old, out)
    assert (status, f"tspp-report: {version} -> " in output) == (1, True)
    sections = {line for line in output.splitlines() if line and line[0] != " "}
    assert sections <= {"Software and templates", "Estimates", "Other results"}, output
    rows = [{key_of(row.values()): row for row in read_csv(f / "results.csv")} for f in (old, out)]
    for key, row in rows[0].items():
        # docs/upgrading.md lists the corrections to other rows.
        for name in ("estimate", "lower", "upper") if row["method"] in ("tspp", "midp") else ():
            assert float(rows[1][key][name] or -1) == pytest.approx(float(row[name] or -1)), key


@pytest.mark.slow
def test_a_folder_is_known_as_its_study_files_and_can_be_deleted(saved):
    study, out = saved / "study", saved / "study" / "out"
    other = study / "other.yaml"
    other.write_text((study / "study.yaml").read_text().replace("A synthetic", "Another"))
    assert "another study file" in run("snakemake", "--configfile", other, cwd=study, ok=False)
    run("snakemake", "--delete-all-output", cwd=study)
    assert published(out) == {}
