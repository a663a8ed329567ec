"""Memory, disk, kills and clusters change how the terrain is built, and never its cells."""

import logging
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from distributed import LocalCluster

import gistools
from benchmarks.france_build import checksums, gauge_errors
from gistools import InputError, progress, workers
from gistools.store.terrain import plan, steps
from tests.store.terrain_cases import NORTH, WEST, rough_ground, write_dem, write_lines, write_recipe

LAST_STEP = "Measuring heights and distances"


@pytest.fixture(scope="module")
def area(tmp_path_factory):
    """A rough valley with a void and a river from outside, and its layers when built as one tile."""
    folder = tmp_path_factory.mktemp("area")
    row, col = np.mgrid[:150, :157]
    heights = (rough_ground(150) / 4 - 110 - row / 8 + abs(col - 70)).round().astype("float32")
    heights[60:68, 120:130] = np.nan
    line = [(WEST + 7050, NORTH + 2000), (WEST + 7050, NORTH - 14_000)]
    osm = write_lines(folder / "osm.geojson", ({"waterway": "river", "name": "La Vive"}, line))
    recipe = write_recipe(folder, dem=write_dem(folder / "dem.tif", heights), osm=osm)
    assert gistools.build(recipe, folder / "store").parameters("terrain")["entering_rivers"]
    assert len(checksums(folder / "store")) == len(steps.LAYERS)
    return SimpleNamespace(recipe=recipe, cells=checksums(folder / "store"))


@pytest.fixture(autouse=True)
def small_tiles(area, monkeypatch):
    monkeypatch.setattr(plan, "SIDE", 64)


def build_and_watch(area, store, **options):
    """The reports of progress, and whether the work was on disk."""
    reports, on_disk = [], []

    def watch(task, done, total):
        reports.append((task, done, total))
        on_disk.extend(store.glob(".staging/work-*"))

    with progress.listening(watch):
        gistools.build(area.recipe, store, **options)
    assert checksums(store) == area.cells
    assert not (store / ".staging").exists()
    return reports, bool(on_disk)


def test_the_method_follows_the_free_memory(area, tmp_path, monkeypatch):
    reports, on_disk = build_and_watch(area, tmp_path / "roomy")
    assert not on_disk
    assert {done for task, done, total in reports if (task, total) == (LAST_STEP, 9)} == set(range(10))
    monkeypatch.setattr(plan, "free_memory", lambda: 10**8)
    assert build_and_watch(area, tmp_path / "tight")[1]


def test_a_limit_below_the_least_possible_is_said(area, tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "gistools"):
        assert build_and_watch(area, tmp_path / "store", memory="0,1 Go")[1]
    assert "cannot be built in less" in caplog.text


@pytest.mark.parametrize("size", ["2", "lots", "-1GB", ""])
def test_a_size_that_is_none_is_explained(area, run, tmp_path, size):
    assert "like 2GB" in run("build", area.recipe, "-o", tmp_path / "s", f"--memory={size}", code=2).stderr


@pytest.mark.parametrize(
    ("options", "memory", "message"),
    [
        ("", None, r"about 51\.2 GB of disk.*8\.0 GB are free.*resolution = 14"),
        ("", "0.5GB", r"GB of memory.*may take 0\.5 GB.*resolution = \d+"),
        ("depressions = 'breach'", None, r"about 4\d\.\d GB of memory.*depressions = \"fill\""),
    ],
)
def test_a_dem_too_big_is_refused_from_its_header(tmp_path, monkeypatch, options, memory, message):
    monkeypatch.setattr(plan, "SIDE", 1024)
    monkeypatch.setattr(plan, "free_memory", lambda: 8 * 10**9)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=8 * 10**9))
    huge = tmp_path / "huge_LAMB93.asc"
    huge.write_text(f"ncols 40000\nnrows 40000\nxllcorner {WEST}\nyllcorner {NORTH}\ncellsize 5\n1 2 3\n")
    with pytest.raises(InputError, match=message):
        gistools.build(write_recipe(tmp_path, options, dem=huge), tmp_path / "new/store", memory=memory)
    assert not (tmp_path / "new").exists()


def test_a_failed_build_closes_its_files_before_it_removes_them(area, tmp_path, monkeypatch):
    """Windows removes no file that is open or mapped."""
    store, held, remove = tmp_path / "store", [], shutil.rmtree

    def fail(space, tile, *arguments):
        (mapped,) = space.load("ground", tile)
        raise InputError("dem", f"a fault in {mapped.size} cells", "None.")

    def watch(folder, **options):
        if folder == store / ".staging":
            held.append([file.path for file in psutil.Process().open_files() if str(folder) in file.path])
        remove(folder, **options)

    monkeypatch.setattr(steps, "_flow_layers", fail)
    monkeypatch.setattr(shutil, "rmtree", watch)
    with pytest.raises(InputError, match="a fault"):
        gistools.build(area.recipe, store, memory="1MB")
    assert held == [[]]
    assert not store.exists()


def test_a_build_that_is_stopped_again_and_again_ends_with_the_same_layers(area, tmp_path):
    stopped = set()

    def stop_once_in_each_step(task, done, total):
        if done >= 0.8 * (total or 1) and task not in stopped and not task.startswith("Building"):
            stopped.add(task)
            raise KeyboardInterrupt

    for _ in range(30):
        try:
            with progress.listening(stop_once_in_each_step):
                gistools.build(area.recipe, tmp_path / "store", memory="1MB")
            break
        except KeyboardInterrupt:
            assert (tmp_path / "store/.staging").exists()
    assert {"Reading elevation", "Finding pits", LAST_STEP, "Writing terrain layers"} < stopped
    assert checksums(tmp_path / "store") == area.cells


KILLED = f"""
import sys, psutil, gistools
from gistools import progress
from gistools.store.terrain import plan
plan.SIDE = 64
with progress.listening(lambda *report: report[:2] == ({LAST_STEP!r}, 4) and psutil.Process().kill()):
    gistools.build(*sys.argv[1:], memory="1MB")
"""


def test_a_killed_build_goes_on_unless_its_work_is_damaged(area, tmp_path):
    store, damaged = tmp_path / "store", tmp_path / "damaged"
    assert subprocess.run([sys.executable, "-c", KILLED, area.recipe, store]).returncode
    shutil.copytree(store, damaged)
    tasks = {task for task, *_ in build_and_watch(area, store)[0]}
    assert "Writing terrain layers" in tasks
    assert not tasks & {"Reading elevation", "Filling depressions", "Accumulating flow"}

    (part,) = damaged.glob(".staging/work-*/twi-0-0.arrays")
    part.write_bytes(bytes(part.stat().st_size))  # as a power cut may leave it
    assert "Reading elevation" in {task for task, *_ in build_and_watch(area, damaged)[0]}


def test_a_cluster_gives_the_same_layers_even_when_a_worker_is_killed(area, tmp_path, monkeypatch):
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster:
        victims = [psutil.Process(cluster.workers[0].pid)]

        def kill_halfway(task, done, total):
            if (task, done) == ("Accumulating flow", 2) and victims:
                victims.pop().kill()

        monkeypatch.setattr(steps.drainage, "all_cells", None)  # only the workers can make the layers
        with progress.listening(kill_halfway):
            build_and_watch(area, tmp_path / "store", scheduler=cluster.scheduler_address)
    assert not victims


def test_an_address_that_is_none_leaves_nothing(area, run, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_PATIENCE_S", 0.5)
    job = ["build", area.recipe, "-o", tmp_path / "store", "--scheduler", "nonsense://127.0.0.1"]
    assert "no Dask scheduler" in run(*job, code=2).stderr
    assert not list(tmp_path.iterdir())


def test_gauged_catchments_across_seams(data, tmp_path, monkeypatch):
    """The Bruche and the Meurthe, in the Vosges, against the areas that CAMELS-FR publishes."""
    monkeypatch.setattr(plan, "SIDE", 256)
    bounds = "bounds = [975000, 6770000, 1035000, 6850000]"
    store = gistools.build(write_recipe(tmp_path, bounds, dem=data / "france-dem/*.tif"), tmp_path / "store")
    errors = gauge_errors(store.file("upstream_km2"))
    assert len(errors) >= 2
    assert errors.max() < 0.05
