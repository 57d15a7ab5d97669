"""What the laser has shown: obstacles, the place to pass in each cell, and the blocked moves."""

import math

import numpy as np
from scipy.spatial import KDTree

from accrl_ros.gridworld.moves import DIRECTIONS, IDLE, targets
from accrl_ros.gridworld.pose import Pose
from accrl_ros.gridworld.world import World
from accrl_ros.robot.scan import Scan
from accrl_ros.util.arrays import Bools, Floats, Ints

# Metres beyond the robot's radius.
SAFE = 0.02  # the controller drives no nearer
ROOMY = 0.12  # a waypoint keeps this if it can
_PASSABLE, _CLEARED = 0.035, 0.05  # for a move, and for one that was blocked

# Metres.
EDGE = 0.1  # that the robot's centre keeps from a cell with other labels, or 0.3 of a side
_RANGE = 3.0  # further away, a small error of heading would close a doorway
_GRAIN = 0.035
_BERTH, _MOST_SHIFT = 0.25, 0.3  # from walls and a region's edge, for at most so much of a side

_OFF_CENTRE, _MOST_POINTS = 0.4, 9  # of a side, and across a cell
CENTRING = 0.3  # metres of clearance that a waypoint gives up to be a metre nearer its centre
_PERIOD, _REFUSAL = 0.35, 15.0  # seconds


def edge_for(side: float) -> float:
    return min(EDGE, 0.3 * side)


class Costmap:
    """A move is blocked once the line between its cells' waypoints has been for `wait` seconds.

    Attributes:
        scan: the latest; None while the robot is blind.
        waypoints: [cell, 2], the place nearest to its centre that has room for the robot.
        blocked: [cell, action]. It is replaced when it changes.
    """

    def __init__(self, world: World, radius: float, wait: float) -> None:
        self._world, self.radius, self._wait = world, radius, wait
        self._centres, self._targets = world.grid.centres, targets(world.grid)[1]
        self._usual = _usual_waypoints(world, self._targets)
        self.scan: Scan | None = None
        self.waypoints = self._usual.copy()
        self.blocked: Bools = np.zeros_like(world.drivable)
        self._offsets, self._nears = _places_in_a_cell(world.grid.cell_size)
        self._points, self._range = np.zeros((0, 2)), max(_RANGE, 2 * world.grid.cell_size)
        self._since: Floats = np.full(world.drivable.shape, math.inf)
        self._refused: dict[tuple[int, int], float] = {}
        self._now, self._due, self._most_points = 0.0, 0.0, 0

    def observe(self, scan: Scan, pose: Pose) -> None:
        """What the scan shows replaces what was there. What it cannot see is remembered."""
        self.scan = scan
        is_near = abs(self._points - pose[:2]).max(axis=1) < self._range + 1
        is_near[is_near] = scan.shows(seen_from(pose, self._points[is_near]))
        hits = seen_from(pose.inverse, scan.hits[np.hypot(*scan.hits.T) < self._range + 1])
        self._points = np.concatenate([self._points[~is_near], hits])

    def obstacles(self, pose: Pose, reach: float) -> Floats:
        """[point, 2], those within `reach`, in the robot's frame."""
        return seen_from(pose, self._points[(abs(self._points - pose[:2]) < reach).all(axis=1)])

    def refuse(self, cell: int, action: int) -> None:
        """The controller found no way for this move, so for a while it counts as blocked."""
        if not self.blocked[cell, action]:
            self._refused[cell, action], self._due = self._now + _REFUSAL, 0.0

    def forget(self, pose: Pose) -> None:
        """All but the latest scan, from here. What is out of sight may have gone."""
        self._points, self.waypoints, self._due = np.zeros((0, 2)), self._usual.copy(), 0.0
        self._since[abs(self._centres - pose[:2]).max(axis=1) > self._range] = math.inf
        if self.scan:
            self.observe(self.scan, pose)

    def elapse(self, seconds: float, pose: Pose, cell: int | None) -> bool:
        """The robot is in `cell`. Returns whether waypoints and blocked moves are new."""
        self._now += seconds
        if self.scan is None or self._now < self._due:
            return False
        self._due = self._now + _PERIOD
        self._review(pose, cell)
        blocked: Bools = self._since <= self._now - self._wait
        self._refused = {move: end for move, end in self._refused.items() if end > self._now}
        for move in self._refused:
            blocked[move] = True
        if (blocked != self.blocked).any():
            self.blocked = blocked
        return True

    def _review(self, pose: Pose, own: int | None) -> None:
        world, side = self._world, self._world.grid.cell_size
        self._thin_out()
        is_near = abs(self._centres - pose[:2]).max(axis=1) <= self._range
        cells, reach = np.flatnonzero(world.grid.free & is_near), self.radius + ROOMY + 2 * side
        tree = KDTree(self._points[abs(self._points - pose[:2]).max(axis=1) < self._range + reach])
        clearance = tree.query(self._usual[cells], distance_upper_bound=reach)[0]
        self.waypoints[cells] = self._usual[cells]
        is_tight = clearance < self.radius + ROOMY
        self._move_waypoints(cells[is_tight], clearance[is_tight], tree)
        if own is not None and self._are_blocked(
            np.array([pose[:2]]), self.waypoints[[own]], _PASSABLE, tree
        ):
            self.waypoints[own] = pose[:2]  # It may lie behind an obstacle, or even within one.

        is_blocked = np.zeros((len(cells), self._since.shape[1]), bool)
        moves = world.drivable[cells] & (np.arange(is_blocked.shape[1]) != IDLE)
        slot, action = np.nonzero(moves & (clearance < reach)[:, None])
        starts, ends = (
            self.waypoints[cells[slot]],
            self.waypoints[self._targets[cells[slot], action]],
        )
        room = np.where(np.isfinite(self._since[cells[slot], action, None]), _CLEARED, _PASSABLE)
        is_blocked[slot, action] = self._are_blocked(starts, ends, room, tree)
        self._since[cells] = np.where(is_blocked, self._since[cells].clip(max=self._now), math.inf)

    def _thin_out(self) -> None:
        """Whenever the points have doubled, keep only the newest in each small square."""
        if len(self._points) > self._most_points:
            squares = np.floor(self._points[::-1] / _GRAIN) @ (1, 1j)
            self._points = self._points[::-1][np.unique(squares, return_index=True)[1]]
            self._most_points = 2 * len(self._points) + 1000

    def _move_waypoints(self, cells: Ints, usual_clearance: Floats, tree: KDTree) -> None:
        zone, wanted = self._world.zones, self.radius + ROOMY
        places = self._centres[cells, None] + self._offsets
        clearance = tree.query(places, distance_upper_bound=wanted)[0].clip(max=wanted)
        score = clearance - CENTRING * np.linalg.norm(places - self._usual[cells, None], axis=2)
        is_other = zone[self._targets[cells]] != zone[cells, None]
        score[is_other @ self._nears] = -math.inf
        is_better = score.max(axis=1) > usual_clearance
        best = places[np.arange(len(cells)), score.argmax(axis=1)]
        self.waypoints[cells[is_better]] = best[is_better]

    def _are_blocked(
        self, starts: Floats, ends: Floats, room: Floats | float, tree: KDTree
    ) -> Bools:
        """[line]. Where there is too little room, one may only lead away."""
        shares = np.linspace(0, 1, 3 + int(min(self._world.grid.cell_size / 0.07, 30)))
        along = starts[:, None] + (ends - starts)[:, None] * shares[:, None]
        needed = self.radius + room
        clearance = tree.query(along, distance_upper_bound=self.radius + ROOMY)[0].clip(max=needed)
        step = np.hypot(*(ends - starts).T)[:, None] * shares[1]
        is_closing = (clearance[:, 1:] < needed) & (np.diff(clearance) < step / 3)
        return np.asarray(is_closing.any(axis=1) | (clearance < needed)[:, -1])


def seen_from(pose: Pose, points: Floats) -> Floats:
    """[point, 2], in the frame of a pose."""
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    return np.asarray((points - pose[:2]) @ np.array([[cos, -sin], [sin, cos]]))


def _usual_waypoints(world: World, neighbours: Ints) -> Floats:
    """[cell, 2]. In a small cell it lies away from any wall, and from cells with other labels."""
    side, zone = world.grid.cell_size, world.zones
    repels = zone[:, None] != zone[neighbours]
    # A corner counts only where no side does, or a wall would also push along itself.
    steps = DIRECTIONS[:, ::-1] * (1, -1)
    repels[:, IDLE + 1 :] &= ~repels[:, :IDLE].any(axis=1, keepdims=True)
    away = -np.sign(repels @ steps)
    return np.asarray(world.grid.centres + away * np.clip(_BERTH - side / 2, 0, _MOST_SHIFT * side))


def _places_in_a_cell(side: float) -> tuple[Floats, Bools]:
    """[place, 2] from its centre; and [direction, place], it is too near that neighbour."""
    count = min(2 * round(_OFF_CENTRE * side / _GRAIN) + 1, _MOST_POINTS)
    across = np.linspace(-_OFF_CENTRE, _OFF_CENTRE, max(count, 3)) * side
    offsets = np.stack(np.meshgrid(across, across), axis=-1).reshape(-1, 2)
    neighbours = DIRECTIONS[:, ::-1] * (side, -side)
    gaps = (abs(offsets - neighbours[:, None]) - side / 2).clip(0)
    return offsets, np.linalg.norm(gaps, axis=2) < edge_for(side) - 1e-9
