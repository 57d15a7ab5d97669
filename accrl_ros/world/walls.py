"""A map's walls at its own resolution: how far they are, and which of them a laser should see."""

from functools import cached_property
from typing import Any

import numpy as np

from accrl_ros.util.arrays import Bools, Floats
from accrl_ros.world.grid import Grid

_NEAREST = 8  # pixels by their centres, among which one is the nearest by its edge


class Walls:
    """The pixels are those of a Nav2 map's image. In any other world they are the cells."""

    def __init__(self, grid: Grid) -> None:
        self._image = grid.image
        self.pixels = grid
        if self._image is not None:
            self.pixels = Grid(~self._image.free, self._image.resolution, grid.origin)

    def distance(self, points: Floats, enough: float) -> Floats:
        """[point], metres from a point on the floor to what is not floor, or to the map's edge.

        What is more than `enough` may be given as infinite.
        """
        side = self.pixels.cell_size
        centres = self._rim.data
        nearest = self._rim.query(points, k=_NEAREST, distance_upper_bound=enough + side)[1]
        is_near = nearest[:, 0] < len(centres)
        offsets = centres[nearest[is_near].clip(max=len(centres) - 1)] - points[is_near, None]
        gaps = np.maximum(np.abs(offsets) - side / 2, 0.0)
        distances = np.full(len(points), np.inf)
        distances[is_near] = np.linalg.norm(gaps, axis=2).min(axis=1)
        return distances

    def are_met(self, origin: Floats, angles: Floats, near: float, far: float) -> Bools:
        """[beam], it meets a wall between these distances. Unknown space reflects nothing."""
        pixels = self.pixels
        along = np.arange(near, far, min(pixels.cell_size, 0.1))
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        rows, columns = pixels.rows_and_columns(origin + along[:, None, None] * directions)
        is_on_map = pixels.holds(rows, columns)
        is_wall = np.zeros(rows.shape, bool)
        is_wall[is_on_map] = self._occupied[rows[is_on_map], columns[is_on_map]]
        return np.asarray(is_wall.any(axis=0))

    @property
    def occupied_centres(self) -> Floats:
        """[pixel, 2], those that a laser would see."""
        return np.asarray(self.pixels.centres[self._occupied.ravel()])

    @cached_property
    def _occupied(self) -> Bools:
        return self.pixels.walls if self._image is None else self._image.lethal

    @cached_property
    def _rim(self) -> Any:
        """A tree of the pixels near the floor, since none deep in a wall is ever the nearest."""
        from scipy.ndimage import maximum_filter  # SciPy is slow to import, and seldom needed.
        from scipy.spatial import KDTree

        free = np.pad(~self.pixels.walls[::-1], 1)
        rows, columns = np.nonzero(~free & maximum_filter(free, 5))
        centres = (np.column_stack([columns, rows]) - 0.5) * self.pixels.cell_size
        return KDTree(centres + self.pixels.origin, balanced_tree=False)
