"""The step that lays out an eCopy: the PDF, and a zip of aggregate data."""

import shutil
from pathlib import Path

import yaml

from tspp_report import checksums
from tspp_report.document.archive import write_zip
from tspp_report.document.data_package import counts_csv, incidence_csv
from tspp_report.document.templating import Templates
from tspp_report.workflow.folder import OutputFolder, is_published
from tspp_report.workflow.provenance import named_files
from tspp_report.workflow.step import Step, changed_during_build
from tspp_report.workflow.steps.kept import load_counts, load_incidence

PDF = "submission/001_Performance_Report.pdf"
ZIP = "submission/STATISTICAL DATA/001_Statistical_Data.zip"


def write(step: Step) -> None:
    if checksums.of_file(step.settings.file) != step.arguments["study_file"]:
        raise changed_during_build(step.settings.file.name)
    shutil.copyfile(step.folder / "report.pdf", step.output(PDF))
    written = (name for job in step.needs for name in OutputFolder(step.folder).files_of(job))
    members: dict[str, bytes | Path] = {
        name: step.folder / name for name in written if is_published(name) and name.endswith(".csv")
    }
    counts, incidence = load_counts(step), load_incidence(step)
    if counts and incidence:
        members["counts.csv"] = counts_csv(counts).encode()
        members["incidence.csv"] = incidence_csv(incidence).encode()
    dictionary = Templates(step.settings).render("data_dictionary.csv.j2", files=list(members))
    members["data_dictionary.csv"] = "".join(
        f"{line}\n" for line in dictionary.splitlines() if line
    ).encode()
    members["study.yaml"] = step.settings.file
    used = yaml.safe_dump(step.arguments["settings"], allow_unicode=True, sort_keys=False)
    members["settings_as_used.yaml"] = used.encode()
    if step.settings.report.include_records:
        for number, name in enumerate(named_files(step.settings).values(), 1):
            path = step.settings.path(name)
            members[f"inputs/{number:02}_{path.name}"] = path
    write_zip(step.output(ZIP), members)
