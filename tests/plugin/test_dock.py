import shutil
import subprocess

import geopandas as gpd
import numpy as np
import pytest
from matplotlib import colors, image

from gistools import catalogue, perils
from gistools.formats.cog import write_cog
from gistools.formats.rasters import Grid
from gistools.language import translate
from tests.plugin import driver
from tests.plugin.checks import assert_same_figures

CRITICAL = 2
CLASSES = [
    {**entry, **{name: peril.colours[rank] for name, peril in perils.declared().items()}}
    for rank, entry in enumerate(catalogue.load("classes")["class"])
]


def lines(page):
    return [line.strip() for line in page.replace("\u00a0", " ").splitlines()]


def after(page, heading):
    return lines(page)[lines(page).index(heading) + 1]


def test_the_dock_gives_the_command_lines_numbers(qgis, data, val_d_oise, expected, tmp_path):
    sites, output = data / "val-d-oise/addresses.csv", tmp_path / "out.gpkg"
    seen = qgis("panel.score", sites=sites, store=val_d_oise / "store", output=output)
    scored = gpd.read_file(output)
    assert_same_figures(scored, expected)
    assert "38,662 of 38,900 rows scored" in seen["page"]
    assert after(seen["page"], "No usable position") == "238"
    for name, rows in expected["flood_class"].value_counts().items():
        assert after(seen["page"], name) == f"{rows:,}"
    assert seen["legend"] == [*([c["name"], c["flood"]] for c in reversed(CLASSES)), ["unknown", "#7f7f7f"]]
    # The first link leads to the worst site, on a map in Lambert-93.
    assert (seen["worst_score"], seen["crs"]) == (expected["flood_score"].max(), "EPSG:2154")
    worst, (west, south, east, north) = scored.to_crs(2154).geometry[seen["worst_id"] - 1], seen["view"]
    assert ((west + east) / 2, (south + north) / 2) == pytest.approx((worst.x, worst.y), abs=1)
    assert east - west < 5000


def test_users_text_stays_text_and_the_model_is_the_one_chosen(qgis, run, val_d_oise, tmp_path):
    sites, store = tmp_path / "sites.csv", val_d_oise / "store"
    sites.write_bytes(
        "id;longitude;latitude;sum_insured\n<h1>Été</h1>;2,1003;49,0462;2000000\n".encode("cp1252")
    )
    seen = qgis("panel.score", sites=sites, store=store, method="published")
    run("score", sites, "--layers", store, "--model", "published", "-o", tmp_path / "scored.gpkg")
    site = gpd.read_file(tmp_path / "scored.gpkg").iloc[0]
    assert "<h1>Été</h1> · Pontoise" in seen["page"]
    assert f"annual loss: €{site['flood_aal']:,.0f}" in seen["page"]
    assert seen["worst_score"] == site["flood_score"]


def test_a_loss_from_depths_comes_with_its_warning(qgis, run, tmp_path):
    write_cog(tmp_path / "RP100.tif", np.ones((40, 40), "float32"), Grid(650_000, 6_860_000, 25, 40, 40), -1)
    (tmp_path / "recipe.toml").write_text('[sources]\nflood_depth = "RP100.tif"\n')
    run("build", tmp_path / "recipe.toml", "-o", tmp_path / "store")
    (tmp_path / "sites.csv").write_text("id,x,y,sum_insured\nA,650500,6859500,1000000\n")
    seen = qgis("panel.score", sites=tmp_path / "sites.csv", store=tmp_path / "store")
    assert "€2,400 of the annual loss comes from official maps" in seen["page"]  # 40 % of 60 %, in 100 years


def test_errors_reach_the_message_bar_in_words(qgis, demo, tmp_path):
    cases = {
        "Choose a layer of sites": {"sites": "", "store": demo / "store"},
        "Choose a layer store": {"sites": demo / "portfolio.csv", "store": ""},
        "not a layer store": {"sites": demo / "portfolio.csv", "store": tmp_path},
        "sites: ": {"sites": "None?field=name:string", "provider": "memory", "store": demo / "store"},
    }
    for words, arguments in cases.items():
        ((level, text),) = qgis("panel.score", **arguments)["messages"]
        assert level == CRITICAL and words in text and "Traceback" not in text


def test_cancel_ends_the_child_quietly(qgis, data, val_d_oise, tmp_path):
    arguments = {"sites": data / "val-d-oise/addresses.csv", "store": val_d_oise / "store"}
    seen = qgis("panel.cancel", **arguments, output=tmp_path / "out.gpkg")
    assert seen == {"children": [], "messages": [], "usable": True}
    assert not list(tmp_path.iterdir())


def test_the_demo_in_french_from_one_click_to_the_printed_map(require, has_qgis, plugin_zip, tmp_path):
    require(shutil.which("pdftotext"), "pdftotext not found: install poppler-utils")
    pdf, png, report = (tmp_path / name for name in ("carte.pdf", "carte.png", "rapport.html"))
    with driver.desktop(tmp_path / "home", plugin_zip, "fr") as play:
        seen = play("panel.try_the_demo", handouts=[pdf, png, report], label="très fort")
    assert seen["label_lines"] == 1
    assert not [text for level, text in seen["messages"] if level == CRITICAL]
    assert "lignes notées sur" in seen["page"] and "très fort" in seen["page"]
    titles = [translate(catalogue.columns()[f"{peril}_class"].en, "fr") for peril in ("flood", "drought")]
    assert [seen["flood"][0], seen["drought"][0]] == titles and titles[0] not in seen["drought"]
    assert seen["flood"][1].endswith("score d’une maison") and seen["flood"][1] not in seen["drought"]
    assert {"title", "map", "legend", "scale bar", "north arrow", "credits"} <= set(seen["layout"])
    text = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True, check=True).stdout
    for words in (titles[1], "Portefeuille", "très faible", "inconnu", " km", "Données"):
        assert words in text
    pixels = image.imread(png)[..., :3]
    on_the_map = pixels[:, : pixels.shape[1] * 3 // 4]
    assert (abs(on_the_map - colors.to_rgb(CLASSES[3]["drought"])).sum(axis=2) < 0.01).sum() > 500
    assert 'lang="fr"' in report.read_text()


def test_eligibility_is_mapped_and_counted_by_commune(qgis, run, demo, tmp_path):
    run(
        "drought",
        "eligibility",
        "--layers",
        demo / "store",
        "--rule",
        "2019",
        "--year",
        2022,
        "-o",
        tmp_path / "e.gpkg",
    )
    expected = gpd.read_file(tmp_path / "e.gpkg")
    seen = qgis("panel.eligibility", store=demo / "store", rule="2019", year=2022)
    eligible = expected.loc[expected["eligible"] == 1, "commune_code"].nunique()
    assert eligible and after(seen["page"], "eligible") == str(eligible)
    assert [text for text, _ in seen["legend"]] == ["eligible", "not eligible", "unknown"]
    assert len(seen["eligible"]) == len(expected)


def test_a_click_gives_the_points_values_and_highlights_its_areas(qgis, val_d_oise, expected):
    site = expected[expected["commune_name"] == "Pontoise"].iloc[0]
    points = [(float(site["longitude"]), float(site["latitude"])), (-3.0, 46.0)]
    inside, at_sea = qgis("panel.inspect", store=val_d_oise / "store", points=points)
    assert inside["values"]["flood_score"] == pytest.approx(site["flood_score"], abs=0.1)
    assert inside["values"]["dist_topage_m"] == pytest.approx(site["dist_topage_m"], abs=0.2)
    assert "Pontoise 95500" in inside["page"] and "Cergy" in inside["page"]
    neighbours, cells = (len(site[name].split(";")) for name in ("commune_neighbours", "commune_cells"))
    assert inside["bands"] == {"commune": 1, "neighbours": neighbours, "cells": cells, "point": 1}
    assert at_sea["values"]["flood_score"] is None and after(at_sea["page"], "Flood") == "unknown"
    assert len(inside["children"]) == 1 and at_sea["children"] == inside["children"]  # it stays warm


def test_a_store_loads_grouped_styled_and_named(qgis, demo):
    seen = qgis("panel.load_store", store=demo / "store")
    assert {"Rivers", "Terrain", "Communes and mesh", "Hillshade"} <= set(seen["groups"])
    assert not seen["invalid"]
    assert {"Communes", "Hillshade"} <= set(seen["shown"]) and len(seen["shown"]) <= 5
    assert seen["legends"]["Elevation (m)"][0] == [
        "under 25",
        catalogue.load("styles")["elevation_m"]["colours"][0],
    ]
    assert seen["aliases"]["Communes"]["commune_code"] == catalogue.columns()["commune_code"]["en"]


def test_a_store_is_built_from_the_form(qgis, data, tmp_path):
    folder = tmp_path / "données [95] d'essai"
    folder.mkdir()
    communes = gpd.read_file(data / "val-d-oise/communes.geojson")
    halves = [folder / "l'ouest.geojson", folder / "est.geojson"]
    communes[:10].to_file(halves[0])
    communes[10:30].to_file(halves[1])
    seen = qgis("panel.build_from_form", files={"communes": halves}, folder=folder)
    assert seen == {"errors": [], "store": str(folder / "store"), "shown": ["Communes"]}
    assert len(gpd.read_file(folder / "store/communes/communes.gpkg")) == 30


def test_unloading_in_mid_job_leaves_nothing(qgis, data, val_d_oise):
    assert (
        qgis("panel.unload_while_busy", sites=data / "val-d-oise/addresses.csv", store=val_d_oise / "store")
        == {}
    )
