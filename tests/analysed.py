"""A study analysed in this process, as its rules declare, with no simulation and no figure."""

from functools import cached_property

from lxml import html

from tests.support import ROOT, squeezed
from tspp_report.document.context import template_context
from tspp_report.document.templating import Templates
from tspp_report.ingest.registries.incidence import read_incidence
from tspp_report.ingest.study.counts import read_counts
from tspp_report.results.lookup import Results
from tspp_report.results.rows import check_rows, stacked
from tspp_report.settings.loader import load_settings
from tspp_report.workflow import provenance
from tspp_report.workflow.inprocess import quick_findings

YOUNG_CONTROLS = ROOT / "tests" / "analyses" / "young-controls"


class Analysed:
    def __init__(self, settings):
        self.settings, self.counts = settings, read_counts(settings)
        self.incidence = settings.incidence and read_incidence(settings, self.counts)
        self.findings = quick_findings(settings, self.counts, self.incidence)
        self.frame = stacked(found.rows for found in self.findings.values())
        check_rows(self.frame)
        self.results = Results(self.frame, settings.analysis.method)
        self.get = self.results.get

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
