import geopandas as gpd
import pandas as pd
import shapely

import gistools


def test_population_is_read_and_districts_add_up(tmp_path):
    codes = ["75101", "75102", "95500", "95500", "95001", "95002"]
    people = ["15 000", "20000", "31,327", "31,327", "-9999", None]
    boxes = [shapely.box(650_000 + 1000 * i, 6_860_000, 651_000 + 1000 * i, 6_861_000) for i in range(6)]
    communes = gpd.GeoDataFrame({"INSEE_COM": codes, "POPULATION": people}, geometry=boxes, crs=2154)
    communes.to_file(tmp_path / "communes.gpkg")
    (tmp_path / "recipe.toml").write_text('[sources]\ncommunes = "communes.gpkg"\n')
    store = gistools.build(tmp_path / "recipe.toml", tmp_path / "store")
    sites = pd.DataFrame({"x": [650_500 + 1000 * i for i in range(7)], "y": 6_860_500})
    found = gistools.enrich(sites, store)["commune_population"]
    assert found.fillna(-1).tolist() == [35_000, 35_000, 31_327, 31_327, -1, -1, -1]
