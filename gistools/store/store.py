"""An opened layer store."""

from __future__ import annotations

import importlib
import os
import sqlite3
import threading
import weakref
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from gistools import catalogue
from gistools.errors import InputError
from gistools.formats.gdal_path import gdal_path
from gistools.language import noted, tr
from gistools.store.manifest import (
    Bounds,
    DamagedStoreError,
    Layer,
    Manifest,
    family_folder,
    first_damaged,
    read_manifest,
)

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    import xarray as xr

    from gistools.formats.sampling import Sampler
    from gistools.store.family import Lookup, Points

_STORES: weakref.WeakSet[Store] = weakref.WeakSet()
_SQL_TYPES = {"TEXT": "str", "REAL": "float64", "DOUBLE": "float64", "FLOAT": "float64"}
_DELETE_IT = noted("Delete that file and run gistools build again.")


def open_store(path: str | Path | Store) -> Store:
    """Open a layer store. Its files are read only when they are needed.

    Parameters
    ----------
    path
        The folder that `build` wrote. A store that is already open is returned as it is.

    Returns
    -------
    Store
        What `enrich` and `score` take. Its `raster`, `vector` and `table` give the layers themselves.

    Raises
    ------
    InputError
        If the store is missing, damaged, or of a newer format.

    Examples
    --------
    >>> store = gistools.open_store("store")
    >>> store.raster("elevation_m").rio.crs.to_epsg()
    2154
    >>> communes = store.vector("communes")
    """
    if not isinstance(path, str | os.PathLike | Store):
        raise InputError(
            "store", tr("a {kind} is not a store", kind=type(path).__name__), tr("Give the store's folder.")
        )
    if isinstance(path, Store):
        return path
    store = Store(Path(path), read_manifest(Path(path)))
    for family, record in store.contents.families.items():
        if damaged := first_damaged(store.folder(family), record):
            raise DamagedStoreError(damaged, tr("this file is missing or cut short"))
    return store


def let_go(path: Path) -> None:
    """Make this process's stores of that folder close their files. They open them again when needed."""
    for store in list(_STORES):
        if store.path.resolve() == path.resolve():
            with store._lock:
                store._opened.clear()


class Store:
    """The layers of one area, in Lambert-93. Files are opened when first needed."""

    def __init__(self, path: Path, contents: Manifest) -> None:
        self.path, self.contents = path, contents
        self.layers: dict[str, Layer] = {}
        self._families: dict[str, str] = {}
        for family, record in contents.families.items():
            for name, layer in record.layers.items():
                self.layers[name], self._families[name] = layer, family
        self._opened: dict[str, Any] = {}
        self._lock = threading.RLock()
        _STORES.add(self)

    def __repr__(self) -> str:
        return f"<Store {self.path}: {', '.join(self.layers)}>"

    @property
    def manifest(self) -> dict[str, Any]:
        """`contents` as plain data, the way `manifest.json` holds it."""
        return msgspec.to_builtins(self.contents)

    @property
    def bounds(self) -> Bounds | None:
        """The extent of the terrain, or else of the communes, or else of all layers."""
        main = [self.layers[name] for name in ("elevation_m", "communes") if self.has(name)][:1]
        return union([layer.bounds for layer in main or self.layers.values()])

    def has(self, layer: str) -> bool:
        return layer in self.layers

    def require(self, layer: str, recipe_key: str) -> None:
        if not self.has(layer):
            cure = tr(
                "Add `{recipe_key}` to the recipe's [sources] and run gistools build again.",
                recipe_key=recipe_key,
            )
            raise InputError(self.path, tr("the store has no {layer} layer", layer=layer), cure)

    def family(self, layer: str) -> str:
        if not self.has(layer):
            raise InputError(
                self.path,
                tr("the store has no {layer} layer", layer=layer),
                tr("It has: {names}.", names=", ".join(self.layers)),
            )
        return self._families[layer]

    def folder(self, family: str) -> Path:
        return family_folder(self.path, family, self.contents.families[family])

    def file(self, layer: str) -> Path:
        return self.folder(self.family(layer)) / self.layers[layer].file

    def parameters(self, family: str) -> dict[str, Any]:
        return self.contents.families[family].parameters if family in self.contents.families else {}

    def credits(self) -> list[str]:
        return list(dict.fromkeys(source.credit for source in self.contents.sources.values()))

    def raster(self, name: str) -> xr.DataArray:
        """A raster layer, of which only the cells that are used are read.

        Parameters
        ----------
        name
            One of `layers`, such as "elevation_m".

        Returns
        -------
        xarray.DataArray
            Dimensions `y` and `x` in Lambert-93, NaN where unknown, and rioxarray's `.rio` accessor.

        Examples
        --------
        >>> heights = store.raster("elevation_m").rio.clip_box(640_000, 6_870_000, 645_000, 6_875_000)
        """
        import rioxarray
        from rasterio.errors import RasterioError

        self._require_kind(name, "raster")
        try:
            bands: Any = rioxarray.open_rasterio(gdal_path(self.file(name)), masked=True, cache=False)
        except RasterioError as error:
            raise DamagedStoreError(
                self.file(name), tr("this file cannot be read"), tr(_DELETE_IT)
            ) from error
        return bands.squeeze("band", drop=True).rename(name).assign_attrs(units=self.layers[name].unit)

    def _require_kind(self, name: str, *kinds: str) -> None:
        self.family(name)
        if (kind := self.layers[name].kind) not in kinds:
            call = (
                f"xarray.open_dataset(store.file({name!r}))" if kind == "cube" else f"store.{kind}({name!r})"
            )
            raise InputError(
                self.path,
                tr("{name} is a {kind} layer", name=name, kind=kind),
                tr("Read it with {call}.", call=call),
            )

    def vector(self, layer: str, bounds: Bounds | None = None) -> gpd.GeoDataFrame:
        """A vector layer.

        Parameters
        ----------
        layer
            One of `layers`, such as "communes".
        bounds
            West, south, east and north in Lambert-93, to read only the features that meet this box.

        Returns
        -------
        geopandas.GeoDataFrame
            In Lambert-93.

        Examples
        --------
        >>> store.vector("communes").plot()
        """
        import pyogrio
        from pyogrio.errors import DataLayerError, DataSourceError

        self._require_kind(layer, "vector", "table")
        try:
            return pyogrio.read_dataframe(gdal_path(self.file(layer)), layer=0, bbox=bounds and tuple(bounds))
        except (DataSourceError, DataLayerError) as error:
            raise DamagedStoreError(
                self.file(layer), tr("this file cannot be read"), tr(_DELETE_IT)
            ) from error

    def shapes(self, layer: str) -> Any:
        return self.vector(layer).geometry.to_numpy()

    def table(self, layer: str) -> pd.DataFrame:
        """A layer's attributes. A GeoPackage is SQLite, and reading it so spares the start-up of GDAL."""
        import pandas as pd

        self._require_kind(layer, "vector", "table")
        file = self.file(layer)
        try:
            with closing(sqlite3.connect(_read_only_uri(file), uri=True)) as database:
                name = database.execute("SELECT table_name FROM gpkg_contents ORDER BY rowid").fetchone()[0]
                fields = database.execute(
                    "SELECT name, type, pk FROM pragma_table_info(?)", [name]
                ).fetchall()
                types = {field: kind for field, kind, key in fields if not key and field != "geom"}
                query = f"SELECT {', '.join(map(_quoted, types))} FROM {_quoted(name)} ORDER BY rowid"  # nosec B608
                frame = pd.DataFrame(database.execute(query).fetchall(), columns=list(types))
        except (sqlite3.Error, TypeError) as error:
            raise DamagedStoreError(file, tr("this file cannot be read"), tr(_DELETE_IT)) from error
        for field, kind in types.items():
            if kind in ("DATE", "DATETIME"):
                frame[field] = pd.to_datetime(frame[field], format="ISO8601", utc=True).dt.tz_localize(None)
            elif kind == "BOOLEAN":
                frame[field] = frame[field].astype("boolean" if frame[field].hasnans else bool)
            else:
                whole = "Int64" if frame[field].hasnans else "int64"
                frame[field] = frame[field].astype(_SQL_TYPES.get(kind.split("(")[0], whole))
        return frame

    def communes(self) -> pd.DataFrame:
        """The communes' attributes, sorted by code."""
        self.require("communes", "communes")
        with self._lock:
            if "table:communes" not in self._opened:
                self._opened["table:communes"] = self.table("communes")
            return self._opened["table:communes"].copy(deep=False)

    def sampler(self, layer: str) -> Sampler:
        from gistools.formats.cell_cache import CachedSampler
        from gistools.formats.sampling import RasterSampler
        from gistools.store.cell_caches import cell_cache

        with self._lock:
            if (key := f"cells:{self.family(layer)}") not in self._opened:
                self._opened[key] = cell_cache(self, self.family(layer))
            if f"raster:{layer}" not in self._opened:
                cache = self._opened[key]
                sampler = CachedSampler(cache, layer) if cache else RasterSampler(self.file(layer))
                self._opened[f"raster:{layer}"] = sampler
            return self._opened[f"raster:{layer}"]

    def lookups(self) -> dict[str, Lookup]:
        """The look-up of each family that adds columns, in the order in which they must run."""
        with self._lock:
            if "lookups" not in self._opened:
                built = [name for name in catalogue.families() if name in self.contents.families]
                self._opened["lookups"] = {
                    name: _flagging(family_module(name).open_lookup(self), catalogue.families()[name])
                    for name in built
                    if hasattr(family_module(name), "open_lookup")
                }
            return self._opened["lookups"]


def _flagging(lookup: Lookup, family: catalogue.Family) -> Lookup:
    """Raise the `outside:` flags that the family ties to a column."""
    import pandas as pd

    def flagged(points: Points) -> dict[str, Any]:
        values = lookup(points)
        for key, source in family.sources.items():
            if source.outside and source.outside.column in values:
                points.flags.add(f"outside:{key}", pd.isna(values[source.outside.column]))
        return values

    return flagged


def family_module(name: str) -> Any:
    return importlib.import_module(f"gistools.store.families.{name}")


def union(boxes: list[Bounds | None]) -> Bounds | None:
    known = [box for box in boxes if box]
    if not known:
        return None
    west, south, east, north = zip(*known, strict=True)
    return min(west), min(south), max(east), max(north)


def _read_only_uri(file: Path) -> str:
    # SQLite takes no host name, so a Windows share keeps its two slashes inside the path.
    uri = file.resolve().as_uri()
    return (uri if uri.startswith("file:///") else "file://" + uri[5:]) + "?mode=ro&immutable=1"


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
