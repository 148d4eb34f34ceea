"""The jobs of one build, each with a fingerprint of all that it depends on."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tspp_report import checksums
from tspp_report.errors import UserError
from tspp_report.settings.data import Data
from tspp_report.settings.incidence import IncidenceSource
from tspp_report.settings.model import Settings
from tspp_report.workflow import provenance
from tspp_report.workflow.catalogue import ANALYSES, FIGURES
from tspp_report.workflow.catalogue.entry import Entry
from tspp_report.workflow.sources import code_checksum

# These change the report's wording alone.
_WORDING = ("source", "synthetic", "fitted")
_DATA = tuple(f"data.{key}" for key in Data.model_fields if key not in _WORDING)
_INCIDENCE = tuple(
    f"incidence.{key}" for key in IncidenceSource.model_fields if key not in _WORDING
)
_GROUPING = (
    "analysis.strata",
    "analysis.baseline",
    "analysis.adjust_for",
    "analysis.score_thresholds",
    "analysis.design",
    "analysis.standardise",
    "analysis.sampled_within",
    "analysis.sets",
)


@dataclass(frozen=True)
class Job:
    name: str
    kind: str  # the Snakefile's rule
    step: str  # module:function in tspp_report.workflow.steps
    settings: Settings  # only the keys that it declares
    needs: tuple[str, ...]
    fingerprint: str
    arguments: dict[str, Any] = field(default_factory=dict)

    @property
    def heavy(self) -> bool:
        return self.kind == "simulation"


class Plan:
    """Jobs in an order in which they can run."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.stamps = {
            path: stamp(path)
            for path in map(settings.path, provenance.named_files(settings).values())
        }
        self.provenance = provenance.gather(settings)
        self.jobs: dict[str, Job] = {}
        self._families: dict[str, list[str]] = {}
        if settings.data:
            self._add("counts", "ingest", "ingest:counts", (*_DATA, *_GROUPING))
            self._add(
                "incidence",
                "ingest",
                "ingest:incidence",
                (*_INCIDENCE, *_DATA, "analysis.strata"),
                ["counts"],
            )
        analyses = [name for entry in ANALYSES for name in self._add_entry(entry, "analysis")]
        if not analyses:
            raise UserError(
                f"{settings.file.name}: has nothing to analyse. Add `data`, or one of "
                "`simulation`, `planning`, `borrowing` and `pooling`."
            )
        rows = [
            name
            for entry in ANALYSES
            if entry.in_results
            for name in self._families.get(entry.name, [])
        ]
        self._add("results", "results", "analysis:results", needs=rows)
        figures = [name for entry in FIGURES for name in self._add_entry(entry, "figure")]
        self._add_documents(analyses, figures)

    def _add_documents(self, analyses: list[str], figures: list[str]) -> None:
        ingested = [name for name in ("counts", "incidence") if name in self.jobs]
        everything = [name for name in Settings.model_fields if name != "output"]
        self._add(
            "document",
            "document",
            "document:write",
            tuple(everything),
            [*ingested, *analyses, "results", *figures],
            {"provenance": self.provenance, "analyses": analyses, "figures": figures},
        )
        layout = ("report.templates", "report.fonts")
        self._add("pdf", "pdf", "pdf:write", layout, ["document"])
        self._add("html", "html", "html:write", layout, ["document"])
        self._add("docx", "docx", "docx:write", needs=["document"])
        self._add("tables", "tables", "tables:write", needs=["document"])
        study_file = checksums.of_file(self.settings.file)
        self._add(
            "submission",
            "submission",
            "submission:write",
            tuple(everything),
            [*ingested, *analyses, "results", "pdf"],
            {"study_file": study_file, "settings": self.provenance["settings"]["values"]},
        )
        self._add(
            "manifest",
            "manifest",
            "manifest:write",
            (),
            list(self.jobs),
            {"provenance": self.provenance, "study_file": study_file},
        )

    def _add_entry(self, entry: Entry, kind: str) -> list[str]:
        if not entry.when(self.settings):
            return []
        is_figure = kind == "figure"
        call = entry.target("figures", "draw") if is_figure else entry.target("analyses", "run")
        names = []
        for part in entry.parts(self.settings):
            stem = part_name(entry.name, part)
            names.append(f"figure_{stem}" if is_figure else stem)
            needs = [job for need in entry.needs for job in self._jobs_for(need, part)]
            # On a cluster, what follows a long job cannot share a group with what precedes it.
            gathers = not is_figure and any(self.jobs[need].heavy for need in needs)
            self._add(
                names[-1],
                "simulation" if entry.heavy else "gather" if gathers else kind,
                "figure:draw" if is_figure else "analysis:run",
                entry.keys + (("report.fonts",) if is_figure else ()),
                needs,
                {"call": call, "part": part, "stem": stem, "publishes": entry.publishes},
                entry.focus(self.settings, part),
            )
        if not is_figure:
            self._families[entry.name] = names
        return names

    def _jobs_for(self, need: str, part: int) -> list[str]:
        """A part needs the same part of an analysis, with part 0; failing those, all its parts."""
        same = [name for name in dict.fromkeys([need, part_name(need, part)]) if name in self.jobs]
        return same or self._families.get(need, [])

    def _add(
        self,
        name: str,
        kind: str,
        step: str,
        keys: tuple[str, ...] = (),
        needs: list[str] | None = None,
        arguments: dict[str, Any] | None = None,
        focus: Settings | None = None,
    ) -> None:
        settings, arguments = self.settings.only(keys), arguments or {}
        step = f"tspp_report.workflow.steps.{step}"
        modules = [call.partition(":")[0] for call in (step, arguments.get("call", step))]
        inputs = self.provenance["inputs"]
        fingerprint = checksums.of_value(
            [
                provenance.plain_settings((focus or self.settings).only(keys)),
                [file for file in inputs if file["key"].startswith(keys)],
                [self.jobs[need].fingerprint for need in needs or []],
                arguments,
                code_checksum(*modules),
                self.provenance["software"],
                self.provenance["fonts"] if "report.fonts" in keys else None,
            ]
        )
        self.jobs[name] = Job(
            name, kind, step, settings, tuple(needs or ()), fingerprint, arguments
        )


def part_name(name: str, part: int) -> str:
    return f"{name}_{part}" if part else name


def stamp(path: Path) -> tuple[int, int] | None:
    """Enough to notice that a file was written to during the build."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
