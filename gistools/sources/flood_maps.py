"""The layers of official flood maps: Floods Directive deliveries (TRI), prevention plans, plain polygons."""

from __future__ import annotations

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from numpy.typing import ArrayLike
from pyogrio.errors import DataLayerError, DataSourceError

from gistools import progress
from gistools.errors import InputError
from gistools.formats.column_names import find_column, require_column
from gistools.formats.gdal_path import gdal_path
from gistools.formats.geometry import transformer
from gistools.formats.numbers import to_numbers
from gistools.formats.vectors import LAMBERT_93, VECTOR_SUFFIXES, Bounds, valid_polygons
from gistools.language import noted, tr
from gistools.sources import flood_classes
from gistools.sources.features import read_features
from gistools.sources.flood_classes import FUTURE, KINDS, SCENARIOS, plain
from gistools.sources.source import Source

_FRANCE = (60_000.0, 6_020_000.0, 1_280_000.0, 7_140_000.0)
_BATCH_BYTES = 32 * 2**20
_IDS = ("id_tri", "id_gaspar", "codeproced", "codeprocedure")
_DEPTH = ("ht_min", "depth", "depth_m", "hauteur", "profondeur")
_FIELDS = (*flood_classes.FIELDS, *_IDS, *_DEPTH, "ht_max", "id_carte", "datentree", "datsortie")
# The first pattern that a layer's name matches gives its role.
_ROLES = {
    "sheets": r"carte (inond|risq)",
    "depths": r"iso ht",
    "zones": r"\binondable (0\d|for|moy|mcc|fai|s\b)|alea synt|zone ?alea|zone ?danger",
    "rules": r"zone ?reg",
    "study": r"\btri s( \w{2,3})?$|limite ?tri|\bperimetre\b",
    "other": r"^n (tri |\w+ )?.*\b(enjeu|commune|quartier|ecoul|iso|soust|suralea|ouv|champ|cote|document)\b",
}


@dataclass(frozen=True)
class MapLayer:
    entry: Source
    file: Path
    layer: str | None
    name: str  # of the layer or else of the file, made plain
    role: str  # a key of _ROLES, or "plain"

    @property
    def delivery(self) -> str:
        return str(self.file if self.layer else self.file.parent)


@dataclass
class Reading:
    """What one pass over the maps has met."""

    area: Bounds | None
    left_out: Counter[str] = field(default_factory=Counter)
    repaired: int = 0

    def count(self, reason: str, where: ArrayLike) -> None:
        if count := int(np.count_nonzero(where)):
            self.left_out[reason] += count

    def say(self) -> None:
        for reason, count in self.left_out.items():
            progress.log.warning(
                tr("Left out of the flood maps: {reason} ({count:,}).", reason=tr(reason), count=count)
            )
        if self.repaired:
            progress.log.info(tr("Invalid flood polygons repaired: {repaired:,}.", repaired=self.repaired))


def map_layers(source: Source, required: bool = False) -> list[MapLayer]:
    """Every vector layer of the source. With `required`, an entry that has none is an error."""
    found = []
    for entry in source.entries or [source]:
        layers = [layer for file in _vector_files(entry) for layer in _layers_of(entry, file)]
        if required and not layers:
            cure = tr("Give a TRI delivery, a prevention plan, or polygons. Rasters go under `flood_depth`.")
            raise InputError(entry.label, tr("this is not a vector layer"), cure)
        if entry.layer and layers:
            names = ", ".join(layer.layer or layer.file.stem for layer in layers)
            layers = _chosen(layers, plain(entry.layer))
            if not layers:
                raise InputError(
                    entry.label,
                    tr("it has no layer {layer!r}", layer=entry.layer),
                    tr("Choose from: {names}.", names=names),
                )
        found += layers
    return found


def without_copies(layers: list[MapLayer]) -> list[MapLayer]:
    """A TRI that spans departments comes whole in the delivery of each, with that department's number."""
    found: dict[object, MapLayer] = {}
    for layer in layers:
        tri, entry = re.fullmatch(r"(n tri .* s) \w{3}", layer.name), layer.entry
        same = (tri[1], _checksum(layer.file), layer.layer) if tri else (layer.file, layer.layer)
        found.setdefault((same, str(entry.settings), str(entry.exclude)), layer)
    return list(found.values())


def _checksum(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def _vector_files(entry: Source) -> list[Path]:
    tables = [file for file in entry.having(".csv") if b"geo_shape" in _first_line(file)]
    return [*entry.having(*VECTOR_SUFFIXES, ".parquet"), *tables]


def _first_line(file: Path) -> bytes:
    with file.open("rb") as opened:
        return opened.readline(2**16).lower()


def _layers_of(entry: Source, file: Path) -> list[MapLayer]:
    names: list[str | None] = [None]
    if file.suffix.lower() in (".gpkg", ".gml", ".kml"):
        try:
            names = [name for name, geometry in pyogrio.list_layers(gdal_path(file)) if geometry] or names
        except DataSourceError:
            names = [None]  # reading it will say what is wrong
    layers = []
    for layer in names:
        alone = len(names) == 1 and layer not in (None, file.stem)
        name = plain(f"{file.stem} {layer}" if alone else layer or file.stem)
        role = next((role for role, pattern in _ROLES.items() if re.search(pattern, name)), "plain")
        layers.append(MapLayer(entry, file, layer if len(names) > 1 else None, name, role))
    return layers


def _chosen(layers: list[MapLayer], wanted: str) -> list[MapLayer]:
    """The layers that the recipe names, in whole or in part, and the outlines of the areas studied."""
    named = [layer for layer in layers if wanted == layer.name]
    named = named or [layer for layer in layers if wanted in layer.name]
    return named and named + [layer for layer in layers if layer.role == "study" and layer not in named]


def zone_layers(layers: list[MapLayer], reading: Reading) -> list[MapLayer]:
    """Of each delivery, the best that it has: flood extents, else depth classes, else the zoning."""
    best: dict[tuple[str, str], str] = {}

    def subject(layer: MapLayer) -> tuple[str, str]:
        # Several plans or TRIs may share a folder: their names differ by more than the role.
        number = re.search(r"\d{8}", layer.name)
        return layer.delivery, number[0] if number else re.split(r"inondable|iso ht|zone", layer.name)[0]

    for role in ("zones", "depths", "rules"):
        for layer in layers:
            if layer.role == role:
                best.setdefault(subject(layer), role)
    deliveries = {delivery for delivery, _ in best}
    kept = []
    for layer in layers:
        packed = bool(layer.layer) or layer.file not in layer.entry.paths
        if (
            layer.role == "plain" and not (packed and layer.delivery in deliveries)
        ) or layer.role == best.get(subject(layer)):
            kept.append(layer)
        elif layer.role == "sheets":
            reading.left_out[noted("layers of map sheets, which are not flood zones")] += 1
        elif layer.role in ("other", "plain"):
            reading.left_out[noted("layers that are not flood zones, such as assets and dikes")] += 1
    return kept


def read_zones(layer: MapLayer, reading: Reading) -> Iterator[gpd.GeoDataFrame]:
    """Valid polygons with `flood_zone`, `flood_zone_kind`, `flood_zone_map` and `map_id`, in batches."""
    for batch in _batches(layer, reading):
        zones = _classified(batch, layer, reading)
        withdrawn = _withdrawn(batch).loc[zones.index]
        reading.count(noted("polygons withdrawn from their map"), withdrawn)
        # What is flooded only in a future climate is, today, flooded more rarely than the medium scenario.
        zones["flood_zone"] = zones["flood_zone"].replace(FUTURE, "extreme")
        if len(zones := _valid(zones[~withdrawn], reading)):
            yield zones


def read_depths(layer: MapLayer, reading: Reading) -> Iterator[gpd.GeoDataFrame]:
    """As `read_zones`, with `lowest_m`, `highest_m` (null for an open class) and `withdrawn`."""
    for batch in _batches(layer, reading):
        column = require_column(
            batch.columns, layer.file, *([layer.entry.field] if layer.entry.field else _DEPTH)
        )
        top = find_column(batch.columns, "ht_max") or (None if plain(column) == "ht min" else column)
        classes = _classified(batch, layer, reading)
        batch = batch.loc[classes.index]
        classes = classes.assign(
            lowest_m=pd.Series(to_numbers(batch[column], strict=False), batch.index),
            highest_m=pd.Series(to_numbers(batch[top], strict=False) if top else np.nan, batch.index),
            withdrawn=_withdrawn(batch),
        )
        future = classes["flood_zone"].eq(FUTURE)
        reading.count(noted("depth classes of a future climate"), future)
        if len(classes := _valid(classes[~future], reading)):
            yield classes


def read_study_areas(
    layers: list[MapLayer], mapped: set[tuple[str, str]], area: Bounds | None
) -> list[shapely.Geometry]:
    """The outlines of the maps that have flood polygons; `mapped` holds each one's delivery and `map_id`.

    The outline of a plan about landslides, or of a TRI whose zones were not given, says nothing of floods.
    """
    ids, deliveries = {map_id for _, map_id in mapped if map_id}, {delivery for delivery, _ in mapped}
    outlines = []
    for layer in (layer for layer in layers if layer.role == "study"):
        for batch in _batches(layer, Reading(area)):
            own = _map_ids(batch)
            by_place = (layer.delivery, "") in mapped or (own == "") & (layer.delivery in deliveries)
            shapes = valid_polygons(batch.geometry.to_numpy()[own.isin(ids) | by_place])
            outlines += shapes[~shapely.is_missing(shapes)].tolist()
    return outlines


def _classified(batch: gpd.GeoDataFrame, layer: MapLayer, reading: Reading) -> gpd.GeoDataFrame:
    settings = layer.entry.settings
    if find_column(batch.columns, "id_carte"):
        reading.left_out[noted("map sheets, which are not flood zones")] += len(batch)
        batch = batch[:0]
    described_by = layer.entry.field if layer.entry.key == "flood_zones" else None
    if described_by:
        require_column(batch.columns, layer.file, described_by)
    kind = flood_classes.kinds(batch, layer.name, described_by)
    reading.left_out.update(kind[~kind.isin(KINDS)].value_counts().to_dict())
    batch, kind = batch[kind.isin(KINDS)], kind[kind.isin(KINDS)]
    period = settings.get("return_period")
    stated = settings.get("scenario") or (period and flood_classes.scenario_of_period(float(period)))
    scenario = pd.Series(stated, batch.index) if stated else flood_classes.scenarios(batch, layer.name)
    if scenario.isna().any():
        cure = tr(
            'State it in the recipe, as in scenario = "medium". Choose from: {names}.',
            names=", ".join(SCENARIOS),
        )
        raise InputError(layer.file, tr("its field `scenario` has a value that is not known"), cure)
    fields = {plain(str(name)) for name in batch.columns}
    tri = fields & {"id tri", "typ inond"} or re.search(r"\btri\b|^n inondable|alea synt", layer.name)
    plan = fields & {"id gaspar", "codeproced"} or "ppr" in layer.name
    columns = {
        "flood_zone": scenario,
        "flood_zone_kind": settings.get("kind", kind),
        "flood_zone_map": "tri" if tri else "plan" if plan else "other",
        "map_id": _map_ids(batch),
    }
    return gpd.GeoDataFrame(pd.DataFrame(columns, batch.index, dtype="str"), geometry=batch.geometry)


def _map_ids(batch: pd.DataFrame) -> pd.Series:
    column = find_column(batch.columns, *_IDS)
    return batch[column].astype("str").fillna("").str.upper() if column else pd.Series("", batch.index)


def _withdrawn(batch: pd.DataFrame) -> pd.Series:
    """Whether `datsortie` has passed. Some files fill it with the date of entry, which withdraws nothing."""

    def dates(name: str) -> pd.Series:
        column = find_column(batch.columns, name)
        values = batch[column] if column else pd.Series(pd.NaT, batch.index)
        return pd.to_datetime(values, errors="coerce", utc=True, format="mixed")

    left, entered = dates("datsortie"), dates("datentree")
    return left.between(pd.Timestamp("2010", tz="UTC"), pd.Timestamp.now("UTC")) & ~(left <= entered)


def _valid(frame: gpd.GeoDataFrame, reading: Reading) -> gpd.GeoDataFrame:
    given = frame.geometry.to_numpy()
    shapes = valid_polygons(given)
    missing = shapely.is_missing(shapes)
    reading.count(noted("features that have no area"), missing)
    reading.repaired += int((~missing & ~shapely.equals_identical(shapes, given)).sum())
    return frame.set_geometry(shapes, crs=LAMBERT_93)[~missing]


def _batches(layer: MapLayer, reading: Reading) -> Iterator[gpd.GeoDataFrame]:
    """The features that reach into the area, a few tens of megabytes at a time."""
    west, south, east, north = reading.area or _FRANCE
    for options in _selections(layer, reading.area):
        if layer.file.suffix.lower() == ".csv":
            batch = _read_portal_table(layer)
        else:
            area = None if options else reading.area
            batch = read_features(layer.entry, layer.file, area, _FIELDS, (), layer=layer.layer, **options)
        box = shapely.bounds(batch.geometry.to_numpy()).T
        near = np.isfinite(box).all(axis=0) & (box[0] <= east) & (box[2] >= west)
        near &= (box[1] <= north) & (box[3] >= south)
        if not reading.area:
            reading.count(noted("polygons outside metropolitan France"), ~near)
        if near.any():
            yield batch[near]


def _selections(layer: MapLayer, area: Bounds | None) -> list[dict[str, object]]:
    size = layer.file.stat().st_size
    if size <= _BATCH_BYTES or layer.file.suffix.lower() not in (".shp", ".gpkg", ".fgb"):
        return [{}]
    name = gdal_path(layer.file)
    try:
        info = pyogrio.read_info(name, layer=layer.layer)
        crs = layer.entry.crs or info["crs"]
        box = transformer(LAMBERT_93, crs).transform_bounds(*area, densify_pts=50) if area and crs else None
        fids = pyogrio.read_bounds(name, layer=layer.layer, bbox=box)[0]
    except (DataSourceError, DataLayerError):
        return [{}]  # reading it will say what is wrong
    step = max(info["features"] * _BATCH_BYTES // size, 1)
    return [{"fids": fids[start : start + step]} for start in range(0, len(fids), step)]


def _read_portal_table(layer: MapLayer) -> gpd.GeoDataFrame:
    """Open-data portals export a layer as CSV, with GeoJSON in `geo_shape`."""
    from gistools.formats.tables import read_table

    table = read_table(layer.file).reset_index(drop=True)
    for name, values in layer.entry.exclude.items():
        table = table[~table[require_column(table.columns, layer.file, name)].astype("str").isin(values)]
    texts = table.pop(require_column(table.columns, layer.file, "geo_shape")).to_numpy(object, na_value=None)
    try:
        shapes = shapely.from_geojson(texts)
    except shapely.errors.GEOSException as error:
        cure = tr("Export the layer again, as a GeoPackage or as GeoJSON.")
        raise InputError(layer.file, tr("its column geo_shape does not hold GeoJSON"), cure) from error
    return gpd.GeoDataFrame(table, geometry=shapes, crs=layer.entry.crs or 4326).to_crs(LAMBERT_93)
