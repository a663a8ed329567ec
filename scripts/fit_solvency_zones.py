"""Fit the classifier that gives a zone to a site known only by its position, and measure its error.

Usage: python -m scripts.fit_solvency_zones DATA

A position takes the zone of the nearest centre. The centres are placed by learning vector quantisation
(Kohonen, 1990), here by gradient descent on the softmax of squared distances. Distances are in km.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from sklearn.cluster import KMeans

from gistools import catalogue
from gistools.actuarial.solvency.zones import OUTSIDE, zones_at
from gistools.formats.geometry import Floats
from scripts.national_data import write_communes

PER_ZONE, ABROAD, STEPS = 28, 420, 300
BOX = (20_000, 5_960_000), (1_330_000, 7_200_000)
HEADER = """\
# Fitted by scripts/fit_solvency_zones.py on Admin Express 2018 (IGN, Licence Ouverte) and INSEE's census.
# A position takes the zone of the nearest centre, in km of Lambert-93. Zone 96 is abroad or at sea.
"""


def sample(communes: gpd.GeoDataFrame, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Points spread by area, with more where people live, and a belt around France."""
    people = communes.sample(
        150_000, replace=True, weights="population", random_state=random
    ).bounds.to_numpy()
    xy = np.vstack([random.uniform(*BOX, (700_000, 2)), random.uniform(people[:, :2], people[:, 2:])])
    point, commune = communes.sindex.query(shapely.points(xy), predicate="intersects")
    zone = np.full(len(xy), OUTSIDE)
    zone[point] = communes["zone"].to_numpy()[commune]
    # Harbours and beaches lie just outside the outlines, so the first kilometres teach nothing.
    away = KDTree(xy[zone != OUTSIDE]).query(xy, distance_upper_bound=40_000)[0]
    kept = (zone != OUTSIDE) | ((away > 4000) & np.isfinite(away))
    return xy[kept] / 1000, zone[kept]


def fit(xy: Floats, zone: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    counts = {own: ABROAD if own == OUTSIDE else PER_ZONE for own in np.unique(zone)}
    models = [
        KMeans(count, n_init=1, random_state=0).fit(xy[zone == own][::3]) for own, count in counts.items()
    ]
    centres = np.vstack([model.cluster_centers_ for model in models])
    labels, scale = np.repeat(list(counts), list(counts.values())), np.zeros_like(centres)
    for step, softness in enumerate(np.geomspace(20, 3, STEPS)):
        batch = random.integers(len(xy), size=60_000)
        distance, near = KDTree(centres).query(xy[batch], 5)
        odds = np.exp((distance[:, :1] ** 2 - distance**2) / softness)
        chance, right = odds / odds.sum(axis=1, keepdims=True), labels[near] == zone[batch, None]
        pull = chance * (right - (chance * right).sum(axis=1, keepdims=True))
        gradient = np.zeros_like(centres)
        np.add.at(gradient, near, pull[..., None] * (xy[batch, None] - centres[near]))
        scale = 0.9 * scale + 0.1 * gradient**2
        centres += 0.6 * (1 - step / STEPS) * gradient / (np.sqrt(scale) + 1e-6)
    return centres, labels


def main(data: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        communes = gpd.read_file(write_communes(data, Path(folder) / "communes.gpkg"))
    communes["zone"] = communes["code"].str[:2].replace({"2A": "20", "2B": "20"}).astype(int)
    random = np.random.default_rng(0)
    centres, labels = fit(*sample(communes, random), random)
    # Small islands draw too few points to earn a centre.
    towns = shapely.get_coordinates(communes.representative_point()) / 1000
    lost = labels[KDTree(centres).query(towns)[1]] == OUTSIDE
    centres, labels = np.vstack([centres, towns[lost]]), np.append(labels, communes["zone"][lost])
    lines = [f"{zone} = {centres[labels == zone].round(1).tolist()}\n" for zone in np.unique(labels)]
    (catalogue.FOLDER / "solvency/zones.toml").write_text(HEADER + "".join(lines), encoding="utf-8")

    offices = pd.read_csv(data / "points/laposte_poincont2.csv", sep=";", usecols=["Longitude", "Latitude"])
    points = gpd.points_from_xy(offices["Longitude"], offices["Latitude"], crs=4326).to_crs(2154)
    point, commune = communes.sindex.query(points, predicate="intersects")
    found = zones_at(points.x[point], points.y[point])[:, 0]
    wrong, lost = found != communes["zone"].to_numpy()[commune], found == OUTSIDE
    print(f"Of {len(point):,} post offices, {wrong.mean():.2%} get another zone, {lost.mean():.2%} none")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
