"""The aggregate data that go with a submission."""

from collections.abc import Iterator

from tspp_report.spreadsheet import csv_text
from tspp_report.study import PER_100K, Counts, Incidence


def counts_csv(counts: Counts) -> str:
    return csv_text([("stratum", "level", "state", "stage", "readout", "count"), *_cells(counts)])


def _cells(counts: Counts) -> Iterator[tuple[object, ...]]:
    for stratum, tally in [("all", counts.whole), *counts.strata.items()]:
        cells = zip(tally.level, tally.state, tally.stage, tally.readout, tally.count, strict=True)
        for level, state, stage, readout, count in sorted(cells):
            label = counts.stages[stage] if state and counts.stages else ""
            yield (
                stratum,
                tally.levels[level],
                counts.states[state],
                label,
                counts.readouts[readout],
                count,
            )


def incidence_csv(incidence: Incidence) -> str:
    header = ("site", "state", "rate_per_100k", "cases", "person_years")
    sites = [(s.name, s.state, s.rate * PER_100K, s.cases, s.person_years) for s in incidence.sites]
    return csv_text(
        [header, *(sites or [("All cancers", None, incidence.overall * PER_100K, None, None)])]
    )
