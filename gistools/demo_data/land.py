"""What covers the invented valley: towns, communes, land cover and clay."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from rasterio import features
from scipy import ndimage
from scipy.spatial import KDTree

from gistools.demo_data import ground
from gistools.demo_data.ground import CELL, EAST, NORTH, SOUTH, WEST, Field, cells_at
from gistools.demo_data.relief import Relief

_STEMS = (
    "Aune Bleue Brise Chante Clair Coudre Fauve Grise Houle Joli Lise Mire Noire Orme Ronce Sauge "
    "Tremble Vire"
)
_ENDINGS = "fosse lande rive saule brune motte chaume vigne"
# Share of the way down the main river or its tributary, and radius in metres.
_TOWNS = ((0, 0.56, 1500), (0, 0.27, 950), (0, 0.8, 800), (1, 0.45, 750))


@dataclass(frozen=True)
class Land:
    communes: gpd.GeoDataFrame  # code, name, department, x and y of the village
    built: Field  # 0 in open country, 1 in a town centre
    industry: np.ndarray
    water: np.ndarray
    cover: np.ndarray  # Corine's class index, 1 to 44
    clay: np.ndarray  # exposure, 0 to 3


def generate_land(random: np.random.Generator, relief: Relief) -> Land:
    rivers = [course.line.buffer(course.width_m / 2 + 10) for course in relief.watercourses[:2]]
    water = features.rasterize(rivers, relief.heights.shape, transform=ground.TRANSFORM).astype(bool)
    places, radii = _settlements(random, relief)
    x, y = ground.centres()
    warped = np.dstack([x + 260 * ground.noise(random, 2200), y + 260 * ground.noise(random, 2200)])
    communes = _communes(random, relief, places, warped)

    built, ragged = np.zeros_like(x), np.exp(0.3 * ground.noise(random, 1100)).clip(0.65)
    for place, radius in zip(places, radii, strict=True):
        row, column = cells_at(*place[:, None])
        reach = int(3 * radius / CELL)
        near = np.s_[max(row[0] - reach, 0) : row[0] + reach, max(column[0] - reach, 0) : column[0] + reach]
        distance = np.hypot(x[near] - place[0], y[near] - place[1]) * ragged[near]
        built[near] += min(radius / 900, 1) ** 0.5 * np.exp(-((distance / radius) ** 2))
    built = (built * np.exp(0.3 * ground.noise(random, 700))).clip(0, 1)
    # People have long kept off the lowest ground; factories have not.
    low = relief.above_river < 1.5
    fringe = ndimage.gaussian_filter(built, 14) > 0.13
    industry = fringe & (built < 0.4) & (ground.noise(random, 1500) + (relief.above_river < 6) > 1.9) & ~water
    built = np.where(low, 0.55 * built, built) * ~water

    slope = np.hypot(*np.gradient(relief.heights, CELL))
    woods = ground.noise(random, 3500) + 22 * ndimage.gaussian_filter(slope, 3)
    mixed = ground.noise(random, 2500) > 0.9
    cover = np.select(
        [
            water,
            industry,
            built > 0.75,
            built > 0.2,
            relief.above_river < 4,
            (woods > 1.5) & mixed,
            woods > 1.5,
            mixed,
        ],
        [40, 3, 1, 2, 18, 25, 23, 20],
        12,
    )
    # Clay lies in level beds, which the valleys cut through; the flood plain is silt.
    beds = np.cos((ndimage.gaussian_filter(relief.heights, 3) - 128) / 17) + 0.75 * ground.noise(
        random, 11_000
    )
    beds += 1.3 * (x - WEST) / (EAST - WEST) - 0.9
    clay = np.where(relief.above_river < 4, 1, np.digitize(beds, [-0.45, 0.3, 1.15]))
    return Land(communes, built, industry, water, features.sieve(cover.astype(np.uint8), 40), clay)


def _settlements(random: np.random.Generator, relief: Relief) -> tuple[Field, Field]:
    """The centre and radius of each town, then of villages at least 2.7 km apart."""
    banks = [
        relief.watercourses[river].line.interpolate(share, normalized=True) for river, share, _ in _TOWNS
    ]
    places = [np.array([bank.x + 150, bank.y + 420]) for bank in banks]
    for candidate in random.uniform((WEST, SOUTH), (EAST, NORTH), (900, 2)):
        dry = relief.above_river[cells_at(*candidate[:, None])][0] > 2.5
        if dry and np.hypot(*(np.array(places) - candidate).T).min() > 2700:
            places.append(candidate)
    villages = random.lognormal(np.log(260), 0.3, len(places) - len(_TOWNS))
    return np.array(places), np.append([radius for _, _, radius in _TOWNS], villages)


def _communes(random: np.random.Generator, relief: Relief, places: Field, warped: Field) -> gpd.GeoDataFrame:
    """Land goes to the nearest village, seldom across the main river. Those at the edge are left out."""
    river = shapely.get_coordinates(relief.watercourses[0].line)
    south = shapely.Polygon([*river, (WEST, SOUTH), (EAST, SOUTH)])
    bank = features.rasterize([south], relief.heights.shape, transform=ground.TRANSFORM)
    villages = KDTree(np.column_stack([places, 2600.0 * bank[cells_at(*places.T)]]))
    _, owner = villages.query(np.dstack([warped, 2600.0 * bank]))
    polygons, owners = ground.outlines(owner, 700)
    shapes = gpd.GeoDataFrame({"place": owners}, geometry=polygons, crs=2154).dissolve("place")
    shapes = shapes[shapes.within(shapely.box(WEST + 1, SOUTH + 1, EAST - 1, NORTH - 1))]

    names = [stem + ending for stem in _STEMS.split() for ending in _ENDINGS.split()]
    names = [
        f"{name}-sur-Sérande" if index < 3 else name for index, name in enumerate(random.permutation(names))
    ]
    x, y = places[shapes.index].T
    shapes = shapes.assign(name=np.array(names)[shapes.index], x=x, y=y)
    shapes = shapes.assign(department=np.where(x < WEST + 23_000, "37", "36")).sort_values("name")
    # No real commune of these departments has a number above 900.
    number = 901 + shapes.groupby("department").cumcount()
    return shapes.assign(code=shapes["department"] + number.astype(str)).sort_values(
        "code", ignore_index=True
    )
