"""A family's declaration is all that the rest of the toolkit knows of it, and it tells the truth."""

import ast
import copy
import json
import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import gistools
from gistools import catalogue
from tests.store.area import X, Y, at, build, layer, raster, recipe, three_communes

ROOT = Path(__file__).parents[2]
FAMILIES = Path(gistools.__file__).parent / "store/families"


@pytest.mark.skipif(not (ROOT / "gistools").is_dir(), reason="needs the source tree")
def test_a_layer_added_as_the_manual_says(tmp_path):
    tree = tmp_path / "tree"
    for name in ("gistools", "layers", "qgis_plugin", "scripts", "docs"):
        shutil.copytree(ROOT / name, tree / name)
    for name in ("LICENSE", "README.md", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tree)
    section = (ROOT / "docs/extending.md").read_text("utf-8").split("## Add a layer")[1].split("\n## ")[0]
    blocks = re.findall(r"```\w+\n# (\S+)\n(.*?)```", section, re.DOTALL)
    assert len(blocks) + len(["its test", "columns.md"]) <= 6
    for name, text in blocks:
        with (tree / name).open("a", encoding="utf-8") as file:
            file.write(f"\n{text}")

    def python(*arguments):
        done = subprocess.run([sys.executable, "-m", *arguments], cwd=tree, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    quarries = layer(tmp_path / "quarries.gpkg", [shapely.box(0, 0, 100, 100)], depth=[12.34])
    store, output = tmp_path / "store", tmp_path / "out.csv"
    python("gistools", "build", recipe(tmp_path, quarries=quarries), "-o", store)
    info = json.loads(python("gistools", "info", store, "--json"))
    assert (info["columns"], info["credits"]) == (["quarry_depth_m"], ["Quarry inspectorate"])
    assert "5 – 20 m" in (store / "quarries/quarries.qml").read_text("utf-8")

    precision = ["housenumber", "housenumber", "municipality"]
    sites = pd.DataFrame({"x": X + np.array([50, 500, 50]), "y": Y + 50, "geocode_precision": precision})
    sites.to_csv(tmp_path / "sites.csv", index=False)
    python("gistools", "enrich", tmp_path / "sites.csv", "--layers", store, "-o", output)
    enriched = pd.read_csv(output)
    np.testing.assert_array_equal(enriched["quarry_depth_m"], [12.3, np.nan, np.nan])
    assert enriched["gis_flags"].fillna("").tolist() == ["", "outside:quarries", "position:commune"]

    python("scripts.write_columns_doc")
    assert "No quarry is mapped here" in (tree / "docs/columns.md").read_text("utf-8")
    (plugin,) = zipfile.Path(python("scripts.build_plugin", tmp_path).strip()).iterdir()
    form, flags = (json.loads((plugin / f"data/{name}.json").read_bytes()) for name in ("sources", "flags"))
    assert form["quarries"]["en"] == "Old quarries" and "outside:quarries" in flags


def test_declarations_and_modules_go_in_pairs_and_in_order():
    families = catalogue.families()
    assert set(families) == {file.stem for file in FAMILIES.glob("[!_]*.py")}
    order = list(families)
    for name, family in families.items():
        assert set(family.uses + family.after) <= set(order[: order.index(name)])
        assert set(family.keys) <= set(catalogue.source_keys()) & set(catalogue.load("sources"))
        assert not family.clipped or {"communes", "terrain"} <= set(family.uses + family.after)


# In a process of its own, and with caches emptied, so that no earlier call hides a read.
RECORD_READS = """
import functools, gc, json, sys
import gistools
from gistools import catalogue
from gistools.store.store import family_module

reads, building, load = {}, [], catalogue.load

class Watched(dict):
    def __getitem__(self, table):
        reads[building[0]].add(f"{self.name}:{table}")
        return super().__getitem__(table)

def watched_load(name):
    if not building:
        return load(name)
    reads[building[0]].add(name)
    content = Watched(load(name))
    content.name = name
    return content

def opened(event, arguments):
    file = str(arguments[0]) if event == "open" else ""
    if building and file.startswith(str(catalogue.FOLDER)) and not file.endswith(".toml"):
        reads[building[0]].add(file[len(str(catalogue.FOLDER)) + 1 :])

def watch(name, build):
    def watched(context):
        for cached in gc.get_objects():
            if type(cached) is type(functools.cache(len)) and cached.__module__.startswith("gistools"):
                cached.cache_clear()
        reads[name] = set()
        building.append(name)
        built = build(context)
        building.clear()
        return built
    return watched

sys.addaudithook(opened)
catalogue.load = watched_load
for name in catalogue.families():
    family_module(name).build = watch(name, family_module(name).build)
gistools.build(*sys.argv[1:])
print(json.dumps({name: sorted(names) for name, names in reads.items()}))
"""


def undeclared(reads, family):
    """A file that was read by its tables needs only those declared; any other must be declared whole."""
    by_table = {name.partition(":")[0] for name in reads if ":" in name}
    return {name for name in set(reads) - by_table if not {name, name.split(":")[0]} & set(family.constants)}


def test_a_family_declares_every_constant_that_its_build_reads(demo, tmp_path):
    command = [sys.executable, "-c", RECORD_READS, demo / "recipe.toml", tmp_path / "store"]
    reads = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    assert "land_cover:manning_n" in reads["surface"]
    assert not {n: left for n in reads if (left := undeclared(reads[n], catalogue.families()[n]))}


@pytest.mark.parametrize("name", catalogue.families())
def test_a_family_declares_the_files_that_its_code_names(name):
    """This also sees the families and branches that the demo does not reach."""
    files = [FAMILIES / f"{name}.py", *FAMILIES.glob(f"_{name}*.py")]
    modules = re.findall(r"from gistools\.sources\.(\w+) import", files[0].read_text("utf-8"))
    files += [FAMILIES.parents[1] / f"sources/{module}.py" for module in modules]
    code = [
        ast.unparse(node)
        for file in files
        for node in ast.parse(file.read_text("utf-8")).body
        if getattr(node, "name", "") != "open_lookup"
    ]
    named = set(re.findall(r"catalogue\.(?:load\(|read\([^']+)'([^']+)'", "\n".join(code)))
    assert named <= {constant.partition(":")[0] for constant in catalogue.families()[name].constants}


def change(monkeypatch, file, table, key, value):
    content, load = copy.deepcopy(catalogue.load(file)), catalogue.load
    content[table][key] = value
    monkeypatch.setattr(catalogue, "load", lambda name: content if name == file else load(name))


def test_a_changed_constant_builds_again_the_layers_that_read_it(tmp_path, monkeypatch):
    given = {
        "communes": three_communes(tmp_path),
        "land_cover": raster(tmp_path / "c.tif", np.int16([[112]])),
    }
    written = build(tmp_path, **given).file("communes").stat().st_mtime_ns
    change(monkeypatch, "land_cover", "manning_n", "112", 0.5)
    store = build(tmp_path, **given)
    assert store.raster("manning_n").item() == 0.5
    assert store.file("communes").stat().st_mtime_ns == written


def test_a_changed_colour_rewrites_the_style_alone(tmp_path, monkeypatch):
    communes = three_communes(tmp_path)
    file = build(tmp_path, communes=communes).file("communes")
    written = file.stat().st_mtime_ns
    monkeypatch.setitem(catalogue.styles(), "communes", catalogue.Style(line="#010203", width=1))
    build(tmp_path, communes=communes)
    assert "1,2,3,255" in file.with_suffix(".qml").read_text("utf-8")
    assert file.stat().st_mtime_ns == written


def test_a_store_of_the_first_release_is_rebuilt_over(tmp_path):
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    store = gistools.build(recipe(tmp_path, communes=three_communes(tmp_path)), tmp_path / "store")
    assert at(store, (50, 50))["commune_code"].tolist() == ["31001"]
    assert [folder.name for folder in store.path.iterdir() if folder.is_dir()] == ["communes"]


def test_layers_are_handed_to_the_analyst(tmp_path):
    sealed = raster(tmp_path / "imd.tif", np.uint8([[10, 255], [30, 40]]), nodata=255)
    store = build(tmp_path, communes=three_communes(tmp_path), imperviousness=sealed)
    cells = store.raster("imperviousness_pct")
    assert not cells.variable._in_memory and cells.dims == ("y", "x")
    assert (cells.rio.crs.to_epsg(), cells.rio.bounds(), cells.units) == (2154, (X, Y, X + 200, Y + 200), "%")
    np.testing.assert_array_equal(cells, [[10, np.nan], [30, 40]])
    assert store.vector("communes").area.tolist() == [1e6] * 3
    pd.testing.assert_frame_equal(store.table("communes"), store.vector("communes").drop(columns="geometry"))
    for wrong, message in [
        (lambda: store.raster("communes"), "store.vector"),
        (lambda: store.vector("imperviousness_pct"), "store.raster"),
        (lambda: store.raster("slope"), "no slope layer"),
        (lambda: gistools.info(None), "not a store"),
    ]:
        with pytest.raises(gistools.InputError, match=message):
            wrong()
