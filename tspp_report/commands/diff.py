"""`tspp-report diff`: what a new data cut changed."""

import contextlib
import csv
import io
import json
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tspp_report import checksums
from tspp_report.commands import terminal
from tspp_report.commands.manifests import read_manifest, settings_of
from tspp_report.commands.verify import output_faults
from tspp_report.design import Design
from tspp_report.formatting import counted, is_missing, plain
from tspp_report.labels import listing
from tspp_report.results.files import read_results
from tspp_report.results.goals import LABELS, Verdict
from tspp_report.results.lookup import Results
from tspp_report.results.rows import KEYS, NUMBERS, WHOLE
from tspp_report.review import headlines
from tspp_report.settings.model import Settings
from tspp_report.settings.report import Study
from tspp_report.spreadsheet import unguarded

_MOST_LINES = 40
# Two machines may differ in the last bits of a result.
_TOLERANCE = 1e-9


class Cell(NamedTuple):
    stratum: str
    level: str
    state: str
    stage: str
    readout: str

    @property
    def described(self) -> str:
        subgroup = "" if self.stratum == WHOLE else f"{self.stratum} {self.level}"
        within = filter(None, [self.stage and f"stage {self.stage}", subgroup])
        return ", ".join([f"{self.state} read as {self.readout}", *within])


class _Report:
    """A finished output folder, of this version or an earlier one."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, read_manifest(folder)
        self.frame = read_results(folder / "results.csv")
        self.results = Results(
            self.frame, self.manifest["settings"]["values"]["analysis"]["method"]
        )

    @property
    def design(self) -> Design:
        """As far as the headline figures need it. The folder holds results, and no `Counts`."""
        values, find = self.manifest["settings"]["values"], self.results.find
        has_several_cancers = len(find("crude_sensitivity")) > 1
        is_binary = not has_several_cancers and len(find("false_positive")) == 1
        names_tissue = not is_binary and any(row.known for row in find("intrinsic_accuracy"))
        return replace(
            Design.of(Settings(study=Study(title="No data"))),
            enrolment=values["analysis"].get("design", "case-control")
            if values.get("data")
            else None,
            result="tissue" if names_tissue else "detection" if has_several_cancers else "binary",
            has_several_cancers=has_several_cancers,
        )

    def cells(self) -> Counter[Cell]:
        """From the submission's counts.csv. If its zip is damaged, `output_faults` says so."""
        found: Counter[Cell] = Counter()
        with contextlib.suppress(OSError, KeyError, ValueError, StopIteration, zipfile.BadZipFile):
            name = next(name for name in self.manifest["outputs"] if name.endswith(".zip"))
            with zipfile.ZipFile(self.folder / name) as archive:
                text = archive.read("counts.csv").decode("utf-8-sig")
            for row in csv.DictReader(io.StringIO(text, newline="")):
                found[Cell(*(unguarded(row[key]) for key in Cell._fields))] += int(row["count"])
        return found


def show_differences(old: Path, new: Path, everything: bool) -> bool:
    """Returns whether anything differs."""
    before, after = reports = _Report(old), _Report(new)
    manifests = before.manifest, after.manifest
    sections = {
        "Files that no longer match their manifest": [
            f"{report.folder}: {fault}"
            for report in reports
            for fault in output_faults(report.folder, report.manifest)
        ],
        "Counts": count_changes(before.cells(), after.cells(), everything),
        "Goals": _goal_changes(before, after),
        "Headline figures": _changes(*map(_headlines, reports)),
        "Inputs": _changes(*map(_inputs, manifests)),
        "Settings": _changes(*(dict(_flattened(settings_of(each), "")) for each in manifests)),
        "Software and templates": _changes(*(_tools(each, everything) for each in manifests)),
        "Estimates": _estimate_changes(before.frame, after.frame, everything),
        "Other results": _changes(*map(_other_results, manifests)),
    }
    for title, lines in sections.items():
        if lines:
            terminal.heading(title)
            terminal.say("\n".join(f"  {line}" for line in lines))
    if not any(sections.values()):
        terminal.say("No differences in counts, goals, inputs, settings, software or results.")
    return any(sections.values())


def count_changes(before: Counter[Cell], after: Counter[Cell], everything: bool) -> list[str]:
    """The whole study's table first; then its cells by stage, and those of subgroups."""
    for cells in (before, after):
        for cell, count in list(cells.items()):
            if cell.stratum == WHOLE and cell.stage:
                cells[cell._replace(stage="")] += count
    changed = [cell for cell in {**after, **before} if before[cell] != after[cell]]
    changed.sort(key=lambda cell: (cell.stratum != WHOLE, bool(cell.stage)))
    main = sum(cell.stratum == WHOLE and not cell.stage for cell in changed)
    shown = changed if everything else changed[: min(main or _MOST_LINES, _MOST_LINES)]
    lines = [
        f"{cell.described}: {before[cell]:,} -> {after[cell]:,} ({after[cell] - before[cell]:+,})"
        for cell in shown
    ]
    if more := len(changed) - len(shown):
        lines.append(f"And {counted(more, 'more cell')}, stages and subgroups included: see --all.")
    return lines


def _headlines(report: _Report) -> dict[str, str]:
    rows = headlines.overall(report.results, design := report.design)
    for name, own in headlines.by_cancer(report.results, design).items():
        rows |= {f"{label}, {name}": row for label, row in own.items()}
    # An earlier version's results lack the unweighted counts, which is no change in them.
    return {
        label: headlines.figure(row._replace(unweighted_numerator=np.nan))
        for label, row in rows.items()
    }


def _changes(before: dict[str, str], after: dict[str, str]) -> list[str]:
    return [
        f"{key}: {before.get(key, '(none)')} -> {after.get(key, '(none)')}"
        for key in before | after
        if before.get(key) != after.get(key)
    ]


def _inputs(manifest: dict[str, Any]) -> dict[str, str]:
    return {
        entry["key"]: f"{entry['file']} ({entry['sha256'][:12]})" for entry in manifest["inputs"]
    }


def _flattened(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for number, item in enumerate(value, 1):
            yield from _flattened(item, f"{key}[{number}]")
    elif value is not None and value != []:
        yield key, json.dumps(value, ensure_ascii=False)


def _tools(manifest: dict[str, Any], everything: bool) -> dict[str, str]:
    files = manifest["templates"]["files"]
    named = {name: files[name] for name in files if everything or name.startswith("sponsor/")}
    ours = checksums.of_value([files[name] for name in files if not name.startswith("sponsor/")])
    found = {"source code": manifest["code"]["sha256"], "bundled templates": ours}
    found |= {f"template {name}": checksum for name, checksum in named.items()}
    return manifest["software"] | {name: checksum[:12] for name, checksum in found.items()}


def _goals(report: _Report) -> dict[str, Verdict]:
    """The scenarios are judged afresh, since an earlier version's manifest does not list them."""
    goals = {}
    for goal in report.manifest["goals"]:
        label = f"{_described(goal)}, {goal['side']} limit {plain(goal['bound'])}"
        if row := report.results.get(goal["metric"], **{key: goal[key] for key in LABELS}):
            verdict = Verdict(goal["name"], goal["side"], goal["bound"], row)
            label = f"{goal['name']} ({label})" if goal["name"] else label
            goals[label] = verdict.under_every_assumption(report.results)
    return goals


def _goal_changes(before: _Report, after: _Report) -> list[str]:
    """Those whose outcome changed come first. A scenario is given where it reverses a goal."""
    old, new = _goals(before), _goals(after)
    pairs = {key: (old.get(key), new.get(key)) for key in old | new}
    for key in [key for key in new if key in old]:
        was, now = ({own.scenario: own for own in side[key].scenarios} for side in (old, new))
        reversing = {own.scenario for own in (*old[key].reversals, *new[key].reversals)}
        for scenario in was | now:
            a, b = was.get(scenario), now.get(scenario)
            if scenario in reversing and (a and a.met) != (b and b.met):
                pairs[f"{key}, under '{scenario}'"] = (a, b)
    shown = {key: [*map(_outcome, pair)] for key, pair in pairs.items()}
    return [
        f"{key}: {a[0]} -> {b[0]}; the limit {a[1]} -> {b[1]}"
        for key, (a, b) in sorted(shown.items(), key=lambda item: item[1][0][0] == item[1][1][0])
        if a != b
    ]


def _outcome(verdict: Verdict | None) -> tuple[str, str]:
    if verdict is None:
        return "(none)", "(none)"
    return "met" if verdict.met else "NOT MET", plain(getattr(verdict.row, verdict.side), 5)


def _other_results(manifest: dict[str, Any]) -> dict[str, str]:
    return {
        name: checksum[:12]
        for name, checksum in manifest["outputs"].items()
        if name.endswith(".csv") and "/" not in name and name not in ("results.csv", "goals.csv")
    }


def _described(row: Any) -> str:
    subgroup = "" if row["stratum"] == WHOLE else f"{row['stratum']} {row['level']}"
    labels = [
        row["state"],
        row["readout"],
        row["stage"],
        subgroup,
        row.get("scenario"),
        row.get("method"),
    ]
    return " ".join([row["metric"], *(f"[{label}]" for label in labels if label)])


def _estimate_changes(before: pd.DataFrame, after: pd.DataFrame, everything: bool) -> list[str]:
    both = before.merge(after, on=KEYS, how="outer", suffixes=("_old", "_new"), indicator="side")
    old, new = (both[[f"{name}_{side}" for name in NUMBERS]].to_numpy() for side in ("old", "new"))
    same = np.isclose(old, new, rtol=_TOLERANCE, atol=0, equal_nan=True).all(1)
    changed = both[~same | (both["side"] != "both") | (both["note_old"] != both["note_new"])]
    if changed.empty:
        return []
    # The main analysis of the whole study first, and in it the largest moves. Stages and subgroups
    # move most, being small.
    changed = changed.assign(
        aside=(changed["scenario"] != "") | (changed["stratum"] != WHOLE),
        staged=changed["stage"] != "",
        move=-(changed["estimate_new"] - changed["estimate_old"]).abs().fillna(0),
    ).sort_values(["aside", "staged", "move"], kind="stable")
    shown = changed if everything else changed.head(_MOST_LINES)
    lines = [
        f"{_described(row)}: {_value(row, 'old')} -> {_value(row, 'new')}"
        for row in shown.to_dict("records")
    ]
    metrics = listing(sorted(set(changed["metric"])), 100)
    more = (
        ""
        if len(shown) == len(changed)
        else f" The first {len(shown)} follow; --all lists every one."
    )
    return [f"{counted(len(changed), 'row')} of {len(both):,} changed, in {metrics}.{more}", *lines]


def _value(row: dict[Any, Any], side: str) -> str:
    if not isinstance(note := row[f"note_{side}"], str):
        return "(none)"
    numerator, denominator, estimate, lower, upper = (row[f"{name}_{side}"] for name in NUMBERS)
    counts = "" if is_missing(numerator) else f"{plain(numerator, 12)}/{plain(denominator, 12)} = "
    limits = "" if is_missing(lower) else f" ({plain(lower, 5)}, {plain(upper, 5)})"
    remark = (
        f' "{note}"'
        if note and row["side"] == "both" and row["note_old"] != row["note_new"]
        else ""
    )
    return f"{counts}{plain(estimate, 5)}{limits}{remark}"
