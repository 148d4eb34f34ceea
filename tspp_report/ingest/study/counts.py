"""The study's own results, from whichever layout they are in."""

from tspp_report.errors import UserError
from tspp_report.ingest.files.labels_seen import folded
from tspp_report.ingest.files.numbers import is_number
from tspp_report.ingest.files.sources import open_source
from tspp_report.ingest.files.table_bounds import find_header
from tspp_report.ingest.study.cells import comparison_of
from tspp_report.ingest.study.grouping import check_settings, no_one_to_compare
from tspp_report.ingest.study.matrix import read_matrix
from tspp_report.labels import listing
from tspp_report.settings.data import Data
from tspp_report.settings.model import Settings
from tspp_report.study import Counts

_RECORD_COLUMNS = ["state", "readout", "call"]


def read_counts(settings: Settings) -> Counts:
    """Read the `data` section's files, and tally them as `analysis` needs."""
    data = settings.data
    if data is None:
        raise UserError(f"{settings.file.name}: has no `data` section. Add one, with its `file`.")
    check_settings(data, settings.file.name)
    if settings.analysis.sampled_within and not data.not_tested:
        raise UserError(
            f"{settings.file.name}: `analysis.sampled_within` needs `data.not_tested`: the label, "
            "in the result or the true state, of people outside the second-phase sample."
        )
    record_keys = _record_keys(settings, data)
    layout = data.layout or ("records" if data.join else _recognise(settings, data))
    if layout == "records":
        # Imported here because it loads pyarrow, which a matrix does not need.
        from tspp_report.ingest.study.records import read_records

        counts = read_records(settings, data)
    elif record_keys:
        raise UserError(
            f"{settings.file.name}: {data.file.shown} is a matrix, which has no columns for "
            f"{listing(record_keys)} to use. Remove that, or give a file with a row for each "
            "participant or count, and `data.layout: records`."
        )
    else:
        counts = read_matrix(settings, data)
    if data.layout is None:
        counts.description = [
            (aspect, f"{reading}; recognised from the file" if aspect == "Layout" else reading)
            for aspect, reading in counts.description
        ]
    analysed = counts.matrix.sum(axis=1)
    for people, number in (("controls", analysed[0]), ("cancer cases", analysed[1:].sum())):
        if not number:
            raise no_one_to_compare(data, people)
    return counts


def _record_keys(settings: Settings, data: Data) -> list[str]:
    """The settings in use that only records can honour."""
    keys = [
        f"data.{key}"
        for key in ("where", "join", "stage_groups", "bands", "not_tested")
        if getattr(data, key)
    ]
    keys += ["data.columns"] * any(vars(data.columns).values())
    for key in (
        "strata",
        "baseline",
        "adjust_for",
        "score_thresholds",
        "standardise",
        "sampled_within",
    ):
        keys += [f"analysis.{key}"] * bool(getattr(settings.analysis, key))
    keys += ["comparison"] * bool(comparison_of(settings))
    return [f"`{key}`" for key in keys]


def _recognise(settings: Settings, data: Data) -> str:
    if any(vars(data.columns).values()):
        return "records"
    shown, anchors = data.file.shown, [*data.control, *data.negative]
    path, expect = settings.path(data.file), [*_RECORD_COLUMNS, *anchors]
    with open_source(path, shown, data.sheet, data.encoding, expect) as source:
        first, _, block = next(source.blocks())
        rows = source.rows(first, block)
    names = folded(rows[find_header(rows, shown, _RECORD_COLUMNS)].cells)
    if "state" in names and names.keys() & {"readout", "call"}:
        return "records"
    # In a matrix the control or negative label comes once in the header, and once before counts.
    anchored = [row.filled for row in rows if folded(row.cells).keys() & folded(anchors)]
    counted = [2 * sum(map(is_number, cells)) > len(cells) for cells in anchored]
    if anchored and len(anchored) <= len(anchors) and (any(counted) or len(anchored) == 1):
        return "matrix"
    raise UserError(
        f"{shown}: its layout is not plain, for it has no columns called 'state' and 'readout', "
        f"nor one row and one column for {listing(anchors, quote=True)}. For a row per "
        "participant or count, name the columns in `data.columns`. For a matrix, set "
        "`data.layout: matrix`, and `data.control` and `data.negative` to its labels."
    )
