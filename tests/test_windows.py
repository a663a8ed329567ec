"""What Windows forbids or lacks. These run everywhere, and under Wine with `make test-windows`."""

import importlib.util
import os
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

import gistools
from gistools.demo_data.sources import write_sources
from gistools.errors import InputError
from gistools.formats import in_use, netcdf
from gistools.formats.atomic import refuse_overwrite, replacing
from gistools.formats.writers.base import to_text
from gistools.store.terrain import plan
from tests.store import area

WINDOWS = sys.platform == "win32"


@pytest.fixture
def home(tmp_path):
    """The last two letters are not in the code page of a French Windows."""
    (tmp_path / "Hélène Martin Łő").mkdir()
    return tmp_path / "Hélène Martin Łő"


@pytest.fixture
def windows_rules(monkeypatch):
    """No file that this process has open or mapped can be moved or removed, nor can its folder.

    That is stricter than Wine, which moves such a folder.
    """

    def is_held(path):
        held = Path("/proc/self/maps").read_text("utf-8").splitlines()
        for number in os.listdir("/proc/self/fd"):  # noqa: PTH208
            with suppress(OSError):
                link = Path("/proc/self/fd", number)
                held += [str(link.readlink())] if link.is_file() else []
        return f"{os.path.realpath(path)}/" in "/".join([*held, ""])

    def strict(function):
        def call(*paths, **options):
            folder = options.get("dir_fd")
            for path in paths:
                if is_held(path if folder is None else f"/proc/self/fd/{folder}/{path}"):
                    raise PermissionError(13, "used by another process", str(path))
            return function(*paths, **options)

        return call

    if sys.platform == "darwin":
        pytest.skip("macOS does not list mapped files")
    if not WINDOWS:
        monkeypatch.setattr(in_use, "WINDOWS", True)
        monkeypatch.setattr(in_use, "_is_open", is_held)
        for name in ("replace", "rename", "unlink"):
            monkeypatch.setattr(os, name, strict(getattr(os, name)))


@contextmanager
def in_excel(path):
    lock = path.with_name(f"~${path.name}")
    lock.touch()
    with path.open("rb"):
        yield
    lock.unlink()


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("cells", [1, 200_000])
def test_netcdf_is_read_and_written_under_any_name(kind, cells, home, windows_rules):
    days = pd.date_range("2020-01-01", periods=2)
    cube = xr.Dataset({"swi": (("time", "cell"), np.arange(2.0 * cells).reshape(2, -1))}, {"time": days})
    (home / "été.nc").write_bytes(cube.to_netcdf(engine="netcdf4", format=kind))
    xr.testing.assert_identical(netcdf.load_netcdf(home / "été.nc"), cube)
    netcdf.write_netcdf(cube, home / "été.nc", {"swi": {"zlib": True}})
    xr.testing.assert_identical(xr.load_dataset((home / "été.nc").read_bytes(), engine="netcdf4"), cube)
    assert [file.name for file in home.iterdir()] == ["été.nc"]
    (home / "été.nc").unlink()


@pytest.mark.parametrize(
    ("zone", "winter", "summer"),
    [
        ("UTC", "2024-01-01 12:00:00Z", "2024-07-01 12:00:00.500Z"),
        ("Europe/Paris", "2024-01-01 13:00:00+0100", "2024-07-01 14:00:00.500+0200"),
        ("Pacific/Marquesas", "2024-01-01 02:30:00-0930", "2024-07-01 02:30:00.500-0930"),
    ],
)
def test_times_keep_their_zone(zone, winter, summer):
    times = pa.array([1_704_110_400_000, None, 1_719_835_200_500], pa.timestamp("ms", zone))
    assert to_text(times).to_pylist() == [winter, None, summer]
    assert to_text(times[1:2]).to_pylist() == [None]


def test_piped_messages_are_in_utf8(home):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    command = [sys.executable, "-m", "gistools", "info", home / "absent"]
    done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, env=environment)
    assert "Hélène Martin Łő" in done.stderr.decode("utf-8")


def test_an_open_output_is_refused_before_the_sites_are_read(home, run):
    area.build(home, communes=area.three_communes(home))
    output = home / "scored.xlsx"
    output.write_bytes(b"earlier")
    with in_excel(output):
        said = run("enrich", home / "absent.csv", "--layers", home / "store", "-o", output, code=2).output
    assert "scored.xlsx: this file is open in" in said and "Excel" in said
    assert output.read_bytes() == b"earlier"


def test_an_output_opened_during_the_work_loses_neither_result(home):
    output = home / "scored.xlsx"
    output.write_bytes(b"earlier")
    (home / "scored (2).xlsx").write_bytes(b"the user's")
    with in_excel(output), pytest.raises(InputError, match=r"scored \(3\)"), replacing(output) as scratch:
        scratch.write_bytes(b"new")
    found = {file.name: file.read_bytes() for file in home.iterdir()}
    assert found == {"scored.xlsx": b"earlier", "scored (2).xlsx": b"the user's", "scored (3).xlsx": b"new"}


def test_a_geopackage_is_refused_while_it_is_open_and_its_stale_journal_goes(home):
    package = home / area.three_communes(home)
    with closing(sqlite3.connect(package)) as qgis:
        qgis.executescript("PRAGMA journal_mode = WAL; CREATE TABLE edited (a)")
        journal = Path(f"{package}-wal").read_bytes()
        with pytest.raises(InputError, match="QGIS"):
            refuse_overwrite(package)
    Path(f"{package}-wal").write_bytes(journal)  # as after a crash
    refuse_overwrite(package)
    assert not Path(f"{package}-wal").exists()


def test_a_layer_that_is_open_is_not_rebuilt(home, windows_rules):
    store = area.build(home, communes=area.three_communes(home))
    before = (store.path / "manifest.json").read_bytes()
    other = area.layer(home / "other.gpkg", store.shapes("communes")[:1], code=["95001"], nom=["A"])
    with store.file("communes").open("rb"):
        area.build(home, communes="communes.gpkg")  # up to date
        with pytest.raises(InputError, match=r"communes.gpkg: this file is open"):
            area.build(home, communes=other)
    assert (store.path / "manifest.json").read_bytes() == before


def test_a_whole_build_on_disk_and_a_second_hold_no_file_that_they_move(home, windows_rules, monkeypatch):
    monkeypatch.setattr(plan, "_MOST_IN_MEMORY", 0)
    recipe = write_sources(home)
    held = gistools.build(recipe, home / "store")  # as a notebook would keep it
    gistools.score(home / "portfolio.csv", held, output=home / "out.gpkg")
    recipe.write_text(recipe.read_text("utf-8") + "\n[options]\nresolution = 100\n", "utf-8")
    assert gistools.build(recipe, home / "store").raster("elevation_m").rio.resolution() == (100, -100)
    assert {path.name for path in home.rglob(".*")} <= {".gistools-lock"}


def test_without_richdem_only_breaching_is_refused(home, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "richdem" else find(name))
    monkeypatch.setitem(sys.modules, "richdem", None)
    dem = area.raster(home / "dem.tif", np.add.outer(np.arange(20.0), np.arange(20.0)) + 50, cell=25)
    with pytest.raises(InputError, match=r'RichDEM.*depressions = "fill"'):
        area.build(home, {"depressions": "breach"}, dem=dem)
    assert not (home / "store").exists()
    assert area.build(home, dem=dem).has("elevation_m")
