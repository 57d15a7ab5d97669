"""From a stream of positions to the cells that the robot enters."""

import itertools
import math

from accrl_ros.gridworld.pose import Point
from accrl_ros.gridworld.world import World

_Square = tuple[int, int]
"""A cell's column, and its row from the bottom. It may lie off the grid."""

_ONWARD = 1e-9  # of a cell; settles which side of an edge a point on that edge is


class Locator:
    """The robot leaves a cell once it is `margin` of a side beyond the edge, so nothing flickers.

    A wall cell is often part floor. In one that borders on floor, the robot counts as being in a
    cell next to it. Any deeper, it is off the map.

    Attributes:
        cell: None while the robot is off the map.
    """

    def __init__(self, world: World, margin: float) -> None:
        self._grid, self._enterable, self._margin = world.grid, world.enterable, margin
        self.cell: int | None = None
        self._point: Point = (0.0, 0.0)
        self._square: _Square | None = None

    def reset(self, x: float, y: float) -> None:
        """Put the robot somewhere, without its having travelled there."""
        self._point, self.cell = self._in_cells(x, y), None
        sizes = self._grid.columns, self._grid.rows
        column, row = (
            min(max(math.floor(along), 0), size - 1)
            if -self._margin <= along <= size + self._margin
            else math.floor(along)
            for along, size in zip(self._point, sizes, strict=True)
        )
        self._square = (column, row)
        self.cell = self._standing_for(self._square)

    def follow(self, x: float, y: float) -> list[int]:
        """Go straight to a position. Returns the cells entered on the way, in order."""
        if self._square is None or self.cell is None:
            self.reset(x, y)
            return [] if self.cell is None else [self.cell]
        goal, entered = self._in_cells(x, y), []
        while self.cell is not None and (way_out := self._way_out(self._square, goal)):
            self._point = way_out
            self._square = (math.floor(way_out[0]), math.floor(way_out[1]))
            cell, before = self._standing_for(self._square), self.cell
            self.cell = cell
            if cell is not None and cell != before:
                entered.append(cell)
        self._point = goal
        return entered

    def _in_cells(self, x: float, y: float) -> Point:
        (left, bottom), side = self._grid.origin, self._grid.cell_size
        return (x - left) / side, (y - bottom) / side

    def _way_out(self, square: _Square, goal: Point) -> Point | None:
        """Where the line to `goal` leaves a square and its margin, if it does."""
        shares = []
        for low, start, end in zip(square, self._point, goal, strict=True):
            edge = min(max(end, low - self._margin - _ONWARD), low + 1 + self._margin + _ONWARD)
            if edge != end:
                shares.append((edge - start) / (end - start) if end != start else 0.0)
        if not shares:
            return None
        share, (x, y) = max(min(shares), 0.0), self._point
        return x + share * (goal[0] - x), y + share * (goal[1] - y)

    def _standing_for(self, square: _Square) -> int | None:
        own = self._number(square)
        if own is None or self._enterable[own]:
            return own
        column, row = square
        around = {
            cell: math.dist(self._point, (other[0] + 0.5, other[1] + 0.5))
            for other in itertools.product(range(column - 1, column + 2), range(row - 1, row + 2))
            if (cell := self._number(other)) is not None and self._enterable[cell]
        }
        if self.cell in around:
            return self.cell
        return min(around, key=around.__getitem__, default=None)

    def _number(self, square: _Square) -> int | None:
        (column, row), grid = square, self._grid
        if 0 <= column < grid.columns and 0 <= row < grid.rows:
            return (grid.rows - 1 - row) * grid.columns + column
        return None
