"""Depths of flood water: the classes of TRI maps by scenario, and rasters by return period."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue, progress
from gistools.errors import InputError
from gistools.language import noted, tr
from gistools.sources.flood_classes import KINDS, SCENARIOS
from gistools.store.families import _flood_depth_rasters as rasters
from gistools.store.families.flood_zones import open_outlines, open_zones, scenario_of, write_outlines
from gistools.store.family import BuildContext, Built, Lookup, Points
from gistools.store.polygon_parts import PartLocator, PartWriter
from gistools.store.store import Store

if TYPE_CHECKING:
    import geopandas as gpd

    from gistools.sources.flood_maps import Reading

_DEEPEST_CM = 3000
_DIKES_YEARS = 100  # few are built to hold a rarer flood


class ClassRule(catalogue.Record, frozen=True):
    widest_m: float
    above_open_m: float


def build(context: BuildContext) -> Built | None:
    built = _build_classes(context)
    if source := context.sources.get("flood_depth"):
        layers, built.parameters["rasters"] = rasters.write_rasters(context, source)
        built.layers |= layers
        if any(years < _DIKES_YEARS for _, _, years, _ in built.parameters["rasters"]):
            progress.log.warning(
                tr(
                    "Where the rasters show water, their depths replace the model's annual loss. If they "
                    "ignore dikes, as JRC's do, it may be many times too high: set "
                    "flood.depth_defences_years in --assumptions, or leave `flood_depth` out."
                )
            )
        if not built.layers:
            progress.log.warning(tr("No flood depth lies within the area of the recipe."))
    return built if built.layers else None


def _build_classes(context: BuildContext) -> Built:
    from gistools.formats.rasters import RASTER_SUFFIXES
    from gistools.sources import flood_maps

    layers = flood_maps.without_copies(
        [each for s in context.sources.values() for each in flood_maps.map_layers(s)]
    )
    wanted = [layer for layer in layers if layer.role == "depths"]
    source = context.sources.get("flood_depth")
    for entry in source.entries if source else []:
        own = flood_maps.map_layers(entry)
        if any(layer.role == "depths" for layer in own) or entry.having(*RASTER_SUFFIXES):
            continue
        wanted += [layer for layer in own if layer.role == "plain"]
        if any(layer.role == "zones" for layer in own):
            progress.log.warning(tr("{label} has flood zones, but no depth classes.", label=entry.label))
        elif not any(layer.role in ("plain", "study") for layer in own):
            cure = tr("Give a TRI delivery with its `iso_ht` layers, or rasters of depths in metres.")
            raise InputError(entry.label, tr("it holds no flood depth"), cure)

    reading = flood_maps.Reading(context.area)
    writers = {s: PartWriter(context.folder / f"flood_depth_{s}_m.gpkg", _labels) for s in SCENARIOS}
    mapped: dict[str, set[tuple[str, str]]] = {scenario: set() for scenario in SCENARIOS}
    for done, layer in enumerate(wanted):
        progress.report(tr("Building flood_depth"), done, len(wanted))
        for classes in flood_maps.read_depths(layer, reading):
            for scenario, part in _with_depths(classes, context.store, reading).groupby("flood_zone"):
                columns = {"depth_m": f"flood_depth_{scenario}_m", "flood_zone_kind": "flood_depth_kind"}
                writers[scenario].add(
                    part[[*columns, "lowest_m", "highest_m", "geometry"]].rename(columns=columns)
                )
                mapped[scenario] |= {(layer.delivery, map_id) for map_id in part["map_id"].unique()}
    reading.say()
    built = Built({}, {"parts": {}, "rasters": []})
    for scenario, writer in writers.items():
        if written := writer.close():
            built.layers[writer.path.stem] = written
            built.parameters["parts"][scenario] = writer.parts
            outlines = flood_maps.read_study_areas(layers, mapped[scenario], context.area)
            built.layers |= write_outlines(context.folder, f"flood_depth_{scenario}_areas", outlines)
    return built


def _with_depths(classes: gpd.GeoDataFrame, store: Store, reading: Reading) -> gpd.GeoDataFrame:
    """The middle of each class. The top one may be written as 2 to 10 m, or to 9999: it has no middle."""
    rule = catalogue.read(ClassRule, "flood/depth", "classes")
    lowest, width = classes["lowest_m"], classes["highest_m"] - classes["lowest_m"]
    depth = (lowest + (width / 2).where(width.between(0, rule.widest_m), rule.above_open_m)).round(2)
    usable = (lowest >= 0) & (depth * 100 <= _DEEPEST_CM)
    reading.count(noted("depth classes without a plausible depth in metres"), ~usable)
    withdrawn = classes["withdrawn"].to_numpy(bool, copy=True)
    if withdrawn.any() and store.has("flood_zones"):
        # Where the zone itself is still in force, an old class is better than no depth.
        inside = classes[withdrawn].representative_point()
        zone = scenario_of(open_zones(store)(inside.x.to_numpy(), inside.y.to_numpy()))
        withdrawn[withdrawn] = (zone < 0) | (
            zone > pd.Index(SCENARIOS).get_indexer(classes["flood_zone"][withdrawn])
        )
    reading.count(noted("depth classes withdrawn from their map"), withdrawn)
    return classes.assign(depth_m=depth)[usable & ~withdrawn]


def _labels(classes: pd.DataFrame) -> NDArray[np.integer]:
    """Where classes overlap the lowest label wins, which is the deepest."""
    centimetres = (classes.filter(regex=r"^flood_depth_\w+_m$").iloc[:, 0] * 100).round().to_numpy(int)
    return (_DEEPEST_CM - centimetres) * len(KINDS) + pd.Index(KINDS).get_indexer(classes["flood_depth_kind"])


def open_lookup(store: Store) -> Lookup:
    parameters = store.parameters("flood_depth")
    classes = {
        scenario: (
            PartLocator(store.file(f"flood_depth_{scenario}_m"), parts, _labels),
            open_outlines(store, f"flood_depth_{scenario}_areas"),
        )
        for scenario, parts in parameters["parts"].items()
    }
    from_rasters = rasters.open_rasters(store, parameters["rasters"]) if parameters["rasters"] else None

    def lookup(points: Points) -> dict[str, Any]:
        depths, kind = {}, np.full(len(points), -1, dtype=np.int8)
        zone = (
            points.values["flood_zone"].codes if "flood_zone" in points.values else np.full(len(points), -1)
        )
        for scenario, (locator, studied) in classes.items():
            label = locator(points.x, points.y)
            # Classes may cover only part of a zone: the rest of it is flooded to an unknown depth.
            flooded = (kind >= 0) | ((zone >= 0) & (zone <= SCENARIOS.index(scenario)))
            elsewhere = np.where(studied(points) & ~flooded, 0, np.nan)
            depths[scenario] = np.where(label < 0, elsewhere, (_DEEPEST_CM - label // len(KINDS)) / 100)
            kind = np.where((kind < 0) & (depths[scenario] > 0), label % len(KINDS), kind)
        values: dict[str, Any] = {}
        if from_rasters:
            found = from_rasters(points, kind < 0)
            wet, unknown = found.kind >= 0, np.full(len(points), np.nan)
            for scenario in {*depths, *found.depths}:
                own, other = depths.get(scenario, unknown), found.depths.get(scenario, unknown)
                depths[scenario] = np.where(wet | np.isnan(own), other, own)
            kind, values["flood_depth_curve"] = np.where(wet, found.kind, kind), found.curve
        points.flags.add("outside:flood_depth", np.isnan(list(depths.values())).any(axis=0))
        values["flood_depth_kind"] = pd.Categorical.from_codes(kind, KINDS)
        return values | {f"flood_depth_{scenario}_m": depth for scenario, depth in depths.items()}

    return lookup
