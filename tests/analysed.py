"""A study analysed in this process, as its rules declare, with no file written."""

from functools import cached_property

from lxml import html
from matplotlib.text import Text

from tests.support import ROOT, squeezed
from tspp_report.document.compose import compose
from tspp_report.document.context import template_context
from tspp_report.document.model import Panel
from tspp_report.document.templating import Templates
from tspp_report.figures.canvas import drawing
from tspp_report.ingest.registries.incidence import read_incidence
from tspp_report.ingest.study.counts import read_counts
from tspp_report.results.lookup import Results
from tspp_report.results.rows import check_rows, stacked
from tspp_report.settings.loader import load_settings
from tspp_report.typefaces import Typefaces
from tspp_report.workflow import provenance
from tspp_report.workflow.inprocess import inputs_for, quick_findings, steps_of
from tspp_report.workflow.step import imported

YOUNG_CONTROLS = ROOT / "tests" / "analyses" / "young-controls"


class Analysed:
    """With no simulation and no figure."""

    def __init__(self, settings):
        self.settings = settings
        self.counts = settings.data and read_counts(settings)
        self.incidence = settings.incidence and read_incidence(settings, self.counts)
        self.findings = self._findings()
        self.frame = stacked(found.rows for found in self.findings.values())
        check_rows(self.frame)
        self.results = Results(self.frame, settings.analysis.method)
        self.get = self.results.get

    def _findings(self):
        return quick_findings(self.settings, self.counts, self.incidence)

    @classmethod
    def example(cls, config, **overrides):
        return cls(load_settings(ROOT / config, overrides))

    def percent(self, metric, digits=1, **keys):
        row = self.get(metric, **keys)
        return tuple(round(100 * value, digits) for value in (row.estimate, row.lower, row.upper))

    @cached_property
    def context(self):
        made_from = provenance.gather(self.settings)
        return template_context(
            self.settings, self.counts, self.incidence, self.findings, made_from
        )

    @cached_property
    def page(self):
        markup = Templates(self.settings).render(
            "report.html.j2", **self.context, figures=["screened"]
        )
        page = html.fragment_fromstring(markup, create_parent=True)
        for cell in page.iter("td", "th", "caption"):
            cell.tail = " "
        return page

    def text(self, id=None):
        return squeezed((self.page.get_element_by_id(id) if id else self.page).text_content())


class MainResults(Analysed):
    """Of the whole study's accuracy and predictive values alone, which is far quicker."""

    def _findings(self):
        steps, given = steps_of(self.settings), (self.counts, self.incidence, {})
        main = [steps[name] for name in ("accuracy", "predictive", "observed") if name in steps]
        return {step.name: imported(step.call)(inputs_for(step, *given)) for step in main}


class Composed(Analysed):
    """With its simulations, its figures and its document, but with no page laid out."""

    def _findings(self):
        self._steps, found = steps_of(self.settings), {}
        for name, step in self._steps.items():
            if step.is_analysis:
                found[name] = self._call(step, found)
        return found

    def _call(self, step, found):
        return imported(step.call)(inputs_for(step, self.counts, self.incidence, found))

    @cached_property
    def figures(self):
        with drawing(Typefaces(self.settings)):
            return {
                name.removeprefix("figure_"): list(self._call(step, self.findings))
                for name, step in self._steps.items()
                if step.is_figure
            }

    @property
    def lettering(self):
        """The words within the figures."""
        panels = (panel for panels in self.figures.values() for panel in panels)
        return [text.get_text() for panel in panels for text in panel.findobj(Text)]

    @cached_property
    def document(self):
        panels = {
            name: [Panel(f"figures/{name}", *map(float, each.get_size_inches())) for each in drawn]
            for name, drawn in self.figures.items()
        }
        return compose(self.settings, self.context, panels)
