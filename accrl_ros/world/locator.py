"""From a stream of positions to the cells and the regions that the robot enters."""

import itertools
import math
from typing import NamedTuple

from accrl_ros.world.pose import Point
from accrl_ros.world.shapes import Regions
from accrl_ros.world.visits import Visits
from accrl_ros.world.world import World

_Square = tuple[int, int]
"""A cell's column, and its row from the bottom. It may lie off the grid."""

_ONWARD = 1e-9  # of a cell; settles which side of an edge a point on that edge is
_MOST_NOISE = 0.05  # metres by which a pose on a region's edge may flicker


class Entry(NamedTuple):
    """At this point the cell or the regions have changed. `cell` is None off the map."""

    cell: int | None
    regions: Regions
    point: Point


class Locator:
    """The regions are those of the drawn shapes, and the cell is one that stands for them.

    The robot leaves a cell once it is `margin` of a side beyond the edge, so nothing flickers.
    A cell that is a wall, or that has other regions, is often so only in part. In such a cell
    the robot counts as being in a neighbour that fits. Deeper in a wall, it is off the map.

    Attributes:
        cell: None while the robot is off the map.
        regions: they differ from the cell's own only where no cell nearby has them.
    """

    def __init__(self, world: World, margin: float) -> None:
        self._world = world
        self._grid = world.grid
        self._margin = margin
        self.cell: int | None = None
        self.regions = Regions()
        self._point: Point = (0.0, 0.0)
        self._square: _Square = (0, 0)
        self._visits: Visits | None = None

    @property
    def latest(self) -> Entry:
        return Entry(self.cell, self.regions, self._in_metres(self._point))

    def reset(self, x: float, y: float) -> Entry:
        """Put the robot somewhere, without its having travelled there."""
        noise = min(self._margin * self._grid.cell_size, _MOST_NOISE)
        self._visits = Visits(self._world.shapes, noise, (x, y))
        self.cell = None
        self._put((x, y), self._visits.regions)
        return Entry(self.cell, self.regions, (x, y))

    def follow(self, x: float, y: float) -> list[Entry]:
        """Go straight to a position. Returns what was entered on the way, in order."""
        if self._visits is None:
            return [self.reset(x, y)]
        entered = []
        for point, regions in self._visits.follow((x, y)):
            entered += self._walk_to(point)
            self._put(point, regions)
            entered.append(Entry(self.cell, regions, point))
        return entered + self._walk_to((x, y))

    def _put(self, point: Point, regions: Regions) -> None:
        self._point = self._in_cells(point)
        self.regions = regions
        sizes = self._grid.columns, self._grid.rows
        column, row = (
            min(max(math.floor(along), 0), size - 1)
            if -self._margin <= along <= size + self._margin
            else math.floor(along)
            for along, size in zip(self._point, sizes, strict=True)
        )
        self._square = (column, row)
        self.cell = self._standing_for(self._square)

    def _walk_to(self, point: Point) -> list[Entry]:
        """Pass through the cells on the way to a point in the same regions."""
        if self.cell is None:
            self._put(point, self.regions)
            return [] if self.cell is None else [Entry(self.cell, self.regions, point)]
        goal = self._in_cells(point)
        entered = []
        while self.cell is not None and (way_out := self._way_out(self._square, goal)):
            before = self.cell
            self._point = way_out
            self._square = (math.floor(way_out[0]), math.floor(way_out[1]))
            self.cell = self._standing_for(self._square)
            if self.cell is not None and self.cell != before:
                entered.append(Entry(self.cell, self.regions, self._in_metres(way_out)))
        self._point = goal
        return entered

    def _in_cells(self, point: Point) -> Point:
        left, bottom = self._grid.origin
        return (point[0] - left) / self._grid.cell_size, (point[1] - bottom) / self._grid.cell_size

    def _in_metres(self, point: Point) -> Point:
        left, bottom = self._grid.origin
        return left + point[0] * self._grid.cell_size, bottom + point[1] * self._grid.cell_size

    def _way_out(self, square: _Square, goal: Point) -> Point | None:
        """Where the line to `goal` leaves a square and its margin, if it does."""
        shares = []
        for low, start, end in zip(square, self._point, goal, strict=True):
            edge = min(max(end, low - self._margin - _ONWARD), low + 1 + self._margin + _ONWARD)
            if edge != end:
                shares.append((edge - start) / (end - start) if end != start else 0.0)
        if not shares:
            return None
        share = max(min(shares), 0.0)
        x, y = self._point
        return x + share * (goal[0] - x), y + share * (goal[1] - y)

    def _standing_for(self, square: _Square) -> int | None:
        enterable = self._world.enterable
        labels = self._world.labels
        own = self._number(square)
        if own is None or (enterable[own] and labels[own] == self.regions):
            return own
        column, row = square
        distances = {
            cell: math.dist(self._point, (other[0] + 0.5, other[1] + 0.5))
            for other in itertools.product(range(column - 1, column + 2), range(row - 1, row + 2))
            if (cell := self._number(other)) is not None and enterable[cell]
        }
        choices = [cell for cell in distances if labels[cell] == self.regions]
        if not choices:
            choices = [own] if enterable[own] else list(distances)
        if self.cell in choices:
            return self.cell
        return min(choices, key=distances.__getitem__, default=None)

    def _number(self, square: _Square) -> int | None:
        column, row = square
        grid = self._grid
        if 0 <= column < grid.columns and 0 <= row < grid.rows:
            return (grid.rows - 1 - row) * grid.columns + column
        return None
