"""Sites looked up in batches, area by area and through the cache of cells, get the values of a plain run."""

import shutil

import pandas as pd
import pytest

import gistools
from gistools.portfolio import batches, lookup
from gistools.store import cell_caches


@pytest.fixture
def large(demo, tmp_path, monkeypatch):
    """A copy of the demo, with limits so low that it counts as a national store."""
    monkeypatch.setattr(cell_caches, "_LEAST_BYTES", 0)
    monkeypatch.setattr(batches, "_LARGE_BYTES", 0)
    monkeypatch.setattr(batches, "_BATCH_BYTES", 700_000)
    monkeypatch.setattr(batches, "_BATCH_SHARE", 0)
    monkeypatch.setattr(lookup, "_AREA_BLOCKS", 1)
    monkeypatch.setattr(lookup, "_AREA_POINTS", 300)
    monkeypatch.setenv("GISTOOLS_CHUNK_ROWS", "700")
    return shutil.copytree(demo, tmp_path / "demo")


@pytest.fixture(scope="module")
def expected(demo, tmp_path_factory):
    output = tmp_path_factory.mktemp("plain") / "scored.parquet"
    gistools.score(demo / "portfolio.csv", demo / "store", output=output)
    return pd.read_parquet(output)


@pytest.mark.parametrize("cache", ["kept", "deleted", "cut short"])
def test_the_values_are_the_same(expected, large, cache):
    gistools.build(large / "recipe.toml", large / "store")
    file = large / "store/terrain/cache/cells1"
    if cache == "deleted":
        file.unlink()
    elif cache == "cut short":
        file.write_bytes(file.read_bytes()[:1_000_000])
    store = gistools.open_store(large / "store")
    gistools.score(large / "portfolio.csv", store, output=large / "scored.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(large / "scored.parquet"), expected, check_exact=True)
    assert hasattr(store.sampler("slope"), "cache") == (cache == "kept")


def test_a_store_too_large_for_a_cache_says_what_that_costs(large, monkeypatch, run):
    monkeypatch.setattr(cell_caches, "_MOST_BYTES", 1)
    assert "take minutes" in run("build", large / "recipe.toml", "-o", large / "store").output
    assert not (large / "store/terrain/cache/cells1").exists()


def test_no_cache_is_written_on_a_disk_that_is_nearly_full(large, monkeypatch):
    monkeypatch.setattr(cell_caches, "_SPARE_DISK", 10**12)
    gistools.build(large / "recipe.toml", large / "store")
    assert not (large / "store/terrain/cache/cells1").exists()
