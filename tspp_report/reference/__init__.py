"""Published figures and reference values, for the tests and for `tspp-report validate`.

- `table9.csv`, `table10.csv`, `tables6-8.csv`: DiRienzo, Massaad and Ashrafian, "Tissue-specific
  predictive performance", in percent. The Negative row of Table 10 holds PVN, the others PVP.
- `peer-values.json`: outputs of independent R packages, each with its call and tolerance.
- `peer-values-designs.json`: the same for paired, two-phase and standardised designs.
- `cohorts.csv`: published results of K-DETEK (PMID 39948555) and SYMPLIFY (PMID 37352875).
"""

import csv
import json
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent


def published_table(name: str) -> list[dict[str, str]]:
    """The rows of `table9`, `table10`, `tables6-8` or `cohorts`, as printed."""
    with (FOLDER / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def peer_values(group: str) -> list[dict[str, Any]]:
    """The entries of one group of `peer-values.json`, such as `mid_p`."""
    return json.loads((FOLDER / "peer-values.json").read_text(encoding="utf-8"))[group]


def design_values(group: str) -> dict[str, Any]:
    """One group of `peer-values-designs.json`: `paired`, `two_phase` or `standardised`."""
    return json.loads((FOLDER / "peer-values-designs.json").read_text(encoding="utf-8"))[group]
