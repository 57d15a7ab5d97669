"""The line along which a robot follows a route of cells."""

import itertools
import math
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from accrl_ros.util.arrays import Bools, Floats
from accrl_ros.world.world import World

SHARP_TURN = math.pi / 2  # a robot slows for it as for the path's end
_ROUND_A_CORNER = 0.6  # of the way from it to the centre of the cell that may be entered
_AROUND = 2  # cells


class Path:
    """Through the waypoints of some `cells`, of which the robot is in the first.

    A diagonal move bends round the corner of a cell with other labels.
    """

    def __init__(self, world: World, waypoints: Floats, cells: Sequence[int]) -> None:
        self._world = world
        self._waypoints = waypoints
        self.cells = cells
        self.side = world.grid.cell_size
        self._up_to = cache(lambda last: Path(world, waypoints, cells[: last + 1]))

    def turn_in(self, slot: int) -> float:
        """The change of heading in one of the cells; a half turn in the last."""
        if slot + 1 >= len(self.cells):
            return math.pi
        (a, b), (c, d) = (self._shift(at) for at in (slot - 1, slot))
        return abs(math.atan2(a * d - b * c, a * c + b * d))

    def up_to_a_turn(self, least: float, most_cells: int | None = None) -> "Path":
        """The part before the first turn of at least so many radians."""
        slots = range(1, len(self.cells))[:most_cells]
        last = next((slot for slot in slots if self.turn_in(slot) > least - 1e-6), len(slots))
        return self._up_to(last)

    def up_to_a_region(self) -> "Path":
        """The part that ends in the first cell of a region, or before it comes back to a cell."""
        world = self._world
        cells = self.cells
        for slot in range(1, len(cells) - 1):
            before, cell, after = cells[slot - 1 : slot + 2]
            if world.enters_a_region(before, cell) or after in cells[:slot]:
                return self._up_to(slot)
        return self

    def is_on_the_floor(self, points: Floats) -> Bools:
        """Say of each of [..., 2] whether its cell is a free one."""
        grid = self._world.grid
        rows, columns = grid.rows_and_columns(points)
        is_on_grid = grid.holds(rows, columns)
        cells = np.where(is_on_grid, rows * grid.columns + columns, 0)
        return np.asarray(is_on_grid & grid.free[cells])

    @cached_property
    def points(self) -> Floats:
        """[point, 2]."""
        zone = self._world.zones
        waypoints = self._waypoints
        points = []
        for cell, target in itertools.pairwise(self.cells):
            points.append(waypoints[cell])
            sides = self._world.grid.sides(cell, target)
            allowed = [one for one in sides if zone[one] in (zone[cell], zone[target])]
            if len(allowed) == 1:
                corner = self._world.grid.centres[[cell, target]].mean(axis=0)
                points.append(corner + _ROUND_A_CORNER * (waypoints[allowed[0]] - corner))
        return np.array([*points, waypoints[self.cells[-1]]])

    @cached_property
    def lengths(self) -> Floats:
        """[point], metres along the path."""
        return np.concatenate([[0.0], np.hypot(*np.diff(self.points, axis=0).T).cumsum()])

    def at(self, metres: Floats) -> Floats:
        """[place, 2], so far along."""
        return np.column_stack([np.interp(metres, self.lengths, axis) for axis in self.points.T])

    def nearest(self, point: Sequence[float]) -> float:
        """Metres along to the nearest place."""
        starts = self.points[:-1]
        spans = np.diff(self.points, axis=0)
        lengths = np.diff(self.lengths).clip(1e-9)
        along = (((point - starts) * spans).sum(axis=1) / lengths).clip(0, lengths)
        best = np.hypot(*(starts + spans * (along / lengths)[:, None] - point).T).argmin()
        return float(self.lengths[best] + along[best])

    @cached_property
    def out_of_bounds(self) -> Floats:
        """[square, 2], the centres of the walls and of the cells with other labels beside it."""
        grid = self._world.grid
        rows, columns = np.divmod(self.cells, grid.columns)
        row, column = np.mgrid[
            rows.min() - _AROUND : rows.max() + _AROUND + 1,
            columns.min() - _AROUND : columns.max() + _AROUND + 1,
        ]
        is_on_grid = grid.holds(row, column)
        zones = self._world.zones[(row * grid.columns + column) * is_on_grid]
        is_out = ~is_on_grid | (zones[..., None] != self._world.zones[list(self.cells)]).all(axis=2)
        squares = np.column_stack([column[is_out] + 0.5, grid.rows - row[is_out] - 0.5])
        return np.asarray(squares * self.side + grid.origin)

    def _shift(self, slot: int) -> tuple[int, int]:
        (a, b), (c, d) = (
            divmod(one, self._world.grid.columns) for one in self.cells[slot : slot + 2]
        )
        return c - a, d - b
