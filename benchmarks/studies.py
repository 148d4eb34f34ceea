"""Large synthetic studies for the benchmark."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

CANCERS = (
    "Anus,Bladder,Brain,Breast,Cervix,Colon/Rectum,Esophagus,Gallbladder,Head and Neck,Kidney,"
    "Liver/Bile-duct,Lung,Lymphoma,Melanoma,Ovary,Pancreas,Prostate,Sarcoma,Stomach,Thyroid"
)
REGISTRY = Path(__file__).parent.parent / "inputs" / "seer17_ages50-79.csv"


def write_study(folder: Path, participants: int, levels: int) -> Path:
    """Half are controls, 99.5% of them negative. Of the cases, 40% are missed and 6% misplaced."""
    folder.mkdir()
    cancers = CANCERS.split(",")
    random = np.random.default_rng(1)
    state = random.integers(1, 21, participants) * (random.random(participants) < 0.5)
    luck, other = random.random(participants), random.integers(1, 21, participants)
    of_case = np.select([luck < 0.4, luck < 0.46], [0, other], state)
    readout = np.where(state == 0, other * (luck < 0.005), of_case)
    columns = {
        "id": pc.binary_join_element_wise(
            "P", pa.array(np.arange(participants)).cast(pa.string()), ""
        ),
        "state": pa.array(["Control", *cancers]).take(state),
        "readout": pa.array(["Negative", *cancers]).take(readout),
        "site": pa.array([f"Site {n}" for n in range(levels)]).take(
            random.integers(0, levels, participants)
        ),
    }
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), folder / "participants.csv", options)
    (folder / "study.yaml").write_text(
        "study: {title: Benchmark}\n"
        "data: {file: participants.csv, layout: records, synthetic: true}\n"
        f"incidence: {{file: '{REGISTRY}'}}\n"
        "analysis: {strata: [site]}\n"
    )
    return folder / "study.yaml"
