"""One point at a time, from a store kept open: its columns, and the outlines of the areas around it."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import shapely

import gistools
from gistools import catalogue
from gistools.errors import InputError
from gistools.language import tr
from gistools.store.manifest import NAME
from gistools.store.store import open_store

Area = dict[str, str]


class Probe:
    def __init__(self, folder: Path, model: str | None) -> None:
        self._folder, self._model = folder, model
        self._open()

    def answer(self, line: str) -> str:
        """One line of JSON. A bad question gets an `error`, and the next one is still answered."""
        try:
            question = json.loads(line)
            x, y = float(question["x"]), float(question["y"])
            json.dumps([x, y], allow_nan=False)
        except (ValueError, KeyError, TypeError):
            return json.dumps(
                {"error": tr('Each line must give a point, as in {"x": 652000, "y": 6862000}.')}
            )
        try:
            if self._built_at != self._last_build():
                self._open()
            return json.dumps(self._describe(x, y))
        except InputError as error:
            return json.dumps({"error": str(error)})

    def _open(self) -> None:
        self._store, self._built_at = open_store(self._folder), self._last_build()
        self._communes, self._cells = (
            self._areas("communes", "commune_code"),
            self._areas("mesh", "mesh_cell"),
        )
        if bounds := self._store.bounds:  # load the indexes and compiled code before the first click
            self._describe((bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2)

    def _last_build(self) -> int | None:
        manifest = self._folder / NAME
        return manifest.stat().st_mtime_ns if manifest.exists() else None

    def _areas(self, layer: str, key: str) -> gpd.GeoDataFrame | None:
        if not self._store.has(layer):
            return None
        areas = self._store.vector(layer)
        return areas.assign(name=areas.get("commune_name", areas[key])).set_index(areas[key].astype("str"))

    def _describe(self, x: float, y: float) -> dict[str, Any]:
        site = gpd.GeoDataFrame(geometry=[shapely.Point(x, y)], crs=2154)
        scored: gpd.GeoDataFrame = gistools.score(site, self._store, self._model, crs="EPSG:2154")
        ours = scored[[name for name in catalogue.columns() if name in scored]]
        values = json.loads(ours.to_json(orient="records", double_precision=15))[0]
        return {
            "x": x,
            "y": y,
            "values": values,
            "commune": _outlines(self._communes, values.get("commune_code")),
            "neighbours": _outlines(self._communes, values.get("commune_neighbours")),
            "cells": _outlines(self._cells, values.get("commune_cells") or values.get("mesh_cell")),
        }


def _outlines(areas: gpd.GeoDataFrame | None, codes: object) -> list[Area]:
    if areas is None or codes is None:
        return []
    found = areas[areas.index.isin(str(codes).split(";"))]
    outlines = found.geometry.to_wkt(rounding_precision=1)
    return [
        {"name": str(name), "outline": outline} for name, outline in zip(found["name"], outlines, strict=True)
    ]
