"""What the laser has shown: obstacles, the place to pass in each cell, and the blocked moves."""

import math

import numpy as np
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from accrl_ros.model.view import View
from accrl_ros.robot.keep_out import KeepOut
from accrl_ros.robot.scan import Scan
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.world.barrier import Barrier
from accrl_ros.world.clearance import PASSABLE
from accrl_ros.world.moves import DIRECTIONS, IDLE, targets
from accrl_ros.world.pose import Pose
from accrl_ros.world.waypoints import CENTRING, GRAIN, ROOMY
from accrl_ros.world.world import World

# Metres beyond the robot's radius.
SAFE = 0.02  # the controller drives no nearer
_PASSABLE = 0.035  # for a move
_CLEARED = 0.05  # for a move that was blocked
_THICKNESS = 0.15  # for a door, and the error of the pose

_RANGE = 3.0  # metres; further away, a small error of heading would close a doorway
_PERIOD = 0.35  # seconds
_REFUSAL = 15.0  # seconds


class Costmap:
    """A move is blocked once the line between its cells' waypoints has been for `wait` seconds.

    Attributes:
        scans: the latest of each laser; none while the robot is blind.
        radius: that which it keeps from obstacles, which is the `body_radius` and any padding.
        keep_out: what the mission forbids, which counts as a wall.
        waypoints: [cell, 2], the place nearest to its centre that has room for the robot.
        blocked: [cell, action]. It is replaced when it changes.
    """

    def __init__(self, world: World, wait: float) -> None:
        self._world = world
        self.body_radius = world.radius
        self.radius = world.radius
        self._wait = wait
        self._centres = world.grid.centres
        self._targets = targets(world.grid)[1]
        self.keep_out = KeepOut(world)
        self._usual = self.keep_out.waypoints
        self.scans: dict[str, Scan] = {}
        self.waypoints = self._usual.copy()
        self.blocked: Bools = np.zeros_like(world.drivable)
        self._view: View | None = None
        self._new_scans: dict[str, tuple[Scan, Pose]] = {}
        self._points = np.zeros((0, 2))
        self._heard = self._points
        self._has_heard = False
        self._latest_hits: dict[str, Floats] = {}
        self._range = max(_RANGE, 2 * world.grid.cell_size)
        self._since: Floats = np.full(world.drivable.shape, math.inf)
        self._refused: dict[tuple[int, int], float] = {}
        self._now = 0.0
        self._due = 0.0
        self._most_points = 0

    def restrict(self, radius: float, no_go: BaseGeometry, padding: float = 0.0) -> None:
        """The robot has this radius, and keeps out of this shape too. Its agent knows neither.

        It keeps the `padding` more from obstacles.
        """
        self.body_radius = radius
        self.radius = radius + padding
        self.keep_out.restrict(radius, no_go)

    def observe(self, scan: Scan, pose: Pose, laser: str = "") -> None:
        """What the scan shows replaces what was there. What it cannot see is remembered.

        What another laser has just hit stays, since the two may look at different heights.
        """
        self.scans[laser] = scan
        self._new_scans[laser] = (scan, pose)
        hits = scan.hits[np.hypot(*scan.hits.T) < self._range + 1]
        self._latest_hits[laser] = seen_from(pose.inverse, hits)
        is_near = abs(self._points - pose[:2]).max(axis=1) < self._range + 1
        is_near[is_near] = scan.shows(seen_from(pose, self._points[is_near]))
        self._points = np.concatenate([self._points[~is_near], *self._latest_hits.values()])

    def hear_of(self, points: Floats) -> None:
        """Take in obstacles that another has seen, in place of the last. No scan clears these."""
        self._heard = points
        self._has_heard = True

    def obstacles(self, pose: Pose, reach: float) -> Floats:
        """[point, 2], those within `reach`, in the robot's frame."""
        return seen_from(pose, self._points_within(pose, reach))

    def refuse(self, cell: int, action: int) -> None:
        """The controller found no way for this move, so for a while it counts as blocked."""
        if not self.blocked[cell, action]:
            self._refused[cell, action] = self._now + _REFUSAL
            self._due = 0.0

    def is_in_the_way(self, cell: int, action: int) -> bool:
        """The move is blocked, or has just been refused."""
        return bool(self.blocked[cell, action]) or (cell, action) in self._refused

    def forget(self, pose: Pose) -> None:
        """All but the latest scans, from here. What is out of sight may have gone."""
        self._points = np.zeros((0, 2))
        self._latest_hits = {}
        self.waypoints = self._usual.copy()
        self._due = 0.0
        self._since[abs(self._centres - pose[:2]).max(axis=1) > self._range] = math.inf
        for laser, scan in self.scans.items():
            self.observe(scan, pose, laser)

    def elapse(self, seconds: float, pose: Pose, cell: int | None) -> bool:
        """The robot is in `cell`. Returns whether waypoints and blocked moves are new."""
        self._now += seconds
        if self._usual is not self.keep_out.waypoints:
            self._usual = self.keep_out.waypoints
            self.waypoints = self._usual.copy()
        elif self._now < self._due:
            return False
        self._due = self._now + _PERIOD
        is_near = abs(self._centres - pose[:2]).max(axis=1) <= self._range
        in_range = np.flatnonzero(self._world.grid.free & is_near)
        if self.scans or self._has_heard:
            self._review(in_range, pose, cell)
        if cell is not None:
            self._view = self._view_of(in_range, cell)
        blocked: Bools = (self._since <= self._now - self._wait) | self.keep_out.unforeseen
        self._refused = {move: end for move, end in self._refused.items() if end > self._now}
        for move in self._refused:
            blocked[move] = True
        if (blocked != self.blocked).any():
            self.blocked = blocked
        return True

    def take_view(self, stamp: float) -> View | None:
        """Return what the lasers have shown, once for each time that it is worked out anew."""
        view = self._view
        self._view = None
        return view and view._replace(stamp=stamp)

    def _view_of(self, cells: Ints, own: int) -> View:
        """The cells of a shut door lie to both sides of what the laser hits."""
        depth = max(self.radius + _THICKNESS, self._world.grid.cell_size)
        is_seen = np.zeros(len(cells), bool)
        for scan, taken_from in self._new_scans.values():
            is_seen |= scan.shows(seen_from(taken_from, self._centres[cells]), depth)
        self._new_scans = {}
        since = self._since[cells]
        moves = cells[:, None] * len(DIRECTIONS) + np.arange(since.shape[1])
        is_blocked = since <= self._now - self._wait
        is_unsure = np.isfinite(since) & ~is_blocked
        return View(0.0, own, cells[is_seen], moves[is_blocked], moves[is_unsure])

    def _points_within(self, pose: Pose, reach: float) -> Floats:
        points = np.vstack([self._points, self._heard])
        return np.asarray(points[abs(points - pose[:2]).max(axis=1) < reach])

    def _review(self, cells: Ints, pose: Pose, own: int | None) -> None:
        world = self._world
        side = self._world.grid.cell_size
        self._thin_out()
        reach = self.radius + ROOMY + 2 * side
        tree = KDTree(self._points_within(pose, self._range + reach))
        clearance = tree.query(self._usual[cells], distance_upper_bound=reach)[0]
        self.waypoints[cells] = self._usual[cells]
        is_tight = clearance < self.radius + ROOMY
        barrier = self.keep_out.barrier_around(pose, self._range + side)
        self._move_waypoints(cells[is_tight], clearance[is_tight], tree, barrier)
        if own is not None and self._are_blocked(
            np.array([pose[:2]]), self.waypoints[[own]], _PASSABLE, tree
        ):
            self.waypoints[own] = pose[:2]  # It may lie behind an obstacle, or even within one.

        is_blocked = np.zeros((len(cells), self._since.shape[1]), bool)
        moves = world.drivable[cells] & (np.arange(is_blocked.shape[1]) != IDLE)
        slot, action = np.nonzero(moves & (clearance < reach)[:, None])
        starts = self.waypoints[cells[slot]]
        ends = self.waypoints[self._targets[cells[slot], action]]
        room = np.where(np.isfinite(self._since[cells[slot], action, None]), _CLEARED, _PASSABLE)
        is_blocked[slot, action] = self._are_blocked(starts, ends, room, tree)
        self._since[cells] = np.where(is_blocked, self._since[cells].clip(max=self._now), math.inf)

    def _thin_out(self) -> None:
        """Whenever the points have doubled, keep only the newest in each small square."""
        if len(self._points) > self._most_points:
            squares = np.floor(self._points[::-1] / GRAIN) @ (1, 1j)
            self._points = self._points[::-1][np.unique(squares, return_index=True)[1]]
            self._most_points = 2 * len(self._points) + 1000

    def _move_waypoints(
        self, cells: Ints, usual_clearance: Floats, tree: KDTree, barrier: Barrier
    ) -> None:
        wanted = self.radius + ROOMY
        usual = self._usual[cells]
        places, is_allowed = self._world.clearance.waypoints.places(cells)
        clearance = tree.query(places, distance_upper_bound=wanted)[0].clip(max=wanted)
        score = clearance - CENTRING * np.linalg.norm(places - usual[:, None], axis=2)
        room = barrier.room(usual)
        is_near = room < 1.5 * self._world.grid.cell_size
        needed = room[is_near, None].clip(max=2 * PASSABLE)
        is_allowed[is_near] &= barrier.room(places[is_near]) >= needed
        score[~is_allowed] = -math.inf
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
    cos = math.cos(pose.yaw)
    sin = math.sin(pose.yaw)
    return np.asarray((points - pose[:2]) @ np.array([[cos, -sin], [sin, cos]]))
