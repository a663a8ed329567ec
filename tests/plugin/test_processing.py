import json
import shutil
import subprocess
import zipfile

import geopandas as gpd
import pandas as pd
import psutil
import pytest

import gistools
from gistools.store.store import open_store
from tests.plugin import driver
from tests.plugin.checks import assert_same_figures

# Pontoise by the Oise, the plateau of the Vexin, and Marseille, far from the store.
POINTS = [(2.1003, 49.0462), (1.95, 49.10), (5.37, 43.30)]


@pytest.fixture(scope="module")
def three_sites(shared_folder, run, val_d_oise):
    def write(folder):
        pd.DataFrame(POINTS, columns=["longitude", "latitude"]).to_csv(folder / "sites.csv", index=False)
        run("score", folder / "sites.csv", "--layers", val_d_oise / "store", "-o", folder / "scored.csv")

    return shared_folder("plugin-three-sites", write)


def test_score_and_enrich_need_little_and_every_algorithm_has_help(qgis):
    algorithms = qgis("toolbox.describe")
    assert algorithms["gistools:enrich"]["needs"] == ["INPUT", "LAYERS", "OUTPUT"]
    assert algorithms["gistools:score"]["needs"] == ["INPUT", "OUTPUT"]
    assert {"gistools:build", "gistools:report", "gistools:drought_eligibility"} <= set(algorithms)
    assert all(len(algorithm["help"]) > 120 for algorithm in algorithms.values())


def test_addresses_get_the_command_lines_numbers_despite_qgis_environment(
    has_qgis, plugin_zip, data, val_d_oise, expected, tmp_path, tmp_path_factory
):
    sites = f"{(data / 'val-d-oise/addresses.csv').as_uri()}?xField=longitude&yField=latitude&crs=EPSG:4326"
    parameters = {
        "INPUT": f"delimitedtext://{sites}",
        "LAYERS": val_d_oise / "store",
        "OUTPUT": tmp_path / "out.gpkg",
    }
    wrong = dict.fromkeys(("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA"), str(tmp_path))
    (tmp_path / "click.py").write_text("raise SystemExit('the wrong library')")
    # A QGIS of its own: a thread that meets these variables keeps a broken PROJ.
    with driver.desktop(tmp_path_factory.mktemp("qgis"), plugin_zip) as qgis:
        seen = qgis("toolbox.run", algorithm="score", parameters=parameters, variables=wrong)
    assert seen.get("results") == {"OUTPUT": str(tmp_path / "out.gpkg")}, seen
    scored = gpd.read_file(tmp_path / "out.gpkg")
    assert (len(scored), scored["flood_score"].isna().sum()) == (38_900, 238)
    assert_same_figures(scored, expected)
    assert len(seen["steps"]) >= 2 and 0 < sorted(seen["percents"])[3] < max(seen["percents"]) == 100


@pytest.mark.parametrize(("crs", "buildings"), [("EPSG:3857", False), ("EPSG:27572", True)])
def test_a_scratch_layer_in_any_system_keeps_its_rows_and_fields(
    qgis, val_d_oise, three_sites, crs, buildings
):
    arguments = {"points": [*POINTS, None], "crs": crs, "buildings": buildings, "store": val_d_oise / "store"}
    scored, expected = (
        qgis("toolbox.score_scratch_layer", **arguments),
        pd.read_csv(three_sites / "scored.csv"),
    )
    assert scored["elevation_m"][:2] == pytest.approx(expected["elevation_m"][:2].tolist())
    assert scored["dist_topage_m"][:2] == pytest.approx(expected["dist_topage_m"][:2].tolist(), abs=3)
    assert scored["flood_score"][2:] == [None, None]
    assert "outside:" in scored["gis_flags"][2] and scored["gis_flags"][3] == "no_position"
    assert ["01053"] * 4 in scored.values() and ["é"] * 4 in scored.values()


def test_selected_features_only(qgis, val_d_oise, three_sites):
    arguments = {"points": POINTS, "crs": "EPSG:4326", "selected": [2], "store": val_d_oise / "store"}
    scored = qgis("toolbox.score_scratch_layer", **arguments)
    assert scored["flood_score"] == [pd.read_csv(three_sites / "scored.csv")["flood_score"][1]]


def test_algorithms_chain_in_a_model(qgis, val_d_oise, three_sites):
    scores = qgis(
        "toolbox.enrich_then_score_in_a_model", sites=three_sites / "sites.csv", store=val_d_oise / "store"
    )
    assert scores == [*pd.read_csv(three_sites / "scored.csv")["flood_score"][:2], None]


def test_a_loaded_result_is_coloured_named_and_credited(qgis, demo):
    parameters = {"INPUT": demo / "portfolio.csv", "LAYERS": demo / "store", "OUTPUT": "TEMPORARY_OUTPUT"}
    (layer,) = qgis("toolbox.run_and_load", algorithm="score", parameters=parameters)
    assert layer["rows"] == len(gpd.read_file(demo / "scored.gpkg"))
    assert (layer["legend"][0], layer["legend"][-1]) == (["very high", "#253494"], ["unknown", "#7f7f7f"])
    assert sorted(layer["styles"]) == ["Drought class", "Flood class"]
    assert layer["aliases"]["flood_score"] == "Flood score (0-100)"
    assert layer["credits"]


def test_the_hazard_of_an_extent_loads_in_its_colours(qgis, demo):
    box = "550000,552000,6660000,6661000 [EPSG:2154]"
    parameters = {"LAYERS": demo / "store", "BOUNDS": box, "OUTPUT": "TEMPORARY_OUTPUT"}
    seen = qgis("toolbox.run_and_load_raster", algorithm="hazard", parameters=parameters)
    assert seen["bounds"] == [550_000, 6_660_000, 552_000, 6_661_000]
    assert seen["legend"][-1] == ["very high (≥ 80)", "#253494"]


def test_bad_input_is_told_in_words(qgis, val_d_oise, three_sites, tmp_path):
    sites = shutil.copy(three_sites / "sites.csv", tmp_path)
    good = {"INPUT": sites, "LAYERS": val_d_oise / "store", "OUTPUT": tmp_path / "out.gpkg"}
    faults = {
        "not a layer store": ({"LAYERS": tmp_path}, {}),
        "file of an input layer": ({"OUTPUT": sites}, {}),
        "Set up the toolkit": ({}, {"GISTOOLS_EXECUTABLE": None}),
        "which is no program": ({}, {"GISTOOLS_EXECUTABLE": str(tmp_path / "gone")}),
    }
    for words, (changes, variables) in faults.items():
        error = qgis("toolbox.run", algorithm="score", parameters={**good, **changes}, variables=variables)[
            "error"
        ]
        assert words in error and "Traceback" not in error
    assert [file.name for file in tmp_path.iterdir()] == ["sites.csv"]


def test_cancelling_ends_the_child_and_keeps_the_earlier_output(qgis, data, val_d_oise, tmp_path):
    (output := tmp_path / "out.csv").write_text("earlier")
    parameters = {
        "INPUT": data / "val-d-oise/addresses.csv",
        "LAYERS": val_d_oise / "store",
        "OUTPUT": output,
    }
    assert qgis("toolbox.cancel", parameters=parameters) == {"succeeded": False, "children": []}
    assert list(tmp_path.iterdir()) == [output] and output.read_text() == "earlier"


def test_cancelling_also_ends_a_deaf_child_and_its_own_children(qgis, three_sites, tmp_path):
    program, ready = tmp_path / "gistools", tmp_path / "pid"
    program.write_text(
        f"#!/bin/sh\ntrap '' TERM\nsleep 100 &\necho $! > {ready}.new\nmv {ready}.new {ready}\nwait\n"
    )
    program.chmod(0o755)
    parameters = {"INPUT": three_sites / "sites.csv", "OUTPUT": "memory:"}
    seen = qgis(
        "toolbox.cancel", parameters=parameters, variables={"GISTOOLS_EXECUTABLE": program}, ready=ready
    )
    assert seen == {"succeeded": False, "children": []}
    worker = int(ready.read_text())
    assert not psutil.pid_exists(worker) or psutil.Process(worker).status() == psutil.STATUS_ZOMBIE


def test_qgis_process_scores_without_a_screen(
    has_qgis, require, plugin_zip, val_d_oise, three_sites, tmp_path
):
    require(driver.QGIS_PROCESS, "qgis_process not found: install qgis")
    environment = {**driver.clean_environment(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    zipfile.ZipFile(plugin_zip).extractall(
        tmp_path / ".local/share/QGIS/QGIS3/profiles/default/python/plugins"
    )

    def qgis_process(*arguments):
        command = [*driver.offline(), driver.QGIS_PROCESS, *arguments]
        done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    qgis_process("plugins", "enable", "catnat_gistools")
    inputs = [f"INPUT={three_sites / 'sites.csv'}", f"LAYERS={val_d_oise / 'store'}"]
    printed = qgis_process("--json", "run", "gistools:score", "--", *inputs, "OUTPUT=out.csv")
    assert json.loads(printed)["results"] == {"OUTPUT": str(tmp_path / "out.csv")}
    assert (tmp_path / "out.csv").read_bytes() == (three_sites / "scored.csv").read_bytes()


def test_other_commands_take_layers_files_and_choices_and_give_several_outputs(qgis, run, demo, tmp_path):
    arguments = {"LAYERS": demo / "store", "RULE": "2019, ac3", "YEARS": "2022", "OUTPUT": "TEMPORARY_OUTPUT"}
    layers = qgis(
        "toolbox.run_and_load", algorithm="drought_compare", parameters={**arguments, "BY_COMMUNE": "memory:"}
    )
    rules, communes = sorted(layers, key=lambda layer: layer["rows"])
    assert (rules["rows"], communes["rows"]) == (2, len(open_store(demo / "store").communes()))
    assert sorted(communes["styles"]) == ["periods_2019", "periods_ac3"]

    examples, output = demo / "examples", tmp_path / "cells.csv"
    series, areas = examples / "soil-wetness.csv", examples / "departments.geojson"
    parameters = {"SERIES": [series], "AREAS": areas, "LEVEL": "region", "OUTPUT": output}
    assert "error" not in qgis("toolbox.run", algorithm="weather_parangon", parameters=parameters)
    run("weather", "parangon", series, "--areas", areas, "--level", "region", "-o", tmp_path / "expected.csv")
    assert output.read_text() == (tmp_path / "expected.csv").read_text()


def test_net_losses_bad_years_and_capital_with_the_reading_options(qgis, demo, tmp_path):
    sites = pd.read_csv(demo / "portfolio.csv", usecols=["longitude", "latitude"], nrows=20)
    sites.assign(murs=200, dedans=50, gardé=5000).to_csv(tmp_path / "sites.csv", index=False)
    reading = {"SUMMED": "murs + dedans", "UNIT": "kEUR", "ROLES": "deductible=gardé"}
    scored, years, capital = (tmp_path / name for name in ("scored.gpkg", "years.csv", "capital.csv"))
    runs = {
        "score": {"INPUT": tmp_path / "sites.csv", "LAYERS": demo / "store", "OUTPUT": scored},
        "actuarial_as_if": {"INPUT": scored, "LAYERS": demo / "store", "QUOTA_SHARE": 0.4, "OUTPUT": years},
        "actuarial_solvency": {"INPUT": scored, "DATE": "31/12/2027", "ZONES": "memory:", "OUTPUT": capital},
    }
    for algorithm, parameters in runs.items():
        seen = qgis("toolbox.run", algorithm=algorithm, parameters={**parameters, **reading})
        assert "error" not in seen, seen
    expected = gistools.score(sites.assign(sum_insured=250_000, deductible=5000), demo / "store")
    replayed = gistools.as_if(expected, demo / "store", quota_share=0.4)
    assert pd.read_csv(years)["retained"].tolist() == pytest.approx(replayed["retained"].tolist(), abs=0.01)
    formula = gistools.solvency(expected, date="2027-12-31")
    assert pd.read_csv(capital)["capital"].tolist() == pytest.approx(formula["capital"].tolist(), abs=0.01)
