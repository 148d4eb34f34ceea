from hypothesis import given
from hypothesis import strategies as st

from tspp_report.figures.lettering import all_wrapped, inches, wrapped


def test_a_shortened_label_keeps_both_ends():
    assert wrapped("Carcinoma of the left upper lobe", 18, 1) == "Carcino…per lobe"


@given(st.text("WMil .-", max_size=200), st.integers(8, 60), st.integers(1, 4))
def test_a_label_fits_whatever_its_letters(label, width, lines):
    text = wrapped(label, width, lines)
    assert inches(text) <= 0.06 * width + 1e-9
    assert text.count("\n") < lines
    assert "…" in text or "".join(text.split()) == "".join(label.split())


def test_shortened_labels_stay_distinct():
    sites = ["ascending colon", "descending colon", "lung"]
    labels = [f"Malignant neoplasm of {site}, of unspecified histology" for site in sites]
    assert all_wrapped(["Control", *labels], 30, 1) == [
        "Control",
        *(f"…{site},…" for site in sites),
    ]


def test_accents_are_joined_to_their_letters():
    assert wrapped("Co\u0302lon non\u2011small", 30) == "Côlon non-small"
