import pandas as pd
import pytest

from gistools.areas.codes import commune_codes, commune_successors, department_codes, parent_communes
from gistools.formats.tables import read_table


def test_codes_get_their_zero_back_and_corsica_survives():
    written = pd.Series(["1053", "1053.0", " 2a004", "95 500", "97411", "53", "abcde", "00000", None])
    assert commune_codes(written).fillna("").tolist() == [
        "01053",
        "01053",
        "2A004",
        "95500",
        "97411",
        *[""] * 4,
    ]
    assert commune_codes(pd.Series([1053, None])).fillna("").tolist() == ["01053", ""]


def test_no_commune_is_in_department_20():
    codes = pd.Series(["01053", "2A004", "2B033", "97411", "20004", None])
    assert department_codes(codes).fillna("").tolist() == ["01", "2A", "2B", "974", "", ""]


def test_districts_belong_to_their_city():
    codes = pd.Series(["75101", "75120", "69381", "69389", "13201", "13216", "13217", "69380"])
    expected = ["75056", "75056", "69123", "69123", "13055", "13055", "13217", "69380"]
    assert parent_communes(codes).tolist() == expected


@pytest.fixture(scope="module")
def vintages(data):
    folder = data / "france/communes"
    new, old = read_table(folder / "cog-2024-communes.csv.gz"), read_table(folder / "France2018-txt.zip")
    old = old[(old.ACTUAL == "1") & (old.DEP.str.len() == 2)]
    codes = set(old.DEP + old.COM), set(new.COM[new.TYPECOM == "COM"])
    return read_table(folder / "cog-2024-mouvements-communes.csv.gz"), *codes


def test_every_commune_of_2018_has_a_successor_in_2024(vintages):
    movements, old, new = vintages
    successors = commune_successors(movements, new).set_index("old_code").commune_code
    assert successors.index.is_unique
    assert old - new <= set(successors.index) and set(successors) <= new
    # Seynod joined Annecy; Courcouronnes joined Évry; Ajaccio was renumbered.
    assert successors[["74268", "91182", "20004", "75112"]].tolist() == ["74010", "91228", "2A004", "75056"]


def test_a_newer_code_leads_back_to_an_older_vintage(vintages):
    movements, old, new = vintages
    successors = commune_successors(movements, old).set_index("old_code").commune_code
    assert {code for code in new - old if code < "97"} <= set(successors.index)
    assert successors["14666"] == "14712"  # Sannerville left Saline at the end of 2019
