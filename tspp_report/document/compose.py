"""Templates and their context to a numbered, measured document."""

import html
import re
from typing import Any

from tspp_report.document import narrative
from tspp_report.document.cache import remembered
from tspp_report.document.layout import lay_out
from tspp_report.document.model import Document, Panel, Picture
from tspp_report.document.numbering import number
from tspp_report.document.parse import Parser
from tspp_report.document.templating import Templates
from tspp_report.errors import UserError
from tspp_report.figures.canvas import WIDTH, drawing
from tspp_report.figures.formula import TYPESETTER, typeset
from tspp_report.settings.model import Settings
from tspp_report.typefaces import Typefaces, printable


def compose(
    settings: Settings,
    context: dict[str, Any],
    figures: dict[str, list[Panel]],
    template: str = "report.html.j2",
) -> Document:
    typefaces = Typefaces(settings)
    drawn = [name for name, panels in figures.items() if panels]
    text = Templates(settings).render(template, **context, figures=drawn)
    typefaces.require(html.unescape(re.sub(r"<[^>]*>|\r", " ", text)))

    def formula(tex: str, alt: str) -> Picture:
        def afresh() -> tuple[str, str, float, float]:
            with drawing(typefaces):
                return typeset(tex)

        try:
            svg, png, width, height = remembered([tex, *TYPESETTER], afresh)
        except ValueError:
            raise UserError(
                f"A template has the formula '{tex}', which mathtext cannot typeset. Correct it."
            ) from None
        scale = min(1, WIDTH / width)
        return Picture("formula", alt, width * scale, height * scale, png, svg)

    parser = Parser(figures, formula, narrative.logo(settings))
    blocks = parser.parse(printable(text))
    study = settings.study
    document = Document(
        " ".join(study.title.split()),
        " ".join((study.sponsor or "").split()),
        study.date.isoformat() if study.date else "",
        settings.report.paper,
        dict.fromkeys(("header_left", "header_right", "footer_left"), "") | parser.running,
        blocks,
    )
    number(document)
    lay_out(document, typefaces)
    return document
