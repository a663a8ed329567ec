import base64
import io
import json
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from PIL import Image
from rasterio.transform import xy

import gistools
from gistools.formats.cog import write_cog_by_parts
from gistools.report import hazard_pictures
from gistools.scoring import hazard
from tests.store.area import X, Y, build, layer, raster, three_communes

BOX = (552_010, 6_662_010, 559_990, 6_669_990)


def houses(store, x, y, model=None):
    sites = pd.DataFrame({"x": np.ravel(x), "y": np.ravel(y), "building_type": "house"})
    return gistools.score(sites, store, model=model)["flood_score"].to_numpy(np.float32, na_value=np.nan)


@pytest.mark.parametrize(("model", "resolution", "cell"), [(None, 1, 50), ("published", 120, 150)])
def test_every_cell_is_the_score_of_a_house(run, demo, tmp_path, monkeypatch, model, resolution, cell):
    monkeypatch.setattr(hazard, "write_cog_by_parts", partial(write_cog_by_parts, side=64))
    monkeypatch.setattr(hazard, "_ROWS", 2000)
    options = ["--bounds", *BOX, "--resolution", resolution, "--model", model or "default"]
    run("hazard", "--layers", demo / "store", "-o", tmp_path / "flood.tif", *options)
    with rasterio.open(tmp_path / "flood.tif") as file:
        assert (file.crs.to_epsg(), file.res, file.nodata) == (2154, (cell, cell), -1)
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert shapely.box(*file.bounds).contains(shapely.box(*BOX))
        scores, centres = file.read(1), xy(file.transform, *np.indices(file.shape).reshape(2, -1))
    assert scores.std() > 3
    np.testing.assert_array_equal(scores.ravel(), houses(demo / "store", *centres, model))
    assert "#253494" in (tmp_path / "flood.qml").read_text("utf-8")


def test_zones_count_even_without_a_height_and_unknown_stays_unknown(tmp_path):
    heights = 100 + np.add.outer(np.arange(40), 3 * abs(np.arange(40) - 20)).astype(np.float32)
    heights[:, :10] = -9999
    zone = {"path": layer(tmp_path / "a.gpkg", [shapely.box(0, 0, 4000, 500)]), "scenario": "frequent"}
    store = build(tmp_path, dem=raster(tmp_path / "dem.tif", heights, nodata=-9999), flood_zones=zone)
    scores = gistools.hazard(store)
    assert (scores[-5:] >= 60).all() and scores[:-5, :10].isnull().all()
    assert scores.rio.bounds() == (X, Y, X + 4000, Y + 4000)
    np.testing.assert_array_equal(scores.to_numpy().ravel(), houses(store, *np.meshgrid(scores.x, scores.y)))
    np.testing.assert_array_equal(gistools.hazard(store, tmp_path / "flood.tif"), scores)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"output": "flood.png"}, "GeoTIFF"),
        ({"bounds": (1, 45, 2, 46)}, "no cell there"),
        ({"bounds": (2, 1, 1, 2)}, "not a box"),
        ({"resolution": -5}, "too small"),
    ],
)
def test_refusals(demo, settings, cause):
    with pytest.raises(gistools.InputError, match=cause):
        gistools.hazard(demo / "store", **settings)


def test_a_store_without_terrain_is_refused(tmp_path):
    with pytest.raises(gistools.InputError, match="Add `dem`"):
        gistools.hazard(build(tmp_path, communes=three_communes(tmp_path)))


def test_the_report_draws_it_coarsely_and_in_detail_around_the_worst_sites(demo, tmp_path, monkeypatch):
    monkeypatch.setattr(hazard_pictures, "_MOST_CELLS", 5000)
    monkeypatch.setattr(hazard_pictures, "WORST_SITES", 1)
    gistools.write_report(demo / "scored.gpkg", tmp_path / "report.html", demo / "store")
    page = (tmp_path / "report.html").read_text("utf-8")
    perils = json.loads(re.search(r'id="map-data"[^>]*>(.*?)</script>', page)[1])["perils"]
    whole, close = perils["flood"]["hazard"]
    assert (whole["cell"], close["cell"]) == (500, 50) and "hazard" not in perils["drought"]
    classes = np.array(Image.open(io.BytesIO(base64.b64decode(whole["image"].partition(",")[2]))))
    np.testing.assert_array_equal(
        classes, np.minimum(gistools.hazard(demo / "store", resolution=500) // 20, 4)
    )
