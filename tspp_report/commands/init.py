"""`tspp-report init`: a study folder in which the bare `snakemake` command works."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from tspp_report.errors import UserError
from tspp_report.labels import listing
from tspp_report.resources import PROFILE, ROOT

_SNAKEFILE = '''"""The rules come from the installed tspp-report, so they follow its upgrades."""

from tspp_report.resources import SNAKEFILE

include: SNAKEFILE


# An included file cannot name the default target.
rule report:
    default_target: True
    input: rules.all.input
'''
_GIT_ATTRIBUTES = """\
# The manifest holds the checksum of every input and output, so git must not change line ends.
* -text
"""
_EXAMPLE = ("inputs/README.md", "inputs/liu2020_counts.csv", "inputs/seer17_ages50-79.csv")


def write_study_folder(
    folder: Path, data: Sequence[Path] = (), incidence: Sequence[Path] = ()
) -> str:
    """Write the folder, and say what to do next."""
    files = {
        "Snakefile": _SNAKEFILE.encode(),
        "profiles/default/config.yaml": (PROFILE / "config.yaml").read_bytes(),
        "config/slurm/config.yaml": (ROOT / "config/slurm/config.yaml").read_bytes(),
        "config/study.schema.json": (ROOT / "config/study.schema.json").read_bytes(),
    }
    said = []
    if (folder / ".gitattributes").exists():
        said.append("Add `* -text` to .gitattributes, or a clone on Windows may not verify.")
    else:
        files[".gitattributes"] = _GIT_ATTRIBUTES.encode()
    if not data and not incidence:
        starter = {"study.yaml": (Path(__file__).parent / "starter.yaml").read_bytes()}
        _write(folder, files | starter, {name: ROOT / name for name in _EXAMPLE})
        opening = f"Wrote {folder}. Run `snakemake` in it for the example, then edit study.yaml."
        return "\n".join([opening, *said])

    # Imported here because it loads all of ingest.
    from tspp_report.commands.drafting.review import review
    from tspp_report.commands.drafting.study_file import draft_study

    draft = draft_study(data, incidence)
    _write(folder, files | {"study.yaml": draft.text.encode()}, draft.inputs)
    opening = f"Wrote {folder / 'study.yaml'}, with a copy of your files in {folder / 'inputs'}."
    if not data:
        said.append("It has no `data` section, as no --data was given.")
    return "\n".join([opening, *said, *review(folder / "study.yaml", draft.problems)])


def _write(folder: Path, files: dict[str, bytes], inputs: dict[str, Path]) -> None:
    inputs = {n: path for n, path in inputs.items() if path.resolve() != (folder / n).resolve()}
    if present := [name for name in [*files, *inputs] if (folder / name).exists()]:
        raise UserError(
            f"{folder}: already holds {listing(present)}, and nothing was overwritten. "
            "Name a new or empty folder."
        )
    try:
        for name in [*inputs, *files]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if name in inputs:
                shutil.copyfile(inputs[name], folder / name)
            else:
                (folder / name).write_bytes(files[name])
    except OSError as error:
        raise UserError(
            f"{folder}: cannot be written ({error.strerror}). Name another folder."
        ) from None
