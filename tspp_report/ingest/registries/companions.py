"""Files that are read without being named in the study file. Imports nothing heavy."""

import re

from tspp_report.settings.base import InputFile
from tspp_report.settings.model import Settings


def dictionary_of(settings: Settings, file: InputFile) -> InputFile | None:
    """The SEER*Stat dictionary beside an export, if there is one."""
    stem = re.sub(r"(?i)(\.(txt|csv|tsv)(?=\.(gz|zip)$))?\.[^./\\]*$", "", file)
    for name in (f"{stem}.dic", f"{stem}.DIC"):
        if name != file and settings.path(name).is_file():
            return InputFile(name)
    return None


def companion_files(settings: Settings) -> list[InputFile]:
    """Every such file, for the workflow to checksum."""
    files = settings.incidence.files if settings.incidence else []
    return list(dict.fromkeys(filter(None, (dictionary_of(settings, file) for file in files))))
