"""The PDF writer: tagged PDF/A-2a, linearised, with the same bytes on every run."""

import io
import os
from pathlib import Path
from typing import Any

import pikepdf

from tspp_report.document.model import Document
from tspp_report.document.page import page
from tspp_report.document.templating import Templates
from tspp_report.errors import UserError
from tspp_report.typefaces import SANS, SERIF, Face, Typefaces

_MOST_BYTES = 50_000_000


def write_pdf(
    document: Document, templates: Templates, typefaces: Typefaces, folder: Path, target: Path
) -> None:
    weasyprint = load_weasyprint()
    faces = [*SERIF, *SANS, *typefaces.extra]

    class OwnFontsOnly(weasyprint.URLFetcher):  # type: ignore[name-defined]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url.startswith("font:"):
                return weasyprint.urls.URLFetcherResponse(
                    url, faces[int(url[5:])].path.read_bytes()
                )
            return super().fetch(url, headers)

    # Otherwise each embedded font is stamped with the time.
    os.environ["SOURCE_DATE_EPOCH"] = "946684800"
    source = page(document, templates, folder, "print", _font_rules(faces, typefaces.extra))
    fetcher = OwnFontsOnly(allowed_protocols={"data"}, fail_on_errors=True)
    try:
        written = weasyprint.HTML(string=source, url_fetcher=fetcher).write_pdf(
            pdf_variant="pdf/a-2a"
        )
    except weasyprint.urls.FatalURLFetchingError as error:
        raise UserError(
            f"A template in `report.templates` asks for something outside the report ({error}). "
            "Remove it."
        ) from None
    finished = io.BytesIO()
    with pikepdf.open(io.BytesIO(written)) as pdf:
        pdf.Root.PageMode = pikepdf.Name.UseOutlines
        pdf.save(finished, linearize=True, deterministic_id=True)
    if finished.tell() > _MOST_BYTES:
        raise UserError(
            "The PDF would be over 50 MB, which a regulator refuses. Lower `report.most_levels`, "
            "or leave chapters out with `report.omit`."
        )
    target.write_bytes(finished.getvalue())


def load_weasyprint() -> Any:
    try:
        import weasyprint
    except OSError:
        raise UserError(
            "The PDF needs the Pango library, which this machine lacks. Install it with "
            "`apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0`, "
            "`brew install pango` or `conda install -c conda-forge pango`, and build again."
        ) from None
    return weasyprint


def _font_rules(faces: list[Face], extra: list[Face]) -> str:
    rules = [
        f'@font-face {{ font-family: "{face.family}"; src: url("font:{number}"); '
        f"font-weight: {'bold' if face.bold else 'normal'}; "
        f"font-style: {'italic' if face.italic else 'normal'} }}"
        for number, face in enumerate(faces)
    ]
    families = ", ".join(f'"{face.family}"' for face in [SERIF[0], *extra])
    return "\n".join([*rules, f"html {{ font-family: {families} }}"])
