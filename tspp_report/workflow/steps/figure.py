"""The step that draws one figure, which may come to several panels or none."""

import json
from dataclasses import asdict

from tspp_report.document.model import Panel
from tspp_report.figures.canvas import drawing, save
from tspp_report.typefaces import Typefaces
from tspp_report.workflow.step import Step, imported
from tspp_report.workflow.steps.analysis import inputs_of


def draw(step: Step) -> None:
    stem, panels = step.name.removeprefix("figure_"), []
    function, inputs = imported(step.call), inputs_of(step)
    typefaces = Typefaces(step.settings)
    with drawing(typefaces):
        drawn = list(function(inputs))
        for number, figure in enumerate(drawn, 1):
            name = f"figures/{stem}" if len(drawn) == 1 else f"figures/{stem}-{number}"
            save(figure, step.listed(f"{name}.svg"), step.listed(f"{name}.png"), typefaces)
            panels.append(Panel(name, *map(float, figure.get_size_inches())))
    step.output("panels").write_text(json.dumps([*map(asdict, panels)]), encoding="utf-8")
