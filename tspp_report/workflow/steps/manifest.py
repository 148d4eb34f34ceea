"""The last step: manifest.json, without which an output folder is not a finished report."""

import json

from tspp_report import checksums
from tspp_report.workflow.folder import OutputFolder, is_published
from tspp_report.workflow.step import Step

FORMAT_VERSION = 1


def write(step: Step) -> None:
    folder = OutputFolder(step.folder)
    written = dict(item for name in step.lineage() for item in folder.files_of(name).items())
    manifest = {
        "format_version": FORMAT_VERSION,
        "study_file": {"sha256": checksums.of_bytes(step.study_file)},
        **json.loads(step.input("document", "provenance").read_bytes()),
        "outputs": {name: written[name] for name in sorted(written) if is_published(name)},
    }
    manifest["sha256"] = checksums.of_value(manifest)
    step.output("manifest").write_bytes(
        f"{json.dumps(manifest, indent=2, ensure_ascii=False)}\n".encode()
    )
