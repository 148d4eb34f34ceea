"""What changed is rerun, and nothing else."""

import os
import shutil

from tests.support import MATRIX, ROOT, jobs_run, published, read_csv, run, snakemake
from tspp_report.settings.loader import load_settings
from tspp_report.workflow.plan import Plan

WRITERS = {"document", "pdf", "html", "docx", "tables", "submission", "manifest"}


def edit(file, old, new):
    """The edited file keeps its size if it can, and looks older than before."""
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    os.utime(file, (0, 0))


def would_run(study, **options):
    return jobs_run(snakemake(study, "--dry-run", **options))


def test_nothing_reruns_for_a_new_timestamp_or_a_moved_folder(small):
    small.touch()
    (small.parent / "counts.csv").write_text(MATRIX)
    assert "Nothing to be done" in snakemake(small)


def test_a_title_recomputes_no_statistic_and_redraws_no_figure(small):
    edit(small, "Small study", "Other title")
    edit(small, "layout:", "source: A new citation, layout:")
    assert jobs_run(snakemake(small)) == WRITERS
    assert "Other title" in (small.parent / "out" / "report.html").read_text(encoding="utf-8")
    assert not (small.parent / "out" / ".work" / "superseded").exists()
    run("tspp-report", "verify", small.parent / "out", "--study", small)


def test_changed_data_with_an_older_timestamp_reach_the_results(small):
    edit(small.parent / "counts.csv", "Lung,30,65", "Lung,40,55")
    ran = jobs_run(snakemake(small, "results"))
    assert {"counts", "accuracy", "results"} <= ran
    assert not any(job.startswith(("figure", "audit")) or job in WRITERS for job in ran)
    out = small.parent / "out"
    lung = next(
        row for row in read_csv(out / "results.csv") if row["metric"] == "intrinsic_accuracy"
    )
    assert (lung["numerator"], lung["denominator"]) == ("55", "100")
    # The old report no longer goes with these results.
    assert set(published(out)) == {"results.csv"}


def test_incidence_and_settings_rerun_only_what_reads_them(small):
    edit(small.parent / "rates.csv", "160", "170")
    ran = would_run(small)
    assert {"incidence", "predictive", "figure_pvp"} | WRITERS <= ran
    assert not {"counts", "accuracy", "figure_accuracy", "figure_matrix"} & ran
    edit(small.parent / "rates.csv", "170", "160")
    edit(small, "output:", "analysis: {target: {pvp: 0.3}}\noutput:")
    assert would_run(small) == {"figure_cost_benefit"} | WRITERS


def test_editing_one_scenario_or_question_spares_the_rest_of_a_grid(tmp_path):
    def changed(name, old, new):
        file = shutil.copy(ROOT / "config" / name, tmp_path / name)
        before = Plan(load_settings(file)).jobs
        edit(file, old, new)
        after = Plan(load_settings(file)).jobs
        return [
            n for n, job in after.items() if job.heavy and job.fingerprint != before[n].fingerprint
        ]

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


def test_an_output_edited_by_hand_is_made_again(small):
    out = small.parent / "out"
    before = published(out)
    edit(out / "report.html", "Small study", "Large study")
    (out / "figures" / "flow.png").unlink()
    shutil.rmtree(out / ".snakemake")
    assert {"html", "figure_flow"} <= jobs_run(snakemake(small))
    assert published(out) == before
    assert "Large study" in (out / ".work" / "edited" / "report.html").read_text(encoding="utf-8")


def test_changed_code_or_templates_rerun_what_uses_them(small, tmp_path):
    copy = tmp_path / "copy"
    for name in ("tspp_report", "templates", "profiles"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", copy)
    options = {"cwd": copy, "env": {"PYTHONPATH": str(copy)}}
    assert would_run(small, **options) == set()
    edit(copy / "templates" / "macros.html.j2", "Source:", "Origin:")
    assert would_run(small, **options) == WRITERS
    edit(copy / "tspp_report" / "figures" / "placement.py", "_POINT = ", "_POINT = 1 + ")
    assert would_run(small, **options) == {"figure_cost_benefit"} | WRITERS
    edit(copy / "tspp_report" / "stats" / "tspp.py", "v3 + 2 * v2", "v3 + 3 * v2")
    ran = would_run(small, **options)
    assert "predictive" in ran
    assert not {"counts", "incidence", "accuracy"} & ran
