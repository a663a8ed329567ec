"""The vector files of a source, read as one layer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from gistools.errors import InputError
from gistools.formats.column_names import require_column
from gistools.formats.vectors import VECTOR_SUFFIXES, Bounds, choose_by_name, read_vector
from gistools.language import tr
from gistools.sources.source import Source


def vector_files(source: Source, prefer: Sequence[str] = (), also: Sequence[str] = ()) -> list[Path]:
    """A publisher's archive holds many layers: those named as `layer` or in `prefer` are the ones wanted."""
    files = source.having(*VECTOR_SUFFIXES, ".parquet", *also)
    if not files:
        cure = tr("Give a GeoPackage, a shapefile or a GeoJSON file as `{key}`.", key=source.key)
        raise InputError(source.label, tr("this is not a vector layer"), cure)
    for wanted in ([source.layer] if source.layer else [], prefer):
        stems = set(choose_by_name([file.stem for file in files], wanted))
        if stems:
            # Files that the recipe lists by hand are all wanted, unless they sit beside their .dbf.
            listed = {file for file in source.paths if file.with_suffix(".dbf") not in source.paths}
            return [file for file in files if file.stem in stems or file in listed]
    return files


def read_features(
    source: Source,
    file: Path,
    bounds: Bounds | None,
    columns: Sequence[str],
    prefer: Sequence[str],
    **options: Any,
) -> gpd.GeoDataFrame:
    wanted = [*columns, *source.exclude, *([source.field] if source.field else [])]
    layer = options.pop("layer", source.layer)
    frame = read_vector(
        file, crs=source.crs, layer=layer, bounds=bounds, columns=wanted, prefer=prefer, **options
    )
    for name, values in source.exclude.items():
        frame = frame[~frame[require_column(frame.columns, file, name)].astype("str").isin(values)]
    return frame.reset_index(drop=True)


def each_layer(
    source: Source, bounds: Bounds | None, columns: Sequence[str], prefer: Sequence[str] = ()
) -> Iterator[tuple[Path, gpd.GeoDataFrame]]:
    """Each file that has features within the bounds, with those features."""
    for file in vector_files(source, prefer):
        if len(frame := read_features(source, file, bounds, columns, prefer)):
            yield file, frame


def combine(
    source: Source, frames: list[gpd.GeoDataFrame], what: str, bounds: Bounds | None
) -> gpd.GeoDataFrame:
    """One frame without empty geometries; an error if nothing is left, since that is never "none here"."""
    frames = [kept for frame in frames if len(kept := frame[frame.geometry.notna()])]
    if not frames:
        cause = (
            tr("it holds no {what} within the area of the recipe", what=what)
            if bounds
            else tr("it holds no {what}", what=what)
        )
        raise InputError(
            source.label, cause, tr("Give a file that covers the area, or remove `{key}`.", key=source.key)
        )
    return pd.concat(frames, ignore_index=True)


def field_of(source: Source, file: Path, frame: pd.DataFrame, aliases: Sequence[str], what: str) -> pd.Series:
    """The field that the recipe names, or else the one that bears a usual name."""
    try:
        return frame[require_column(frame.columns, file, *([source.field] if source.field else aliases))]
    except InputError as error:
        cause = (
            tr("it has no field {field!r}", field=source.field)
            if source.field
            else tr("it has no field for {what}", what=what)
        )
        cure = tr(
            'Name it in the recipe: {key} = {{ path = "...", field = "{aliases}" }}.',
            key=source.key,
            aliases=aliases[0],
        )
        raise InputError(file, cause, cure) from error
