"""Write the synthetic example for pooling: a two-arm trial with everyone's specimen in a pool.

Run from the project's root: python scripts/make_synthetic_pools.py [FOLDER]
"""

import random
import sys
from pathlib import Path

SEED = 2021
PER_ARM, MARKER_PREVALENCE = 1_500, 0.15
# The chance of the outcome without and with the marker. Treatment helps those who have it.
RISKS = {"Control": (0.25, 0.55), "Treated": (0.23, 0.30)}
POOL_SIZES = (4, 3)  # for outcomes 0 and 1; the last pool of each takes who is left


def main(folder: Path) -> None:
    rng = random.Random(SEED)
    lines = [
        "SYNTHETIC DATA: made up by scripts/make_synthetic_pools.py",
        "arm,outcome,size,positive",
    ]
    for arm, risks in RISKS.items():
        by_outcome: tuple[list[bool], list[bool]] = ([], [])
        for _ in range(PER_ARM):
            marker = rng.random() < MARKER_PREVALENCE
            by_outcome[rng.random() < risks[marker]].append(marker)
        for outcome, (markers, size) in enumerate(zip(by_outcome, POOL_SIZES, strict=True)):
            for start in range(0, len(markers), size):
                pool = markers[start : start + size]
                lines.append(f"{arm},{outcome},{len(pool)},{any(pool):d}")
    (folder / "synthetic_pools.csv").write_bytes("\n".join([*lines, ""]).encode())


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "inputs"))
