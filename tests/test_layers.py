"""Data flows one way."""

import re

import pytest

from tests.support import ROOT

MAY_IMPORT = {
    "settings": set(),
    "stats": set(),
    "ingest": {"settings"},
    "results": {"settings", "stats"},
    "analyses": {"settings", "stats", "results", "ingest"},
    "figures": {"settings", "results", "analyses", "stats"},  # stats for its names alone
    "document": {"settings", "results", "figures"},
    "review": {"settings", "results", "analyses", "document"},
    "workflow": {"settings", "ingest", "results", "analyses", "figures", "document", "review"},
}
LAYERS = {*MAY_IMPORT, "commands", "qualification"}


def imported_by(layer):
    texts = (
        path.read_text(encoding="utf-8") for path in (ROOT / "tspp_report" / layer).rglob("*.py")
    )
    return {
        name for text in texts for name in re.findall(r"^\s*(?:from|import) ([\w.]+)", text, re.M)
    }


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_from_those_before_it(layer):
    used = {name.split(".")[1] for name in imported_by(layer) if name.startswith("tspp_report.")}
    assert used & LAYERS <= MAY_IMPORT[layer] | {layer}


def test_the_estimators_need_numpy_and_scipy_alone():
    assert not {"pandas", "pydantic", "matplotlib", "pathlib"} & {
        name.split(".")[0] for name in imported_by("stats")
    }
