"""The data of the report's maps, held within a fixed size however large the portfolio is."""

from __future__ import annotations

import base64
import io
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from PIL import Image

from gistools import catalogue
from gistools.areas.levels import area_codes
from gistools.report.backdrop import (
    Backdrop,
    Bounds,
    Picture,
    frame_sites,
    read_backdrop,
    span,
    trimmed,
    within,
)
from gistools.report.glossary import drivers_of, flag_meaning, parts
from gistools.report.hazard_pictures import hazard_pictures
from gistools.report.scales import Scale, peril_scale, scale_for, unknown_label
from gistools.report.scored import Scored
from gistools.report.totals import commune_names, group_totals
from gistools.report.wording import Words
from gistools.row_labels import RowLabels
from gistools.scoring.hazard import mapped_perils
from gistools.store.outlines import read_outlines

if TYPE_CHECKING:
    from gistools.store.store import Store

# Together these keep the page under 10 MB: about 100 bytes a mark and 8 a vertex.
MOST_MARKS = 40_000
_MOST_VERTICES = 130_000
_MOST_TEXT_BYTES = 1_200_000
_MOST_COMMUNES = 3000
_RELIEF_PIXELS = 1600
_CELL_SIZES = [step * 10**power for power in range(1, 5) for step in (2, 2.5, 4, 5, 7.5, 10, 15)]


@dataclass(frozen=True)
class WebMap:
    bounds: Bounds
    data: dict[str, Any]
    note: str

    def locate(self, x: float, y: float, side: float) -> str:
        return json.dumps([round(x - self.bounds[0]), round(self.bounds[3] - y), side])


def web_map(scored: Scored, store: Store | None, words: Words) -> WebMap | None:
    """None if there is no peril, or no site with a position."""
    x, y = scored.sites["x"].to_numpy(), scored.sites["y"].to_numpy()
    known = scored.sites[[f"{peril}_score" for peril in scored.perils]].notna().any(axis=1).to_numpy()
    bounds = frame_sites(x, y, known)
    if bounds is None or not scored.perils:
        return None
    bounds = trimmed(_landscape(bounds), store, x, y)
    shown = within(x, y, bounds)
    visible = Scored(scored.sites[shown], scored.perils)
    backdrop = read_backdrop(store, bounds, _RELIEF_PIXELS)
    phrases = catalogue.load("wording")
    data: dict[str, Any] = {
        "locale": {"en": "en-GB", "fr": "fr-FR"}[words.language],
        "words": {
            k: words.text(v)
            for k, v in phrases.items()
            if k.startswith("tip_") or k in ("euros", "row", "not_scored")
        },
        "width": round(bounds[2] - bounds[0]),
        "height": round(bounds[3] - bounds[1]),
        "outline": catalogue.styles()["communes"].line,
        "relief": backdrop.shade and _relief(backdrop.shade, bounds),
        "rivers": _rivers(backdrop, bounds),
        "places": _places(visible, bounds),
        "perils": {peril: {} for peril in scored.perils},
        "areas": None,
    }
    (_add_sites if shown.sum() <= MOST_MARKS else _add_cells)(data, visible, bounds, words)
    _add_site_classes(data, words)
    if store is not None:
        _add_hazard(data, visible, store, bounds, words)
    if store is not None and store.has("communes") and scored.has("commune_code"):
        _add_areas(data, scored, store, bounds, words)

    cell, off = data["sites"]["cell"], len(x) - shown.sum()
    notes = [words("map_sites", count=words.number(shown.sum()))]
    notes += [words("map_off", count=words.number(off))] if off else []
    notes += [words("map_cells", side=words.number(cell)) if cell else words("map_overlap")]
    notes += [words("map_credits", credits="; ".join(map(words.text, store.credits())))] if store else []
    return WebMap(bounds, data, " ".join(notes))


def _add_sites(data: dict[str, Any], scored: Scored, bounds: Bounds, words: Words) -> None:
    sites = scored.sites
    flags = list(RowLabels.parse(sites["gis_flags"].drop_duplicates().head(5000)).masks)[:200]
    data["sites"] = {
        "cell": 0,
        "x": _numbers(sites["x"] - bounds[0]),
        "y": _numbers(bounds[3] - sites["y"]),
        "row": (sites.index + 1).tolist(),
        "value": _numbers(sites["value"]) if scored.has("value") else None,
        "name": _texts(sites["name"], str),
        "commune": _texts(sites["commune_name"], str),
        "flags": _texts(
            sites["gis_flags"],
            lambda joined: " ".join(str(flags.index(f)) for f in parts(joined) if f in flags),
        ),
        "meanings": [flag_meaning(flag, words)[:200] for flag in flags],
    }
    for peril, own in data["perils"].items():
        own["score"] = _numbers(sites[f"{peril}_score"], 2)
        own["aal"] = _numbers(sites[f"{peril}_aal"]) if scored.has(f"{peril}_aal") else None
        own["drivers"] = _texts(
            sites["gis_drivers"], lambda text, of=peril: ", ".join(drivers_of(text, of, words))
        )


def _add_cells(data: dict[str, Any], scored: Scored, bounds: Bounds, words: Words) -> None:
    """Too many sites to list: squares stand for them, as small as the page's size allows."""
    east, south = (scored.sites["x"] - bounds[0]).to_numpy(), (bounds[3] - scored.sites["y"]).to_numpy()
    for cell in (size for size in _CELL_SIZES if size >= span(bounds) / 500):
        key = (east / cell).astype(np.int64) * 1000 + (south / cell).astype(np.int64)
        if np.count_nonzero(np.bincount(key)) <= MOST_MARKS:
            break
    totals = group_totals(scored, pd.Series(key))
    data["sites"] = {
        "cell": cell,
        "x": _numbers((totals.index // 1000 + 0.5) * cell),
        "y": _numbers((totals.index % 1000 + 0.5) * cell),
        "count": _numbers(totals["count"]),
        "value": _numbers(totals["value"]) if scored.has("value") else None,
    }
    for peril, own in data["perils"].items():
        own["score"] = _numbers(totals[f"{peril}_score"], 1)
        own["highest"] = _numbers(scored.sites[f"{peril}_score"].groupby(key).max()[totals.index], 1)
        own["aal"] = _numbers(totals[f"{peril}_aal"]) if scored.has(f"{peril}_aal") else None


def _add_site_classes(data: dict[str, Any], words: Words) -> None:
    for peril, own in data["perils"].items():
        scale = peril_scale(peril, words, scores=True)
        own["class"] = scale.classify(np.array(own["score"], dtype=np.float64)).tolist()
        own["names"] = [*peril_scale(peril, words).labels, unknown_label(words)]
        title = words("mean_score" if data["sites"]["cell"] else "score")
        own["legends"] = {"sites": _legend(words("sites"), title, scale, words("not_scored"))}


def _add_hazard(data: dict[str, Any], scored: Scored, store: Store, bounds: Bounds, words: Words) -> None:
    for peril in (peril for peril in mapped_perils() if peril.name in data["perils"]):
        own, scale = data["perils"][peril.name], peril_scale(peril.name, words, scores=True)
        if pictures := hazard_pictures(store, peril, scored.sites, bounds, scale):
            legend = _legend(words("map_hazard"), words("map_hazard_title"), scale, unknown_label(words))
            own["hazard"], own["legends"]["hazard"] = pictures, legend
            own["note"] = words("map_hazard_note", side=words.number(pictures[0]["cell"]))


def _add_areas(data: dict[str, Any], scored: Scored, store: Store, bounds: Bounds, words: Words) -> None:
    communes = store.communes()
    crowded = within(communes["x"].to_numpy(), communes["y"].to_numpy(), bounds).sum() > _MOST_COMMUNES
    level = "department" if crowded else "commune"
    shapes = read_outlines(store, level, bounds)
    if shapes.empty:
        return
    codes = area_codes(scored.sites["commune_code"], "commune", level).fillna("")
    totals = group_totals(scored, codes).reindex(shapes["code"])
    rings, owner = _rings(shapes.geometry.to_numpy(), bounds)
    lines = _steps(rings, bounds)
    data["areas"] = {
        "names": (shapes["name"].fillna("").str.slice(0, 60) + " (" + shapes["code"] + ")").tolist(),
        "rings": [[lines[ring] for ring in np.flatnonzero(owner == area)] for area in range(len(shapes))],
        "count": _numbers(totals["count"].fillna(0)),
        "value": _numbers(totals["value"]),
    }
    for peril, own in data["perils"].items():
        score, aal = totals[f"{peril}_score"].round(1), totals[f"{peril}_aal"]
        own["areas"] = {"score": _numbers(score, 1), "aal": _numbers(aal)}
        views = {"score": (words("mean_score"), score, peril_scale(peril, words, scores=True))}
        if aal.notna().any():
            views["aal"] = (words("aal"), aal, scale_for(f"{peril}_aal", aal, words, fitted=True))
        for mode, (title, values, scale) in views.items():
            legend = _legend(words(f"{mode}_by_{level}"), title, scale, words("no_scored_site"))
            own["legends"][mode] = {**legend, "classes": scale.classify(values).tolist()}


def _legend(button: str, title: str, scale: Scale, unknown: str) -> dict[str, Any]:
    return {"button": button, "title": title, "colours": scale.palette, "labels": [*scale.labels, unknown]}


def _places(scored: Scored, bounds: Bounds) -> list[list[Any]]:
    """The communes with most sites first, each named where its sites are."""
    names = commune_names(scored)
    groups = scored.sites.groupby("commune_code")[["x", "y"]]
    middles = groups.median().loc[groups.size().nlargest(_MOST_COMMUNES).index]
    return [
        [names[code], round(x - bounds[0]), round(bounds[3] - y)]
        for code, x, y in middles.itertuples()
        if code in names
    ]


def _relief(shade: Picture, bounds: Bounds) -> dict[str, Any]:
    picture = io.BytesIO()
    Image.fromarray((np.nan_to_num(shade.values, nan=1) * 255).astype(np.uint8)).save(
        picture, "JPEG", quality=55
    )
    west, south, east, north = shade.bounds
    return {
        "image": "data:image/jpeg;base64," + base64.b64encode(picture.getvalue()).decode(),
        "box": [west - bounds[0], bounds[3] - north, east - west, north - south],
    }


def _rivers(backdrop: Backdrop, bounds: Bounds) -> list[dict[str, Any]]:
    """The largest rivers first get their share of the vertices; layers that do not fit are left out."""
    rivers, room = [], _MOST_VERTICES
    for layer, lines in reversed(backdrop.rivers.items()):
        merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.get_parts(lines))))
        simple = _simplified(merged, bounds, room)
        if (size := shapely.get_num_coordinates(simple).sum()) <= room:
            room -= size
            style = catalogue.styles()[layer]
            rivers.append({"colour": style.line, "width": style.width, "lines": _steps(simple, bounds)})
    return rivers[::-1]


def _rings(polygons: np.ndarray, bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
    pieces, owner = shapely.get_parts(_simplified(polygons, bounds, _MOST_VERTICES), return_index=True)
    rings, piece = shapely.get_rings(pieces, return_index=True)
    return rings, owner[piece]


def _simplified(shapes: np.ndarray, bounds: Bounds, most: int) -> np.ndarray:
    for parts_of_frame in (16_000, 6000, 2500, 1000, 400):
        shapes = shapely.simplify(shapes, span(bounds) / parts_of_frame, preserve_topology=False)
        if shapely.get_num_coordinates(shapes).sum() <= most:
            break
    return shapes[~shapely.is_empty(shapes)] if shapely.get_dimensions(shapes).max(initial=0) < 2 else shapes


def _steps(lines: np.ndarray, bounds: Bounds) -> list[list[int]]:
    """Each line as its first point then the steps between points, which take fewer digits."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    points = np.round((points - (bounds[0], bounds[3])) * (1, -1)).astype(np.int64)
    starts = np.flatnonzero(np.diff(line, prepend=-1))
    steps = np.diff(points, axis=0, prepend=points[:1])
    steps[starts] = points[starts]
    return [part.ravel().tolist() for part in np.split(steps, starts)[1:]]


def _numbers(values: Any, decimals: int = 0) -> list[float | None]:
    array = np.asarray(values, dtype=np.float64).round(decimals)
    known = np.isfinite(array)
    plain = array if decimals else np.where(known, array, 0).clip(-1e18, 1e18).astype(np.int64)
    return np.where(known, plain.astype(object), np.array(None)).tolist()


def _texts(values: pd.Series, describe: Callable[..., str]) -> dict[str, list[Any]]:
    """Distinct texts and each row's position among them. They are cut shorter until they fit."""
    codes, distinct = pd.factorize(values)
    texts = [describe(text) for text in distinct]
    for longest in (400, 40, 20, 10, 0):
        texts = [text if len(text) <= longest else text[:longest] + "…" * (longest > 0) for text in texts]
        # The page writes these four as six-character escapes.
        written = json.dumps(texts)
        if len(written) + 5 * sum(map(written.count, "<>&'")) <= _MOST_TEXT_BYTES:
            break
    return {"codes": codes.tolist(), "texts": texts}


def _landscape(bounds: Bounds) -> Bounds:
    """Widened to fit a screen without scrolling."""
    extra = max(1.45 * (bounds[3] - bounds[1]) - (bounds[2] - bounds[0]), 0) / 2
    return bounds[0] - extra, bounds[1], bounds[2] + extra, bounds[3]
