"""Studies at the edges go through every step but the PDF's, in this process."""

import re
from itertools import cycle

import pytest

from tests.analysed import Analysed, MainResults
from tests.support import document_of, html_page, squeezed

HEAD = "state,readout,stage,arm,count"
STUDIES = {
    "binary": [
        "Control,Negative,,A,90",
        "Control,Positive,,B,10",
        "Cancer,Positive,I,A,40",
        "Cancer,Negative,II,B,10",
        "Cancer,Fail,I,A,3",
    ],
    "perfect": ["Control,Negative,,A,50", "Lung,Lung,I,A,9", "Breast,Breast,IV,B,1"],
    "no positives": ["Control,Negative,,A,50", "Lung,Negative,I,A,9", "Breast,Negative,,B,4"],
    "no true negative": ["Control,Lung,,A,5", "Lung,Lung,I,A,9", "Breast,Negative,I,A,1"],
    "no own readout": [
        "Control,Negative,,A,50",
        "Control,Liver,,A,2",
        "Lung,Liver,,A,9",
        "Breast,Ovary,,B,1",
    ],
    "two people": ["Control,Negative,,A,1", "Lung,Lung,I,B,1"],
}


@pytest.mark.parametrize(("name", "registry"), [*zip(STUDIES, cycle([False, True]))])
def test_it_gives_a_whole_report(name, registry, study):
    incidence = "{file: r.csv}" if registry else "{overall_per_100k: 900}"
    method = "tspp" if registry else "anchored"
    declared = ", readouts: [Lung, Breast]" * (name == "no positives")
    settings = study(
        f"data: {{file: d.csv, layout: records, invalid: Fail{declared}}}\nincidence: {incidence}\n"
        f"analysis: {{strata: arm, adjust_for: arm, risk_threshold: 0.03, method: {method}}}\n"
        "goals: {metric: ppv, lower: 0.1}",
        {
            "d.csv": "\n".join([HEAD, *STUDIES[name]]),
            "r.csv": "site,rate\nLung,160\nBreast,170\nCancer,400\n",
        },
    )
    text = squeezed(html_page(document_of(settings)).find(".//main").text_content())
    assert f"{MainResults(settings).percent('specificity', 2)[0]:.2f}%" in text
    assert not re.findall(r".{40}(?:\bnan\b|\binf\b|report leaves out|NE%| \.| ,).{20}", text)


@pytest.mark.parametrize("name", STUDIES)
def test_as_a_cohort_with_people_lost_it_gives_whole_wording(name, study):
    rows = [HEAD, *STUDIES[name], ",Negative,,A,2"]
    declared = ", readouts: [Lung, Breast]" * (name == "no positives")
    settings = study(
        f"data: {{file: d.csv, layout: records, invalid: Fail{declared}}}\n"
        "analysis: {design: cohort, strata: arm, adjust_for: arm, risk_threshold: 0.03}\n"
        "goals: {metric: npv, lower: 0.8}",
        {"d.csv": "\n".join(rows)},
    )
    assert not re.findall(
        r".{40}(?:\bnan\b|\binf\b|NE%|None(?! of)).{20}",
        Analysed(settings).text(),
    )
