"""Our projections and our GeoJSON writer against pyproj and pyogrio, in CPU time of the whole process."""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, measure, module

_CHUNK = 100_000
# Name, the peer, and the numbers of rows.
_JOBS = {
    "lambert93": ("Degrees to Lambert-93", "pyproj", (1_000, 5_000_000)),
    "lambert2": ("Lambert-93 to Lambert II", "pyproj", (1_000, 5_000_000)),
    "geojson": ("Write GeoJSON, 30 columns", "pyogrio", (1_000, 100_000)),
}


def run(work: Path) -> list[Row]:
    rows = []
    for job, (title, peer_name, sizes) in _JOBS.items():
        for size in sizes:
            ours, peer = (
                measure(module("formats", job, side, str(size), work), repeat=3 if size == sizes[0] else 1)
                for side in ("ours", "peer")
            )
            note = f"CPU: {ours.cpu_seconds:.2f} s against {peer.cpu_seconds:.2f} s"
            rows.append(Row(f"{title}, {size:,} points", ours, peer_name, peer, note))
    return rows


def _by_chunk(project: Callable[..., object], x: np.ndarray, y: np.ndarray) -> None:
    for start in range(0, len(x), _CHUNK):
        project(x[start : start + _CHUNK], y[start : start + _CHUNK])


def _run_one(job: str, ours: bool, size: int, work: Path) -> None:
    # Both sides load pandas and Arrow, as any command that reads a portfolio does.
    import pandas as pd
    import pyarrow as pa

    from gistools.formats.geometry import LAMBERT93, WGS84, Geometry, transformer

    rng = np.random.default_rng(0)
    x, y = rng.uniform(-1, 7, size), rng.uniform(43, 50, size)
    if job == "lambert93":
        from gistools.portfolio.lambert import to_lambert93

        _by_chunk(to_lambert93 if ours else transformer(WGS84, LAMBERT93).transform, x, y)
    elif job == "lambert2":
        from gistools.sources.mesh import to_lambert2

        project = to_lambert2 if ours else transformer(LAMBERT93, "EPSG:27572").transform
        _by_chunk(project, 400_000 + 80_000 * x, 1_800_000 + 103_000 * y)
    else:
        columns = {f"number_{n}": rng.random(size).round(4) for n in range(24)}
        frame = pd.DataFrame(columns | {f"text_{n}": rng.choice(["low", "élevé"], size) for n in range(6)})
        points, path = Geometry(x, y, WGS84), work / "formats.geojson"
        if ours:
            from gistools.formats.sinks import open_sink

            with open_sink(path) as sink:
                sink.write(frame, points)
        else:
            import pyogrio

            table = pa.table(frame).append_column("geometry", points.wkb())
            pyogrio.write_arrow(table, path, geometry_name="geometry", geometry_type="Point", crs=WGS84)
        path.unlink()


if __name__ == "__main__":
    _run_one(sys.argv[1], sys.argv[2] == "ours", int(sys.argv[3]), Path(sys.argv[4]))
