"""What the rules call on: the study's steps, and care of the output folder."""

import gc
from collections.abc import Mapping
from typing import Any


def open_build(workflow: Any, config: Mapping[str, Any], rules: Any) -> Any:
    """The Snakefile's `build`. It reads the study file, and changes nothing on disk."""
    if not gc.get_freeze_count():
        # Snakemake, and later the PDF's layout, hold millions of objects that live to the end.
        # Rescanning them would take a tenth of a rerun.
        gc.freeze()
        gc.set_threshold(100_000)
    from tspp_report.workflow.build import opened

    return opened(workflow, config, rules)
