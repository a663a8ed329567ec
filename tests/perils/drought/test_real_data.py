"""The rules and indices on real series. The expected cells are those of the data's own notes."""

import json
import zipfile

import pandas as pd
import pytest

import gistools
from gistools.perils.drought.eligibility import assess
from gistools.perils.drought.indices import spei, thornthwaite
from gistools.perils.drought.reasons import eligibility_table
from gistools.perils.drought.rules import load_rule
from gistools.sources.monthly_weather import read_weather
from gistools.store.families.swi import open_cube
from tests.perils.drought.made import territory


@pytest.fixture(scope="module")
def south(data, tmp_path_factory):
    folder, france = tmp_path_factory.mktemp("south"), data / "france"
    with zipfile.ZipFile(france / "communes/communes-2018-by-department.zip") as archive:
        archive.extractall(
            folder, [n for n in archive.namelist() if n.split("-")[1].upper() in ("2A", "2B", "66")]
        )
    sources = {
        "communes": "*.geojson",
        "mesh": next(france.glob("mesh/modeles*.csv")),
        "swi": france / "swi/swi.9750-9999.csv",
        "decisions": france / "decisions/decrees.parquet",
    }
    lines = [f"{key} = {json.dumps(str(path))}" for key, path in sources.items()]
    (folder / "recipe.toml").write_text("\n".join(["[sources]", *lines]))
    return gistools.build(folder / "recipe.toml", folder / "store")


def test_the_cells_of_2024(south):
    cube = open_cube(south)
    cells = territory({str(cell): [cell] for cell in cube["mesh_cell"].to_numpy()})

    def passing(**changes):
        table = eligibility_table(assess(cells, cube, load_rule(2024, **changes), [2024]))
        return table.loc[table["eligible"], "mesh_cell"].tolist()

    assert passing(succession_rank=0) == [9761, 9762, 9787, 9797, 9814, 9815, 9825, 9826, 9835, 9846, 9855]
    assert passing(rank=0) == [9753, 9754, 9755, 9761, 9762, 9763, 9787, 9788]
    assert len(passing()) == 16


def test_the_2019_rule_finds_the_five_recognitions_of_the_covered_communes(south, run, tmp_path):
    result = run("drought", "backtest", "--layers", south.path, "-o", tmp_path / "out.csv")
    pairs = south.table("commune_cells")
    covered = pairs["mesh_cell"].isin(open_cube(south)["mesh_cell"].data).groupby(pairs["commune_code"]).all()
    table = pd.read_csv(tmp_path / "out.csv", dtype=str)
    tested = table[table["commune_code"].isin(covered.index[covered])]
    assert covered.sum() == 202
    assert tested[["decision", "weather_met"]].to_numpy().tolist() == [["recognised", "true"]] * 5
    assert tested["eligible"].isna().all()  # there is no clay
    assert f"of {len(table)} decisions" in result.output


def test_the_summer_of_2003_is_toulouses_driest(data):
    weather = read_weather(data / "france/rain/MENS_departement_31_periode_1950-2023.csv.gz")
    station = weather.isel(place=(weather["name"] == "TOULOUSE-BLAGNAC").data)
    pet = thornthwaite(station["temperature"], station["latitude"])
    august = spei(station["precipitation"], pet)[0].to_series()[7::12]
    assert august[:"2020"].idxmin().year == 2003
    assert august["2022"].item() < -1.5
