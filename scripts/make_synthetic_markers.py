"""Write the synthetic example for borrowing: two populations that share one ROC curve.

Run from the project's root: python scripts/make_synthetic_markers.py [FOLDER]
"""

import math
import random
import sys
from pathlib import Path

SEED = 2011
# Cases, controls, and the controls' mean log marker. Cases lie one standard deviation higher.
POPULATIONS = {"initial": (150, 200, 3.0), "repeat": (200, 300, 3.3)}
SPREAD = 0.9


def main(folder: Path) -> None:
    rng = random.Random(SEED)
    lines = ["SYNTHETIC DATA: made up by scripts/make_synthetic_markers.py", "COHORT,CANCER,MARKER"]
    for population, (cases, controls, centre) in POPULATIONS.items():
        for cancer in [1] * cases + [0] * controls:
            marker = math.exp(rng.normalvariate(centre + SPREAD * cancer, SPREAD))
            lines.append(f"{population},{cancer},{marker:.1f}")
    (folder / "synthetic_markers.csv").write_bytes("\n".join([*lines, ""]).encode())


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "inputs"))
