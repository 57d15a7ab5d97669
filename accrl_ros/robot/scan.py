"""A laser's ranges, as what lies round the robot and what it cannot see."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from accrl_ros.localization.transform import Transform
from accrl_ros.util.arrays import Bools, Floats
from accrl_ros.world.pose import Pose
from accrl_ros.world.walls import Walls

_HALF_VIEW = math.radians(25)  # to each side of a direction
_LEAST_SEEN = 0.4  # the share of that which beams must cover
_BODY_SCANS = 5  # the first ones, in which whatever lies within the radius is the robot's own
_CLEAR_SCANS = 20  # in a row, after which a beam was not on the body after all
_BODY_EDGE = math.radians(2)
_SAME_SURFACE = 0.1  # metres behind a return, within which it replaces an older one
_SURE_SHARE = 0.8  # of its range, within which a laser is sure to see a wall
_SURE_RANGE = 8.0  # metres, the most that this comes to
_FEW = 0.05  # of the beams


class Scan(NamedTuple):
    """In the robot's frame. The arrays are [beam], by rising angle.

    Attributes:
        origin: where the laser is.
        near, far: the part of a beam that it has looked at; `far` is NaN if it saw nothing.
        hits: [hit, 2], the returns that are not of the robot's own body.
        is_zero: the range was 0, which may mean that there was no return.
        limits: the least and the most range.
    """

    origin: Floats
    angles: Floats
    step: float
    near: Floats
    far: Floats
    hits: Floats
    is_zero: Bools
    limits: tuple[float, float]

    @property
    def is_blank(self) -> bool:
        """No beam has shown anything, not even free space."""
        return len(self.hits) == 0 and bool(np.isnan(self.far).all())

    def checked_against(self, walls: Walls, pose: Pose) -> "Scan | None":
        """None if it shows nothing where the map has walls in range, so that the laser has failed.

        A range of 0 toward such a wall cannot mean that there was no return, and so says nothing.
        """
        is_empty = len(self.hits) < _FEW * len(self.angles)
        if not (is_empty or self.is_zero.any()):
            return self
        least, most = self.limits
        origin = np.array(pose.then(Pose(self.origin[0], self.origin[1], 0.0))[:2])
        reach = min(_SURE_SHARE * most, _SURE_RANGE)
        is_wall_due = walls.are_met(origin, self.angles + pose.yaw, least, reach)
        if is_wall_due.mean() > _FEW and len(self.hits) < _FEW * is_wall_due.sum():
            return None
        return self._replace(far=np.where(self.is_zero & is_wall_due, math.nan, self.far))

    def repeats(self, other: "Scan") -> bool:
        """It has the very same returns, and they are too varied for that to be chance."""
        is_same = np.array_equal(self.hits, other.hits)
        return is_same and len(np.unique(self.far[~np.isnan(self.far)])) > _FEW * len(self.far)

    def shows(self, points: Floats, depth: float = _SAME_SURFACE) -> Bools:
        """[point], the beams to both sides have looked, so `hits` has all that is there now.

        A point counts as far as `depth` behind a return.
        """
        x, y = (points - self.origin).T
        angles = self.angles
        bearing = np.arctan2(y, x)
        after = np.searchsorted(angles, bearing) % len(angles)
        off_after, off_before = (abs(_wrapped(angles[at] - bearing)) for at in (after, after - 1))
        beam = np.where(off_after < off_before, after, after - 1)
        distance = np.hypot(x, y)
        is_along = (self.near[beam] <= distance) & (distance < self.far[beam] + depth)
        return np.asarray(is_along & (off_after + off_before <= 1.5 * self.step))


def is_seen(direction: float, scans: Iterable[Scan]) -> bool:
    """Enough beams of these lasers have looked to both sides of it."""
    sides = direction + np.array([[-_HALF_VIEW / 2], [_HALF_VIEW / 2]])
    seen = np.zeros(2)  # radians
    for scan in scans:
        off = _wrapped(scan.angles[~np.isnan(scan.far)] - sides)
        seen += scan.step * np.count_nonzero(abs(off) <= _HALF_VIEW / 2, axis=1)
    return bool(seen.min() >= _LEAST_SEEN * _HALF_VIEW)


class Laser:
    """Reads LaserScan messages by REP 117, and learns which beams meet the robot's own body.

    +Inf is no return, -Inf is too near, and NaN is an error, as is any range under `range_min`.
    Some drivers send 0 for all three. It can mean no return only if the driver never sends +Inf,
    and other beams show that the laser works. `Scan.checked_against` then compares it with the map.
    """

    def __init__(self, radius: float) -> None:
        self.radius = radius
        self._scans = 0
        self._sends_infinity = False
        self._body = np.zeros(0, int)  # [beam], scans until it no longer counts as on the body

    def read(self, message: Any, mount: Transform) -> Scan | None:
        """`mount` is where the laser's frame lies in the robot's. None for a scan of nothing."""
        ranges = np.array(message.ranges, float)
        step = abs(message.angle_increment)
        if not (len(ranges) and 0 < step < math.inf and math.isfinite(message.angle_min)):
            return None
        turns = message.angle_min + message.angle_increment * np.arange(len(ranges))
        axes = np.array([mount.turned((1, 0, 0))[:2], mount.turned((0, 1, 0))[:2]])
        beams = np.column_stack([np.cos(turns), np.sin(turns)]) @ axes
        least = message.range_min if message.range_min > 0 else 0.0
        most = message.range_max if message.range_max > least else math.inf

        is_too_near = ranges == -math.inf
        is_zero = ranges == 0
        ranges[(ranges > 0) & (ranges < least)] = math.nan
        is_hit = is_too_near | ((ranges > 0) & (ranges < most))
        ranges[is_too_near] = min(least or math.inf, self.radius / 2)
        origin = np.array(mount.shift[:2])
        ends = origin + beams * np.where(is_hit, ranges, 0.0)[:, None]
        is_body = self._on_the_body(is_hit & (np.hypot(*ends.T) < self.radius), step)

        far = np.where(is_hit, ranges, most) * np.hypot(*beams.T)
        far[is_body | is_too_near | ~(ranges >= 0)] = math.nan
        angles = np.arctan2(beams[:, 1], beams[:, 0])
        near = np.where(is_zero, least, 0.0)
        hits = ends[is_hit & ~is_body]
        self._sends_infinity |= bool(np.isposinf(ranges).any())
        has_valid_range = not np.isnan(far[~is_zero]).all()
        if self._sends_infinity or not has_valid_range:
            far[is_zero] = math.nan
        order = np.argsort(angles)
        return Scan(
            origin,
            angles[order],
            step,
            near[order],
            far[order],
            hits,
            is_zero[order],
            (least, most),
        )

    def _on_the_body(self, is_within: Bools, step: float) -> Bools:
        if len(is_within) != len(self._body):  # as some spinning lasers' scans differ in length
            old = self._body if len(self._body) else np.zeros(1, int)
            self._body = old[np.arange(len(is_within)) * len(old) // len(is_within)]
        self._scans += 1
        is_own = is_within & ((self._body > 0) | (self._scans <= _BODY_SCANS))
        self._body = np.where(is_own, _CLEAR_SCANS, self._body - 1).clip(0)
        edge = math.ceil(min(_BODY_EDGE / step, len(is_within)))
        around = np.arange(len(is_within))[:, None] + np.arange(-edge, edge + 1)
        return np.asarray(is_within & self._body.take(around, mode="wrap").any(axis=1))


def _wrapped(angles: Floats) -> Floats:
    return np.asarray((angles + math.pi) % math.tau - math.pi)
