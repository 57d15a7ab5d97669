"""What lies round the robot at one moment, and how far it can go along an arc."""

import math
from typing import NamedTuple

import numpy as np

from accrl_ros.robot.costmap import SAFE, Costmap, seen_from
from accrl_ros.robot.path import Path
from accrl_ros.robot.scan import is_seen
from accrl_ros.util.arrays import Floats
from accrl_ros.world.pose import Pose
from accrl_ros.world.waypoints import CENTRING, ROOMY, edge_for

_SAMPLE = 0.02  # metres between the samples along an arc
_MOST_SAMPLES = 50
_SIDESTEPS = np.linspace(-ROOMY, ROOMY, 13)
_SLACK = 0.7  # of the margin from other labels, so that the path itself is well within bounds


class Arc(NamedTuple):
    """From the robot, in its frame.

    Attributes:
        free: metres until the robot would touch an obstacle, or come too near what is forbidden.
        within_bounds: metres until it would come too near a wall or a cell with other labels.
    """

    curvature: float
    free: float
    within_bounds: float


class Surroundings:
    """Within `horizon` metres. What the robot is already too near, it may only leave.

    Attributes:
        room: the metres to the nearest obstacle, beyond those that the robot must keep.
        is_barred: some arc that was asked for ends at what is forbidden.
    """

    def __init__(self, path: Path, pose: Pose, costmap: Costmap, horizon: float) -> None:
        self._path = path
        self._pose = pose
        self._scans = costmap.scans.values()
        self._barrier = costmap.keep_out.barrier_around(pose, horizon)
        self._least_room = min(float(self._barrier.room(np.array(pose[:2]))), 0.0) - 1e-9
        self.is_barred = False
        self._radius = costmap.radius + SAFE
        self._points = costmap.obstacles(pose, horizon + self._radius)
        distances = np.hypot(*self._points.T)
        self._least = np.minimum(distances, self._radius) ** 2 - 1e-9
        self.room = float(distances.min(initial=math.inf)) - self._radius
        # A fast robot looks far ahead, so its samples thin out with the distance.
        shares = np.linspace(0, 1, min(math.ceil(horizon / _SAMPLE), _MOST_SAMPLES) + 1)
        even = min(horizon, _MOST_SAMPLES * _SAMPLE)
        self._along = even * shares + (horizon - even) * shares**2

    def sees(self, direction: float) -> bool:
        """A robot without a laser goes by its map."""
        return not self._scans or is_seen(direction, self._scans)

    def is_clear(self, places: Floats) -> bool:
        return bool((self._squared_distances(places) > self._radius**2).all())

    def with_room(self, place: Floats) -> Floats:
        """The place, or one a little to its left or right that is further from the obstacles."""
        across = place[::-1] * (-1, 1) / max(math.hypot(*place), 1e-9)
        places = place + _SIDESTEPS[:, None] * across
        clearance = np.sqrt(self._squared_distances(places).min(axis=1, initial=math.inf))
        score = clearance.clip(max=self._radius + ROOMY) - CENTRING * abs(_SIDESTEPS)
        return np.asarray(places[score.argmax()])

    def arc(self, heading: float, curvature: float) -> Arc:
        along = self._along
        half_turn = curvature * self._along / 2
        chords = along * np.sinc(half_turn / math.pi)
        angles = heading + half_turn
        places = chords[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        touches = (self._squared_distances(places) < self._least).any(axis=1)

        side = self._path.side
        on_the_map = seen_from(self._pose.inverse, places)
        trespasses = self._barrier.room(on_the_map) < self._least_room
        self.is_barred |= bool(trespasses.any() and not touches.any())
        touches |= trespasses
        gaps = (abs(on_the_map[:, None] - self._path.out_of_bounds) - side / 2).clip(0)
        gaps = np.hypot(gaps[..., 0], gaps[..., 1])
        strays = (gaps < np.minimum(gaps[0], _SLACK * edge_for(side)) - 1e-9).any(axis=1)
        free, within_bounds = (
            float(along[max(ends.argmax() - 1, 0)]) if ends.any() else math.inf
            for ends in (touches, strays)
        )
        return Arc(curvature, free, within_bounds)

    def _squared_distances(self, places: Floats) -> Floats:
        """[place, point]."""
        x, y = (places[:, axis, None] - self._points[:, axis] for axis in (0, 1))
        return np.asarray(x * x + y * y)
