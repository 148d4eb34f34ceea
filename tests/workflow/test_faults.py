"""Mistakes and accidents end in a clear message or a clean resume."""

import contextlib
import os
import signal
import subprocess

import pytest

from tests.support import (
    BIN,
    MATRIX,
    RATES,
    ROOT,
    SMALL_STUDY,
    call,
    can_unshare,
    published,
    snakemake,
    start,
    the_error,
    write_small_study,
)

needs_mounts = pytest.mark.skipif(not can_unshare(), reason="needs root, to mount a small disk")


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("counts.csv", "30,65", "-30,65", ["counts.csv", "row 3", "-30"]),
        ("rates.csv", "Breast,175\n", "", ["Breast", "sites"]),
        ("study.yaml", "rates.csv", "gone.csv", ["incidence.file", "gone.csv"]),
        ("study.yaml", "output: out", "ouput:\n  out", ["ouput", "Did you mean `output`"]),
    ],
)
def test_a_mistake_gets_one_paragraph_and_withdraws_the_old_report(small, file, old, new, words):
    path, out = small.parent / file, small.parent / "out"
    report = (out / "report.pdf").read_bytes()
    path.write_text(path.read_text().replace(old, new))
    error = the_error(snakemake(small, ok=False))
    assert [word for word in words if word not in error] == [], error
    assert the_error(call("check", small)[1]) == error
    assert not {"report.pdf", "report.html", "report.docx", "results.csv", "manifest.json"} & set(
        published(out)
    )
    assert (out / ".work" / "superseded" / "report.pdf").read_bytes() == report


def wait_for(process, text):
    for line in process.stdout:
        if text in line:
            return
    pytest.fail(f"the build ended before {text}")


def hear_interrupts():
    """A test run in the background inherits an order to ignore them."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_a_build_killed_at_several_points_resumes_to_the_same_bytes(small, tmp_path):
    expected = published(small.parent / "out")
    study = write_small_study(tmp_path / "killed")
    out = study.parent / "out"
    for job, how in [
        ("counts", signal.SIGKILL),
        ("figure", signal.SIGINT),
        ("document", signal.SIGKILL),
        ("pdf", signal.SIGKILL),
    ]:
        options = {"start_new_session": True, "preexec_fn": hear_interrupts}
        with start("snakemake", "--configfile", study, **options) as process:
            wait_for(process, f"done: {job}")
            # Snakemake can miss a Ctrl-C that comes just as it starts a job, so it is repeated.
            while process.poll() is None:
                os.killpg(process.pid, how)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.communicate(timeout=0.3)
        assert call("verify", out)[0] or published(out) == expected
        assert published(out).items() <= expected.items(), "a half-written file is in view"
    snakemake(study)
    assert published(out) == expected
    assert [(study.parent / name).read_text() for name in ("counts.csv", "rates.csv")] == [
        MATRIX,
        RATES,
    ]


def test_a_second_build_into_the_same_folder_is_refused(small, tmp_path):
    out = small.parent / "out"
    small.write_text(SMALL_STUDY.replace("Small", "First"))
    with start("snakemake", "--configfile", small) as first:
        wait_for(first, "done: ")
        first.send_signal(signal.SIGSTOP)
        try:
            assert "another build" in the_error(
                snakemake(small, "-s", ROOT / "Snakefile", cwd=tmp_path, ok=False)
            )
        finally:
            first.send_signal(signal.SIGCONT)
        first.communicate()
    assert first.returncode == 0
    assert call("verify", out, "--study", small)[0] == 0


def test_an_input_that_changes_during_a_build_stops_it(tmp_path):
    study = write_small_study(tmp_path)
    with start("snakemake", "--configfile", study) as process:
        wait_for(process, "done: counts")
        (tmp_path / "counts.csv").write_text(MATRIX.replace("980", "970"))
        output, _ = process.communicate()
    assert "counts.csv: changed during the build" in the_error(output)
    assert (process.returncode, "manifest.json" in published(tmp_path / "out")) == (1, False)


def on_own_disk(study, script):
    """Runs a shell script that has `build`, in which mounts are private."""
    prelude = 'build() { "$BIN/snakemake" --configfile "$STUDY" 2>&1; echo "status $?"; }\n'
    env = os.environ | {"BIN": str(BIN), "STUDY": str(study), "OUT": str(study.parent / "out")}
    done = subprocess.run(
        ["unshare", "--mount", "bash", "-c", prelude + script],
        cwd=ROOT,
        env=env,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


@needs_mounts
def test_a_full_disk_says_so_and_the_build_resumes(tmp_path):
    study = write_small_study(tmp_path)
    output = on_own_disk(
        study,
        """mkdir "$OUT"; mount -t tmpfs -o size=600k none "$OUT"; build
        "$BIN/tspp-report" verify "$OUT" 2>/dev/null || echo unverified
        mount -o remount,size=50m "$OUT"; build; "$BIN/tspp-report" verify "$OUT"
        """,
    )
    failed, resumed = output.split("unverified")
    assert "The disk is full" in failed
    assert "status 1" in failed
    assert "status 0" in resumed


@needs_mounts
def test_a_read_only_folder_says_so(small):
    small.write_text(SMALL_STUDY.replace("Small", "Newer"))
    output = on_own_disk(small, 'mount --bind -o ro "$OUT" "$OUT"; build')
    assert "cannot write to the output folder (Read-only file system)" in the_error(output)
    assert "status 1" in output


def test_an_input_is_never_overwritten(tmp_path):
    text = SMALL_STUDY.replace("counts.csv", "results.csv").replace("output: out", "output: .")
    (tmp_path / "results.csv").write_text(MATRIX)
    assert "results.csv" in the_error(snakemake(write_small_study(tmp_path, text), ok=False))
    assert (tmp_path / "results.csv").read_text() == MATRIX


def test_a_second_study_file_does_not_replace_the_first_ones_report(small):
    out, other = small.parent / "out", small.with_name("other.yaml")
    before = published(out)
    other.write_text(SMALL_STUDY.replace("Small", "Other"))
    error = the_error(snakemake(other, ok=False))
    assert ("another study file" in error, str(small) in error) == (True, True)
    # Nor does one that is refused withdraw it.
    other.write_text(SMALL_STUDY.replace("layout", "layuot"))
    snakemake(other, ok=False)
    assert published(out) == before
    # A study file may be renamed.
    small.unlink()
    other.write_text(SMALL_STUDY.replace("audit:", "analysis: {seed: 2}\naudit:"))
    assert "no longer there" in snakemake(other, "review")


def test_a_report_that_is_open_in_word_is_named_and_nothing_moves(small):
    out = small.parent / "out"
    (out / "~$report.docx").write_text("Word's mark")
    before = published(out)
    small.write_text(SMALL_STUDY.replace("Small", "Newer"))
    assert "report.docx: is open in Word" in the_error(snakemake(small, ok=False))
    assert published(out) == before
