"""Regions as they were drawn, in metres. Verdicts go by these, and only planning by cells."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from accrl_ros.util.arrays import Bools, Floats
from accrl_ros.util.errors import InputError
from accrl_ros.world.pose import Point

Regions = frozenset[str]
"""The names of the regions that hold one place."""

_DECIMALS = 9  # Edges that were meant to be the same are so after rounding.
_FURTHEST = 1e7  # metres
_HALF_A_LINE = 0.01  # metres, for a shape that was drawn without any width
_SLIVER = 1e-6  # square metres; rounding leaves less between two slanted edges


def rectangle(rect: Sequence[float]) -> BaseGeometry:
    """`rect` is x_min, y_min, x_max, y_max."""
    left, bottom, right, top = rect
    if left > right or bottom > top:
        raise InputError(f"a rect is x_min, y_min, x_max, y_max, which {list(rect)} is not")
    return polygon([(left, bottom), (right, bottom), (right, top), (left, top)])


def polygon(corners: Sequence[Point]) -> BaseGeometry:
    """The corners are in order round it. Its edges may cross, and it may have no width."""
    points = np.clip(corners, -_FURTHEST, _FURTHEST).round(_DECIMALS)
    valid = shapely.make_valid(shapely.Polygon([*points, points[0]]))
    parts = shapely.get_parts(valid)
    is_flat = shapely.area(parts) == 0
    parts[is_flat] = shapely.buffer(parts[is_flat], _HALF_A_LINE, cap_style="square")
    return shapely.union_all(parts)


def squares(marked: Bools, side: float, origin: Point) -> BaseGeometry:
    """The marked cells or pixels, given as [row from the top, column]."""
    changes = np.diff(marked[::-1], axis=1, prepend=False, append=False)
    rows, columns = np.nonzero(changes)
    bottom = rows[::2]
    runs = shapely.box(columns[::2], bottom, columns[1::2], bottom + 1)
    whole = shapely.simplify(shapely.union_all(runs), 0)
    return shapely.transform(whole, lambda points: (points * side + origin).round(_DECIMALS))


def tree_of_edges(shapes: Any) -> shapely.STRtree:
    """Of one shape or several. A mask has thousands of edges, and few are near any one place."""
    rings = shapely.get_rings(shapely.get_parts(shapes))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    ends = np.stack([points[:-1], points[1:]], axis=1)
    return shapely.STRtree(shapely.linestrings(ends[ring[:-1] == ring[1:]]))


def distances_in(edges: shapely.STRtree, places: Any) -> Floats:
    """From each of an array of points or lines to the nearest edge; infinite if there is none."""
    distances = np.full(places.size, np.inf)
    (found, _), nearest = edges.query_nearest(
        places.ravel(), return_distance=True, all_matches=False
    )
    distances[found] = nearest
    return distances.reshape(places.shape)


class Shapes:
    """Tells which regions hold a point, and where a line passes from some regions into others."""

    def __init__(self, by_name: Mapping[str, BaseGeometry], floor: BaseGeometry) -> None:
        """`floor` is the rectangle of the whole grid."""
        self.by_name = {name: shape for name, shape in by_name.items() if not shape.is_empty}
        self._floor = floor
        self._shapes = np.array(list(self.by_name.values()), object)
        self._names = np.array(list(self.by_name), object)
        shapely.prepare(self._shapes)

    def at(self, point: Point) -> Regions:
        """A point on an edge is inside."""
        return frozenset(self._names[shapely.intersects_xy(self._shapes, *point)])

    def distance_to_an_edge(self, points: Floats) -> Floats:
        """[point], of any region. It is infinite if there is none."""
        return distances_in(self._edges, shapely.points(points))

    def crossings(self, start: Point, end: Point) -> list[float]:
        """The metres from `start` at which the line to `end` meets an edge, in order."""
        line = shapely.LineString([start, end])
        met = self._edges.geometries[self._edges.query(line, "intersects")]
        points = shapely.get_coordinates(shapely.intersection(met, line))
        return sorted(np.hypot(*(points - start).T).tolist())

    @cached_property
    def faces(self) -> dict[Regions, BaseGeometry]:
        """Each set of regions that holds some place, with all the places that have just these."""
        outline = shapely.GeometryCollection([self._floor, *self._shapes]).envelope
        around = outline.buffer(1.0, join_style="mitre")
        lines = shapely.union_all(shapely.boundary([around, *self._shapes]))
        pieces = defaultdict(list)
        for piece in shapely.get_parts(shapely.polygonize([lines])):
            if piece.area > _SLIVER:
                inside = piece.point_on_surface()
                pieces[self.at((inside.x, inside.y))].append(piece)
        return {regions: shapely.MultiPolygon(parts) for regions, parts in pieces.items()}

    @cached_property
    def _edges(self) -> shapely.STRtree:
        return tree_of_edges(self._shapes)
