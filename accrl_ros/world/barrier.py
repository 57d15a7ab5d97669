"""What the robot's whole body must stay out of."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from accrl_ros.util.arrays import Floats
from accrl_ros.world.pose import Point
from accrl_ros.world.shapes import distances_in, tree_of_edges

LEAST_ERROR = 0.15
"""Metres by which any pose may be off. AMCL has been so far off beside a table."""

_MANY_CORNERS = 200  # From so many on, a tree finds the nearest edge sooner.


class PoseError(NamedTuple):
    """An ellipse: its half-axes in metres, the longer first, and the heading of that one."""

    major: float = 0.0
    minor: float = 0.0
    heading: float = 0.0

    @classmethod
    def of(cls, xx: float, xy: float, yy: float) -> "PoseError":
        """One standard deviation of a covariance."""
        mean = (xx + yy) / 2
        spread = math.hypot((xx - yy) / 2, xy)
        major = math.sqrt(max(mean + spread, 0.0))
        minor = math.sqrt(max(mean - spread, 0.0))
        return cls(major, minor, math.atan2(2 * xy, xx - yy) / 2)


class Barrier:
    """Forbidden shapes, from which a robot's centre keeps its radius and its pose's error.

    Its *room* is the distance that is to spare beyond that, in metres. It is negative for a robot
    that is too near.

    Attributes:
        margin: the least distance that the centre keeps, in any direction.
    """

    def __init__(self, shape: BaseGeometry, radius: float, error: PoseError | None = None) -> None:
        self.shape = shape
        self._radius = radius
        error = error or PoseError()
        self.margin = radius + max(error.minor, LEAST_ERROR)
        self.reach = radius + max(error.major, LEAST_ERROR)
        # Squeezing the plane along the ellipse turns that into a circle of the margin's radius.
        axis = np.array([math.cos(error.heading), math.sin(error.heading)])
        self._squeeze = np.eye(2) - (1 - self.margin / self.reach) * np.outer(axis, axis)
        self._squeezed = shapely.transform(shape, lambda points: points @ self._squeeze)

    def around(self, point: Point, metres: float, error: PoseError) -> "Barrier":
        """The part that matters within so many metres of a point, for a pose with this error."""
        half = metres + self._radius + max(error.major, LEAST_ERROR)
        x, y = point
        part = shapely.clip_by_rect(self.shape, x - half, y - half, x + half, y + half)
        return Barrier(part, self._radius, error)

    def room(self, points: Floats) -> Floats:
        """At points given as [..., 2]."""
        if self.shape.is_empty:
            return np.full(points.shape[:-1], math.inf)
        return self._room_of(shapely.points(points @ self._squeeze))

    def room_along(self, starts: Floats, ends: Floats) -> Floats:
        """[line], the least on it."""
        if self.shape.is_empty:
            return np.full(len(starts), math.inf)
        return self._room_of(shapely.linestrings(np.stack([starts, ends], axis=1) @ self._squeeze))

    def nearest(self, point: Point) -> Point:
        """The point of the shapes that leaves the least room to a robot there."""
        line = shapely.shortest_line(self._squeezed, shapely.Point(point @ self._squeeze))
        x, y = np.linalg.solve(self._squeeze, shapely.get_coordinates(line)[0]).tolist()
        return x, y

    def _room_of(self, places: Any) -> Floats:
        if shapely.get_num_coordinates(self._squeezed) < _MANY_CORNERS:
            return np.asarray(shapely.distance(self._squeezed, places) - self.margin)
        shapely.prepare(self._squeezed)
        distances = distances_in(self._edges, np.asarray(places))
        return np.where(shapely.intersects(self._squeezed, places), 0.0, distances) - self.margin

    @cached_property
    def _edges(self) -> shapely.STRtree:
        return tree_of_edges(self._squeezed)
