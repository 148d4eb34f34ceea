"""`tspp-report validate`: a qualification report for this installation."""

import datetime
import platform
from pathlib import Path

from tspp_report.commands import terminal
from tspp_report.document.compose import compose
from tspp_report.document.page import page
from tspp_report.document.pdf import write_pdf
from tspp_report.document.templating import Templates
from tspp_report.errors import UserError
from tspp_report.qualification import peers, published
from tspp_report.qualification.check import Check
from tspp_report.settings.model import Settings
from tspp_report.settings.report import Study
from tspp_report.spreadsheet import csv_text
from tspp_report.typefaces import Typefaces
from tspp_report.workflow import provenance

_GROUPS = (
    *(published.tables_9_and_10, published.tables_6_to_8, published.fda_guidance),
    *(published.pennello, published.katki, published.huang, published.cohorts),
    *(
        peers.proportions,
        peers.two_by_two,
        peers.predictive_values,
        peers.adjusted_ratios,
        peers.areas,
        peers.paired,
        peers.two_phase,
    ),
)


def qualify(folder: Path) -> bool:
    """Writes qualification.pdf, .html and .csv, and returns whether every check passed."""
    groups = {}
    for group in _GROUPS:
        found = groups[group.__name__] = list(group())
        terminal.say(
            f"{group.__name__}: {sum(check.passed for check in found)} of {len(found)} pass"
        )
    failed = [check for found in groups.values() for check in found if not check.passed]
    for check in failed:
        terminal.say(
            f"FAIL {check.name}: expected {check.expected:g}, found {check.found:g}", "red"
        )
    try:
        _write(groups, folder)
    except OSError as error:
        raise UserError(
            f"{folder}: cannot be written ({error.strerror}). Name another folder."
        ) from None
    terminal.say(
        f"{'FAILED' if failed else 'PASSED'}. The report is {folder / 'qualification.pdf'}", "bold"
    )
    return not failed


def _write(groups: dict[str, list[Check]], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rows = [
        (
            group,
            check.name,
            check.expected,
            check.found,
            check.tolerance,
            "pass" if check.passed else "fail",
        )
        for group, found in groups.items()
        for check in found
    ]
    header = ("group", "check", "expected", "found", "tolerance", "result")
    (folder / "qualification.csv").write_bytes(csv_text([header, *rows]).encode())
    # Unlike a study's report, this one records a machine on a day.
    settings = Settings(
        study=Study(title="Qualification of tspp-report", date=datetime.date.today())
    )
    made_from = provenance.gather(settings)
    context = {
        "settings": made_from["settings"]["values"],
        "provenance": made_from,
        "counts": None,
        "groups": groups,
        "machine": f"{platform.system()} {platform.release()} on {platform.machine()}",
    }
    document, templates = (
        compose(settings, context, {}, "qualification.html.j2"),
        Templates(settings),
    )
    (folder / "qualification.html").write_bytes(
        page(document, templates, folder, "screen").encode()
    )
    write_pdf(document, templates, Typefaces(settings), folder, folder / "qualification.pdf")
