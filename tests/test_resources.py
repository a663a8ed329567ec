import os
import subprocess
import sys
from pathlib import Path

import pytest

from gistools import resources


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Control groups as the kernel's documentation lays them out, on a machine of 64 CPUs."""

    def make(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("GISTOOLS_THREADS", raising=False)
    resources._usable_cpus.cache_clear()
    yield make
    resources._usable_cpus.cache_clear()


@pytest.mark.parametrize(
    ("membership", "files", "cpus"),
    [
        ("0::/\n", {"cpu.max": "max 100000\n"}, 64),
        ("0::/\n", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/a/b\n", {"a/cpu.max": "50000 100000\n", "a/b/cpu.max": "max 100000\n"}, 1),
        ("3:cpu,cpuacct:/x\n", {"cpu/cpu.cfs_quota_us": "400000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 4),
        ("3:cpu:/\n", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 64),
    ],
)
def test_a_containers_cpu_quota_bounds_the_threads(container, membership, files, cpus):
    container(membership, files)
    assert resources.thread_count() == cpus


@pytest.mark.parametrize(
    ("membership", "folder", "limit", "held"),
    [
        ("0::/job\n", "job", "memory.max", "anon"),
        ("4:memory:/job\n", "memory/job", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_containers_memory_limit_counts_what_its_processes_hold(container, membership, folder, limit, held):
    stat = f"{held} {2**36}\nfile {2**27}\n"
    container(membership, {f"{folder}/{limit}": f"{2**36 + 2**28}\n", f"{folder}/memory.stat": stat})
    assert resources.free_memory() == 2**28


@pytest.mark.parametrize("imports", ["gistools, numpy, pyarrow", "numpy, pyarrow, gistools"])
def test_the_setting_bounds_the_libraries(imports):
    script = (
        f"import {imports}, os, threadpoolctl; pools = threadpoolctl.threadpool_info();"
        "print(max(p['num_threads'] for p in pools), pyarrow.cpu_count(), os.environ['GDAL_NUM_THREADS'])"
    )
    env = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    env |= {"GISTOOLS_THREADS": "1", "GDAL_NUM_THREADS": "ALL_CPUS"}
    assert subprocess.check_output([sys.executable, "-c", script], text=True, env=env).split() == ["1"] * 3


def test_nothing_asks_gdal_for_every_cpu():
    package = Path(resources.__file__).parent
    assert [
        file.name for file in package.rglob("*.py") if "all_cpus" in file.read_text("utf-8").lower()
    ] == []
