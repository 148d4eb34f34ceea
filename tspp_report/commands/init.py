"""`tspp-report init`: a study folder in which the bare `snakemake` command works."""

import json
from collections.abc import Sequence
from pathlib import Path

from tspp_report.errors import UserError
from tspp_report.labels import listing
from tspp_report.resources import PROFILE, ROOT
from tspp_report.settings.model import Settings

_SNAKEFILE = '''"""The rules come from the installed tspp-report, so they follow its upgrades."""

from tspp_report.resources import SNAKEFILE

include: SNAKEFILE


# An included file cannot name the default target.
rule report:
    default_target: True
    input: rules.all.input
'''
_COPIED = (
    "inputs/README.md",
    "inputs/liu2020_counts.csv",
    "inputs/seer17_ages50-79.csv",
    "config/slurm/config.yaml",
)


def write_study_folder(
    folder: Path, data: Sequence[Path] = (), incidence: Sequence[Path] = ()
) -> str:
    """Write the folder, and say what to do next."""
    files = {name: (ROOT / name).read_bytes() for name in _COPIED} | {
        "study.yaml": (Path(__file__).parent / "starter.yaml").read_bytes(),
        "Snakefile": _SNAKEFILE.encode(),
        "profiles/default/config.yaml": (PROFILE / "config.yaml").read_bytes(),
        "config/study.schema.json": json.dumps(Settings.model_json_schema(), indent=2).encode(),
    }
    if present := [name for name in files if (folder / name).exists()]:
        raise UserError(
            f"{folder}: already holds {listing(present)}, and nothing was overwritten. "
            "Name a new or empty folder."
        )
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    except OSError as error:
        raise UserError(
            f"{folder}: cannot be written ({error.strerror}). Name another folder."
        ) from None
    return f"Wrote {folder}. Run `snakemake` in it for the example, then edit study.yaml."
