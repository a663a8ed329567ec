"""`fit`, `validate` and `project` from Python."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gistools

# Of the four pairs of a flooded and a dry site, three are in the right order.
SITES = pd.DataFrame(
    {"x": 630_000 + 100 * np.arange(4), "y": 6_880_000, "flood_score": [10, 40, 35, 80], "wet": [0, 0, 1, 1]},
    index=list("dcba"),
)
ZONES = gpd.GeoDataFrame(geometry=[shapely.box(630_150, 6_879_000, 631_000, 6_881_000)], crs=2154)


def test_frames_and_files_give_the_same_figures(tmp_path):
    SITES.to_csv(tmp_path / "sites.csv", index=False)
    ZONES.to_file(tmp_path / "zones.gpkg")
    found = gistools.validate(SITES, zones=ZONES.to_crs(4326), crs=2154)
    assert found.loc["auc", "value"] == 0.75
    assert found.equals(gistools.validate(SITES, exposed="wet"))
    assert found.equals(gistools.validate(str(tmp_path / "sites.csv"), zones=str(tmp_path / "zones.gpkg")))


def test_a_year_loss_table_in_memory():
    events = pd.DataFrame({"year": [1, 1, 7], "loss": [10, 30, 60]}, index=[3, 3, 3])
    assert gistools.validate(events, year_losses=True, years=20).loc["aal", "value"] == 5


def test_a_model_fitted_on_a_frame_recovers_its_rate(tmp_path):
    twi = np.random.default_rng(0).uniform(4, 14, 300)
    sites = pd.DataFrame({"twi": twi, "sum_insured": 1e5, "area": np.arange(300) % 3})
    sites["loss"] = 1e5 * np.exp(-9 + 0.2 * twi)
    model = tmp_path / "model.json"
    table = gistools.fit(sites, output=model, pluvial="loss", candidates=["glm"], group="area", folds=3)
    assert table["chosen"].sum() == 1 and table.attrs["folds"] == 3
    rates = gistools.score(sites[["twi", "sum_insured"]], model=model)["pluvial_rate"]
    assert rates.to_numpy() == pytest.approx(sites["loss"] / 1e5, rel=0.02)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("validate", {"table": [1], "exposed": "wet"}),
        ("validate", {"table": SITES, "exposed": "absent"}),
        ("validate", {"table": SITES, "exposed": SITES["wet"]}),
        ("validate", {"table": SITES, "zones": SITES}),
        ("validate", {"table": SITES, "zones": 3}),
        ("validate", {"table": SITES, "exposed": "wet", "cut": "high"}),
        ("validate", {"table": SITES, "exposed": "wet", "colour": "red"}),
        ("validate", {"table": SITES, "losses": "wet", "years": 0}),
        ("fit", {"sites": SITES, "output": None, "exposed": "wet"}),
        ("fit", {"sites": SITES, "output": "m.json", "exposed": "wet", "folds": 2.5}),
        ("fit", {"sites": SITES, "output": "m.json", "exposed": "wet", "candidates": [len]}),
        ("project", {"sites": SITES, "store": "absent", "climate": []}),
        ("project", {"sites": SITES, "store": "absent", "climate": SITES}),
        ("project", {"sites": SITES, "store": "absent", "climate": "a.txt", "by": 3}),
    ],
)
def test_bad_arguments(function, arguments):
    with pytest.raises(gistools.InputError):
        getattr(gistools, function)(**arguments)
