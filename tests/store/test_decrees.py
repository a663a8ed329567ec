"""The decrees and SWI families, through `build` and `score`."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gistools
from gistools.sources.mesh import cell_centres

CODES = ["37001", "37002", "37003", "41001"]
X, Y = cell_centres(11208 + np.array([0, 1, 4, 5]))
HEADER = "insee,code_peril,debut_evenement,date_arrete,decision\n"
MERGER = "MOD,DATE_EFF,TYPECOM_AV,COM_AV,TYPECOM_AP,COM_AP\n32,2016-01-01,COM,37999,COM,37001\n"


def scored(folder, **files):
    shapes = shapely.box(X - 1000, Y - 1000, X + 1000, Y + 1000)
    gpd.GeoDataFrame({"code": CODES, "nom": CODES}, geometry=shapes, crs=2154).to_file(
        folder / "communes.gpkg"
    )
    for key, text in files.items():
        (folder / f"{key}.csv").write_text(text)
    lines = ["[sources]", 'communes = "communes.gpkg"', *(f'{key} = "{key}.csv"' for key in files)]
    (folder / "recipe.toml").write_text("\n".join(lines))
    return gistools.score(
        pd.DataFrame({"x": X, "y": Y}), gistools.build(folder / "recipe.toml", folder / "store")
    )


def test_counts_follow_mergers_skip_refusals_and_leave_other_departments_unknown(tmp_path):
    rows = [
        "37001,SEC,2003-07-01,2004-08-25,Reconnue",
        "37999,SEC,2003-07-01,2004-08-25,Reconnue",  # the same decree, for a commune that has joined it
        "37999,SEC,2013-07-01,2014-08-25,Reconnue(sans impact sur la modulation)",
        "37002,SEC,2013-07-01,2014-08-25,Non reconnue",
        "37002,ICB,1994-01-01,1994-02-01,Reconnue",
    ]
    sites = scored(tmp_path, decisions=HEADER + "\n".join(rows), commune_changes=MERGER)
    counts = sites[["drought_decrees", "flood_decrees"]].to_numpy(float, na_value=np.nan)
    np.testing.assert_array_equal(counts, [[2, 0], [0, 1], [0, 0], [np.nan, np.nan]])
    store = gistools.open_store(tmp_path / "store")
    assert store.parameters("decrees")["years"] == {"drought": [1994, 2013], "flood": [1994, 2013]}
    assert store.table("flood_decisions")["commune_code"].tolist() == ["37002"]
    # 2013 weighs 1 and 2003 a half, of the twenty years from 1994.
    assert sites["drought_frequency"][0] == pytest.approx(1.5 * (1 - 0.5**0.1) / 0.75, abs=1e-4)
    probability = sites["drought_probability"]
    assert probability[1] > probability[2] > 0  # the nearer to a recognised commune, the likelier
    assert np.isnan(probability[3])
    assert "outside:decisions" in sites["gis_flags"][3]
    again = gistools.score(pd.DataFrame(sites).filter(regex="^([xy]|drought_(decrees|frequency.*))$"))
    np.testing.assert_array_equal(again["drought_probability"], probability)


def test_an_extract_of_one_peril_says_nothing_of_the_other(tmp_path):
    sites = scored(tmp_path, decisions=HEADER + "37001,SEC,2003-07-01,2004-08-25,Reconnue")
    assert "flood_decrees" not in sites
    assert sites["drought_probability"][0] < 0.3


def test_floods_beside_another_peril_say_nothing_of_drought(tmp_path):
    rows = ["37001,ICB,1994-01-01,1994-02-01,Reconnue", "37002,MVT,1999-12-25,1999-12-29,Reconnue"]
    with pytest.raises(gistools.InputError, match="no layer that a score needs"):
        scored(tmp_path, decisions=HEADER + "\n".join(rows))
    sites = gistools.enrich(pd.DataFrame({"x": X, "y": Y}), tmp_path / "store")
    assert sites["flood_decrees"][:3].tolist() == [1, 0, 0]
    assert "drought_decrees" not in sites


def test_each_file_speaks_for_its_own_perils_places_and_years(tmp_path):
    scored(tmp_path, decisions=HEADER + "37001,SEC,2003-07-01,2004-08-25,Reconnue")
    floods = [f"{code},ICB,2020-01-01,2021-02-01,Reconnue" for code in CODES]
    (tmp_path / "deluges.csv").write_text(HEADER + "\n".join(floods))
    recipe = tmp_path / "recipe.toml"
    recipe.write_text(recipe.read_text().replace("decisions.csv", "d*.csv"))
    store = gistools.build(recipe, tmp_path / "store")
    sites = gistools.enrich(pd.DataFrame({"x": X, "y": Y}), store)
    assert sites["flood_decrees"].tolist() == [1, 1, 1, 1]
    assert sites["drought_decrees"].isna().tolist() == [False, True, True, True]
    assert sites["gis_flags"].tolist() == ["", *["outside:decisions"] * 3]
    assert store.parameters("decrees")["last_year"] == 2003


def test_a_drying_cell_raises_the_probability_and_a_missing_one_is_flagged(tmp_path):
    rows = [
        f"{cell + 1},{X[cell]:.0f},{Y[cell]:.0f},{year}{month:02},{0.5 + trend * (year - 1975):.3f}"
        for cell, trend in enumerate([-0.005, 0.005])
        for year in range(1975, 2025)
        for month in range(1, 13)
    ]
    sites = scored(tmp_path, swi="\n".join(["NUMERO,LAMBX,LAMBY,DATE,SWI_UNIF_MENS", *rows]))
    np.testing.assert_array_equal(sites["swi_dry_frequency"], [1, 0, np.nan, np.nan])
    assert sites["drought_probability"][0] > sites["drought_probability"][1]
    assert "outside:swi" in sites["gis_flags"][2]
