import pytest

from gistools.sources.communes import read_communes
from gistools.sources.source import Source


@pytest.mark.parametrize(
    ("file", "count", "departments", "code", "name"),
    [
        ("admin-express-4-arcachon.gpkg.zip", 27, {"33", "40"}, "33529", "La Teste-de-Buch"),
        ("admin-express-lot-46.gpkg.zip", 313, {"46"}, "46042", "Cahors"),
    ],
)
def test_both_editions_of_admin_express(data, file, count, departments, code, name):
    communes = read_communes(Source("communes", [data / "france/communes" / file])).set_index("commune_code")
    assert len(communes) == count
    assert set(communes["department_code"]) == departments
    assert communes.loc[code, "commune_name"] == name
    assert communes.crs == 2154
    assert communes.is_valid.all()
