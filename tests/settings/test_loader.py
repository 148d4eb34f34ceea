import json

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from tests.support import ROOT, SMALL_STUDY, write_small_study
from tspp_report.errors import UserError
from tspp_report.settings.loader import load_settings
from tspp_report.settings.model import Settings

EXAMPLES = [ROOT / "study.yaml", *sorted((ROOT / "config").glob("*.yaml"))]
SCHEMA = ROOT / "config" / "study.schema.json"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("layout:", "layuot:", ["`data.layuot`", "Did you mean `layout`"]),
        ("output: out", "strata: [sex]", ["`strata`", "under `analysis`"]),
        ("output: out", "output: a\nOutput: b", ["line 7", "repeated", "line 7"]),
        ("counts.csv", "count.csv", ["`data.file`", "'count.csv'", "Did you mean 'counts.csv'"]),
        ("matrix", "grid", ["`data.layout`", "'grid'", "'records' or 'matrix'"]),
        ("output: out", "analysis: {confidence: 95}", ["`analysis.confidence`", "'95'", "0.999"]),
        ("output: out", "analysis: {seed: 1.5}", ["`analysis.seed`", "'1.5'", "integer"]),
        ("2026-01-31", "31/01/2026", ["`study.date`", "2026-03-31"]),
        ("2026-01-31", "0", ["`study.date`", "2026-03-31"]),
        ("title: Small study, ", "", ["`study.title` is missing"]),
        ("{file: rates.csv}", "{file: rates.csv, overall_per_100k: 9}", ["not both"]),
        ("incidence: {file: rates.csv}\n", "", ["add an `incidence` section"]),
        ("date: 2026-01-31", "status: final", ["study.narrative.intended_use", "study.date"]),
        (
            "date: 2026-01-31",
            "status: final, narrative: {limitations: '#'}",
            ["limitations", "the chapter 'narrative'"],
        ),
        ("specificity, lower: 0.96", "ppv", ["goals[1]", "`lower` or `upper`"]),
        ("output: out", "output: [a", ["not valid YAML"]),
        ("output: out", "__use_yte__: true", ["__use_yte__", "Remove it"]),
        ("date: 2026-01-31", "stard: {31: x}", ["study.stard", "31"]),
    ],
)
def test_a_mistake_gets_one_paragraph(tmp_path, old, new, words):
    with pytest.raises(UserError) as caught:
        load_settings(write_small_study(tmp_path, SMALL_STUDY.replace(old, new)))
    message = str(caught.value)
    assert message.startswith("study.yaml")
    assert "\n" not in message
    assert [word for word in words if word not in message] == [], message


def test_labels_stay_as_typed(tmp_path):
    text = SMALL_STUDY.replace("layout: matrix", "control: [no, 010, 1.10, NA], negative: off")
    data = load_settings(write_small_study(tmp_path, text)).data
    assert (data.control, data.negative) == (["no", "010", "1.10", "NA"], ["off"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_usual_encoding_and_letter_case(tmp_path, encoding):
    file = write_small_study(tmp_path)
    text = SMALL_STUDY.replace("Small", "Étude").replace("layout: matrix", "Layout: MATRIX")
    file.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    settings = load_settings(file)
    assert (settings.study.title, settings.data.layout) == ("Étude study", "matrix")


def test_another_code_page_is_refused_and_not_misread(tmp_path):
    file = write_small_study(tmp_path)
    file.write_bytes(SMALL_STUDY.replace("Small", "Валидация").encode("cp1251"))
    with pytest.raises(UserError, match="Save it as UTF-8"):
        load_settings(file)


def test_overrides_win_and_are_checked(tmp_path):
    file = write_small_study(tmp_path)
    settings = load_settings(file, {"analysis": {"confidence": 0.9}, "study": {"version": 2}})
    assert (settings.analysis.confidence, settings.study.version, settings.study.title) == (
        0.9,
        "2",
        "Small study",
    )
    with pytest.raises(UserError, match="Did you mean `output`"):
        load_settings(file, {"ouput": "x"})


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 12)),
        "a: &a [*a]",
        "a: " + "[" * 50_000,
        "a: " + "x" * 2_000_000,
    ],
    ids=["aliases", "cycle", "depth", "size"],
)
def test_a_file_that_expands_hugely_is_refused(tmp_path, text):
    with pytest.raises(UserError, match=r"limit|nested"):
        load_settings(write_small_study(tmp_path, text))


@given(
    st.integers(0, len(SMALL_STUDY)),
    st.integers(0, 9),
    st.one_of(
        st.binary(max_size=6), st.text(":-[]{}&*!|>'\"\\x0 \n?,", max_size=6).map(str.encode)
    ),
)
def test_any_bytes_give_settings_or_an_error(tmp_path, place, cut, damage):
    file = write_small_study(tmp_path)
    file.write_bytes(SMALL_STUDY.encode()[:place] + damage + SMALL_STUDY.encode()[place + cut :])
    try:
        assert load_settings(file).study.title
    except UserError as error:
        assert "study.yaml" in str(error)


def test_a_step_cannot_read_a_setting_that_it_did_not_declare(tmp_path):
    narrow = load_settings(write_small_study(tmp_path)).only(["analysis.seed"])
    assert narrow.analysis.seed == 1
    assert not hasattr(narrow.analysis, "confidence")
    assert not hasattr(narrow, "study")


def test_the_schema_on_file_is_current():
    jsonschema.Draft202012Validator.check_schema(Settings.model_json_schema())
    assert json.loads(SCHEMA.read_text(encoding="utf-8")) == Settings.model_json_schema(), (
        "run make schema"
    )


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_the_schema_accepts_each_example_and_no_unknown_key(example):
    values = json.loads(json.dumps(yaml.safe_load(example.read_bytes()), default=str))
    validator = jsonschema.Draft202012Validator(json.loads(SCHEMA.read_text(encoding="utf-8")))
    validator.validate(values)
    assert not validator.is_valid(values | {"analysis": {"metod": "tspp"}})


def test_a_draft_is_refused_until_each_mark_is_settled(study):
    text = "data: {file: d.csv, control: ['??? Healthy'], where: {Year: '???'}, source: '???!'}"
    with pytest.raises(UserError, match=r"`data.control` and `data.where.Year` are still marked"):
        study(text)
