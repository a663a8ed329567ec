"""Nothing is lost: rebuilding, dying halfway, damage, and recipes as people write them."""

import errno
import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio

import gistools
from gistools import InputError
from gistools.store import staging
from gistools.store.recipe import read_recipe
from tests.store.area import at, build, raster, recipe, three_communes


def sources(folder, sealed):
    return {
        "communes": three_communes(folder),
        "imperviousness": raster(folder / "imd.tif", np.uint8([[sealed]])),
    }


def state(store):
    return at(store, (50, 50))[["commune_code", "imperviousness_pct"]].iloc[0].tolist()


def test_a_second_build_redoes_only_what_changed(tmp_path):
    given = sources(tmp_path, 10)
    store = build(tmp_path, **given)
    written = store.file("communes").stat().st_mtime_ns
    raster(tmp_path / "imd.tif", np.uint8([[20]]))
    store = build(tmp_path, **given)
    assert (store.file("communes").stat().st_mtime_ns, state(store)) == (written, ["31001", 20])
    store = build(tmp_path, communes=given["communes"])
    assert "imperviousness_pct" not in at(store, (50, 50))
    assert not (store.path / "surface").exists()


def test_the_manifest_and_info(tmp_path, run):
    store = build(tmp_path, **sources(tmp_path, 10))
    assert str(tmp_path) not in (store.path / "manifest.json").read_text(encoding="utf-8")
    info = json.loads(run("info", store.path, "--json").stdout)
    checksum = hashlib.sha256((tmp_path / "imd.tif").read_bytes()).hexdigest()
    assert info["sources"]["imperviousness"]["files"][0]["sha256"] == checksum
    assert info["columns"][-2:] == ["commune_neighbours", "imperviousness_pct"]
    assert "dem" in info["missing"]
    assert "flood score needs" in run("info", store.path).stdout
    with rasterio.open(info["layers"]["imperviousness_pct"]["path"]) as layer:
        assert (layer.crs.to_epsg(), layer.tags(ns="IMAGE_STRUCTURE")["LAYOUT"]) == (2154, "COG")


DIE_AT_A_RENAME = """
import os, shutil, sys
import gistools
from gistools.store import build
from gistools.sources import communes
for step in range(1, 50):
    shutil.copytree("store", f"killed-{step}")
    if not os.fork():
        renames = iter(range(1, 999))
        sys.addaudithook(lambda event, _: event == "os.rename" and next(renames) == step and os._exit(9))
        gistools.build("recipe.toml", f"killed-{step}")
        os._exit(0)
    if not os.wait()[1]:
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_build_that_dies_at_any_step_leaves_a_whole_store(tmp_path):
    given = sources(tmp_path, 10)
    build(tmp_path, **given)
    raster(tmp_path / "imd.tif", np.uint8([[20]]))
    subprocess.run([sys.executable, "-c", DIE_AT_A_RENAME], cwd=tmp_path, check=True)
    stores = sorted(tmp_path.glob("killed-*"), key=lambda path: int(path.name[7:]))
    found = [state(store)[1] for store in stores]
    assert found == sorted(found)
    assert found.count(10) >= 2 and found.count(20) >= 3 and set(found) == {10, 20}
    for store in stores:
        assert state(gistools.build(tmp_path / "recipe.toml", store)) == ["31001", 20]
        assert not (store / ".staging").exists()


def test_a_full_disk_leaves_the_earlier_store(tmp_path, monkeypatch):
    store = build(tmp_path, **sources(tmp_path, 10))

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        build(tmp_path, **sources(tmp_path, 20))
    assert state(store.path) == ["31001", 10]


def test_two_builds_do_not_share_a_store(tmp_path):
    store = build(tmp_path, **sources(tmp_path, 10))
    with staging.exclusive(store.path), pytest.raises(InputError, match="another build"):
        build(tmp_path, **sources(tmp_path, 20))
    assert state(store.path) == ["31001", 10]


def test_a_folder_of_other_files_is_never_adopted(tmp_path):
    with pytest.raises(InputError, match="not a store"):
        gistools.build(recipe(tmp_path, **sources(tmp_path, 10)), tmp_path)


@pytest.mark.parametrize(
    "file", ["manifest.json", "surface/imperviousness_pct.tif", "communes/communes.gpkg"]
)
def test_damage_is_reported_and_repaired(tmp_path, run, file):
    store = build(tmp_path, **sources(tmp_path, 10))
    os.truncate(store.path / file, 100)
    assert "damaged" in run("info", store.path, code=2).stderr
    assert state(gistools.build(tmp_path / "recipe.toml", store.path)) == ["31001", 10]


def test_a_newer_store_is_neither_read_nor_overwritten(tmp_path, run):
    store = build(tmp_path, **sources(tmp_path, 10))
    (store.path / "manifest.json").write_text('{"format_version": 2}')
    assert "newer" in run("info", store.path, code=2).stderr
    assert "newer" in run("build", tmp_path / "recipe.toml", "-o", store.path, code=2).stderr


@pytest.mark.parametrize("harm", ["deleted", "scrambled", "unwritable"])
def test_a_moved_store_does_without_its_caches(tmp_path, harm):
    moved = Path(
        shutil.move(
            build(tmp_path, **sources(tmp_path, 10)).path, tmp_path / f"là! #1{'?' * (os.name != 'nt')}"
        )
    )
    (cache,) = moved.glob("*/cache/*")
    if harm == "scrambled":
        cache.write_bytes(cache.read_bytes()[:200] + bytes(100) + cache.read_bytes()[300:])
    else:
        shutil.rmtree(cache.parent)
    if harm == "unwritable":
        cache.parent.touch()
    assert state(moved) == ["31001", 10]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_saved_on_windows(tmp_path, encoding):
    (tmp_path / "données [1]").mkdir()
    (tmp_path / "données [1]/tile.asc").touch()
    text = '[sources]\r\ndem = { path = "données [1]\\t*.asc", crs = 2154 }\r\n'
    (tmp_path / "r.toml").write_bytes(text.encode(encoding))
    dem = read_recipe(tmp_path / "r.toml").sources["dem"]
    assert (dem.paths, dem.crs) == ([tmp_path / "données [1]/tile.asc"], "EPSG:2154")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "names no source"),
        ('dem = "r.toml"', "outside [sources]"),
        ('[sources]\nlandcover = "r.toml"', "Did you mean `land_cover`"),
        ('[sources]\ndem = "*.asc"', "no file matches dem"),
        ("[sources]\ndem = a.tif", "not valid TOML"),
        ("[sources]\ndem = 3", "has no path"),
        ('[sources]\nosm = "r.toml"', "not a vector layer"),
        ('[sources]\ndem = "r.toml"\n[options]\nbounds = [1, 48, 2, 49]', "Lambert-93 metres"),
    ],
)
def test_a_bad_recipe_is_explained(tmp_path, run, text, message):
    (tmp_path / "r.toml").write_text(text)
    error = run("build", tmp_path / "r.toml", "-o", tmp_path / "store", code=2).stderr
    assert message in error and "r.toml" in error
    assert not (tmp_path / "store").exists()
