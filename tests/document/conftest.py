import io
import json

import numpy as np
import pytest
from PIL import Image

from tests.document.studies import HOSTILE, LONG_LABELS
from tests.support import snakemake
from tspp_report.spreadsheet import csv_text


def write_wide(folder):
    """25 cancers by 25 readouts with long labels, on A4. The counts are synthetic."""
    random = np.random.default_rng(25)
    matrix = random.poisson(0.5, (26, 26)) + np.diag(random.integers(20, 140, 26))
    matrix[:, 0] += random.integers(5, 90, 26)
    matrix[0, 0] = 12_000
    rows = [
        [state, *row] for state, row in zip(["Control", *LONG_LABELS], matrix.tolist(), strict=True)
    ]
    (folder / "counts.csv").write_text(csv_text([["State", "Negative", *LONG_LABELS], *rows]))
    (folder / "study.yaml").write_text(
        "study: {title: Twenty-five cancers, date: 2026-01-31}\n"
        "data: {file: counts.csv, layout: matrix, synthetic: true}\n"
        "incidence: {overall_per_100k: 1330}\n"
        "audit: {enabled: false}\nreport: {paper: a4}\noutput: out\n"
    )
    snakemake(folder / "study.yaml")


def write_hostile(folder):
    """A final report with a logo and an extra font, in which every text is a trap."""
    from matplotlib import get_data_path

    cancers, level = HOSTILE[:4], HOSTILE[4]
    lines = [("Control", "Negative", "", group, 400) for group in (level, "plain")]
    lines += [("Control", cancers[0], "", level, 3)]
    for size, cancer in enumerate(cancers, 5):
        lines += [
            (cancer, readout, stage, group, size)
            for readout in (cancer, "Negative")
            for stage in ("I", "IV")
            for group in (level, "plain")
        ]
    quoted = [",".join('"' + str(cell).replace('"', '""') + '"' for cell in line) for line in lines]
    (folder / "records.csv").write_text(
        "\n".join(["state,readout,stage,_a/../b,count", *quoted]), encoding="utf-8"
    )
    (folder / "secret.txt").write_text("NOT-FOR-THE-REPORT")
    (folder / "use.md").write_text(
        "# Who\n\nAdults of *50 or more*; see [the site](https://example.org/a).\n\n"
        "![picture](secret.txt) [file](file:///secret.txt) "
        "<img src='secret.txt'> {% include 'secret.txt' %}\n\n"
        "3. Draw\n   - inner\n\n   After inner.\n4. Spin\n\nPause.\n\n"
        "7. Freeze\n\n| Only a header |\n|---|\n\n"
        "| a | b |\n|---|---|\n| 1 | 2 |\n"
    )
    logo = io.BytesIO()
    Image.new("RGBA", (600, 200), (23, 69, 122, 200)).save(logo, "png")
    (folder / "logo.png").write_bytes(logo.getvalue())
    passages = dict.fromkeys(
        ["population", "reference_standard", "specimen_handling", "limitations"], " ".join(HOSTILE)
    )
    settings = {
        "study": {
            "title": " ".join(HOSTILE[:3]),
            "sponsor": HOSTILE[0],
            "protocol": '"; } P-1',
            "date": "2026-01-31",
            "status": "final",
            "narrative": passages | {"intended_use": {"file": "use.md"}},
            "approvers": [{"role": HOSTILE[1]}],
            "stard": {"28": "Not registered"},
        },
        "data": {"file": "records.csv", "layout": "records", "synthetic": True},
        "incidence": {"overall_per_100k": 1000},
        "analysis": {
            "strata": ["_a/../b"],
            "method": "melded",
            "interval": "wilson",
            "confidence": 0.9,
            "adjust_for": ["_a/../b"],
            "risk_threshold": 0.02,
        },
        "goals": [
            {"metric": "specificity", "lower": 0.98, "name": HOSTILE[2]},
            {"metric": "pvp", "readout": cancers[0], "lower": 0.9},
        ],
        "report": {"logo": "logo.png", "fonts": [f"{get_data_path()}/fonts/ttf/DejaVuSans.ttf"]},
        "output": "out",
    }
    (folder / "study.yaml").write_text(json.dumps(settings, ensure_ascii=False), encoding="utf-8")
    snakemake(folder / "study.yaml")


@pytest.fixture
def wide(built):
    return built("wide", write_wide) / "out"


@pytest.fixture
def hostile(built):
    return built("hostile", write_hostile) / "out"


@pytest.fixture(params=["study.yaml", "config/participants.yaml", "wide", "hostile"])
def report(request, example):
    """The output folder of each of four unlike reports."""
    name = request.param
    return example(name) if name.endswith(".yaml") else request.getfixturevalue(name)
