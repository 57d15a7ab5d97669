"""Whether the robot's pose follows the velocities that its base is given."""

import math
from collections import deque
from typing import NamedTuple

from accrl_ros.robot.pursuit import Velocity
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.world.pose import Pose, wrapped

_FURTHEST = 0.35  # metres that the base is asked for before the pose must show it
_WIDEST = 1.5  # and radians

# Seconds of asking.
_LONGEST = 3.0
_SUSPICIOUS = 0.7

_SLOWEST = 0.2  # of the top speed; a base may ignore less
_LEAST_EFFECT = 0.2  # of what was asked for


class _Sample(NamedTuple):
    """The seconds of asking so far, how much was asked for in them, and where the robot was."""

    seconds: float
    asked: float
    place: tuple[float, ...]


class _Window:
    """The latest samples of driving or of turning: those that span `enough`, or a longer time."""

    def __init__(self, enough: float) -> None:
        self._enough = enough
        self._samples: deque[_Sample] = deque()
        self._seconds = 0.0
        self._asked = 0.0

    def ask(self, speed: float, seconds: float) -> None:
        self._seconds += seconds
        self._asked += speed * seconds

    def see(self, *place: float) -> None:
        samples = self._samples
        if len(samples) > 1 and samples[-2].seconds == self._seconds:
            samples.pop()  # While nothing is asked for, the first and the latest pose will do.
        samples.append(_Sample(self._seconds, self._asked, place))
        while len(samples) > 2 and self._is_enough_since(samples[1]):
            samples.popleft()

    @property
    def has_no_effect(self) -> bool:
        samples = list(self._samples)
        return bool(samples) and self._is_enough_since(samples[0]) and _shows_no_effect(samples)

    def had_no_effect_for(self, seconds: float) -> bool:
        recent = []
        for sample in reversed(self._samples):
            recent.append(sample)
            if recent[0].seconds - sample.seconds >= seconds:
                return _shows_no_effect(recent)
        return self.has_no_effect

    def _is_enough_since(self, first: _Sample) -> bool:
        last = self._samples[-1]
        is_far = abs(last.asked - first.asked) >= self._enough
        return is_far or last.seconds - first.seconds >= _LONGEST


def _shows_no_effect(samples: list[_Sample]) -> bool:
    """The extent of the poses counts, since a robot may have turned back meanwhile."""
    axes = zip(*(sample.place for sample in samples), strict=True)
    extent = math.hypot(*(max(axis) - min(axis) for axis in axes))
    return extent < _LEAST_EFFECT * abs(samples[-1].asked - samples[0].asked)


class MotionCheck:
    """Dead encoders look just like a base that ignores its commands, and both need a person."""

    def __init__(self, settings: RobotSettings) -> None:
        self._settings = settings
        self._driving = _Window(_FURTHEST)
        self._turning = _Window(_WIDEST)
        self._yaw = 0.0  # It is not wrapped.
        self._latest: _Window | None = None

    def is_a_request(self, velocity: Velocity) -> bool:
        """It is fast enough for any base to obey."""
        return self._drives(velocity) or self._turns(velocity)

    def ask(self, velocity: Velocity, seconds: float) -> None:
        """The base has had this velocity for so long."""
        self._latest = None
        if self._turns(velocity):
            self._turning.ask(velocity.turn, seconds)
            self._latest = self._turning
        if self._drives(velocity):
            self._driving.ask(math.hypot(velocity.forward, velocity.left), seconds)
            self._latest = self._driving

    def see(self, pose: Pose) -> None:
        self._yaw += wrapped(pose.yaw - self._yaw)
        self._driving.see(pose.x, pose.y)
        self._turning.see(self._yaw)

    @property
    def has_no_effect(self) -> bool:
        return self._driving.has_no_effect or self._turning.has_no_effect

    @property
    def is_suspicious(self) -> bool:
        """The robot is asked to move and has not lately, but it is too soon to tell."""
        seconds = min(_SUSPICIOUS, self._settings.patience / 2)
        return self._latest is not None and self._latest.had_no_effect_for(seconds)

    def _drives(self, velocity: Velocity) -> bool:
        return math.hypot(velocity.forward, velocity.left) >= _SLOWEST * self._settings.max_speed

    def _turns(self, velocity: Velocity) -> bool:
        return abs(velocity.turn) >= _SLOWEST * self._settings.max_turn
