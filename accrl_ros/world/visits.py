"""The regions along a robot's path, by their shapes."""

import itertools
import math

import numpy as np
import shapely

from accrl_ros.world.pose import Point
from accrl_ros.world.shapes import Regions, Shapes

_TOUCH = 1e-6  # metres; a path that is inside for less has only touched a corner


class Visits:
    """The robot is in a region from the moment that its path crosses the edge.

    A noisy pose would then flicker on that edge. So the way back counts only once the robot has
    been `margin` metres from the edge, on either side.

    Attributes:
        regions: those that the robot is in.
    """

    def __init__(self, shapes: Shapes, margin: float, point: Point) -> None:
        self._shapes = shapes
        self._margin = margin
        self._point = point
        self.regions = shapes.at(point)
        self._just_left: Regions | None = None
        # No edge is within this distance of this point, which saves most of the work.
        self._anchor = point
        self._free = 0.0

    def follow(self, end: Point) -> list[tuple[Point, Regions]]:
        """Go straight to a point. Returns each change of regions, with a point just past it."""
        start = self._point
        length = math.dist(start, end)
        if length < _TOUCH:
            return []
        self._point = end
        if math.dist(self._anchor, end) < self._free:
            return []

        def along(metres: float) -> Point:
            share = metres / length
            return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])

        changes = []
        for first, last in itertools.pairwise([0.0, *self._shapes.crossings(start, end), length]):
            if last - first >= _TOUCH and self._take_in(along((first + last) / 2), along(last)):
                changes.append((along(first + _TOUCH / 2), self.regions))

        self._anchor = end
        self._free = 0.0
        if self._just_left is None:
            self._free = float(self._shapes.distance_to_an_edge(np.array([end]))[0])
        return changes

    def _take_in(self, middle: Point, end: Point) -> bool:
        """Take in a piece of the path that crosses no edge. Returns whether the regions changed."""
        regions = self._shapes.at(middle)
        if regions == self._just_left and self._is_near_the_edge(middle, end):
            return False
        has_changed = regions != self.regions
        if has_changed:
            self._just_left = self.regions
            self.regions = regions
        if self._just_left is not None and not self._is_near_the_edge(middle, end):
            self._just_left = None
        return has_changed

    def _is_near_the_edge(self, *points: Point) -> bool:
        """That is the edge which the robot has just crossed."""
        assert self._just_left is not None
        crossed = self.regions ^ self._just_left
        edges = [self._shapes.by_name[name].boundary for name in crossed]
        return bool(shapely.dwithin(edges, shapely.points(points)[:, None], self._margin).all())
