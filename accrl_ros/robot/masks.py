"""Nav2's masks, which are images of the floor: its keep-outs and its speed zones."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from PIL import Image, ImageDraw
from shapely.geometry.base import BaseGeometry

from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.world.pose import Point
from accrl_ros.world.shapes import squares

_OCCUPIED = 100
_RESOLUTION = 0.05  # metres, as on a usual costmap


class Mask(NamedTuple):
    """`values` is [row from the bottom, column]. They run from 0 to 100, and -1 is unknown."""

    values: Ints
    resolution: float
    origin: Point

    @classmethod
    def of(cls, shape: BaseGeometry) -> "Mask":
        """Return a keep-out mask in which the shape's pixels are occupied, however thin it is."""
        if shape.is_empty:
            return cls(np.zeros((1, 1), np.int8), _RESOLUTION, (0.0, 0.0))
        left, bottom, right, top = shape.bounds
        columns = int((right - left) / _RESOLUTION) + 1
        rows = int((top - bottom) / _RESOLUTION) + 1
        image = Image.new("L", (columns, rows))
        pen = ImageDraw.Draw(image)
        # Corners are rounded down to pixels, which would shift a long edge by more than one.
        parts = shapely.get_parts(shapely.segmentize(shape, _RESOLUTION))
        # An island must be drawn after the hole that it lies in.
        for part in sorted(parts, key=lambda one: -one.envelope.area):
            for number, ring in enumerate(shapely.get_rings(part)):
                corners = (shapely.get_coordinates(ring) - (left, bottom)) // _RESOLUTION
                is_a_hole = number > 0
                pen.polygon(corners.ravel().tolist(), 0 if is_a_hole else _OCCUPIED, _OCCUPIED)
        return cls(np.asarray(image, np.int8), _RESOLUTION, (left, bottom))

    def occupied(self) -> BaseGeometry:
        """Return the shape that a keep-out filter closes. A grey pixel only costs more."""
        return squares(self.values[::-1] == _OCCUPIED, self.resolution, self.origin)

    def occupied_centres(self) -> Floats:
        """Return [pixel, 2], those of the same pixels."""
        rows, columns = np.nonzero(self.values == _OCCUPIED)
        return np.asarray((np.column_stack([columns, rows]) + 0.5) * self.resolution + self.origin)

    def at(self, points: Floats) -> Ints:
        """Return [point], the values there. Outside the mask they are 0."""
        columns, rows = ((points - self.origin) // self.resolution).astype(int).T
        height, width = self.values.shape
        is_inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        values = np.zeros(len(points), int)
        values[is_inside] = self.values[rows[is_inside], columns[is_inside]]
        return values


class SpeedZones(NamedTuple):
    """A pixel's limit is `base` plus its value times `multiplier`. A value of 0 has none."""

    mask: Mask
    base: float
    multiplier: float
    is_percent: bool

    def limit_at(self, points: Floats, top_speed: float) -> float:
        """Return the lowest among the points, in metres a second. Percents are of the top speed."""
        values = self.mask.at(points)
        limits = self.base + self.multiplier * values[values > 0]
        if self.is_percent:
            limits = top_speed * limits[limits <= 100] / 100
        return float(limits[limits > 0].min(initial=math.inf))
