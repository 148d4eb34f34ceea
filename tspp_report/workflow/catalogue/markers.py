"""Entries for the two analyses that read a marker file of their own: borrowing and pooling."""

from tspp_report.settings.model import Settings
from tspp_report.workflow.catalogue.entry import ACCURACY, LEAD, Entry, analysis_keys


def _borrows(settings: Settings) -> bool:
    return settings.borrowing is not None


def _pools(settings: Settings) -> bool:
    return settings.pooling is not None


def _keys(section: str, names: str) -> tuple[str, ...]:
    """Not `source` or `synthetic`, which change only the wording."""
    return tuple(f"{section}.{name}" for name in f"file sheet encoding decimal {names}".split())


_BORROWING = _keys(
    "borrowing",
    "columns case control target auxiliary threshold prevalence prevalence_sample weight scale "
    "replicates tolerable_bias",
)
_POOLING = _keys("pooling", "columns reference totals assays largest_pool")

ANALYSES = [
    Entry("borrowing", _BORROWING + ACCURACY + analysis_keys("seed"), (), _borrows),
    Entry("pooling", _POOLING + ACCURACY, (), _pools),
]
FIGURES = [
    Entry(f"{section}_{name}", LEAD + keys, (section,), when, call=f"{section}:{name}")
    for section, when, name, keys in [
        ("borrowing", _borrows, "marker", ("borrowing.columns", "borrowing.threshold")),
        ("borrowing", _borrows, "weights", ()),
        ("borrowing", _borrows, "tolerance", ("borrowing.tolerable_bias",)),
        ("pooling", _pools, "prevalence", ()),
        ("pooling", _pools, "sizes", ()),
        ("pooling", _pools, "designs", ()),
    ]
]
CHECKS = {"borrowing": "ingest.study.markers:describe", "pooling": "ingest.study.pools:describe"}
