"""An invented portfolio, with the few bad rows that every real one has."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pyproj import Transformer
from rasterio import features
from scipy import ndimage

from gistools.demo_data import ground
from gistools.demo_data.land import Land

SITES = 4000
# Line, median sum insured, spread of its logarithm, share of contents, share of business interruption.
_KINDS = pd.DataFrame.from_dict(
    {
        "house": ("Home", 260e3, 0.35, 0.2, 0.0),
        "flat": ("Home", 150e3, 0.35, 0.25, 0.0),
        "commercial": ("Business", 520e3, 0.7, 0.3, 0.15),
        "industrial": ("Industry", 1900e3, 0.8, 0.35, 0.2),
        "agricultural": ("Farm", 600e3, 0.55, 0.3, 0.05),
    },
    orient="index",
    columns=["line", "median", "spread", "contents", "interruption"],
)


def generate_sites(random: np.random.Generator, land: Land) -> pd.DataFrame:
    shapes = zip(land.communes.geometry, land.communes.index, strict=True)
    commune = features.rasterize(shapes, land.built.shape, fill=-1, transform=ground.TRANSFORM, dtype="int32")
    inside = ndimage.binary_erosion(commune >= 0, iterations=2) & ~land.water
    density = (land.built**1.3 + 0.05 * land.industry + 0.0035) * inside
    cell = random.choice(density.size, SITES, p=density.ravel() / density.sum())
    x, y = (centre.ravel()[cell] + random.uniform(-24, 24, SITES) for centre in ground.centres())
    longitude, latitude = Transformer.from_crs(2154, 4326, always_xy=True).transform(x, y)

    built, draw = land.built.ravel()[cell], random.random(SITES)
    kind = np.select(
        [
            land.industry.ravel()[cell] & (draw < 0.6),
            (built < 0.03) & (draw < 0.45),
            draw < 0.14 * built,
            draw < 0.5 * built**2,
        ],
        ["industrial", "agricultural", "commercial", "flat"],
        "house",
    )
    usual = _KINDS.loc[kind].reset_index(drop=True)
    sites = pd.DataFrame(
        {
            "policy_id": [f"DEMO-{number:04d}" for number in range(1, SITES + 1)],
            "town": land.communes["name"].to_numpy()[commune.ravel()[cell]],
            "longitude": longitude.round(6),
            "latitude": latitude.round(6),
            "line": usual["line"],
            "building_type": kind,
            "floors": np.where(kind == "flat", random.integers(1, 6, SITES), 0),
            "sum_insured": random.lognormal(np.log(usual["median"]), usual["spread"]).round(-3).astype(int),
            "contents_share": (usual["contents"] * random.uniform(0.6, 1.4, SITES)).round(2),
            "bi_share": usual["interruption"],
        }
    )
    position = ["longitude", "latitude"]
    faulty = random.choice(np.arange(20, SITES), 14, replace=False)
    sites.loc[faulty[:12], position] = np.nan
    sites.loc[faulty[12:], position] += 0.9  # beyond every layer
    return sites
