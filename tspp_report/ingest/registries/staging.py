"""The registry's stages, named as the study names them."""

from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import Account
from tspp_report.ingest.registries.records import TOTAL
from tspp_report.ingest.registries.summing import Registry
from tspp_report.labels import fold
from tspp_report.study import UNSTAGED, Counts


def stage_keys(
    registry: Registry, counts: Counts | None, groups: dict[str, list[str]], account: Account
) -> dict[str, str]:
    """Each of the registry's stages with its key in Rates.by_stage, in the study's order."""
    own = {fold(stage): stage for stage in (counts.stages if counts else [])}
    keys = {
        stage: UNSTAGED if v.is_unknown(stage) or not stage else own.get(fold(stage), stage)
        for stage in registry.levels(v.STAGE)
        if stage != TOTAL
    }
    return keys | {UNSTAGED: UNSTAGED}
