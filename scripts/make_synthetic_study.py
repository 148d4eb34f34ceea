"""Write the synthetic participant-level example. Nobody in it is real, and no test is like it.

Run from the project's root: python scripts/make_synthetic_study.py [FOLDER]
"""

import csv
import math
import random
import sys
from pathlib import Path

SEED = 2024
PARTICIPANTS = 3_300
THRESHOLD = 0.5
TITLE = "SYNTHETIC DATA: made up by scripts/make_synthetic_study.py to show the report"

# Share of cases, share of them women, and shift of the score's logit. All are invented.
CANCERS = {
    "Lung": (17, 0.48, 0.9),
    "Breast": (16, 1.0, -0.9),
    "Colon/Rectum": (13, 0.45, 1.1),
    "Prostate": (12, 0.0, -1.7),
    "Pancreas": (8, 0.48, 1.2),
    "Lymphoma": (8, 0.45, 0.3),
    "Ovary": (6, 1.0, 1.0),
    "Esophagus": (5, 0.25, 1.0),
    "Stomach": (5, 0.38, 0.6),
    "Kidney": (4, 0.37, -1.3),
    "Bladder": (3, 0.25, -0.8),
    "Melanoma": (3, 0.4, -0.9),
}
WITHOUT_READOUT = ("Kidney", "Bladder", "Melanoma")
# Share of cases, mean logit of the score, and the ways in which the stage is typed.
STAGES = [
    (27, -1.5, ["I", "1", "Stage I", "IA", "Stage IB"]),
    (24, -0.3, ["II", "2", "Stage II", "Stage IIA", "IIb"]),
    (22, 1.0, ["III", "3", "Stage III", "IIIA", "stage iiic"]),
    (22, 2.1, ["IV", "4", "Stage IV", "IVB"]),
    (5, -0.2, ["", "Unknown"]),
]
# Share of a site's participants who are cases, and its shift of every score. The sites that
# enrol the most cases also score the highest, which confounds the crude accuracy.
SITES = {"North": (0.25, -0.4), "East": (0.35, -0.15), "South": (0.5, 0.15), "West": (0.66, 0.5)}


def tissue_named(chance: random.Random, diagnosis: str, sex: str) -> str:
    other_sex = 0.0 if sex == "Female" else 1.0
    named = [n for n in CANCERS if n not in WITHOUT_READOUT and CANCERS[n][1] != other_sex]
    if chance.random() < 0.04:
        return ""
    if diagnosis in named and chance.random() < 0.89:
        return diagnosis
    if diagnosis in WITHOUT_READOUT and chance.random() < 0.75:
        return "Other"
    return chance.choice([*named, "Other"])


def participant(chance: random.Random, number: int) -> dict[str, object]:
    site = chance.choice(list(SITES))
    case_share, logit = SITES[site]
    if chance.random() < case_share:
        [diagnosis] = chance.choices(list(CANCERS), [row[0] for row in CANCERS.values()])
        [(_, mean, spellings)] = chance.choices(STAGES, [row[0] for row in STAGES])
        _, women, shift = CANCERS[diagnosis]
        stage, age = chance.choice(spellings), chance.triangular(50, 80, 69)
        logit += chance.gauss(mean + shift, 1.5)
    else:
        diagnosis, stage, women, age = "Control", "", 0.55, chance.triangular(50, 80, 59)
        logit += chance.gauss(-2.75 + 0.02 * (age - 62), 1.15)
    sex = "Female" if chance.random() < women else "Male"
    score = round(1 / (1 + math.exp(-logit)), 4)
    [call] = chance.choices(
        ["Positive" if score >= THRESHOLD else "Negative", "QC fail", ""], [98.3, 1.5, 0.2]
    )
    return {
        "id": f"SYN-{number:04}",
        "cohort": "Pilot" if chance.random() < 0.08 else "Validation",
        "site": site,
        "sex": sex,
        "age": int(age),
        "diagnosis": diagnosis,
        "stage": stage,
        "call": call,
        "score": f"{score:.4f}" if call in ("Positive", "Negative") else "",
        "tissue": tissue_named(chance, diagnosis, sex) if call == "Positive" else "",
    }


def write(path: Path, rows: list[dict[str, object]], columns: list[str]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"{TITLE}\n")
        writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main(folder: Path) -> None:
    chance = random.Random(SEED)
    rows = [participant(chance, number) for number in range(1, PARTICIPANTS + 1)]
    write(folder / "synthetic_participants.csv", rows, list(rows[0])[:-1])
    write(folder / "synthetic_tissue.csv", [row for row in rows if row["tissue"]], ["id", "tissue"])


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "inputs"))
