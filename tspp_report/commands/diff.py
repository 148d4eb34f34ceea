"""`tspp-report diff`: what a new data cut changed."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tspp_report.commands import terminal
from tspp_report.commands.manifests import read_manifest
from tspp_report.commands.verify import output_faults
from tspp_report.formatting import counted, is_missing, plain
from tspp_report.labels import listing
from tspp_report.results.files import read_results
from tspp_report.results.rows import KEYS, NUMBERS, WHOLE

_MOST_ESTIMATES = 60
# Two machines may differ in the last bits of a result.
_TOLERANCE = 1e-9


def show_differences(old: Path, new: Path, everything: bool) -> bool:
    """Returns whether anything differs."""
    before, after = read_manifest(old), read_manifest(new)
    sections = {
        "Files that no longer match their manifest": [
            f"{folder}: {fault}"
            for folder, manifest in ((old, before), (new, after))
            for fault in output_faults(folder, manifest)
        ],
        "Inputs": _changes(_inputs(before), _inputs(after)),
        "Settings": _changes(
            *(dict(_flattened(m["settings"]["values"], "")) for m in (before, after))
        ),
        "Software and templates": _changes(_tools(before), _tools(after)),
        "Goals": _changes(_goals(before), _goals(after)),
        "Estimates": _estimate_changes(
            read_results(old / "results.csv"), read_results(new / "results.csv"), everything
        ),
        "Other results": _changes(_other_results(before), _other_results(after)),
    }
    for title, lines in sections.items():
        if lines:
            terminal.heading(title)
            terminal.say("\n".join(f"  {line}" for line in lines))
    if not any(sections.values()):
        terminal.say("No differences in inputs, settings, software, goals or results.")
    return any(sections.values())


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


def _tools(manifest: dict[str, Any]) -> dict[str, str]:
    templates = {
        f"template {name}": checksum[:12]
        for name, checksum in manifest["templates"]["files"].items()
    }
    return manifest["software"] | {"source code": manifest["code"]["sha256"][:12]} | templates


def _goals(manifest: dict[str, Any]) -> dict[str, str]:
    goals = {}
    for goal in manifest["goals"]:
        label = f"{_described(goal)}, {goal['side']} limit {plain(goal['bound'])}"
        goals[f"{goal['name']} ({label})" if goal["name"] else label] = (
            "met" if goal["met"] else "NOT MET"
        )
    return goals


def _other_results(manifest: dict[str, Any]) -> dict[str, str]:
    return {
        name: checksum[:12]
        for name, checksum in manifest["outputs"].items()
        if name.endswith(".csv") and "/" not in name and name != "results.csv"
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
    # The main analysis of the whole study first, and in it the largest moves.
    changed = changed.assign(
        aside=(changed["scenario"] != "") | (changed["stratum"] != WHOLE),
        move=-(changed["estimate_new"] - changed["estimate_old"]).abs().fillna(np.inf),
    ).sort_values(["aside", "move"], kind="stable")
    shown = changed if everything else changed.head(_MOST_ESTIMATES)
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
