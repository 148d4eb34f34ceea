import pandas as pd
import pyreadstat
import pytest

from tspp_report.errors import UserError
from tspp_report.text import read_prose

FOREIGN = {
    "gbk": ["北京 上海", "北京", "男 女", "肺癌"],
    "big5": ["台北 高雄", "男 女"],
    "cp932": ["東京 大阪", "男性 女性", "肺がん", "肺", "男"],
    "cp949": ["서울 부산", "남 여", "폐암"],
    "cp1251": ["Москва Омск", "Да Нет", "М Ж"],
    "cp1253": ["Αθήνα", "Ναι Όχι"],
    "cp1255": ["חיפה", "כן לא"],
    "cp1256": ["دبي", "نعم لا"],
    "cp1250": [
        "Łódź Kraków",
        "Plzeň Brno",
        "Płuco",
        "Gdańsk Poznań",
        "Győr Pécs",
        "Střevo",
        "Mężczyzna",
        "České Budějovice",
        "Iaşi Cluj",
        "Wrocław",
        "Třebíč",
        "Niš Čačak",
    ],
    "cp1254": ["İzmir Ankara", "Akciğer", "Kadın Erkek", "Muş Van", "Şanlıurfa", "Diyarbakır"],
    "cp1257": ["Klaipėda Šiauliai"],
    "cp850": ["Zürich", "Créteil", "Genève"],
    "mac_roman": ["Zürich", "Créteil", "Málaga"],
}
WESTERN = [
    "Zürich Genève Besançon Créteil Hôtel-Dieu Œsophage cœur sœur Noël Haÿ ÉTUDE à déjà où ça çà",
    "Pulmón Riñón Hígado España A_Coruña ¿Cuál? 1º 2ª Nº ñandú ESPAÑA",
    "São João Pulmão Estômago regiões coração NÃO não-fumante AÇÃO",
    "Forlì città più però Cefalù È perché Nicolò",
    "København Århus Tromsø Næstved Malmö Västerås Jyväskylä Hämeenlinna ø Færøerne Køge Øst",
    "Größe Übelkeit Speiseröhre Straße GRÖßE „Zitat“ groß süß",
    "kg/m² mm³ 5µg µL 37°C ±2 ½ £5 €5 ©2020 Test® Test™ 50–59 it’s “so” — … «oui» n° ×2 §3 ‰ ¹Note",
    "België geïnd coëfficiënt Reykjavík naïve Sjögren McGrône Ménière’s",
]


def lines(labels):
    return "id,site\n" + "".join(f"{n},{label}\n" for n, label in enumerate(labels.split()))


@pytest.mark.parametrize(("page", "labels"), [(p, x) for p, own in FOREIGN.items() for x in own])
def test_another_code_page_is_asked_for_and_then_read(table, page, labels):
    with pytest.raises(UserError, match="`encoding"):
        table(lines(labels).encode(page))
    assert table(encoding=page).column("site").cells == labels.split()


@pytest.mark.parametrize("labels", WESTERN)
def test_western_text_needs_no_setting(table, labels):
    assert table(lines(labels).encode("cp1252")).column("site").cells == labels.split()


def test_nonsense_in_a_column_of_no_use_does_no_harm(counts_of):
    text = "state,readout,doctor\nControl,Negative,Michał\nLung,Lung,Paweł\n"
    assert counts_of(text.encode("cp1250")).matrix.tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("page", "label"), [("euc_kr", "폐암"), ("cp1250", "Płuco"), ("cp932", "肺癌")]
)
def test_a_transport_file_states_no_code_page(table, tmp_path, page, label):
    raw = label.encode(page)
    pyreadstat.write_xport(pd.DataFrame({"id": [1], "site": ["x" * len(raw)]}), tmp_path / "t.xpt")
    content = (tmp_path / "t.xpt").read_bytes().replace(b"x" * len(raw), raw)
    with pytest.raises(UserError, match="`encoding"):
        table(content, file="t.xpt")
    assert table(file="t.xpt", encoding=page).column("site").cells == [label]


def test_a_narrative_is_not_garbled(tmp_path):
    (tmp_path / "use.md").write_bytes("Badanie we Wrocławiu.".encode("cp1250"))
    with pytest.raises(UserError, match="Save it as UTF-8"):
        read_prose(tmp_path / "use.md")
