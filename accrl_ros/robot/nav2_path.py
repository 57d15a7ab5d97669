"""A route's line in the form that Nav2's controllers take.

They are made for paths that keep well clear of things, and they cut corners. So the line gives way
to the side where it is near an obstacle or what is forbidden.
"""

import math

import numpy as np
import shapely
from scipy.ndimage import uniform_filter1d
from scipy.spatial import KDTree

from accrl_ros.robot.costmap import Costmap, seen_from
from accrl_ros.robot.path import Path
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.world.pose import Pose

# Metres.
_STEP = 0.1  # between the places that may give way
_SPACING = 0.05  # between the poses, as on a usual costmap
_SHIFTS = np.linspace(-0.3, 0.3, 13)  # to the left
_AMPLE = 0.3  # of room
_OPEN = 0.6  # of room beside what is forbidden, with which a controller may cut corners
_CUT = 0.05  # of the line's room, that a short cut may give up
_LEAD = 0.2  # beyond Nav2's tolerance, that a path has at the least
_OVERRUN = 0.05

# Costs, where a place with no room at all has 1.
_SHIFT_COST = 1.0  # for each square metre
_SWERVE_COST = 10.0  # for each square metre, from one place to the next
_OFF_THE_FLOOR = 10.0

# Places that are averaged.
_ROUNDING = 13  # for the corners of the grid, at which a controller would slow down
_SMOOTHING = 7


class Nav2Path:
    """From the robot's pose to the end of a path."""

    def __init__(self, path: Path, pose: Pose, costmap: Costmap) -> None:
        self._path = path
        self._pose = pose
        self._radius = costmap.radius + _SPACING  # On a costmap an obstacle fills whole cells.
        reach = path.lengths[-1] + 1.0
        self._obstacles = KDTree(seen_from(pose.inverse, costmap.obstacles(pose, reach)))
        self._barrier = costmap.keep_out.barrier_around(pose, reach)
        along = np.arange(path.nearest(pose[:2]) + _STEP, path.lengths[-1] - _STEP / 2, _STEP)
        places = np.vstack([pose[:2], path.at(along), path.points[-1]])
        self._places = self._with_room(_smoothed(places, _ROUNDING))

    def poses(self, tolerance: float, is_careful: bool) -> list[Pose]:
        """Nav2 stops at its `tolerance` from a path's end, so they go on beyond ours by that much.

        If it `is_careful`, they end where a short cut would lack room. That makes the robot slow.
        """
        places = self._places
        if is_careful:
            places = places[: self._count_in_sight(tolerance + _LEAD)]
        if len(places) == len(self._places):
            places = np.vstack([places, self._beyond(tolerance)])
        places = self._spaced(places, is_careful)
        steps = np.diff(places, axis=0)
        headings = np.arctan2(steps[:, 1], steps[:, 0]).tolist()
        return [
            Pose(x, y, heading)
            for (x, y), heading in zip(places.tolist(), [*headings, headings[-1]], strict=True)
        ]

    def ends_at_an_obstacle(self, tolerance: float) -> bool:
        """Say whether what lies past our end has no room, as at a dock on a wall."""
        return bool(self._clearance_at(self._beyond(tolerance)) < 0)

    def first_turn(self) -> list[Pose]:
        """Return a path that only has the robot turn on the spot, to face along this one."""
        pose = self._pose
        x, y = self._places[:_SMOOTHING][-1]
        return [pose._replace(yaw=math.atan2(y - pose.y, x - pose.x))] * 2

    def _spaced(self, places: Floats, is_careful: bool) -> Floats:
        """Return places along the same line, of which every other is left out in the open.

        MPPI aims some poses ahead. So sparse poses make it quick, and dense ones make it exact.
        """
        line = shapely.LineString(places)
        count = max(math.ceil(line.length / _SPACING), 1) + 1
        along = np.linspace(0, line.length, count)
        places = shapely.get_coordinates(shapely.line_interpolate_point(line, along))
        is_kept = (self._barrier.room(places) < _OPEN) | is_careful
        is_kept |= self._clearance_at(places) < _AMPLE
        is_kept[::2] = True
        is_kept[-1] = True
        return np.asarray(places[is_kept])

    def _with_room(self, places: Floats) -> Floats:
        """Shift each of [place, 2] to the side, but for the first and the last."""
        if len(places) <= 2:
            return places
        tangents = np.gradient(places, axis=0)
        lefts = tangents[:, ::-1] * (-1, 1) / np.hypot(*tangents.T).clip(1e-9)[:, None]
        choices = places[:, None] + _SHIFTS[:, None] * lefts[:, None]
        costs = self._cost_at(choices) + _SHIFT_COST * _SHIFTS**2
        costs[0] = 0.0
        costs[-1] = np.where(np.isclose(_SHIFTS, 0), 0.0, math.inf)
        chosen = choices[np.arange(len(places)), _cheapest_shifts(costs)]
        chosen[0] = places[0]
        return _smoothed(chosen, _SMOOTHING)

    def _beyond(self, tolerance: float) -> Floats:
        """Return the place straight on from the end, at which Nav2's path must end."""
        end = self._places[-1]
        x, y = end - self._places[-_SMOOTHING:][0]
        heading = math.atan2(y, x)
        onward = np.array([math.cos(heading), math.sin(heading)])
        return np.asarray(end + (tolerance + _OVERRUN) * onward)

    def _count_in_sight(self, least_metres: float) -> int:
        """Count the places to which the straight way has about as much room as the line."""
        places = self._places
        shares = np.linspace(0, 1, 10)[:, None, None]
        ways = places[0] + shares * (places - places[0])
        rooms = np.minimum(self._barrier.room(ways), self._clearance_at(ways))
        needed = np.minimum.accumulate(rooms[-1]).clip(max=_AMPLE / 2) - _CUT
        is_far = np.hypot(*(places - places[0]).T) > least_metres
        is_hidden = (rooms.min(axis=0) < needed) & is_far
        return int(is_hidden.argmax()) + 1 if is_hidden.any() else len(places)

    def _cost_at(self, points: Floats) -> Floats:
        rooms = np.array([self._clearance_at(points), self._barrier.room(points)])
        costs = ((1 - rooms / _AMPLE).clip(0) ** 2).sum(axis=0)
        return np.asarray(costs + np.where(self._path.is_on_the_floor(points), 0, _OFF_THE_FLOOR))

    def _clearance_at(self, points: Floats) -> Floats:
        distances = self._obstacles.query(points, distance_upper_bound=self._radius + _AMPLE)[0]
        return np.asarray(distances - self._radius)


def _cheapest_shifts(costs: Floats) -> Ints:
    """Return [place], by Viterbi's algorithm. `costs` is [place, shift]."""
    swerves = _SWERVE_COST * (_SHIFTS[:, None] - _SHIFTS) ** 2
    totals = costs[0]
    origins = []
    for row in costs[1:]:
        ways = totals[:, None] + swerves
        origins.append(ways.argmin(axis=0))
        totals = ways.min(axis=0) + row
    shifts = [int(totals.argmin())]
    for origin in reversed(origins):
        shifts.append(int(origin[shifts[-1]]))
    return np.array(shifts[::-1])


def _smoothed(places: Floats, width: int) -> Floats:
    """Return a moving average. Mirroring the line at each end keeps the ends where they are."""
    half = width // 2
    mirrored = np.pad(places, ((half, half), (0, 0)), "reflect", reflect_type="odd")
    return np.asarray(uniform_filter1d(mirrored, width, axis=0)[half:-half])
