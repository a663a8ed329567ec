import shlex
import shutil
import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from gistools import catalogue, open_store
from gistools.demo_data.sources import CREDIT


@pytest.fixture(scope="module")
def scored(demo):
    return gpd.read_file(demo / "scored.gpkg")


def test_every_family_is_built_from_sources_labelled_as_generated(demo):
    store = open_store(demo / "store")
    fed = {
        name
        for name, family in catalogue.families().items()
        if store.contents.sources.keys() & family.sources
    }
    assert set(store.contents.families) == fed and store.credits() == [CREDIT]
    assert len(tomllib.loads((demo / "recipe.toml").read_text("utf-8"))["sources"]) == 12
    assert "a generated portfolio" in (demo / "report.html").read_text("utf-8")


def test_sites_are_scored_in_their_own_town_but_for_the_faulty_rows(scored):
    assert len(scored) == 4000 and (scored["gis_flags"] == "no_position").sum() == 12
    assert scored["flood_score"].isna().sum() == scored["drought_score"].isna().sum() == 14
    assert (scored["town"] == scored["commune_name"]).mean() > 0.98
    assert scored["flood_class"].nunique() == scored["drought_class"].nunique() == 5
    assert set(scored["flood_zone"].dropna()) == {"frequent", "medium", "extreme", "none"}
    assert not scored["gis_flags"].str.contains("assumed:(?!upstream)").any()


def test_rivers_lie_in_the_valleys_and_run_downhill(demo):
    store = open_store(demo / "store")
    lines = store.vector("waterway").geometry.to_numpy()

    def sample(layer, share):
        points = shapely.line_interpolate_point(lines, share, normalized=True)
        return store.sampler(layer).sample(shapely.get_x(points), shapely.get_y(points))

    assert np.mean(sample("elevation_m", 0.05) >= sample("elevation_m", 0.95)) > 0.95
    assert np.nanmedian(sample("upstream_km2", 0.5)) > 1  # an ordinary cell drains about 0.01 km²
    (river,) = shapely.get_parts(shapely.line_merge(store.vector("wide_river").union_all()))
    assert river.length > 1.2 * shapely.Point(river.coords[0]).distance(shapely.Point(river.coords[-1]))


def test_the_mesh_is_the_real_one_and_the_communes_are_not(demo, data):
    (official,) = (data / "france/mesh").glob("modeles-*.csv")
    real, ours = (
        pd.read_csv(file, sep=";", index_col=0) for file in (official, demo / "sources/mailles-swi.csv")
    )
    metres = ["lambx", "lamby", "lambx93", "lamby93"]
    assert list(ours) == list(real) and (ours[metres] - real.loc[ours.index, metres]).abs().max().max() <= 5
    communes = open_store(demo / "store").communes()
    insee = pd.read_csv(data / "france/communes/cog-2024-communes.csv.gz", dtype=str)
    assert not communes["commune_code"].isin(insee["COM"]).any()
    assert not communes["commune_name"].isin(insee["LIBELLE"]).any()


def test_a_second_run_gives_the_same_and_its_advice_works(run, demo, scored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(demo, tmp_path / "my demo")
    (folder / "notes.txt").write_text("mine")
    (folder / "scored.gpkg").write_text("damaged")
    advice = run("demo", "my demo").stderr.partition("Try next:\n")[2].partition("\n\n")[0].splitlines()
    pd.testing.assert_frame_equal(gpd.read_file(folder / "scored.gpkg"), scored)
    assert (folder / "notes.txt").read_text() == "mine" and len(advice) == 3
    for line in advice:
        run(*shlex.split(line)[1:])


@pytest.mark.parametrize("name", ["README.txt", "portfolio.csv"])
def test_someone_elses_folder_or_file_is_left_alone(run, tmp_path, name):
    (tmp_path / name).write_text("mine")
    for target in (tmp_path, tmp_path / name):
        assert "new or empty folder" in run("demo", target, code=2).stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
