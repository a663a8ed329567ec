"""The terrain build against RichDEM's fill and D8 accumulation alone, then on ten times as many cells."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path

import numpy as np
import rasterio

from benchmarks.harness import DATA, GISTOOLS, Cost, Row, measure, module

DEM = DATA / "benchmark" / "dem_75m_4000x4000.tif"
MANTES = np.s_[1260:1340, 1030:1110]  # on the Seine, above the estuary that we treat as sea
LARGE_SIDE = 12_650  # 160 million cells


def run(work: Path) -> list[Row]:
    store, answer = work / "terrain-store", work / "terrain-peer.txt"
    _build(DEM, store)  # compiles the kernels if need be
    ours = _build(DEM, store, repeat=3)
    peer = measure(module("terrain", DEM, answer), repeat=3)
    with rasterio.open(store / "terrain" / "upstream_km2.tif") as upstream:
        seine = float(upstream.read(1)[MANTES].max())
    expected = float(answer.read_text())
    if abs(seine / expected - 1) > 0.02:
        raise RuntimeError(f"the Seine drains {seine:,.0f} km² here, {expected:,.0f} for RichDEM")
    agreement = (
        f"{ours.cpu_seconds:.1f} s of CPU against {peer.cpu_seconds:.1f}; "
        f"the Seine at Mantes drains {seine:,.0f} km² against {expected:,.0f}"
    )

    large = _build(_mirrored(work / "dem-160-million.tif"), store)
    shutil.rmtree(store)
    return [
        Row("Terrain layers, 16 million cells", ours, "RichDEM fill and accumulation", peer, agreement),
        Row("Terrain layers, 160 million cells", large, note=f"{large.seconds / ours.seconds:.1f}× the time"),
    ]


def _build(dem: Path, store: Path, repeat: int = 1) -> Cost:
    recipe = store.with_suffix(".toml")
    recipe.write_text(f"[sources]\ndem = '{dem.resolve().as_posix()}'\n", encoding="utf-8")
    return measure(
        [GISTOOLS, "build", recipe, "-o", store],
        repeat=repeat,
        before=lambda: shutil.rmtree(store, ignore_errors=True),
    )


def _mirrored(path: Path) -> Path:
    """The real grid reflected until it is large. Facing valleys close into vast lakes, a hard case."""
    if not path.exists():
        with rasterio.open(DEM) as small:
            heights = np.pad(small.read(1), (0, LARGE_SIDE - small.width), mode="symmetric")
            profile = small.profile | {"width": LARGE_SIDE, "height": LARGE_SIDE}
        with rasterio.open(path, "w", **profile) as large:
            large.write(heights, 1)
    return path


def _peer(dem: str, answer: str) -> None:
    import richdem

    with rasterio.open(dem) as source:
        heights = source.read(1, out_dtype="float32")
        grid = richdem.rdarray(heights, no_data=source.nodata, geotransform=source.transform.to_gdal())
        cell_km2 = source.res[0] * source.res[1] / 1e6
    richdem.FillDepressions(grid, epsilon=True, in_place=True)
    Path(answer).write_text(str(float(richdem.FlowAccumulation(grid, method="D8")[MANTES].max()) * cell_km2))


if __name__ == "__main__":
    _peer(*sys.argv[1:])
