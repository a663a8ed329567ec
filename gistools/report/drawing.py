"""Shapes, pictures and sites on matplotlib axes, in a few artists however many there are."""

from __future__ import annotations

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import Formatter, PercentFormatter, ScalarFormatter
from numpy.typing import NDArray

from gistools import catalogue
from gistools.language import with_local_marks
from gistools.report.backdrop import Backdrop, Bounds, span
from gistools.report.scales import UNKNOWN, Scale

INK = "#1f2937"
POINTS_PER_MM = 72 / 25.4
# Beyond this, sites are painted into one picture: a million vector marks would choke any viewer.
MOST_MARKERS = 60_000
_FILL, _SHADE, _OUTLINE, _RIVER, _SITE, _NAME = range(1, 7)


class _LocalTicks(Formatter):
    def __init__(self, english: Formatter) -> None:
        self.english = english

    def format_ticks(self, values: list[float]) -> list[str]:
        return [with_local_marks(text) for text in self.english.format_ticks(values)]

    def get_offset(self) -> str:
        return with_local_marks(self.english.get_offset())

    def __call__(self, x: float, pos: int | None = None) -> str:
        return with_local_marks(self.english(x, pos))


def localise_ticks(figure: Figure) -> None:
    """matplotlib's own numbers follow the system's locale, not the user's language."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter | PercentFormatter):
            axis.set_major_formatter(_LocalTicks(formatter))


def bounds_of(axes: Axes) -> Bounds:
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    return west, south, east, north


def draw_backdrop(axes: Axes, backdrop: Backdrop, *, outlines: bool = True, shadow: float = 0.3) -> None:
    if backdrop.shade is not None:
        veil = np.zeros((*backdrop.shade.values.shape, 4), dtype=np.uint8)
        veil[..., :3] = (40, 36, 48)
        veil[..., 3] = np.nan_to_num(1 - backdrop.shade.values) * shadow * 255
        _show(axes, veil, backdrop.shade.bounds, _SHADE, "bilinear")
    if outlines and backdrop.communes is not None:
        draw_lines(axes, backdrop.communes.boundary.to_numpy(), "communes", alpha=0.45, order=_OUTLINE)
    for layer, lines in backdrop.rivers.items():
        draw_lines(axes, lines, layer)


def draw_lines(
    axes: Axes, lines: np.ndarray, layer: str, *, alpha: float = 1, order: int = _RIVER, cased: bool = False
) -> None:
    """`cased` lines have a white edge, and show on any colour."""
    style = catalogue.styles()[layer]
    path = _path(shapely.get_parts(shapely.simplify(lines, _detail(axes), preserve_topology=False)))
    width = style.width * POINTS_PER_MM * min(1, _inches(axes) / 8) ** 0.5
    if cased:
        width = max(2 * width, 0.9)
        _add(axes, [path], facecolors="none", edgecolors="white", linewidths=width + 0.8, zorder=order - 0.5)
    _add(axes, [path], facecolors="none", edgecolors=style.line, linewidths=width, alpha=alpha, zorder=order)


def draw_shapes(
    axes: Axes, shapes: np.ndarray, codes: NDArray[np.int16], scale: Scale, *, edges: bool
) -> None:
    """Polygons filled by class, or lines coloured by class."""
    shapes = shapely.orient_polygons(shapely.simplify(shapes, _detail(axes)))
    filled = shapely.get_dimensions(shapes) == 2
    # Outlines would blacken a map of many thousand communes.
    width = float(np.clip(_inches(axes) / 1.5 / max(len(shapes), 1) ** 0.5, 0, 0.5)) if edges else 0
    for code in np.unique(codes):
        colour, chosen = scale.palette[code], codes == code
        rings = _path(shapely.get_rings(shapely.get_parts(shapes[chosen & filled])))
        edge = (
            {"edgecolors": "#4b5563", "linewidths": width}
            if width > 0.06
            else {"edgecolors": colour, "linewidths": 0.1}
        )
        _add(axes, [rings], facecolors=colour, zorder=_FILL, **edge)
        if (chosen & ~filled).any():
            lines = _path(shapely.get_parts(shapes[chosen & ~filled]))
            _add(axes, [lines], facecolors="none", edgecolors=colour, linewidths=1.2, zorder=_SITE)


def draw_cells(
    axes: Axes, bounds: Bounds, codes: NDArray[np.int16], scale: Scale, *, clear: bool = False
) -> None:
    """With `clear`, what lies beneath shows through the unknown cells."""
    colours = _rgba(scale)
    colours[UNKNOWN, 3] *= not clear
    _show(axes, colours[codes], bounds, _FILL, "nearest")


def draw_sites(axes: Axes, x: np.ndarray, y: np.ndarray, codes: NDArray[np.int16], scale: Scale) -> None:
    """The worst class is drawn last, so that nothing hides it; unknown lies just above the mildest."""
    lightness = _rgba(scale)[:-1, :3].sum(axis=1)
    # Danger is dark, and for a height or a distance that is the first class.
    falling = scale.breaks and lightness[0] < lightness[-1]
    rank = np.where(codes == UNKNOWN, 1, 2 * (len(lightness) - 1 - codes if falling else codes))
    if not scale.ranked:
        rank = np.random.default_rng(0).permutation(len(codes))
    order = np.argsort(rank, kind="stable")
    if len(x) > MOST_MARKERS:
        _paint_sites(axes, x[order], y[order], codes[order], scale)
        return
    size = float(np.clip(700 / max(len(x), 1) ** 0.5, 5, 45)) * min(1, _inches(axes) / 8)
    axes.scatter(
        x[order],
        y[order],
        s=size,
        c=_rgba(scale)[codes[order]] / 255,
        edgecolors=(0.12, 0.16, 0.22, 0.55),
        linewidths=0.07 * size**0.5,
        zorder=_SITE,
        rasterized=len(x) > 10_000,
    )


def draw_names(axes: Axes, x: np.ndarray, y: np.ndarray, names: list[str], most: int) -> None:
    """Write up to `most` names, in the order given, leaving out those that would collide or leave the map."""
    west, south, east, north = bounds_of(axes)
    letter = (east - west) / _inches(axes) * 7.5 / 72
    frame = shapely.box(west, south + 4 * letter, east, north)
    taken: list[shapely.Polygon] = []
    for across, up, name in zip(x[: 20 * most], y, names, strict=False):
        half = 0.33 * letter * len(name)
        box = shapely.box(across - half, up - letter, across + half, up + letter)
        if len(taken) < most and frame.contains(box) and not shapely.intersects(box, taken).any():
            taken.append(box)
            halo = [withStroke(linewidth=2, foreground="white", alpha=0.9)]
            axes.text(
                across,
                up,
                name,
                size=7.5,
                color=INK,
                ha="center",
                va="center",
                zorder=_NAME,
                path_effects=halo,
            )


def _paint_sites(axes: Axes, x: np.ndarray, y: np.ndarray, codes: NDArray[np.int16], scale: Scale) -> None:
    west, south, east, north = bounds_of(axes)
    cell = (east - west) / (_inches(axes) * 80)
    rows, columns = int((north - south) / cell) + 1, int((east - west) / cell) + 1
    top = np.full(rows * columns, -1)
    cells = ((north - y) / cell).astype(np.int64) * columns + ((x - west) / cell).astype(np.int64)
    np.maximum.at(top, cells, np.arange(len(x)))
    image = np.where(top[:, None] >= 0, _rgba(scale)[codes[top]], np.uint8(0)).reshape(rows, columns, 4)
    axes.set_facecolor("#e4e2dd")  # the palest class has no outline here, and would vanish on white
    _show(axes, image, (west, north - rows * cell, west + columns * cell, north), _SITE, "nearest")


def _show(axes: Axes, image: np.ndarray, bounds: Bounds, order: int, interpolation: str) -> None:
    extent = (bounds[0], bounds[2], bounds[1], bounds[3])
    axes.imshow(image, extent=extent, zorder=order, interpolation=interpolation)


def _add(axes: Axes, paths: list[Path], **look: object) -> None:
    collection = PathCollection(paths, joinstyle="round", capstyle="round", **look)  # type: ignore[arg-type]
    collection.set_transform(axes.transData)
    axes.add_collection(collection, autolim=False)


def _path(lines: np.ndarray) -> Path:
    vertices, line = shapely.get_coordinates(lines, return_index=True)
    return Path(vertices, np.where(np.diff(line, prepend=-1) != 0, Path.MOVETO, Path.LINETO))


def _rgba(scale: Scale) -> NDArray[np.uint8]:
    return np.round(to_rgba_array(scale.palette) * 255).astype(np.uint8)


def _inches(axes: Axes) -> float:
    return axes.get_window_extent().width / axes.figure.dpi


def _detail(axes: Axes) -> float:
    """The smallest bend worth drawing, in metres."""
    return span(bounds_of(axes)) / (_inches(axes) * 400)
