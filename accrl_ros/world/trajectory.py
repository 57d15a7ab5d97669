"""The cells and regions along recorded positions, which may be far apart or off the map."""

import math
from collections.abc import Iterator

from accrl_ros.world.locator import Entry, Locator
from accrl_ros.world.pose import Point
from accrl_ros.world.shapes import Regions
from accrl_ros.world.world import World


class Trajectory:
    """The robot is taken to go straight from each position to the next.

    Deep in a wall it keeps the cell where it last was. Its regions are always those of the shapes.

    Attributes:
        cell: None beside the grid.
    """

    def __init__(self, world: World, margin: float) -> None:
        self._grid = world.grid
        self.cell_size = world.grid.cell_size
        self._locator = Locator(world, margin)
        self.point: Point | None = None
        self.cell: int | None = None
        self.regions = Regions()

    def go_to(self, end: Point, is_relocated: bool = False) -> Iterator[Entry]:
        """A robot that `is_relocated` there has passed through nothing on the way."""
        start = self.point
        self.point = end
        if start is None or is_relocated:
            yield from self._take_in(self._locator.reset(*end))
            return
        for share in [*self._shares(start, end), 1.0]:
            x = start[0] + share * (end[0] - start[0])
            y = start[1] + share * (end[1] - start[1])
            for entry in self._locator.follow(x, y):
                yield from self._take_in(entry)
            if self._locator.cell is None:
                yield from self._take_in(Entry(None, self._locator.regions, (x, y)))

    def _take_in(self, entry: Entry) -> Iterator[Entry]:
        if entry.cell is None and self._is_on_grid(*entry.point):
            entry = entry._replace(cell=self.cell)
        if (entry.cell, entry.regions) != (self.cell, self.regions):
            self.cell = entry.cell
            self.regions = entry.regions
            yield entry

    def _shares(self, start: Point, end: Point) -> list[float]:
        """Steps of a quarter of a cell along the part of the line that is near the grid."""
        grid = self._grid
        first = 0.0
        last = 1.0
        if 4 * math.dist(start, end) < grid.cell_size:
            return []
        for low, cells, a, b in zip(
            grid.origin, (grid.columns, grid.rows), start, end, strict=True
        ):
            edges = (low - grid.cell_size, low + (cells + 1) * grid.cell_size)
            if a != b:
                near, far = sorted((edge - a) / (b - a) for edge in edges)
                first = max(first, near)
                last = min(last, far)
        steps = math.floor(4 * math.dist(start, end) * (last - first) / grid.cell_size)
        return [first + (last - first) * step / (steps + 1) for step in range(1, steps + 1)]

    def _is_on_grid(self, x: float, y: float) -> bool:
        grid = self._grid
        left, bottom = self._grid.origin
        return (
            0 <= x - left <= grid.columns * grid.cell_size
            and 0 <= y - bottom <= grid.rows * grid.cell_size
        )
