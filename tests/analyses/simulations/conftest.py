from dataclasses import replace

import pytest

from tspp_report.analyses.truths import inputs_for_check
from tspp_report.document.context import template_context
from tspp_report.document.templating import Templates
from tspp_report.figures.canvas import drawing
from tspp_report.results.rows import check_rows
from tspp_report.typefaces import Typefaces
from tspp_report.workflow import provenance
from tspp_report.workflow.catalogue import ANALYSES, FIGURES
from tspp_report.workflow.step import imported

PARTS = {"audit": "audit_truth", "simulation": "simulation_setting", "planning": "planning_search"}


def call(entry, inputs, package="analyses", **changed):
    """As the workflow would, with only the settings that the entry declares."""
    function = imported(f"tspp_report.{package}.{entry.call or f'{entry.name}:run'}")
    return function(replace(inputs, settings=inputs.settings.only(entry.keys), **changed))


@pytest.fixture(scope="session")
def analysed():
    """analysed(name, settings) runs an analysis's parts, and gathers them."""
    entries = {entry.name: entry for entry in ANALYSES}

    def run(name, settings):
        inputs, entry = inputs_for_check(settings), entries[PARTS[name]]
        parts = {str(part): call(entry, inputs, part=part) for part in entry.parts(settings)}
        found = call(entries[name], inputs, earlier=parts)
        check_rows(found.rows)
        return found

    return run


@pytest.fixture(scope="session")
def shown():
    """shown(name, settings, findings) draws an analysis's figures, and returns its wording."""

    def show(name, settings, found):
        inputs = inputs_for_check(settings)
        with drawing(Typefaces(settings)):
            for entry in (entry for entry in FIGURES if entry.needs == (name,)):
                for figure in call(entry, inputs, "figures", earlier={name: found}):
                    figure.draw_without_rendering()
        context = template_context(
            settings,
            inputs.given_counts,
            inputs.given_incidence,
            {name: found},
            provenance.gather(settings),
        )
        chapter = "robustness" if name == "audit" else name
        files = [f"summary/{chapter}", f"chapters/{name}", f"methods/{chapter}"]
        texts = (Templates(settings).render(f"{file}.html.j2", **context) for file in files)
        return " ".join(" ".join(texts).split())

    return show
