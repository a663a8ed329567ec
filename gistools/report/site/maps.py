"""The surroundings of a site, for one peril: its official map, or else the model's classes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from gistools import catalogue
from gistools.errors import InputError
from gistools.kernels.jit import frozen
from gistools.language import tr
from gistools.portfolio.enrich import COARSE
from gistools.portfolio.options import ReadOptions
from gistools.report import drawing
from gistools.report.backdrop import Backdrop, Bounds, read_backdrop, read_picture
from gistools.report.scales import UNKNOWN, Scale, peril_scale, scale_for
from gistools.report.sheet import north_arrow, scale_bar
from gistools.report.site.choice import Site
from gistools.report.site.facts import Fact, declaration
from gistools.report.wording import Words
from gistools.row_labels import RowLabels
from gistools.scoring.job import Job, run_job
from gistools.store.family import Points
from gistools.store.store import Store

HATCH = {"fc": "#e5e5e5", "ec": "#9a9a9a", "hatch": "/////", "lw": 0}
_ACROSS_M, _COARSE_ACROSS_M = 2500, 8000
_OFFICIAL_CELLS, _MODEL_CELLS = 600, 80  # across
_STREAM_KM2 = 3
_NEARBY_M = 100


@dataclass(frozen=True)
class Theme:
    title: str
    scale: Scale
    codes: NDArray[np.int16]
    note: str = ""


class Surroundings:
    def __init__(self, site: Site, store: Store, shape: float, words: Words) -> None:
        """`shape` is the map's height over its width."""
        self.site, self.store, self.shape, self.words = site, store, shape, words
        self.coarse = bool(set(site.flags) & set(COARSE))
        half = (_COARSE_ACROSS_M if self.coarse else _ACROSS_M) / 2
        self.bounds: Bounds = (site.x - half, site.y - half * shape, site.x + half, site.y + half * shape)
        self.backdrop = read_backdrop(store, self.bounds, 600)
        self._scores: pd.DataFrame | None = None

    def theme(self, peril: str) -> Theme:
        own, words = declaration(peril), self.words
        official = Theme(words.peril(peril), Scale([], []), np.full((1, 1), UNKNOWN, np.int16))
        if (values := self._look_up(peril, *self._grid(_OFFICIAL_CELLS))) is not None:
            scale = scale_for(own.mapped, values, words)
            official = Theme(
                words.label(own.mapped),
                scale,
                scale.classify(values).reshape(-1, _OFFICIAL_CELLS),
                words.text(own.note) if own.note else "",
            )
        if (official.codes != UNKNOWN).any() or (scores := self._modelled(peril)) is None:
            return official
        scale = peril_scale(peril, words)
        title = tr("Class of a house by the default model, for want of an official map")
        return Theme(title, scale, scale.classify(scores).reshape(-1, _MODEL_CELLS))

    def worse_nearby(self, theme: Theme) -> Fact | None:
        """A position may be some way off, and a building is not a point. Danger is dark on every scale."""
        rows, columns = theme.codes.shape
        down, across = np.ogrid[:rows, :columns]
        cell = (self.bounds[2] - self.bounds[0]) / columns
        distance = np.hypot(down + 0.5 - rows / 2, across + 0.5 - columns / 2) * cell
        near = np.unique(theme.codes[(distance <= _NEARBY_M) & (theme.codes != UNKNOWN)])
        if self.coarse or not len(near):
            return None
        worst = min(near, key=lambda code: sum(to_rgb(theme.scale.colours[code])))
        if worst == theme.codes[rows // 2, columns // 2]:
            return None
        label = tr("Within {metres} m", metres=_NEARBY_M)
        return Fact(label, tr("at worst, on this map: {worst}", worst=theme.scale.labels[worst]))

    def disagrees(self, peril: str) -> bool:
        """Whether the store's map says otherwise at the site than the scored file does."""
        column, site = declaration(peril).mapped, self.site
        values = self._look_up(peril, np.array([site.x]), np.array([site.y]))
        if values is None or self.coarse:
            return False
        scale = scale_for(column, values, self.words)
        return bool(scale.classify(values)[0] != scale.classify(pd.Series([site.cells.get(column, "")]))[0])

    def draw(self, axes: Axes, theme: Theme) -> None:
        west, south, east, north = self.bounds
        axes.set(xlim=(west, east), ylim=(south, north), autoscale_on=False)
        axes.spines[:].set(color="#9ca3af", linewidth=0.5, zorder=10)
        if (theme.codes == UNKNOWN).any():
            axes.add_artist(Rectangle((west, south), east - west, north - south, zorder=0, **HATCH))  # type: ignore[arg-type]
        drawing.draw_cells(axes, self.bounds, theme.codes, theme.scale, clear=True)
        drawing.draw_backdrop(axes, Backdrop(self.backdrop.shade, {}, self.backdrop.communes), shadow=0.16)
        for layer, lines in self.backdrop.rivers.items():
            drawing.draw_lines(axes, lines, layer, cased=True)
        if not self.backdrop.rivers:
            self._draw_streams(axes)
        size = 28 if self.coarse else 9
        for edge, width in (("white", 3.6), ("#d7191c", 1.7)):
            axes.plot(self.site.x, self.site.y, "o", ms=size, mfc="none", mec=edge, mew=width, zorder=8)
        box = axes.get_window_extent()
        scale_bar(axes, box.height / axes.figure.dpi, self.words, size=6.5)
        north_arrow(axes, size=6.5)

    @property
    def note(self) -> str:
        ring = tr("Ring: approximate position.") if self.coarse else tr("Ring: the site.")
        if self.backdrop.rivers:
            return f"{ring} {tr('Blue lines: watercourses.')}"
        if self.store.has("upstream_km2"):
            return f"{ring} {tr('Blue lines: watercourses inferred from the terrain.')}"
        return f"{ring} {tr('The store has no watercourse here.')}"

    def _draw_streams(self, axes: Axes) -> None:
        """Join each cell that drains enough land to its neighbour that drains the next larger area."""
        store = self.store
        picture = store.has("upstream_km2") and read_picture(store.file("upstream_km2"), self.bounds, 2000)
        if not picture:
            return
        areas, (west, _, east, north) = np.nan_to_num(picture.values), picture.bounds
        cells = np.argwhere(areas >= _STREAM_KM2)
        steps = np.array([(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1)])
        around = np.pad(areas, 1)[tuple((cells[:, None] + steps + 1).T)].T
        larger = np.where(around > areas[tuple(cells.T)][:, None], around, math.inf)
        ends = np.stack([cells, cells + steps[larger.argmin(axis=1)]], axis=1)[
            np.isfinite(larger).any(axis=1)
        ]
        if len(ends):
            points = (ends[..., ::-1] + 0.5) * np.array([1, -1]) * (east - west) / areas.shape[1] + (
                west,
                north,
            )
            drawing.draw_lines(axes, np.asarray(shapely.linestrings(points)), "river", cased=True)

    def _grid(self, across: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        west, south, east, north = self.bounds
        down = round(across * self.shape)
        x, y = np.meshgrid(
            west + (np.arange(across) + 0.5) * (east - west) / across,
            north - (np.arange(down) + 0.5) * (north - south) / down,
        )
        return x.ravel(), y.ravel()

    def _look_up(self, peril: str, x: NDArray[np.float64], y: NDArray[np.float64]) -> pd.Series | None:
        """With the look-ups of `score`, so that the map shows just what a site there would get."""
        own = declaration(peril)
        if own.family not in self.store.contents.families:
            return None
        points, lookups = Points(frozen(x), frozen(y), RowLabels(len(x))), self.store.lookups()
        for family in (*catalogue.families()[own.family].uses, own.family):
            if family in lookups:
                points.values.update(lookups[family](points))
        return pd.Series(points.values[own.mapped]) if own.mapped in points.values else None

    def _modelled(self, peril: str) -> pd.Series | None:
        if self._scores is None:
            x, y = self._grid(_MODEL_CELLS)
            job = Job(
                pd.DataFrame({"x": x, "y": y}), None, self.store, True, options=ReadOptions(crs="EPSG:2154")
            )
            try:
                self._scores = pd.DataFrame(run_job(job))
            except InputError:  # the store has nothing that a score needs
                self._scores = pd.DataFrame()
        return self._scores.get(f"{peril}_class")
