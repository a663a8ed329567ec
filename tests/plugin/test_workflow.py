"""From a user's own file to what is handed on, through the dock."""

import shutil
import subprocess

import geopandas as gpd
import openpyxl
import pandas as pd
import pyogrio
import pytest

import gistools
from gistools import catalogue


@pytest.fixture
def sites(demo):
    """Three sites of the demo that have both scores."""
    scored = gpd.read_file(demo / "scored.gpkg").dropna(subset=["flood_aal", "drought_aal"])
    worst = scored.drop_duplicates("commune_code").nlargest(3, "flood_aal")
    return pd.DataFrame(worst[["policy_id", "longitude", "latitude", "sum_insured"]]).reset_index(drop=True)


def euros(amount):
    return f"€{amount:,.0f}" if amount < 1e6 else f"€{amount / 1e6:,.1f}m"


def pdf_text(file):
    return subprocess.run(["pdftotext", file, "-"], capture_output=True, text=True, check=True).stdout


def test_a_corrected_workbook_is_scored_and_outlives_its_project(qgis, demo, sites, tmp_path):
    folder, moved = tmp_path / "Hélène Martin", tmp_path / "archives 2026"
    shutil.copytree(demo / "store", folder / "store")
    book = openpyxl.Workbook()
    book.remove(book.active)
    for year, thousands in (("2024", [1, 2, 3]), ("2025", [200, 300, 400])):
        sheet = book.create_sheet(year)
        for row in (
            ["Parc assuré"],
            [],
            ["police", "longitude", "latitude", "murs", "dedans", "part client"],
        ):
            sheet.append(row)
        for site, value in zip(sites.itertuples(), thousands):
            sheet.append([site.policy_id, site.longitude, site.latitude, value, 50, 5000])
    book.save(tmp_path / "parc.xlsx")
    corrections = [
        ("--sheet", "2025"),
        ("--unit", "k€"),
        ("--value", "murs + dedans"),
        ("deductible", "part client"),
    ]
    seen = qgis(
        "workflow.correct_score_and_reopen",
        sites=tmp_path / "parc.xlsx",
        store=folder / "store",
        corrections=corrections,
        folder=folder,
        moved=moved,
    )
    first, second, *_, last = seen["windows"]
    assert not first["ready"] and "“Sheet or layer”" in first["problem"] and "--" not in first["problem"]
    assert second["heading"] == "parc: 3 rows"
    assert [second["fields"][key] for key in ("--header-row", "--x", "--crs")] == [
        "3",
        "longitude",
        "WGS 84 (EPSG:4326)",
    ]
    assert last["ready"] and not seen["errors"]

    plain = sites.assign(sum_insured=[250_000, 350_000, 450_000], deductible=5000)
    expected = gistools.score(plain, demo / "store")
    scored = moved / "étude_gistools/parc_scored.gpkg"
    assert len(pyogrio.list_layers(scored)) == 1
    assert gpd.read_file(scored)["flood_aal_net"].tolist() == pytest.approx(
        expected["flood_aal_net"].tolist()
    )
    assert f"annual loss: {euros(expected['flood_aal'].sum())}" in seen["before"]["results"]
    assert f"Net of policy terms: {euros(expected['flood_aal_net'].sum())}" in seen["before"]["results"]
    years = gistools.as_if(expected, demo / "store").groupby("year")["loss"].sum()
    assert str(years.idxmax()) in seen["before"]["years"] and euros(years.max()) in seen["before"]["years"]
    assert euros(gistools.solvency(expected)["capital"][0]) in seen["before"]["years"]

    assert "Try the demo" in seen["closed"]["results"] and not seen["closed"]["report"]
    assert seen["after"] == {
        page: text.replace(str(folder), str(moved)) for page, text in seen["before"].items()
    }
    assert not seen["invalid"] and seen["shown"][:2] == ["Flood class", "Flood: score of a house"]
    assert "1,050,000" in (moved / "report.html").read_text()
    assert seen["again"] == last


def test_an_unsaved_project_asks_where_results_go(qgis, demo, sites, tmp_path):
    sites.to_csv(tmp_path / "sites.csv", index=False)
    arguments = {"sites": tmp_path / "sites.csv", "store": demo / "store", "output": tmp_path / "mine.gpkg"}
    seen = qgis("workflow.score_in_an_unsaved_project", **arguments)
    assert seen["declined"] == [[], 0] and seen["file"] == str(tmp_path / "mine.gpkg")
    (error,) = seen["errors"]
    assert "is open as the layer" in error


def test_addresses_are_geocoded_after_saying_where_they_go(qgis, demo, tmp_path):
    addresses, ban = demo / "examples/addresses.csv", demo / "examples/ban.csv"
    seen = qgis("workflow.geocode", sites=addresses, store=demo / "store", ban=ban, folder=tmp_path)
    assert seen["before"]["geocoder"] and not seen["before"]["ready"]
    assert "Nothing leaves" in seen["notices"][0] and "will leave" in seen["notices"][1]
    assert seen["online"] == ["--online"]
    assert seen["after"]["ready"] and not seen["after"]["geocoder"]
    expected, scored = gistools.geocode(addresses, ban), gpd.read_file(seen["file"])
    assert scored["longitude"].tolist() == pytest.approx(expected["longitude"].tolist(), nan_ok=True)
    assert f"{(expected['geocode_precision'] == 'housenumber').sum()} at the house number" in seen["placed"]
    assert scored["flood_score"].notna().any()


def test_a_printed_map_is_titled_after_what_it_shows(qgis, demo, sites, tmp_path):
    sites.to_csv(tmp_path / "parc.csv", index=False)
    zone, overlay = catalogue.columns()["flood_zone"].en, "Flood zones (TRI, PPRI)"
    arguments = {"sites": tmp_path / "parc.csv", "store": demo / "store", "folder": tmp_path}
    by_zone, hazard, zones, edited = qgis(
        "workflow.print_what_is_shown", **arguments, colour_by=zone, overlay=overlay
    )
    assert by_zone["title"] == f"{zone}: parc" and by_zone["legend"][:2] == [zone, "Flood: score of a house"]
    assert hazard["title"] == hazard["legend"][0] == "Flood: score of a house"
    assert zones["title"] == zones["legend"][0] == overlay and hazard["title"] not in zones["legend"]
    assert edited["legend"] == zones["legend"]
    assert "Ma vallée" in pdf_text(tmp_path / "4.pdf") and "1 + 1" in pdf_text(tmp_path / "4.pdf")


def test_a_click_gives_the_sheet_of_a_site_or_of_a_place(qgis, demo, sites, tmp_path):
    sites.to_csv(tmp_path / "parc.csv", index=False)
    seen = qgis("workflow.sheets", sites=tmp_path / "parc.csv", store=demo / "store", folder=tmp_path, row=2)
    site = gistools.score(sites, demo / "store").iloc[1]
    assert not seen["errors"]
    assert f"{euros(site['flood_aal'])} a year" in seen["pages"][0] and "row 2" not in seen["pages"][1]
    own, place = pdf_text(tmp_path / "site.pdf"), pdf_text(tmp_path / "place.pdf")
    assert site["policy_id"] in own and site["policy_id"] not in place
    assert site["commune_name"] in own and site["commune_name"] in place


def test_many_sites_are_shown_by_commune_from_afar(qgis, demo, tmp_path):
    titles = qgis("workflow.many_sites", sites=demo / "portfolio.csv", store=demo / "store", folder=tmp_path)
    assert titles == ["Drought class: portfolio, mean score by commune", "Drought class: portfolio"]
    means = gpd.read_file(tmp_path / "scored.gpkg").groupby("commune_code")["drought_score"].mean()
    communes = gpd.read_file(tmp_path / "scored.communes.gpkg").set_index("commune_code").loc[means.index]
    assert communes["drought_score"].tolist() == pytest.approx(means.tolist(), nan_ok=True)
    names = dict(enumerate(entry.name for entry in catalogue.classes()))
    assert communes["drought_class"].fillna("").tolist() == (means // 20).map(names).fillna("").tolist()
