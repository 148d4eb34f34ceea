"""The step that fills in the templates."""

import json

from tspp_report.document.compose import compose
from tspp_report.document.context import template_context
from tspp_report.document.model import Panel
from tspp_report.workflow import provenance
from tspp_report.workflow.step import Step
from tspp_report.workflow.steps.analysis import inputs_of


def write(step: Step) -> None:
    given, settings = inputs_of(step), step.settings
    made_from = provenance.gather(settings)
    context = template_context(
        settings,
        given.given_counts,
        given.given_incidence,
        given.earlier,
        made_from,
    )
    figures = {
        name.removeprefix("figure_"): [
            Panel(**panel) for panel in json.loads(step.input(name, "panels").read_bytes())
        ]
        for name, need in step.needs.items()
        if need.is_figure
    }
    step.output("document").write_bytes(compose(settings, context, figures).to_json())
    goals = [goal.record for goal in context["goals"]]
    step.output("provenance").write_text(json.dumps(made_from | {"goals": goals}), encoding="utf-8")
