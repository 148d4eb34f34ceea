"""The whole draft, and the files that it names."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tspp_report.commands.drafting.data_section import draft_data
from tspp_report.commands.drafting.outline import Comment, Noted, lines, provisional, unsettled
from tspp_report.commands.drafting.survey import Outline, reading_keys, settings_of
from tspp_report.errors import UserError
from tspp_report.ingest.registries.companions import companion_files
from tspp_report.ingest.registries.incidence import read_incidence
from tspp_report.ingest.registries.proposal import propose_incidence
from tspp_report.ingest.registries.request import Question
from tspp_report.ingest.study.counts import read_counts
from tspp_report.labels import listing
from tspp_report.settings.data import REST

_OPENING = """\
# yaml-language-server: $schema=config/study.schema.json
# Drafted from your files. Each value that begins with three question marks is unsure, and stops
# the build: delete the marks to accept it, or type another. Then run `tspp-report check
# study.yaml` to see what is understood. Paths are relative to this file.
"""
_SOURCE = Comment("source:  (where these come from, as the report should cite it)")


@dataclass(frozen=True)
class Draft:
    text: str
    inputs: dict[str, Path]  # to be copied, by their names in the study's folder
    unsettled: list[str]
    problems: list[str]  # what would stop a build even with every proposal accepted


def draft_study(data: Sequence[Path], incidence: Sequence[Path]) -> Draft:
    data, incidence = ([*dict.fromkeys(p.absolute() for p in own)] for own in (data, incidence))
    problems: list[str] = []
    sections: Outline = {}
    states: dict[str, list[str]] = {}
    if data:
        sections["data"] = {}
        states = _data(data, sections["data"], problems)
    sections["incidence"] = _incidence(incidence, states, problems)
    if data and incidence and not problems and not _has_gaps(sections):
        try:
            settings = settings_of(**sections)
            read_incidence(settings, read_counts(settings))
        except UserError as error:
            problems.append(str(error))
    files = [*data, *incidence]
    if incidence:
        files += map(Path, companion_files(settings_of(incidence={"file": incidence})))
    names = _names(files)
    blocks = [f"{_OPENING}{_starter_block('study')}"]
    blocks += ["\n".join(lines({key: own}, names)) for key, own in sections.items()]
    blocks += [_starter_block(key) for key in ("analysis", "output")]
    return Draft(
        "\n\n".join(blocks) + "\n",
        {name: path for path, name in names.items()},
        list(dict(unsettled(sections))),
        problems,
    )


def _has_gaps(section: Outline) -> bool:
    return any(own.value is None for _, own in unsettled(section))


def _starter_block(key: str) -> str:
    text = (Path(__file__).parents[1] / "starter.yaml").read_text(encoding="utf-8")
    block = text[text.index(f"\n{key}:") :].strip().partition("\n\n")[0]
    return block.replace("Example report on the Liu 2020 validation set", "Validation report")


def _names(files: list[Path]) -> dict[Path, str]:
    """Files of one name, from different folders, get a folder each."""
    parents = list(dict.fromkeys(path.parent for path in files))
    clash = len({path.name.lower() for path in files}) < len(set(files))
    return {
        path: f"inputs/{f'{parents.index(path.parent) + 1}/' * clash}{path.name}" for path in files
    }


def _data(files: list[Path], section: Outline, problems: list[str]) -> dict[str, list[str]]:
    """Fill in the section, and give each cancer state with the diagnoses that it holds."""
    states = {}
    try:
        draft_data(files, section)
        states = {name: [name] for name in provisional(section.get("cancers", []))}
        if not _has_gaps(section):
            counts = read_counts(settings_of(data=section))
            groups = provisional(section["groups"])
            states = {
                name: [REST] if groups.get(name) == REST else counts.members.get(name, [name])
                for name in counts.states[1:]
            }
    except UserError as error:
        if not section:
            raise
        problems.append(str(error))
    section[_SOURCE] = None
    return states


def _incidence(files: list[Path], states: dict[str, list[str]], problems: list[str]) -> Outline:
    if not files:
        remark = (
            "New cancers a year per 100,000 of those to be tested; or name a registry's `file`."
        )
        return {"overall_per_100k": Noted(None, remark, unsure=True)}
    section: Outline = {"file": files if len(files) > 1 else files[0]}
    section |= reading_keys(section)
    proposal = propose_incidence(settings_of(incidence=section), states)
    problems += filter(None, [proposal.problem])
    if proposal.columns:
        each = [f"{name} ({role})" for name, role in proposal.columns.items()]
        section[Comment(f"Its columns: {listing(each, 30)}.")] = None
    if proposal.sites:
        section[Comment(f"Its sites: {'; '.join(proposal.sites[:200])}.")] = None
    section |= proposal.section
    for question in proposal.questions:
        *parents, key = question.key
        home = section
        for parent in parents:
            home = home.setdefault(parent, {})
        home[key] = _asked(question)
    return section | {_SOURCE: None}


def _asked(question: Question) -> Noted:
    text, options = question.text, question.options
    if question.key[0] in ("weights", "codes") and question.value is None:
        return Noted({option: Noted(None, unsure=True) for option in options}, text)
    if len(options) > 1 and question.key[0] != "sites":  # which are listed once, above
        text += f" Choose from: {listing(options, 60)}."
    elif question.key[0] == "sites" and question.value is None:
        text = "No site above fits. Name one, add a file that has it, or put it in a `rest` group."
    return Noted(question.value, text, unsure=True)
