"""Names and codes of cancers, against what an oncologist would say of them."""

from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tspp_report.ingest.vocabularies import cancers
from tspp_report.ingest.vocabularies.cancers import is_cancer, same_site, site_of

INPUTS = Path(__file__).parents[3] / "inputs"


def each(text):
    return [label.strip() for label in text.split("|")]


def pairs(text):
    return [tuple(each(line)) for line in text.strip().splitlines()]


@pytest.mark.parametrize(
    "label",
    each(
        """Lung | LUNG CANCER | NSCLC | Non-Hodgkin's lymphoma | Colon/Rectum | Head & Neck | C34.1
        | Liver/Bile duct/Gallbladder | Cancer of unknown primary | Multiple Primary | ALL
        | Plasma cell neoplasm | Leiomyosarcoma | Malignant neoplasm of stomach | Other cancers
        | HER2-negative breast cancer | Triple-negative | Gastric adenocarcinoma | Urothelial Tract
        | Oesophagus | Merkel cell carcinoma | Pancreas & Gallbladder | C50 Breast
        | Non-small cell carcinoma"""
    ),
)
def test_known_cancers(label):
    assert is_cancer(label)


@pytest.mark.parametrize(
    "label",
    each(
        """Control | Non-cancer | No Cancer Detected | Withdrawn | state | #REF! | Other
        | Total | All | Cup | Blood
        | Lung nodule | Benign breast | DCIS | Carcinoma in situ of the cervix | Colon adenoma | D05
        | Liver cirrhosis | Pancreatitis | History of melanoma | No lymphoma | Unknown | ND | 1
        | Suspected lung carcinoma | Positive | Female | Site 2 | Lung control | Negative |"""
    ),
)
def test_labels_that_are_not_known_cancers(label):
    assert not is_cancer(label)


@pytest.mark.parametrize(
    ("one", "other"),
    pairs("""
        Lung cancer | Lung
        Lung and Bronchus | Trachea, bronchus and lung
        C33-34 | lung
        Lung (C33-C34) | Lung
        Colorectal | Colon & Rectum
        Rectum/Colon | Colon and Rectum (including Appendix)
        Head/Neck | Head and neck cancers
        Oesophageal carcinoma | Esophagus
        Liver/Bile-duct | Liver and intrahepatic bile ducts
        Multiple myeloma | Plasma Cell Neoplasm
        Non-small cell lung cancer (NSCLC) | NSCLC
        Acute Myeloid Leukaemia (AML) | AML
        Colon excluding Rectum | Colon
        Urinary bladder (including in situ) | Bladder
        Urinary Bladder, invasive and in situ | Bladder
        Stomach and esophagus | Upper GI
        Widget cancer | Widget
    """),
)
def test_the_same_site(one, other):
    assert same_site(one, other) and same_site(other, one)


@pytest.mark.parametrize(
    ("whole", "part"),
    pairs("""
        Colon/Rectum | Colon cancer
        Lung | NSCLC
        NSCLC | Lung adenocarcinoma
        Breast | HR+/HER2- Breast Cancer (Female only)
        Breast | Male breast
        Female breast | HR+/HER2+
        Lung and Bronchus | Adenocarcinoma of the Lung and Bronchus
        Bladder | Small cell carcinoma of the bladder
        Pancreas & Gallbladder | Pancreas
        All leukaemias | Acute Myeloid Leukemia (AML)
        C18-C21 | C19-20
        Head and neck | oral cavity and pharynx and larynx
        All sites | All cancers (excluding Lung and Prostate)
        Colon and rectum | Colon and Rectum (excluding Appendix)
    """),
)
def test_one_site_within_another(whole, part):
    assert site_of(whole).holds(site_of(part)) and not site_of(part).holds(site_of(whole))
    assert not same_site(whole, part)


@pytest.mark.parametrize(
    ("one", "other"),
    pairs("""
        Hodgkin lymphoma | Non-Hodgkin lymphoma
        NSCLC | SCLC
        Melanoma skin cancer | Non-melanoma skin cancer
        Female breast | Female Breast, In Situ
        HR+/HER2- Breast | HR-/HER2+ Breast
        All cancers (excluding Lung and Prostate) | Prostate
        Lung | Small cell carcinoma of the bladder
        Other | Others too
    """),
)
def test_sites_that_share_nothing(one, other):
    assert not site_of(one).overlaps(site_of(other)) and not same_site(one, other)


def test_the_sites_of_the_shipped_registry_are_disjoint():
    rows = (INPUTS / "seer17_ages50-79.csv").read_text().splitlines()[1:]
    sites = {row.split(",")[0] for row in rows} - {"Other sites"}
    assert all(map(is_cancer, sites))
    assert not [(a, b) for a, b in combinations(sites, 2) if site_of(a).overlaps(site_of(b))]


@pytest.mark.parametrize(
    ("label", "code", "is_all"),
    [
        ("All Invasive Cancer Sites Combined", "0", True),
        ("All cancers excl. non-melanoma skin cancer", "C00-97/C44", True),
        ("All sites except basal and squamous cell skin cancers", "", True),
        ("All malignant neoplasms excluding C44", "", True),
        ("All sites (excluding in situ)", "", True),
        ("Krebs gesamt", "C00-C97 ohne C44", True),
        ("All cancers (excluding Lung and Prostate)", "", False),
        ("All but breast", "", False),
        ("All cancers excluding sex-specific ones", "", False),
        ("Subtotal", "C00-C97 excl. C44, C61", False),
    ],
)
def test_totals(label, code, is_all):
    site = site_of(label, code)
    assert site.is_total and site.is_all_sites == is_all


def test_a_code_outranks_the_name():
    anus = site_of("Anus")
    assert site_of("Colorectum", "C18-C21").holds(anus) and not site_of("Colorectum").holds(anus)
    assert site_of("x", "21010-21130").holds(site_of("y", "21052"))
    assert site_of("x", "26000-Female").sex == site_of("Corpus").sex == "female"
    assert not site_of("Mamma", "D05").is_invasive


def test_no_name_means_two_sites():
    lines = Path(cancers.__file__).with_name("sites.txt").read_text().splitlines()
    for names in (line.split("|")[0].split(";") for line in lines if line and line[0] != "#"):
        assert {site_of(name).name for name in names} == {names[0].strip()}


@given(
    st.lists(
        st.sampled_from(
            each("all | and | excl. | lung | C34 | / | in situ | with | male | D48-C00")
        ),
        max_size=30,
    )
)
def test_any_label_has_an_answer(parts):
    site = site_of(" ".join(parts))
    assert site.holds(site) == bool(site.codes)
