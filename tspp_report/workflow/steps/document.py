"""The step that fills in the templates."""

import json

from tspp_report.document.compose import compose
from tspp_report.document.context import template_context
from tspp_report.document.model import Panel
from tspp_report.workflow.step import Step
from tspp_report.workflow.steps.analysis import load_findings
from tspp_report.workflow.steps.composed import DOCUMENT, GOALS
from tspp_report.workflow.steps.kept import load_counts, load_incidence


def write(step: Step) -> None:
    findings = load_findings(step, step.arguments["analyses"])
    context = template_context(
        step.settings,
        load_counts(step),
        load_incidence(step),
        findings,
        step.arguments["provenance"],
    )
    figures = {
        stem: [
            Panel(**panel)
            for panel in json.loads(step.earlier(f"figures/{stem}.json").read_bytes())
        ]
        for stem in (job.removeprefix("figure_") for job in step.arguments["figures"])
    }
    step.kept(DOCUMENT).write_bytes(compose(step.settings, context, figures).to_json())
    step.kept(GOALS).write_text(
        json.dumps([goal.record for goal in context["goals"]]), encoding="utf-8"
    )
