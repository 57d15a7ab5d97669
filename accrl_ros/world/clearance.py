"""The moves that keep a robot's whole body out of what its mission forbids."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.world.barrier import Barrier
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import IDLE, targets
from accrl_ros.world.pose import Point
from accrl_ros.world.shapes import Regions, Shapes
from accrl_ros.world.waypoints import ROOMY, Waypoints

Forbidden = frozenset[Regions]
"""The places that a robot must not enter, each named by the regions that hold it."""

PASSABLE = 0.015  # metres of room that a move needs, since no controller follows a line exactly
_KEPT = 64  # sets of forbidden places
_NOWHERE = shapely.Polygon()


class Ways(NamedTuple):
    """How a robot drives while some places are forbidden.

    Attributes:
        waypoints: [cell, 2].
        closed: [cell, move], it would bring the robot too near them.
    """

    barrier: Barrier
    waypoints: Floats
    closed: Bools


class Clearance:
    """A move is closed if the line between its waypoints lacks room.

    A robot that is too near already may only move away. In a forbidden place, no move is closed.

    Attributes:
        places: all that a mission may forbid.
        no_go: the shape of Nav2's keep-out masks, which is closed whatever the mission is.
    """

    def __init__(
        self,
        grid: Grid,
        labels: Sequence[Regions],
        zones: Ints,
        shapes: Shapes,
        drivable: Bools,
        radius: float,
        no_go: BaseGeometry = _NOWHERE,
    ) -> None:
        self._grid = grid
        self._shapes = shapes
        self.radius = radius
        self.no_go = no_go
        self._moves = drivable & (np.arange(drivable.shape[1]) != IDLE)
        self._targets = targets(grid)[1]
        self.places = frozenset(shapes.faces)
        self.waypoints = Waypoints(grid, labels, zones, shapes, radius)
        self.ways = functools.lru_cache(_KEPT)(self._ways)
        self.barrier = functools.lru_cache(_KEPT)(self._barrier)

    def prepare(self, sets: Iterable[Forbidden]) -> None:
        """Work out their ways now. Beside a large mask that takes too long for a moving robot."""
        for forbidden in itertools.islice(sets, _KEPT):
            self.ways(forbidden)

    def closed_by(self, barrier: Barrier, waypoints: Floats, cells: Ints) -> Bools:
        """[cell, move], for these cells."""
        slot, action = np.nonzero(self._moves[cells])
        starts = waypoints[cells[slot]]
        ends = waypoints[self._targets[cells[slot], action]]
        at_start = barrier.room(waypoints[cells])[slot]
        along = barrier.room_along(starts, ends)
        leads_away = (along >= at_start - 1e-9) & (barrier.room(ends) > at_start + PASSABLE)
        is_inside = at_start <= -barrier.margin
        closed = np.zeros((len(cells), self._moves.shape[1]), bool)
        is_closed = (along < PASSABLE) & ~leads_away
        # A waypoint that gives way to the barrier may bring a line too near a wall.
        is_moved = (waypoints != self.waypoints.usual).any(axis=1)
        is_bent = ~is_closed & (
            is_moved[cells[slot]] | is_moved[self._targets[cells[slot], action]]
        )
        if is_bent.any():
            is_closed[is_bent] = self.waypoints.graze_a_wall(starts[is_bent], ends[is_bent])
        closed[slot, action] = is_closed & ~is_inside
        return closed

    def name_of_nearest(self, barrier: Barrier, point: Point) -> str:
        """The region whose edge a robot there is nearest to, of those that make up a barrier."""
        edge = shapely.Point(barrier.nearest(point))
        shapes = dict(self._shapes.by_name)
        if not self.no_go.is_empty:
            shapes["Nav2's keep-out mask"] = self.no_go

        def remoteness(name: str) -> tuple[float, float]:
            share_forbidden = shapes[name].intersection(barrier.shape).area / shapes[name].area
            return round(shapes[name].boundary.distance(edge), 6), -share_forbidden

        return min(shapes, key=remoteness)

    def _barrier(self, forbidden: Forbidden) -> Barrier:
        faces = [self._shapes.faces[place] for place in sorted(forbidden, key=sorted)]
        return Barrier(shapely.union_all([*faces, self.no_go]), self.radius)

    def _ways(self, forbidden: Forbidden) -> Ways:
        barrier = self.barrier(forbidden)
        closed = np.zeros_like(self._moves)
        if barrier.shape.is_empty:
            return Ways(barrier, self.waypoints.usual, closed)
        grid = self._grid
        further = ROOMY + 2.5 * grid.cell_size  # From further away no move can come near.
        reach = barrier.margin + further
        low, high = np.reshape(barrier.shape.bounds, (2, 2))
        is_about = ((grid.centres > low - reach) & (grid.centres < high + reach)).all(axis=1)
        cells = np.flatnonzero(grid.free & is_about)
        room = barrier.room(grid.centres[cells])
        cells = cells[(room > -barrier.margin) & (room < further)]
        waypoints = self.waypoints.usual.copy()
        waypoints[cells] = self.waypoints.clear_of(barrier, cells)
        closed[cells] = self.closed_by(barrier, waypoints, cells)
        if len(corners := self._round_corners(barrier, waypoints, closed)):
            waypoints[corners] = self.waypoints.clear_of(barrier, corners, ROOMY + grid.cell_size)
            closed[cells] = self.closed_by(barrier, waypoints, cells)
        return Ways(barrier, waypoints, closed)

    def _round_corners(self, barrier: Barrier, waypoints: Floats, closed: Bools) -> Ints:
        """The cells of the straight moves that cut a corner, though both their ends have room."""
        cells, moves = np.nonzero(closed[:, :IDLE])
        ends = np.column_stack([cells, self._targets[cells, moves]])
        return np.unique(ends[(barrier.room(waypoints[ends]) >= PASSABLE).all(axis=1)])
