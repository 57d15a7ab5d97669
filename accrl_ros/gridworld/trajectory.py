"""The cells along recorded positions, which may be far apart, in a wall or off the map."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from accrl_ros.gridworld.locator import Locator
from accrl_ros.gridworld.pose import Point
from accrl_ros.gridworld.world import World


class Entry(NamedTuple):
    """`cell` is None for leaving the map. `share` is of the way from the position before."""

    cell: int | None
    point: Point
    share: float


class Trajectory:
    """The robot is taken to go straight from each position to the next.

    Deep in a wall it is taken to be where it last was, since that is the localizer's error.
    """

    def __init__(self, world: World, margin: float) -> None:
        self._world, self._grid, self._margin = world, world.grid, margin
        self._locator = Locator(world, margin)
        self.point: Point | None = None
        self.cell: int | None = None
        self._has_begun = False

    def go_to(self, end: Point, is_relocated: bool = False) -> Iterator[Entry]:
        """A robot that `is_relocated` there has passed through no cell on the way."""
        if is_relocated:
            self.point, self._locator = None, Locator(self._world, self._margin)
        start, self.point = self.point or end, end
        for share in [*self._shares(start, end), 1.0]:
            x, y = start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
            cells: list[int | None] = [*self._locator.follow(x, y)]
            if self._locator.cell is None and not self._is_on_grid(x, y) and self._has_begun:
                cells.append(None)
            for cell in cells:
                if cell != self.cell:
                    self.cell, self._has_begun = cell, True
                    yield Entry(cell, (x, y), share)

    def _shares(self, start: Point, end: Point) -> list[float]:
        """Steps of a quarter of a cell along the part of the line that is near the grid."""
        grid, first, last = self._grid, 0.0, 1.0
        if 4 * math.dist(start, end) < grid.cell_size:
            return []
        for low, cells, a, b in zip(
            grid.origin, (grid.columns, grid.rows), start, end, strict=True
        ):
            edges = (low - grid.cell_size, low + (cells + 1) * grid.cell_size)
            if a != b:
                near, far = sorted((edge - a) / (b - a) for edge in edges)
                first, last = max(first, near), min(last, far)
        steps = math.floor(4 * math.dist(start, end) * (last - first) / grid.cell_size)
        return [first + (last - first) * step / (steps + 1) for step in range(1, steps + 1)]

    def _is_on_grid(self, x: float, y: float) -> bool:
        grid, (left, bottom) = self._grid, self._grid.origin
        return (
            0 <= x - left <= grid.columns * grid.cell_size
            and 0 <= y - bottom <= grid.rows * grid.cell_size
        )
