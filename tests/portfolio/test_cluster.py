"""A real scheduler and two worker processes, on loopback."""

import geopandas as gpd
import pandas as pd
import psutil
import pytest
from distributed import LocalCluster

from gistools import progress, workers


@pytest.fixture(scope="module")
def cluster():
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as started:
        yield started


def test_a_csv_gives_the_local_output(cluster, run, demo, tmp_path, monkeypatch):
    monkeypatch.setenv("GISTOOLS_CHUNK_ROWS", "700")
    job = ["score", demo / "portfolio.csv", "--layers", demo / "store", "--model", "published"]
    (tmp_path / "own.toml").write_text("drought.level = 2\nflood.claim_mean = 900")
    job += ["--assumptions", tmp_path / "own.toml", "--statutory-deductibles", "-o"]
    run(*job, tmp_path / "local.csv")
    run(*job, tmp_path / "cluster.csv", "--scheduler", cluster.scheduler_address)
    assert (tmp_path / "cluster.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()


def test_workers_write_their_own_parts_even_when_one_is_killed(cluster, run, demo, tmp_path):
    sites = pd.read_csv(demo / "portfolio.csv", sep=None, engine="python")
    (tmp_path / "in").mkdir()
    for number, part in sites.groupby(sites.index * 12 // len(sites)):
        part.to_parquet(tmp_path / f"in/{number:02}.parquet", index=False)
    job = ["score", tmp_path / "in", "--layers", demo / "store", "-o"]
    run(*job, tmp_path / "local.parquet")
    victim, killed = psutil.Process(cluster.workers[0].pid), []

    def kill_halfway(task, done, total):
        if done > total / 3 and not killed:
            victim.kill()
            killed.append(done)

    with progress.listening(kill_halfway):
        run(*job, tmp_path / "cluster.parquet", "--scheduler", cluster.scheduler_address)
    assert killed[0] < len(sites) / 2
    assert len(list((tmp_path / "cluster.parquet").iterdir())) == 12
    pd.testing.assert_frame_equal(
        *(gpd.read_parquet(tmp_path / name) for name in ("cluster.parquet", "local.parquet"))
    )


def test_an_address_that_is_none_is_explained(run, demo, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_PATIENCE_S", 0.5)
    job = ["enrich", demo / "portfolio.csv", "--layers", demo / "store", "-o", tmp_path / "out.csv"]
    assert "no Dask scheduler" in run(*job, "--scheduler", "nonsense://127.0.0.1", code=2).stderr
    assert not list(tmp_path.iterdir())
