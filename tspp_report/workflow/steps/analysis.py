"""The steps that run one analysis, and gather them all into results.csv."""

from collections.abc import Iterable

from tspp_report.analyses.inputs import Inputs
from tspp_report.results.files import write_csv
from tspp_report.results.findings import Findings
from tspp_report.results.rows import check_rows, stacked
from tspp_report.workflow.step import Step, imported
from tspp_report.workflow.steps.kept import load_counts, load_incidence


def run(step: Step) -> None:
    findings: Findings = imported(step.arguments["call"])(inputs_of(step))
    findings.save(step.kept(f"findings/{step.name}"))
    for name in step.arguments["publishes"]:
        write_csv(findings.tables[name], step.output(f"{name}.csv"))


def results(step: Step) -> None:
    frame = stacked(findings.rows for findings in load_findings(step, step.needs).values())
    check_rows(frame)
    write_csv(frame, step.output("results.csv"))


def inputs_of(step: Step) -> Inputs:
    analyses = [name for name in step.needs if name not in ("counts", "incidence")]
    earlier, part = load_findings(step, analyses), step.arguments["part"]
    return Inputs(
        step.settings, load_counts(step), load_incidence(step), earlier, part, step.progress
    )


def load_findings(step: Step, jobs: Iterable[str]) -> dict[str, Findings]:
    return {job: Findings.load(step.earlier(f"findings/{job}")) for job in jobs}
