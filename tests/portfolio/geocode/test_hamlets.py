import pandas as pd
import pytest

import gistools
from gistools.portfolio.geocode.offline import OfflineGeocoder
from gistools.portfolio.geocode.result import CONFIDENT, Address
from gistools.sources.ban import read_ban

BAN = """numero;nom_voie;nom_ld;code_postal;code_insee;nom_commune;\
nom_ancienne_commune;code_insee_ancienne_commune;lon;lat
5;Route du Lavoir;Les Granges;36990;36901;Valbrune;;;1.2005;47.1
7;Route du Lavoir;Les Granges;36990;36901;Valbrune;;;1.2007;47.1
5;Route du Lavoir;La Roche;36990;36901;Valbrune;;;1.2505;47.14
9;Route du Lavoir;La Roche;36990;36901;Valbrune;;;1.2509;47.14
4;Chemin des Vignes;Les Granges;36990;36901;Valbrune;;;1.2024;47.101
2;Rue de la Roche;;36990;36901;Valbrune;;;1.23;47.12
1;Rue Haute;;36990;36901;Valbrune;Montgris;36902;1.3;47.2
1;Rue Haute;;36990;36901;Valbrune;Valbrune;36901;1.231;47.12
1;Rue Haute;;18990;18901;Valbrune;;;2.5;47.0
"""


@pytest.fixture(scope="module")
def ban(tmp_path_factory):
    (path := tmp_path_factory.mktemp("ban") / "ban.csv").write_text(BAN)
    return path


@pytest.fixture(scope="module")
def geocoder(ban):
    return OfflineGeocoder(read_ban([ban]))


@pytest.mark.parametrize(
    ("line", "longitude", "precision"),
    [
        ("5 route du Lavoir, Les Granges", 1.2005, "housenumber"),
        ("5 route du Lavoir, La Roche", 1.2505, "housenumber"),
        ("5 RTE DU LAVOIR LA ROCHE", 1.2505, "housenumber"),
        ("Lieu-dit La Roche 5 route du Lavoir", 1.2505, "housenumber"),
        ("5 route du Lavoir (hameau de la Roche)", 1.2505, "housenumber"),
        ("7 route du Lavoir", 1.2007, "housenumber"),
        ("7 route du Lavoir, La Roche", 1.2505, "street"),
        ("route du Lavoir, La Roche", 1.2505, "street"),
        ("2 rue de la Roche", 1.23, "housenumber"),
        ("1 rue Haute, Montgris", 1.3, "housenumber"),
    ],
)
def test_the_hamlet_is_used(geocoder, line, longitude, precision):
    match = geocoder.match(Address(line, "36990", "Valbrune"))
    assert match.longitude == pytest.approx(longitude, abs=5e-4)
    assert match.geocode_precision == precision and match.geocode_score >= CONFIDENT


@pytest.mark.parametrize("line", ["5 route du Lavoir", "route du Lavoir", "4 chemin des Vignes, La Roche"])
def test_twins_and_contradictions_are_doubtful(geocoder, line):
    assert geocoder.match(Address(line, "36990", "Valbrune")).geocode_score < CONFIDENT


def test_a_hamlet_in_place_of_the_town_and_a_country_after_it(geocoder):
    assert geocoder.match(Address("5 route du Lavoir", "36990", "La Roche")).longitude == 1.2505
    assert geocoder.match(Address("7 route du Lavoir, 36990 Valbrune, Italie")).geocode_precision is None


def test_columns_of_hamlets_and_departments_count_and_amounts_do_not(ban, tmp_path):
    sites = {
        "Adresse du risque": ["5 route du Lavoir", "1 rue Haute"],
        "Lieu-dit": ["La Roche", ""],
        "Ville": "Valbrune",
        "Département": ["36", "Cher"],
        "TIV": "250,000",
        "Somme assurée": "à voir",
        "Franchise": "1,500",
    }
    pd.DataFrame(sites).to_csv(tmp_path / "p.csv", sep=";", index=False)
    assert gistools.geocode(tmp_path / "p.csv", ban).longitude.tolist() == [1.2505, 2.5]
