"""`score` on the real national store, with generated rivers, clay and flood zones added."""

from __future__ import annotations

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks import france
from benchmarks.harness import DATA, Row, measure, module

REACHES, CLAY_POLYGONS, HUGE, ZONES = 3_000_000, 120_000, 12, 150_000


def places(rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Random points in France, and their departments."""
    departments = gpd.read_file(f"/vsigzip/{DATA}/france/communes/departements.geojson.gz").to_crs(2154)
    drawn = departments.sample_points(count // len(departments) + 1, rng=rng)
    xy, owner = shapely.get_coordinates(drawn, return_index=True)
    keep = rng.permutation(len(xy))[:count]
    return xy[keep], departments["code"].to_numpy()[owner[keep]]


def write_reaches(path: Path, rng: np.random.Generator) -> None:
    """Rivers of 30 reaches, each of 12 vertices about 25 m apart."""
    for batch in range(10):
        starts = places(rng, REACHES // 300)[0]
        heading = rng.uniform(0, 7, (len(starts), 1)) + rng.normal(0, 0.15, (len(starts), 331)).cumsum(axis=1)
        courses = starts[:, None] + 25 * np.stack([np.cos(heading), np.sin(heading)], axis=-1).cumsum(axis=1)
        reaches = courses[:, np.arange(30)[:, None] * 11 + np.arange(12)].reshape(-1, 12, 2)
        widths = rng.choice(["0_5", "5_15", "15_50", "50"], len(starts), p=[0.85, 0.1, 0.04, 0.01]).repeat(30)
        frame = gpd.GeoDataFrame({"ClasseLargeurTH": widths}, geometry=shapely.linestrings(reaches), crs=2154)
        frame.to_file(path, layer="TronconHydrographique", mode="a" if batch else "w")


def blobs(rng: np.random.Generator, centres: np.ndarray, radius: float, vertices: int) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    waves = 2 ** np.arange(1, int(np.log2(vertices)) - 1)
    ripple = sum(np.sin(wave * angles + rng.uniform(0, 7, (len(centres), 1))) / wave**0.7 for wave in waves)
    radii = radius * (0.75 + 0.15 * ripple)
    return shapely.polygons(
        centres[:, None] + radii[..., None] * np.column_stack([np.cos(angles), np.sin(angles)])
    )


def write_clay(path: Path, rng: np.random.Generator) -> None:
    """Polygons that do not overlap, as on the official map; twelve have 200,000 vertices."""
    huge = np.array(
        [(x, y) for x in range(480_000, 840_000, 90_000) for y in (6_450_000, 6_600_000, 6_750_000)]
    )
    xy, departments = places(rng, CLAY_POLYGONS * 2)
    xy = (xy / 1200).round() * 1200
    free = ~pd.DataFrame(xy).duplicated().to_numpy() & (
        np.hypot(*(xy[:, None] - huge).T).min(axis=0) > 41_000
    )
    keep = np.flatnonzero(free)[:CLAY_POLYGONS]
    shapes = np.concatenate([blobs(rng, huge, 40_000, 200_000), blobs(rng, xy[keep[HUGE:]], 590, 128)])
    fields = {"DPT": departments[keep], "NIVEAU": rng.integers(1, 4, len(keep))}
    gpd.GeoDataFrame(fields, geometry=shapes, crs=2154).to_file(path)


def write_zones(path: Path, rng: np.random.Generator) -> None:
    """Flood zones in three scenarios nested as on the official maps."""
    centres = places(rng, ZONES // 3)[0]
    shapes = np.concatenate([blobs(rng, centres, radius, 64) for radius in (200, 400, 600)])
    scenario = np.repeat(["frequent", "medium", "extreme"], len(centres))
    gpd.GeoDataFrame({"scenario": scenario}, geometry=shapes, crs=2154).to_file(path)


def run(work: Path) -> list[Row]:
    rng, more = np.random.default_rng(0), {}
    writers = {"topage": write_reaches, "clay": write_clay, "flood_zones": write_zones}
    for key, write in writers.items():
        more[key] = work / f"generated-{key}.gpkg"
        if not more[key].exists():
            write(more[key], rng)
    store = france.store(work, "france-generated", **more)
    million, ours = france.sites(work, 1), work / "ours.parquet"
    measure(france.score(france.OFFICES, store, ours))  # writes the search indexes
    cost = measure(france.score(million, store, ours), repeat=3)
    _check(gpd.read_parquet(ours).head(100).to_crs(2154), more)
    peer = measure(module("france_peer", million, store, work / "peer.parquet"))
    note = "distances and clay agree with shapely; the script reads the terrain alone"
    return [Row("`score`, 1 million, with rivers, clay and zones", cost, "rasterio and numpy", peer, note)]


def _check(scored: gpd.GeoDataFrame, sources: dict[str, Path]) -> None:
    scored = scored.dropna(subset="dist_topage_m")
    for point, distance in zip(scored.geometry, scored["dist_topage_m"], strict=True):
        near = gpd.read_file(sources["topage"], bbox=point.buffer(distance + 1).bounds)
        np.testing.assert_allclose(near.distance(point).min(), distance, atol=0.01)
    levels = scored.sjoin(gpd.read_file(sources["clay"]), how="left")["NIVEAU"].groupby(level=0).max()
    np.testing.assert_array_equal(scored["clay_exposure"].fillna(0), levels.fillna(0))
