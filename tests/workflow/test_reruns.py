"""What changed is rerun, and nothing else."""

import os
import shutil
import time

import pytest

from tests.support import (
    MATRIX,
    ROOT,
    call,
    jobs_run,
    published,
    read_csv,
    run_steps,
    snakemake,
    write_small_study,
)
from tspp_report.settings.loader import load_settings
from tspp_report.workflow.folder import OutputFolder
from tspp_report.workflow.inprocess import steps_of
from tspp_report.workflow.tasks import strata

WRITERS = {"document", "review", "pdf", "html", "docx", "tables", "submission", "manifest"}


def edit(file, old, new):
    """The edited file keeps its size if it can, and looks older than before."""
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    os.utime(file, (0, 0))


def would_run(study, *arguments, **options):
    return jobs_run(snakemake(study, *arguments, "--dry-run", **options))


def test_timestamps_rerun_nothing_and_stop_nothing(small):
    """The folder is a copy, so Snakemake has no record of it. Every input looks the newer."""
    (small.parent / "counts.csv").write_text(MATRIX)
    tomorrow = time.time() + 86_400
    for path in small.parent.rglob("*"):
        ahead = 99 if path.suffix in (".csv", ".yaml") else 9 * (".work" in path.parts)
        os.utime(path, (tomorrow, tomorrow + ahead))
    output = snakemake(small)
    assert "Nothing to be done" in output
    assert output.endswith(f"The report is in {small.parent / 'out' / 'report.pdf'}\n")
    assert jobs_run(snakemake(small, "results", "--forcerun", "incidence")) >= {
        "incidence",
        "predictive/all",
        "results",
    }


def test_a_title_recomputes_no_statistic_and_redraws_no_figure(small):
    edit(small, "Small study", "Other title")
    edit(small, "layout:", "source: A new citation, layout:")
    assert jobs_run(snakemake(small)) == WRITERS
    assert "Other title" in (small.parent / "out" / "report.html").read_text(encoding="utf-8")
    assert not (small.parent / "out" / ".work" / "superseded").exists()
    assert call("verify", small.parent / "out", "--study", small)[0] == 0


def test_changed_data_with_an_older_timestamp_reach_the_results(small):
    edit(small.parent / "counts.csv", "Lung,30,65", "Lung,40,55")
    output = snakemake(small, "results")
    ran = jobs_run(output)
    assert {"counts", "accuracy/all", "results"} <= ran
    assert not any(job.startswith(("figure", "audit")) or job in WRITERS for job in ran)
    out = small.parent / "out"
    lung = next(
        row for row in read_csv(out / "results.csv") if row["metric"] == "intrinsic_accuracy"
    )
    assert (lung["numerator"], lung["denominator"]) == ("55", "100")
    assert "55/100" in output
    # The old report no longer goes with these results.
    assert set(published(out)) == {"results.csv"}


def test_incidence_and_settings_rerun_only_what_reads_them(small):
    edit(small.parent / "rates.csv", "160", "170")
    ran = would_run(small)
    assert {"incidence", "predictive/all", "figure/pvp"} | WRITERS <= ran
    assert not {"counts", "accuracy/all", "figure/accuracy", "figure/matrix"} & ran
    edit(small.parent / "rates.csv", "170", "160")
    edit(small, "output:", "analysis: {target: {pvp: 0.3}}\noutput:")
    output = snakemake(small, "--dry-run")
    assert jobs_run(output) == {"figure/cost_benefit"} | WRITERS
    assert "now: analysis.target={'accuracy': 0.5, 'pvp': 0.3}" in output


def test_editing_one_scenario_or_question_spares_the_rest_of_a_grid(tmp_path):
    def changed(name, old, new):
        file = shutil.copy(ROOT / "config" / name, tmp_path / name)
        before = steps_of(load_settings(file))
        edit(file, old, new)
        after = steps_of(load_settings(file))
        return [n for n, step in after.items() if step.long and step.params != before[n].params]

    assert changed("simulation.yaml", "7000", "6000") == [
        f"simulation_setting_{n}" for n in (4, 5, 6)
    ]
    assert changed("simulation.yaml", "2000]", "3000]") == [
        f"simulation_setting_{n}" for n in (3, 6, 9)
    ]
    assert changed("planning.yaml", "width: 0.25", "width: 0.3") == [
        "planning_search_1",
        "planning_search_2",
    ]


def test_the_order_of_a_mapping_is_a_change(tmp_path):
    study = write_small_study(tmp_path)
    edit(study, "layout: matrix", "layout: matrix, groups: {A: Lung, B: Breast}")
    steps = steps_of(load_settings(study))
    out = OutputFolder(run_steps(load_settings(study), but=steps.keys() - {"counts"}))
    assert not out.changes(steps["counts"])
    edit(study, "A: Lung, B: Breast", "B: Breast, A: Lung")
    assert list(out.changes(steps_of(load_settings(study))["counts"]).params) == ["data.groups"]


def test_an_output_deleted_or_edited_by_hand_is_made_again(small):
    out = small.parent / "out"
    before = published(out)
    (out / "submission" / "001_Performance_Report.pdf").unlink()
    assert would_run(small) == {"submission", "manifest"}
    edit(out / "report.html", "Small study", "Large study")
    (out / "figures" / "flow.png").unlink()
    assert {"html", "figure/flow"} <= jobs_run(snakemake(small))
    assert published(out) == before
    assert "Large study" in (out / ".work" / "edited" / "report.html").read_text(encoding="utf-8")


def test_changed_code_or_templates_rerun_what_uses_them(small, tmp_path):
    copy = tmp_path / "copy"
    for name in ("tspp_report", "templates", "profiles", "rules"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "Snakefile", copy)
    options = {"cwd": copy, "env": {"PYTHONPATH": str(copy)}}

    def after_a_change_to(name):
        with (copy / name).open("a") as file:
            file.write("\n")
        return would_run(small, **options)

    assert would_run(small, **options) == set()
    assert after_a_change_to("templates/macros.html.j2") == WRITERS
    assert (
        after_a_change_to("tspp_report/figures/cost_benefit.py")
        == {"figure/cost_benefit"} | WRITERS
    )
    ran = after_a_change_to("tspp_report/stats/tspp.py")
    assert "predictive/all" in ran
    assert not {"counts", "incidence"} & ran
    words = next((copy / "tspp_report" / "ingest" / "vocabularies").glob("*.t*"))
    assert "incidence" in after_a_change_to(words)


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        (["sex", "AGEGR1"], ["sex", "AGEGR1"]),
        (["All", "aux", "a b", "a_b", "../é"], ["All-1", "aux-2", "a_b-3", "a_b", "____-5"]),
    ],
)
def test_a_stratum_is_named_for_its_column_where_a_file_can_be(columns, names):
    assert list(strata(columns)) == ["all", *names]
