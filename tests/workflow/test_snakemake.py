"""Snakemake's own flags and targets, tried as one of its users would."""

import json
import re
import shutil

import pytest

from tests.support import (
    MATRIX,
    ROOT,
    SMALL_STUDY,
    call,
    everything_in,
    jobs_run,
    published,
    run,
    snakemake,
    the_error,
    write_small_study,
)

pytestmark = pytest.mark.slow
SNAKEFILE = str(ROOT / "Snakefile")


def test_looking_changes_nothing(small):
    before = everything_in(small.parent)
    for flag in ("--dag", "--lint", "--dry-run"):
        assert "ouput" in the_error(snakemake(small, flag, "--config", "ouput=x", ok=False))
    # A mistake on the command line does not outdate the report either.
    snakemake(small, "--config", "ouput=x", ok=False)
    summary = snakemake(small, "--summary", "--config", "analysis={confidence: 0.9}")
    assert re.search(r"results\.csv\t.*update pending", summary)
    assert "accuracy/all" in snakemake(
        small, "--list-params-changes", "--config", "analysis={confidence: 0.9}"
    )
    snakemake(small, "--delete-all-output", "--dry-run")
    snakemake(small, "--dry-run", "--config", "output=new")
    assert everything_in(small.parent) == before

    small.write_text(SMALL_STUDY.replace("layout", "layuot"))
    snakemake(small, "--rulegraph", ok=False)
    assert (
        published(small.parent / "out")["report.pdf"] == before[small.parent / "out/report.pdf"][1]
    )


def test_lint_finds_nothing():
    assert "good condition" in run("snakemake", "--lint")


def test_the_rule_graph_is_the_method_and_the_picture_shows_it():
    graph = snakemake("config/participants.yaml", "--rulegraph")
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    assert {("counts", "accuracy"), ("incidence", "predictive"), ("stage", "results")} <= edges
    assert ("incidence", "accuracy") not in edges
    drawn = re.findall(r">(\w+)</text>", (ROOT / "docs" / "rulegraph.svg").read_text())
    assert set(drawn) == set(names.values()), "run `make graph`"


def test_snakemake_knows_every_file_and_deletes_them_all_but_keeps_an_edit(small):
    out = small.parent / "out"
    listed = {line.partition("\t")[0] for line in snakemake(small, "--summary").splitlines()}
    assert {str(out / name) for name in published(out)} <= listed
    (out / "report.html").write_text("my edit")
    (out / "notes.txt").write_text("mine")
    snakemake(small, "--delete-all-output")
    assert [path.name for path in out.glob("[!.]*")] == ["notes.txt"]
    assert published(out / ".work" / "edited") == {"report.html": b"my edit"}


def test_any_file_is_a_target(small):
    folder, out = small.parent, small.parent / "out"
    expected = published(out)
    table = next(name for name in expected if name.startswith("tables/"))
    shutil.rmtree(out)

    def make(*arguments, **options):
        return run("snakemake", *arguments, "-s", SNAKEFILE, cwd=folder, **options)

    ran = jobs_run(make("out/figures/matrix.png", "accuracy"))
    assert ran - {"listed_file/figures"} == {"counts", "figure/matrix", "accuracy/all"}
    assert published(out) == {name: expected[name] for name in expected if "/matrix." in name}
    assert "no out/figures/matrix-2.png" in the_error(make("out/figures/matrix-2.png", ok=False))
    assert {"pdf", "tables"} <= jobs_run(make(out / "report.pdf", f"out/{table}", "-n"))
    assert "asks for nothing" in the_error(make("out/coverage.csv", "-n", ok=False))
    ran = jobs_run(make("out/coverage.csv", "-n", "--config", "audit={enabled: true}"))
    assert ran == {"incidence", "audit_truth/concentrated", "audit_truth/spread", "audit"}


def test_snakemakes_own_report_holds_ours(small, tmp_path):
    """It is made from Snakemake's records, which lie where the build was started."""
    snakemake(small, "results", "--forceall", "-s", SNAKEFILE, cwd=tmp_path)
    before = everything_in(small.parent)
    snakemake(small, "results", "--report", "account.html", "-s", SNAKEFILE, cwd=tmp_path)
    text = (tmp_path / "account.html").read_text(encoding="utf-8")
    assert ("results.csv" in text, "predictive" in text) == (True, True)
    assert everything_in(small.parent) == before


def test_a_build_is_brief_and_ends_with_what_it_found(small):
    lines = (small.parent / "printed.txt").read_text(encoding="utf-8").splitlines()
    assert len(lines) < 70
    ending = "\n".join(lines[[" (100%) done" in line for line in lines].index(True) :])
    order = ["98.0% (97.0, 98.7), 980/1000", "65/100", "Met: specificity", "The report is in"]
    assert sorted(order, key=ending.index) == order


def test_a_module_takes_its_config_and_leaves_the_parents_paths_alone(small, tmp_path):
    """One instance is given values and an input that the parent makes; one, a study file."""
    parent = tmp_path / "parent"
    write_small_study(
        parent / "second", SMALL_STUDY.replace("audit:", "analysis: {seed: 5}\naudit:")
    )
    (parent / "raw.csv").write_text(MATRIX)
    values = {
        "study": {"title": "From the parent"},
        "data": {"file": "made/counts.csv", "layout": "matrix"},
        "incidence": {"overall_per_100k": 1000},
        "audit": {"enabled": False},
        "report": {"chapters": ["summary"]},
        "output": "first",
    }
    (parent / "Snakefile").write_text(
        f"""
rule all:
    input: "copied.csv", "first/manifest.json", "second/out/results.csv"

rule make_counts:
    input: "raw.csv"
    output: "made/counts.csv"
    shell: "cp {{input}} {{output}}"

module one:
    snakefile: {SNAKEFILE!r}
    config: {values!r}

use rule * from one as one_*

use rule pdf from one as one_pdf with:
    resources: mem_mb=3000

module two:
    snakefile: {SNAKEFILE!r}
    config: {{"study_file": "second/study.yaml"}}

use rule * from two as two_*

rule copy:
    input: rules.one_results.output.results
    output: "copied.csv"
    shell: "cp {{input}} {{output}}"
"""
    )
    command = ("snakemake", "--cores", "2", "--force-use-threads", "--scheduler", "greedy")
    run(*command, cwd=parent)
    assert call("verify", parent / "first")[0] == 0
    manifest = json.loads((parent / "first" / "manifest.json").read_bytes())
    assert manifest["settings"]["values"]["study"]["title"] == "From the parent"
    assert ",980,1000," in (parent / "copied.csv").read_text(encoding="utf-8")
    assert (parent / "second/out/results.csv").read_bytes() == published(small.parent / "out")[
        "results.csv"
    ]

    (parent / "raw.csv").write_text(MATRIX.replace("980", "970"))
    (parent / "first" / "report.html").write_text("my edit")
    run(*command, "copied.csv", cwd=parent)
    assert ",970,990," in (parent / "copied.csv").read_text(encoding="utf-8")
    assert set(published(parent / "first")) == {"results.csv"}
    assert published(parent / "first" / ".work" / "edited") == {"report.html": b"my edit"}


@pytest.mark.parametrize("options", ["config: config", "config: config\n    prefix: 'sub'"])
def test_a_module_takes_the_parents_config_file(tmp_path, options):
    write_small_study(tmp_path / "sub")
    (tmp_path / "Snakefile").write_text(
        "configfile: 'sub/study.yaml'\nrule all:\n    input: 'sub/out/results.csv'\n"
        f"module m:\n    snakefile: {SNAKEFILE!r}\n    {options}\nuse rule * from m exclude all\n"
    )
    output = run("snakemake", "-n", cwd=tmp_path)
    assert ("input: sub/counts.csv" in output, "results" in jobs_run(output)) == (True, True)
