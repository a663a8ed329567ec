"""An invented valley: two meandering rivers, and the hills that their tributaries carve.

The hills are the steady state of the stream power law, slope = uplift / area^m, on a random mesh. Drainage
and heights are worked out in turn until they agree (Tzathas and others, 2024), which gives branching valleys.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.interpolate import LinearNDInterpolator
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, KDTree

from gistools.demo_data import ground
from gistools.demo_data.ground import EAST, NORTH, SOUTH, WEST, Field, cells_at, ramp

_SPACING = 150  # metres between the mesh's nodes
_STREAM_KM2 = 2.2  # where a mapped stream begins


@dataclass(frozen=True)
class Watercourse:
    """A line drawn downstream."""

    line: shapely.LineString
    width_m: float
    name: str | None = None


@dataclass(frozen=True)
class Relief:
    heights: Field
    above_river: Field
    watercourses: list[Watercourse]  # the main river first


def generate_relief(random: np.random.Generator) -> Relief:
    main, side, plain = _rivers(random)
    bed = np.vstack([main, side])
    nodes = _nodes(random, bed)
    mesh = Delaunay(nodes - (WEST, SOUTH))
    uplift = (0.03 + plain * (1 + 0.22 * ground.noise(random, 9000)).clip(0.4))[cells_at(*nodes.T)]
    heights, receiver, area = _erode(random, mesh, uplift, bed[:, 2])
    x, y = ground.centres()
    surface = LinearNDInterpolator(mesh, heights)(x - WEST, y - SOUTH)
    streams = [
        (_smooth(np.column_stack([nodes[path], heights[path]])), area[path[-2]])
        for path in _stream_paths(receiver, area)
    ]
    surface = ndimage.gaussian_filter(surface, 1.3) + plain * 0.5 * ground.noise(random, 900)
    surface = _carve(surface, [line for line, _ in streams], floor=20, slopes=170, bank=0.8)
    surface = _carve(surface, [side], floor=50, slopes=160, bank=1.5)
    surface = _carve(surface, [main], floor=60, slopes=160, bank=2)
    _, nearest = ground.nearest_on(bed[:, :2])

    courses = [_watercourse(main, 90, "la Sérande"), _watercourse(side, 22, "l'Aubrette")]
    courses += [_watercourse(line, round(1.2 * km2**0.5, 1)) for line, km2 in streams]
    inside = [course for course in courses if not course.line.is_empty]
    return Relief(surface, surface - bed[nearest, 2], inside)


def _rivers(random: np.random.Generator) -> tuple[Field, Field, Field]:
    """x, y and height down the main river and its tributary; and a field that is 0 on their flood plains."""
    t = np.linspace(0, 1, 1500)
    axis = np.column_stack([EAST + 1500 - 43_000 * t, SOUTH + 9000 + 6500 * t + 2600 * np.sin(8.2 * t - 0.6)])
    main = _meander(random, axis, wavelength=3000, swing=680)
    main = np.column_stack([main, np.linspace(79, 58, len(main))])
    mouth = main[np.argmin(np.abs(main[:, 0] - WEST - 17_500))]
    side_axis = mouth[:2] + np.column_stack(
        [(1 - t) * 12_000 - 1700 * np.sin(7 * (1 - t)), (1 - t) * (NORTH + 1000 - mouth[1])]
    )
    side = _meander(random, side_axis, wavelength=1500, swing=230)
    gap, join = KDTree(main[:, :2]).query(side)
    end = int(np.argmax(gap < 120))
    side = np.vstack([side[:end], main[join[end], :2]])
    side = np.column_stack([side, main[join[end], 2] + 19 * np.linspace(1, 0, len(side))])
    wobble = 1 + 0.2 * ground.noise(random, 3500)
    wide = ramp(ground.nearest_on(axis)[0] * wobble, 850, 1500)
    narrow = ramp(ground.nearest_on(side_axis)[0] * wobble, 260, 650)
    return main, side, np.minimum(wide, narrow)


def _meander(random: np.random.Generator, axis: Field, wavelength: float, swing: float) -> Field:
    """Uneven loops around an axis, with a vertex every 60 m."""
    step = np.gradient(axis, axis=0)
    length = np.hypot(*step.T)
    along = step / length[:, None]
    pace, size = ndimage.gaussian_filter1d(random.standard_normal((2, len(axis))), 45, axis=1)
    phase = np.cumsum(2 * np.pi * length / wavelength * np.exp(0.3 * pace / pace.std()))
    reach = swing * (0.85 + 0.25 * size / size.std()).clip(0.3, 1.15)
    across = (reach * np.sin(phase))[:, None] * along[:, ::-1] * (1, -1)
    # A swing along the axis at twice the rate rounds a sine wave into loops.
    line = shapely.LineString(axis + across - (0.36 * reach * np.sin(2 * phase))[:, None] * along)
    shares = np.linspace(0, 1, int(line.length / 60))
    return shapely.get_coordinates(shapely.line_interpolate_point(line, shares, normalized=True))


def _nodes(random: np.random.Generator, bed: Field) -> Field:
    """The rivers' vertices, then a jittered grid that overlaps the edges."""
    x, y = np.meshgrid(
        np.arange(WEST - 300, EAST + 450, _SPACING), np.arange(SOUTH - 300, NORTH + 450, _SPACING)
    )
    land = np.column_stack([x.ravel(), y.ravel()]) + random.uniform(-0.42, 0.42, (x.size, 2)) * _SPACING
    gap, _ = KDTree(bed[:, :2]).query(land, distance_upper_bound=70)
    return np.vstack([bed[:, :2], land[np.isinf(gap)]])


def _erode(
    random: np.random.Generator, mesh: Delaunay, uplift: Field, bed: Field
) -> tuple[Field, np.ndarray, Field]:
    """Each node's height, the node it drains to and its catchment in km². The first nodes are the rivers'."""
    count = len(mesh.points)
    starts, target = mesh.vertex_neighbor_vertices
    source = np.repeat(np.arange(count), np.diff(starts))
    length = np.hypot(*(mesh.points[source] - mesh.points[target]).T)
    # First drainage: the easiest way to a river over rough ground. The hull's long edges are no short cut.
    rough = np.exp(0.5 * ground.noise(random, 2500))[cells_at(*(mesh.points + np.array([WEST, SOUTH])).T)]
    length = np.where(length > 3 * _SPACING, 1e6, length)
    cost = sparse.csr_matrix((length * rough[source] * random.uniform(0.5, 1.5, len(length)), target, starts))
    _, receiver, _ = dijkstra(cost, indices=np.arange(len(bed)), min_only=True, return_predecessors=True)
    receiver = np.where(receiver < 0, np.arange(count), receiver)
    for turn in range(7):
        area, rise, outlet = _steady_state(mesh.points, receiver, uplift)
        heights = bed[np.minimum(outlet, len(bed) - 1)] + rise
        if turn < 6:
            slope = (heights[source] - heights[target]) / length
            steepest = (slope == np.maximum.reduceat(slope, starts[:-1].clip(max=len(slope) - 1))[source]) & (
                slope > 0
            )
            receiver[source[steepest]] = target[steepest]
            receiver[: len(bed)] = np.arange(len(bed))
    return heights, receiver, area


def _steady_state(points: Field, receiver: np.ndarray, uplift: Field) -> tuple[Field, Field, np.ndarray]:
    """Catchment, height above the outlet, and outlet. Jumps of doubling length replace a walk down."""
    count = len(points)
    jumps = [np.append(np.where(receiver == np.arange(count), count, receiver), count)]
    while (jumps[-1] != count).any():
        jumps.append(jumps[-1][jumps[-1]])
    area = np.full(count + 1, _SPACING**2 / 1e6)
    for jump in jumps:
        area = area + np.bincount(jump, area, count + 1)
    slope = 0.0016 + 0.0115 * uplift * (area[:count] + 0.03) ** -0.55
    rise, outlet = slope * np.hypot(*(points - points[receiver]).T), receiver
    for _ in jumps:
        rise, outlet = rise + rise[outlet], outlet[outlet]
    return area[:count], rise, outlet


def _stream_paths(receiver: np.ndarray, area: Field) -> list[list[int]]:
    """The nodes of each stream, from its source or a confluence down to the next confluence."""
    wet = (area >= _STREAM_KM2) & (receiver != np.arange(len(area)))
    inflows = np.bincount(receiver[wet], minlength=len(area))
    paths = []
    for head in np.flatnonzero(wet & (inflows != 1)).tolist():
        path = [head, receiver[head]]
        while wet[path[-1]] and inflows[path[-1]] == 1:
            path.append(receiver[path[-1]])
        paths.append(path)
    return paths


def _smooth(line: Field) -> Field:
    """Chaikin's corner cutting, which keeps the two ends."""
    for _ in range(3):
        cuts = np.stack([0.75 * line[:-1] + 0.25 * line[1:], 0.25 * line[:-1] + 0.75 * line[1:]], axis=1)
        line = np.vstack([line[0], cuts.reshape(-1, 3), line[-1]])
    return line


def _carve(surface: Field, lines: list[Field], *, floor: float, slopes: float, bank: float) -> Field:
    """Lower the ground to a level floor along the lines, and cut their beds `bank` metres into it."""
    points = np.vstack([_smooth(line) if len(lines) == 1 else line for line in lines])
    distance, nearest = ground.nearest_on(points[:, :2])
    level = points[nearest, 2]
    carved = level + (surface - level) * ramp(distance, floor, slopes)
    return np.where(distance <= floor, np.minimum(surface, level) - bank, carved)


def _watercourse(line: Field, width_m: float, name: str | None = None) -> Watercourse:
    parts = shapely.get_parts(shapely.clip_by_rect(shapely.LineString(line[:, :2]), WEST, SOUTH, EAST, NORTH))
    longest = max(parts, key=lambda part: part.length, default=shapely.LineString())
    return Watercourse(shapely.simplify(longest, 2), width_m, name)
