"""A full report from the CCGA1 and SEER files, as their publishers saved them."""

import pytest

from tests.analysed import Analysed
from tests.support import document_texts, read_csv, run, snakemake

STUDY = """\
study: {title: CCGA1 whole-genome methylation, date: 2026-01-31}
data:
  file: DATA/ccga1/scores_cnc.tsv
  columns:
    {id: participant_id, state: cancer_type, stage: cstage, call: cnc_label_predict,
     readout: label_1st, score: p_cancer}
  control: Non-cancer
  negative: non_cancer
  where: {classifier_name: WG methylation, train_or_valid: valid}
  join:
    - {file: DATA/ccga1/clinical.tsv, key: participant_id}
    - file: DATA/ccga1/scores_cso.tsv
      key: participant_id
      where: {classifier_name: WG methylation}
  readouts: [Lung, Breast, Colon/Rectum, Pancreas, Kidney, Cervix]
  groups: {Other: rest}
incidence:
  file: DATA/registries/seer17_by_sex_age_stage.tsv
  columns: {site: SEER_Draw}
  ages: [50, 79]
  sites:
    Head/Neck: Head and Neck
    Liver/Bile duct/Gallbladder: [Liver/Bile-duct, Gallbladder]
    Other: rest
analysis: {strata: [sex, site_region], baseline: [race_cat], adjust_for: [site_region, age_cat]}
comparison: {name: Pan-feature, where: {classifier_name: Pan-feature}}
output: out
"""


def test_the_published_files_build_a_full_report(real_data, tmp_path):
    (tmp_path / "study.yaml").write_text(STUDY.replace("DATA", str(real_data)))
    snakemake(tmp_path / "study.yaml")
    out = tmp_path / "out"
    run("tspp-report", "verify", out)
    results = {
        (row["metric"], row["level"], row["state"] or row["readout"], row["stage"]): row
        for row in read_csv(out / "results.csv")
        if not row["scenario"] and row["method"] != "melded"
    }
    for key, fraction in {
        ("specificity", "all", "", ""): "354/362",
        ("sensitivity", "all", "", ""): "158/464",
        ("stage_sensitivity", "all", "", "IV"): "77/93",
        ("intrinsic_accuracy", "all", "Lung", ""): "26/46",
    }.items():
        assert "{numerator}/{denominator}".format(**results[key]) == fraction
    assert float(results["incidence", "all", "Lung", ""]["estimate"]) == pytest.approx(
        160.437e-5, abs=1e-8
    )
    unseen = results["pvn", "all", "Kidney", ""]
    assert "no participant received this result" in unseen["note"] and not unseen["estimate"]
    assert results["pvp", "Female", "Lung", "IV"]["upper"]
    difference = results["sensitivity_difference", "all", "", ""]
    assert [round(100 * float(difference[k]), 2) for k in ("estimate", "lower", "upper")] == [
        -1.51,
        -3.36,
        0.02,
    ]
    for text in document_texts(out).values():
        for words in (
            "the PVPs are overestimated",
            "PVP divided by stage",
            "by site region",
            "13/160",
            "Positive 155 3 158 Negative 10 296 306",
        ):
            assert words in text
        assert "ccga_" not in text


def test_pan_feature_is_one_and_a_half_points_more_sensitive(real_data, study):
    data, _, _ = STUDY.replace("DATA", str(real_data)).partition("  join:")
    data = data.replace("WG methylation", "Pan-feature").replace("readout: label_1st, ", "")
    found = Analysed(
        study(
            data
            + f"  join: {{file: {real_data}/ccga1/clinical.tsv, key: participant_id}}\n"
            + "comparison: {name: WG methylation, where: {classifier_name: WG methylation}}\n"
            + "incidence: {overall_per_100k: 1200}"
        )
    )
    assert found.percent("sensitivity_difference", 2) == (1.51, -0.02, 3.36)
    assert "1.51 (−0.02, 3.36)" in found.text("table-differences")
