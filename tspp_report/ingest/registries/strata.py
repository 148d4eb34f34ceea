"""The registry's people in one level of a stratum."""

from dataclasses import replace

from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.ages import OLDEST, span_of
from tspp_report.ingest.registries.reading import Reading
from tspp_report.ingest.registries.records import TOTAL
from tspp_report.ingest.registries.selecting import Selection, tiling_of, whole_span


def selection_for(reading: Reading, key: str, level: str) -> Selection | None:
    """The whole selection narrowed to a level, or None if the registry has no such people."""
    whole, registry = reading.selection, reading.registry
    if key == v.SEX:
        sex = v.sex_of(level)
        if sex not in (v.FEMALE, v.MALE) or whole.sex not in (v.BOTH, sex):
            return None
        return replace(whole, sex=sex, is_part=whole.sex == v.BOTH)
    label = registry.table.label(key, level)
    if key == v.AGE and (span := span_of(level)):
        # An open band such as '<65' means its part of the intended ages.
        first, last = whole_span(whole.levels[key]) or (0, OLDEST)
        span = (max(span[0], first), min(span[1], last))
        chosen = tiling_of(span, whole.levels[key]) or tiling_of(span, registry.levels(key))
    else:
        is_selected = label in whole.levels[key] or whole.levels[key] == [TOTAL]
        chosen = [label] if is_selected and label in registry.levels(key) else None
    return replace(whole, levels=whole.levels | {key: chosen}) if chosen else None
