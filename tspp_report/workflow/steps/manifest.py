"""The last step: manifest.json, without which an output folder is not a finished report."""

import json

from tspp_report import checksums
from tspp_report.workflow.folder import MANIFEST, OutputFolder, is_published
from tspp_report.workflow.step import Step
from tspp_report.workflow.steps.composed import GOALS

FORMAT_VERSION = 1


def write(step: Step) -> None:
    folder = OutputFolder(step.folder)
    written = {
        name: checksum for job in step.needs for name, checksum in folder.files_of(job).items()
    }
    manifest = {
        "format_version": FORMAT_VERSION,
        "study_file": {"sha256": step.arguments["study_file"]},
        **step.arguments["provenance"],
        "goals": json.loads(step.earlier(GOALS).read_bytes()),
        "outputs": {name: written[name] for name in sorted(written) if is_published(name)},
    }
    manifest["sha256"] = checksums.of_value(manifest)
    step.output(MANIFEST).write_bytes(
        f"{json.dumps(manifest, indent=2, ensure_ascii=False)}\n".encode()
    )
