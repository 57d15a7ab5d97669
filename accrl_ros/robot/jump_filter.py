"""Holding back a pose that the robot could not have driven to."""

from collections import deque
from typing import NamedTuple

from accrl_ros.localization.jumps import SLIGHT, is_within_reach
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.world.pose import Pose

# Seconds.
HOLD = 5.0  # for which such a pose must stay, before it counts
_BRAKING = 0.5  # for which the robot goes on once it is told to stop
_SMOOTHING = 1.0  # over which tf or a filter may spread one jump


class Sighting(NamedTuple):
    """A pose, with the odometry's own if it came by that, and whether that has just jumped."""

    pose: Pose
    odometry: Pose | None = None
    has_odometry_jumped: bool = False


class JumpFilter:
    """After a jump the robot stands. The pose then comes back, or it proves to be a correction.

    Attributes:
        doubted: the latest pose, if it is held back.
        is_by_odometry: it was the odometry that jumped, so that time alone proves nothing.
    """

    def __init__(self, settings: RobotSettings) -> None:
        self._settings = settings
        self._trusted: Pose | None = None
        self.doubted: Pose | None = None
        self.is_by_odometry = False
        self._recent: deque[tuple[float, Pose, Pose]] = deque()  # times, poses and their odometry
        self._driven = 0.0  # seconds from the trusted pose to the jump
        self._now = 0.0
        self._jumped_at = 0.0

    @property
    def has_held(self) -> bool:
        return self.doubted is not None and self._now >= self._jumped_at + HOLD

    def elapse(self, seconds: float) -> None:
        self._now += seconds

    def admits(self, seen: Sighting, driven: float) -> bool:
        """Take in a pose, after the robot may have driven for so many seconds since the last."""
        if self.doubted:
            is_admitted = self._has_come_back(seen, driven)
        else:
            self._driven = driven
            is_admitted = self._follows_on(seen, driven)
            if not is_admitted:
                self._note_a_jump(seen)
        if is_admitted:
            self._trusted = seen.pose
        self.doubted = None if is_admitted else seen.pose
        return is_admitted

    def trust(self) -> Pose:
        """Take the doubted pose for the truth, and return it."""
        assert self.doubted is not None
        self._trusted = self.doubted
        self.doubted = None
        return self._trusted

    def _follows_on(self, seen: Sighting, driven: float) -> bool:
        """Driving explains the step, and the latest corrections do not add up to a jump."""
        if self._trusted and not self._is_near(self._trusted, seen.pose, driven):
            return False
        if seen.odometry is None:
            return True
        recent = self._recent
        recent.append((self._now, seen.pose, seen.odometry))
        while recent[0][0] < self._now - _SMOOTHING:
            recent.popleft()
        _, pose, odometry = recent[0]
        expected = pose.then(odometry.inverse.then(seen.odometry))
        if self._is_near(expected, seen.pose, 0.0):
            return True
        self._trusted = expected
        return False

    def _has_come_back(self, seen: Sighting, driven: float) -> bool:
        assert self._trusted is not None
        assert self.doubted is not None
        if self._is_near(self.doubted, seen.pose, driven):
            is_right_there = self._trusted.distance(seen.pose) < SLIGHT / 2
            return is_right_there and self._is_near(self._trusted, seen.pose, 0.0)
        if self._is_near(self._trusted, seen.pose, self._driven + _BRAKING):
            return True
        self._note_a_jump(seen)
        return False

    def _note_a_jump(self, seen: Sighting) -> None:
        self.is_by_odometry = seen.has_odometry_jumped
        self._jumped_at = self._now
        self._recent.clear()

    def _is_near(self, before: Pose, after: Pose, seconds: float) -> bool:
        metres = 2 * self._settings.max_speed * seconds
        radians = 2 * self._settings.max_turn * seconds
        return is_within_reach(before, after, metres, radians)
