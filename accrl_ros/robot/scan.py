"""A laser's ranges, as what lies round the robot and what it cannot see."""

import math
from typing import Any, NamedTuple

import numpy as np

from accrl_ros.localization.transform import Transform
from accrl_ros.util.arrays import Bools, Floats

_HALF_VIEW, _LEAST_SEEN = math.radians(25), 0.4  # to each side of a direction, and the share of it
_BODY_SCANS = 5  # the first ones, in which whatever lies within the radius is the robot's own
_CLEAR_SCANS = 20  # in a row, after which a beam was not on the body after all
_BODY_EDGE = math.radians(2)
_SAME_SURFACE = 0.1  # metres behind a return, within which it replaces an older one


class Scan(NamedTuple):
    """In the robot's frame. The arrays are [beam], by rising angle.

    Attributes:
        origin: where the laser is.
        near, far: the part of a beam that it has looked at; `far` is NaN if it saw nothing.
        hits: [hit, 2], the returns that are not of the robot's own body.
    """

    origin: Floats
    angles: Floats
    step: float
    near: Floats
    far: Floats
    hits: Floats

    def sees(self, direction: float) -> bool:
        """Enough beams to both sides of it have looked."""
        off = _wrapped(self.angles[~np.isnan(self.far)] - direction)
        sides = (np.count_nonzero(abs(off - side) <= _HALF_VIEW / 2) for side in _SIDES)
        return bool(min(sides) * self.step >= _LEAST_SEEN * _HALF_VIEW)

    def shows(self, points: Floats) -> Bools:
        """[point], the beams to both sides have looked, so `hits` has all that is there now."""
        x, y = (points - self.origin).T
        angles, bearing = self.angles, np.arctan2(y, x)
        after = np.searchsorted(angles, bearing) % len(angles)
        off_after, off_before = (abs(_wrapped(angles[at] - bearing)) for at in (after, after - 1))
        beam, distance = np.where(off_after < off_before, after, after - 1), np.hypot(x, y)
        is_along = (self.near[beam] <= distance) & (distance < self.far[beam] + _SAME_SURFACE)
        return np.asarray(is_along & (off_after + off_before <= 1.5 * self.step))


_SIDES = (-_HALF_VIEW / 2, _HALF_VIEW / 2)


class Laser:
    """Reads LaserScan messages by REP 117, and learns which beams meet the robot's own body.

    +Inf is no return, -Inf is too near, and NaN is an error. Some drivers send 0 for all three.
    That is taken as no return, but says nothing of what is nearer than `range_min`.
    """

    def __init__(self, radius: float) -> None:
        self._radius, self._scans = radius, 0
        self._body = np.zeros(0, int)  # [beam], scans until it no longer counts as on the body

    def read(self, message: Any, mount: Transform) -> Scan | None:
        """`mount` is where the laser's frame lies in the robot's. None for a scan of nothing."""
        ranges, step = np.array(message.ranges, float), abs(message.angle_increment)
        if not (len(ranges) and 0 < step < math.inf and math.isfinite(message.angle_min)):
            return None
        turns = message.angle_min + message.angle_increment * np.arange(len(ranges))
        axes = np.array([mount.turned((1, 0, 0))[:2], mount.turned((0, 1, 0))[:2]])
        beams = np.column_stack([np.cos(turns), np.sin(turns)]) @ axes
        least = message.range_min if message.range_min > 0 else 0.0
        most = message.range_max if message.range_max > least else math.inf

        is_too_near, is_zero = ranges == -math.inf, ranges == 0
        is_hit = is_too_near | ((ranges > 0) & (ranges < most))
        ranges[is_too_near] = min(least or math.inf, self._radius / 2)
        origin = np.array(mount.shift[:2])
        ends = origin + beams * np.where(is_hit, ranges, 0.0)[:, None]
        is_body = self._on_the_body(is_hit & (np.hypot(*ends.T) < self._radius), step)

        far = np.where(is_hit, ranges, most) * np.hypot(*beams.T)
        far[is_body | is_too_near | ~(ranges >= 0)] = math.nan
        angles = np.arctan2(beams[:, 1], beams[:, 0])
        order, hits = np.argsort(angles), ends[is_hit & ~is_body]
        return Scan(origin, angles[order], step, (least * is_zero)[order], far[order], hits)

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
