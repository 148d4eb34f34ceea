"""SEER*Stat exports, whose column names, labels and unit are in a dictionary beside them."""

import re

from tspp_report.errors import UserError
from tspp_report.ingest.files.grid import Grid
from tspp_report.ingest.files.numbers import to_number
from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.export import Export, not_incidence
from tspp_report.ingest.registries.plain import headerless

Dictionary = dict[str, dict[str, str]]  # section, then key, both as lower-case words


def read_seerstat(grid: Grid, dictionary: str, dictionary_shown: str) -> Export:
    sections = _sections(dictionary)
    entries = {key: value for keys in sections.values() for key, value in keys.items()}
    numbered = {
        int(match[1]): name
        for key, name in entries.items()
        if (match := re.fullmatch(r"var(\d{1,4})name", key))
    }
    names = [numbered[number] for number in sorted(numbered)]
    if not names:
        raise UserError(
            f"{dictionary_shown}: lies beside {grid.shown}, but names no variables as a SEER*Stat "
            "dictionary does. Export both again, or move it away."
        )
    database, session = entries.get("database name", ""), entries.get("type", "")
    if re.match(r"mortality|populations", v.words(database)):
        raise not_incidence(grid.shown, database)
    if re.search(r"survival|prevalence|listing|sir\b", v.words(session)):
        raise not_incidence(grid.shown, session)
    export = headerless(grid, names, dictionary_shown)
    export.format = f"SEER*Stat export, with the dictionary {dictionary_shown}"
    export.rate_per = to_number(entries.get("ratesascasesper", "")) or None
    for position, name in enumerate(names):
        if "labels" not in entries.get("variable format", "").lower():
            export.relabel(position, sections.get(f"format {v.words(name)}", {}))
    if database:
        export.facts.append(("Citation", f"SEER*Stat database: {database}"))
    return export


def _sections(text: str) -> Dictionary:
    sections: Dictionary = {"": {}}
    keys = sections[""]
    for line in map(str.strip, text.split("\n")):
        if line.startswith("[") and line.endswith("]"):
            keys = sections.setdefault(v.words(line), {})
        elif "=" in line:
            key, _, value = line.partition("=")
            keys[v.words(key)] = value.strip().strip('"').strip()
    return sections
