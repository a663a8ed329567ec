import pytest

from gistools.errors import InputError
from gistools.formats.column_names import find_column, normalise, require_column, unique_names


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (" Somme assurée (€) ", "somme_assuree"),
        ("#Identifiant_du_site", "identifiant_du_site"),
        ("Pre\u0301cision du\ngéocodage", "precision_du_geocodage"),
        ("(x)", "x"),
    ],
)
def test_normalise(name, expected):
    assert normalise(name) == expected


@pytest.mark.parametrize(
    "name", ["SumInsured", "SUM INSURED", "sum-insured [EUR]", "Sum insured en k€", "Sum insured€"]
)
def test_a_column_is_found_whatever_its_case_spacing_and_unit(name):
    assert find_column(["id", name, "sum_insured_last_year"], "sum_insured") == name


def test_the_first_alias_and_the_closest_spelling_win():
    assert find_column(["lat", "Latitude (old)", "LATITUDE"], "latitude", "lat") == "LATITUDE"
    assert find_column(["a", "b"], "c") is None


def test_a_missing_column_is_explained():
    with pytest.raises(InputError, match=r"f\.csv: there is no column 'year'.*'a', 'b'.*'year' or 'annee'"):
        require_column(["a", "b"], "f.csv", "year", "annee")


def test_repeated_and_empty_names_never_take_an_existing_one():
    assert unique_names(["a", "", "a", "a_2", "A"]) == ["a", "column_2", "a_3", "a_2", "A"]
    assert unique_names(["a", "A"], ignore_case=True) == ["a", "A_2"]
