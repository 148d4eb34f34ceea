"""A sponsor's own templates, logo and fonts."""

import base64
import io

import pytest
from PIL import Image

from tests.support import SMALL_STUDY, document_texts, jobs_run, snakemake, write_small_study
from tspp_report.document.compose import compose
from tspp_report.document.narrative import logo
from tspp_report.document.overrides import sponsor_templates
from tspp_report.document.page import page
from tspp_report.document.templating import Templates
from tspp_report.errors import UserError
from tspp_report.resources import TEMPLATES
from tspp_report.settings.loader import load_settings

WITH_OWN = SMALL_STUDY.replace("report: {", "report: {templates: own, ")


def write_templates(folder, files):
    for name, text in files.items():
        (folder / "own" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "own" / name).write_text(text, encoding="utf-8")


def rendered(folder, files, study=WITH_OWN):
    write_templates(folder, {"report.html.j2": "<p>Text</p>"} | files)
    (folder / "secret.txt").write_text("SECRET")
    settings = load_settings(write_small_study(folder, study))
    sponsor_templates(settings)
    return page(compose(settings, {}, {}), Templates(settings), folder, "screen")


def test_an_override_reaches_every_format(small):
    own = '{% include "bundled/chapters/summary.html.j2" %}'
    own += '<p>Ours: {{ results.get("specificity")|fraction }}</p>'
    write_templates(small.parent, {"chapters/summary.html.j2": own})
    small.write_text(WITH_OWN)
    assert "accuracy" not in jobs_run(snakemake(small))
    for text in document_texts(small.parent / "out").values():
        assert "Ours: 980/1,000" in text
        assert "Synopsis" in text
        assert "Statistical methods" not in text
    write_templates(small.parent, {"chapters/summary.html.j2": own + "."})
    assert "pdf" in jobs_run(snakemake(small, "--dry-run"))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("report.html.j2", "\n{% include '../secret.txt' %}", "report.html.j2, line 2"),
        ("report.html.j2", "{{ ''.__class__.__mro__ }}", "unsafe"),
        ("report.html.j2", "{% if %}", "line 1"),
        ("report.html.j2", "{{ reslts }}", "'reslts' is undefined"),
        ("report.html.j2", "<p class='formula'>\\nosuch{</p>", "cannot typeset"),
        ("report.html.j2", "<p>肺</p>", r"'肺' \(U\+80BA.*report.fonts"),
        ("layout/screen.css", "@import 'http://localhost/a.css';", "@import"),
        ("layout/screen.css", "p { background: URL( file:///secret.txt) }", "may not run or load"),
        ("layout/screen.css", "p { background: \\000075rl(secret.txt) }", "may not run or load"),
        ("layout/screen.html.j2", "<img src='secret.txt'>", "secret.txt"),
        ("layout/screen.html.j2", "<script>1</script>", "<script>"),
        ("chapters/sumary.html.j2", "", "Did you mean 'chapters/summary.html.j2'"),
    ],
)
def test_a_faulty_or_prying_template_is_refused(tmp_path, name, text, words):
    with pytest.raises(UserError, match=words):
        rendered(tmp_path, {name: text})


def test_a_chapter_cannot_carry_a_picture_or_script_into_the_page(tmp_path):
    chapter = (
        "<p>Kept<img src='secret.txt'><script>gone()</script> <a href='secret.txt'>too</a></p>"
    )
    text = rendered(tmp_path, {"report.html.j2": chapter})
    assert "Kept too" in text
    assert "secret" not in text
    assert "gone" not in text


def test_a_link_out_of_the_templates_folder_is_refused(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "link.txt").symlink_to(tmp_path / "secret.txt")
    with pytest.raises(UserError, match=r"link\.txt"):
        rendered(tmp_path, {})


@pytest.mark.parametrize("key", ["logo", "fonts"])
def test_a_file_that_is_no_picture_or_font_is_refused(tmp_path, key):
    with pytest.raises(UserError, match=rf"report\.{key}.*secret\.txt"):
        rendered(tmp_path, {}, WITH_OWN.replace("report: {", f"report: {{{key}: secret.txt, "))


def test_a_16_bit_logo_keeps_its_greys(tmp_path):
    Image.new("I;16", (40, 20), 128 * 256).save(tmp_path / "logo.png")
    study = write_small_study(
        tmp_path, SMALL_STUDY.replace("report: {", "report: {logo: logo.png, ")
    )
    drawn = Image.open(io.BytesIO(base64.b64decode(logo(load_settings(study)).png)))
    assert drawn.getpixel((5, 5)) == (128, 128, 128)


def test_a_list_of_tables_with_no_entries_is_left_out(tmp_path):
    text = '<h2 class="unnumbered">List of tables</h2><nav data-of="table"></nav><p>Kept</p>'
    assert "List of tables" not in rendered(tmp_path, {"report.html.j2": text})


def test_a_writer_can_read_each_line_of_our_templates():
    wording = [
        p for p in TEMPLATES.rglob("*.html.j2") if p.parent.name not in ("layout", "released")
    ]
    lines = [(p.name, line) for p in wording for line in p.read_text(encoding="utf-8").splitlines()]
    assert [(name, line) for name, line in lines if len(line) > 120] == []
