"""How many threads and how much memory the toolkit may take, within a container's limits."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_THREAD_SETTINGS = (
    "GDAL_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS", "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "ARROW_IO_THREADS",
)  # fmt: skip


def thread_count() -> int:
    """`GISTOOLS_THREADS`, or else one for each CPU that this process may use."""
    asked = os.environ.get("GISTOOLS_THREADS", "").strip()
    return int(asked) if asked.isdecimal() and int(asked) else _usable_cpus()


def limit_library_threads() -> None:
    """Hold GDAL, Arrow and the numeric libraries to `thread_count`, whether or not they are loaded yet."""
    most = thread_count()
    if most >= (os.cpu_count() or 1):
        return
    for name in _THREAD_SETTINGS:
        own = os.environ.get(name, "")
        if name in os.environ or name != "GDAL_NUM_THREADS":  # GDAL takes one thread unless told
            os.environ[name] = str(min(int(own), most) if own.isdecimal() and int(own) else most)
    if arrow := sys.modules.get("pyarrow"):
        arrow.set_cpu_count(min(arrow.cpu_count(), most))
    if "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(int(os.environ["OMP_NUM_THREADS"]))


def free_memory() -> int:
    """Bytes that this process may still take, within the limits of its container or shell."""
    import psutil

    limits, used = [psutil.virtual_memory().available], psutil.Process().memory_info()
    for folder in _cgroups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()) - max(_held(folder), used.rss))
    if sys.platform == "linux":
        address_space = psutil.Process().rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - used.vms)
    return max(min(limits), 0)


def _held(folder: Path) -> int:
    """What a group's processes hold, without the file cache, which gives way."""
    with suppress(OSError, ValueError):
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return int(counts.get("anon") or counts.get("total_rss") or 0)
    return 0


@cache
def _usable_cpus() -> int:
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _cgroups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if quota > 0:
                    counts.append(math.ceil(quota / period))
    return min(counts)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's Linux control groups, versions 1 and 2, and of those above them."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text("utf-8", "replace").splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(group.lstrip("/"))
                yield from (_CGROUPS / (controllers and controller) / path for path in [own, *own.parents])
