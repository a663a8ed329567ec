import gzip
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import gistools
from gistools.portfolio.geocode import job
from tests.portfolio.geocode.town import position, write_ban
from tests.sources.download.server import confine

ADDED = [
    "longitude",
    "latitude",
    "geocode_precision",
    "geocode_score",
    "geocode_label",
    "geocode_commune_code",
]
HUGO = position(21, 12, "bis")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    confine(monkeypatch)
    monkeypatch.chdir(tmp_path)
    write_ban("ban.csv")


@pytest.fixture
def geocode(run):
    def invoke(text, *arguments):
        Path("sites.csv").write_text(text, "utf-8")
        run("geocode", "sites.csv", "--ban", "ban.csv", "-o", "out.csv", *arguments)
        return pd.read_csv("out.csv", dtype=str).astype({"longitude": float, "latitude": float})

    return invoke


def positions(frame):
    return list(zip(frame["longitude"], frame["latitude"], strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "id;Adresse\n007;12 bis rue Victor Hugo 01000 Bourg-en-Bresse",
        "ADRESSE;Code Postal;VILLE\n12 bis rue Victor Hugo;1000;Bourg en Bresse",
        "N°;Rue;CP;Commune\n12 bis;rue Victor Hugo;01 000;Bourg en Bresse",
        "adresse_numero,adresse_suffixe,adresse_nom_voie,code_commune\n12.0,B,RUE VICTOR HUGO,1053",
        "Numéro;Type de voie;Nom de la voie;Commune\n12B;RUE;VICTOR HUGO;01053",
        "Adresse 1;Adresse 2;CP Ville\nBât. C;12 bis rue Victor Hugo;01000 Bourg-en-Bresse",
        "Adresse;Ville;Adresse du risque;Ville du risque\n"
        "1 rue Martin;Cergy;12 bis rue Victor Hugo;Bourg-en-Bresse",
        "Address,ZIP code,City,Email address\n12 bis rue Victor Hugo,01000,Bourg-en-Bresse,a@example.org",
        "LocNumber,CountryCode,StreetAddress,GeogScheme1,GeogName1\n1,FR,12 bis rue Victor Hugo,INSEE,01053",
    ],
)
def test_headers_as_people_write_them(geocode, text):
    found = geocode(text)
    given = pd.read_csv("sites.csv", sep=None, engine="python", dtype=str)
    assert list(found) == [*given, *ADDED]
    assert found[list(given)].equals(given)
    assert positions(found) == [HUGO] and found["geocode_commune_code"][0] == "01053"


def test_columns_can_be_named(geocode, run):
    found = geocode(
        "a;b;c;d\n12 bis;rue Victor Hugo;1000;Bourg",
        "--address",
        "a",
        "--address",
        "B",
        "--postcode",
        "c",
        "--city",
        "d",
    )
    assert positions(found) == [HUGO]
    assert "--address" in run("geocode", "sites.csv", "--ban", "ban.csv", "-o", "out.csv", code=2).stderr


def test_a_row_number_is_not_a_house_number(geocode):
    found = geocode("N°;Adresse;CP\n1;rue Martin;95000\n2;rue Martin;95000\n3;rue Martin;95000")
    assert set(found["geocode_precision"]) == {"street"}


def test_every_row_is_kept_in_order_and_counted(geocode, run, monkeypatch):
    monkeypatch.setattr(job, "CHUNK_ROWS", 2)
    rows = [
        "1;2 rue Martin;95000;",
        "2;;;",
        "3;2 rue Martin;95000;France",
        "4;2 rue Martin;95000;DE",
        "5;=1+1;31000;",
    ]
    found = geocode("\n".join(["id;adresse;cp;pays", *rows]))
    assert found["id"].tolist() == list("12345")
    assert found["latitude"].fillna(0).tolist() == [49.0002, 0, 49.0002, 0, 0]
    assert found["adresse"][4] == "'=1+1"
    printed = run("geocode", "sites.csv", "--ban", "ban.csv", "-o", "out.xlsx").stderr
    assert "2   40.0%  at the house number" in printed and "3   60.0%  not found" in printed
    assert "fetch --department 31 " in printed


def test_rows_with_coordinates_keep_them_and_their_precision(geocode):
    rows = ["48,85;2,35;", "-20,9;55,5;", "48,85;2,35;Centre de la commune", ";;", "0;0;"]
    found = geocode(
        "\n".join(
            [
                "adresse;Latitude;Longitude;Précision du géocodage",
                *(f"2 rue Martin Cergy;{row}" for row in rows),
            ]
        )
    )
    assert positions(found) == [(2.35, 48.85), (55.5, -20.9), (2.35, 48.85), position(8, 2), position(8, 2)]
    assert found["geocode_precision"].fillna("").tolist() == [
        "",
        "",
        "municipality",
        "housenumber",
        "housenumber",
    ]
    assert found["Latitude_input"][0] == "48,85"


def test_lambert_93_is_kept_as_degrees(geocode):
    found = geocode("adresse,x,y\nici,700000,6600000\n2 rue Martin Cergy,,")
    assert positions(found) == [(3, 46.5), position(8, 2)]  # the projection's origin


def test_its_own_output_can_be_corrected_and_run_again(geocode):
    first = geocode("adresse;cp\n2 rue Martin;95000\nrue Marin;95300\n2 rue Martin;59000")
    second = geocode(Path("out.csv").read_text("utf-8").replace("59000", "95000"))
    assert list(second) == list(first) and second[:2].equals(first[:2])
    assert positions(second)[2] == position(8, 2)


def test_shapes_are_kept_and_missing_ones_filled(run):
    square = shapely.box(699_990, 6_599_990, 700_010, 6_600_010)
    gpd.GeoDataFrame({"adresse": ["2 rue Martin Cergy"] * 2}, geometry=[square, None], crs=2154).to_file(
        "sites.gpkg"
    )
    run("geocode", "sites.gpkg", "--ban", "ban.csv", "-o", "out.gpkg")
    found = gpd.read_file("out.gpkg")
    assert found.geometry[0].equals(square)
    assert found.to_crs(4326).geometry[1].coords[0] == pytest.approx(position(8, 2))


def test_a_file_without_rows(geocode):
    assert list(geocode("adresse;cp\n")) == ["adresse", "cp", *ADDED]


@pytest.mark.parametrize(
    "given", [["files"], ["files/*.gz"], ["files/adresses-01.csv.gz", "files/adresses-95.csv.gz"]]
)
def test_ban_files_by_folder_glob_or_list(run, given):
    Path("files").mkdir()
    Path("files/lieux-dits-01-beta.csv").write_text("id;nom_lieu_dit\n1;a\n")
    header, *rows = Path("ban.csv").read_text("utf-8").splitlines()
    for department in ("01", "95"):
        lines = [header, *(row for row in rows if f";{department}000;" in row)]
        Path(f"files/adresses-{department}.csv.gz").write_bytes(gzip.compress("\n".join(lines).encode()))
    Path("sites.csv").write_text("adresse;cp\n12 bis rue Victor Hugo;01000\n2 rue Martin;95000\n")
    run("geocode", "sites.csv", "--ban", *given, "-o", "out.csv")
    assert positions(pd.read_csv("out.csv")) == [HUGO, position(8, 2)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--online"),
        (["--url", "http://127.0.0.1/"], "only with --online"),
        (["--ban", "absent/*.csv"], "no BAN file"),
        (["--ban", "sites.csv"], "not a BAN file"),
        (["--ban", "ban.csv", "--city", "town"], "no column 'town'"),
        (["--ban", "ban.csv", "-o", "sites.csv"], "overwrite an input"),
        (["--ban", "ban.csv", "-o", "ban.csv"], "overwrite an input"),
    ],
)
def test_refusals(run, arguments, message):
    Path("sites.csv").write_text("adresse;cp\n2 rue Martin;95000\n")
    assert message in run("geocode", "sites.csv", "-o", "out.csv", *arguments, code=2).stderr
    assert not Path("out.csv").exists()


def test_two_fetched_folders_are_not_chosen_between(run):
    for name in ("north", "south"):
        Path(name, "ban/95").mkdir(parents=True)
        Path(name, "ban/95/.fetched.json").write_text("{}")
    Path("sites.csv").write_text("adresse;cp\n2 rue Martin;95000\n")
    assert "several folders" in run("geocode", "sites.csv", "-o", "out.csv", code=2).stderr


def test_the_manuals_example(run, demo):
    run("geocode", demo / "examples/addresses.csv", "--ban", demo / "examples/ban.csv", "-o", "located.xlsx")
    run("score", "located.xlsx", "--layers", demo / "store", "-o", "scored.csv")
    scored = pd.read_csv("scored.csv")
    assert scored["geocode_precision"].tolist() == ["street", "municipality", *["housenumber"] * 38]
    assert scored["flood_score"].isna().tolist() == [False, True, *[False] * 38]
    assert "position:street" in scored["gis_flags"][0]


def test_a_frame_comes_back_with_its_index_and_its_shapes():
    sites = gpd.GeoDataFrame(
        {"adresse": ["", "12 bis rue Victor Hugo 01000 Bourg-en-Bresse"]},
        geometry=[shapely.Point(2, 48), None],
        crs=4326,
    ).set_axis(["b", "a"])
    found = gistools.geocode(sites, "ban.csv")
    assert positions(found) == [(2, 48), HUGO] and found.geometry["a"].coords[0] == HUGO
    assert "longitude" not in sites
    assert positions(gistools.geocode(pd.DataFrame(sites[["adresse"]]), ["ban.csv"]))[1] == HUGO
    for arguments in ({"ban": 3}, {"ban": "ban.csv", "address": 0}, {"ban": "ban.csv", "city": "absent"}):
        with pytest.raises(gistools.InputError):
            gistools.geocode(sites, **arguments)


@pytest.mark.parametrize("amount", ["250,000", "#REF!", "250 000 USD"])
def test_an_amount_in_doubt_stops_nothing_and_stays_as_written(geocode, amount):
    found = geocode(f"Adresse\tCapital (k$)\n12 bis rue Victor Hugo 01000 Bourg-en-Bresse\t{amount}")
    assert positions(found) == [HUGO] and found["Capital (k$)"].tolist() == [amount]
