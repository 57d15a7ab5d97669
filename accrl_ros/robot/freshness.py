"""Whether the latest pose can still be trusted."""

from collections import deque
from typing import NamedTuple

from accrl_ros.gridworld.pose import Pose

_REST = 0.4  # seconds of poses from one place, which show that a source needs no motion
_MOST_NUDGES = 3


class Span(NamedTuple):
    """Seconds on the wall clock and on the robot's, which in a simulation differ."""

    wall: float = 0.0
    robot: float = 0.0

    def plus(self, other: "Span") -> "Span":
        return Span(self.wall + other.wall, self.robot + other.robot)


class Freshness:
    """A pose is stale once the robot has been driven for `timeout` without another.

    Some localizers speak only while the robot moves, so silence at rest counts only against a
    source that has been heard at rest. Such a localizer also falls silent when the robot is
    blocked, and would never speak again. So after `nudge_after` the robot may turn a little.

    Attributes:
        interval: the usual seconds between poses, on the robot's clock.
    """

    def __init__(self, timeout: float, nudge_after: float) -> None:
        self._timeout, self._nudge_after = timeout, nudge_after
        self.interval = 0.0
        self._silence = self._blind = Span()
        self._rest: deque[tuple[float, Pose]] = deque(maxlen=100)
        self._rested = Span()
        self._has_driven = self._was_nudged = False
        self._heard_at_rest = self._is_steady = self._needs_motion = False

    @property
    def is_stale(self) -> bool:
        return max(self._silence if self._is_steady else self._blind) > self._timeout

    @property
    def wants_nudge(self) -> bool:
        """Never for a source that speaks at rest, and fell silent under way: it has failed."""
        has_failed = self._heard_at_rest and max(self._blind) > self._timeout / 2
        if has_failed or not self._nudge_after or not self.is_stale:
            return False
        turn, since = divmod(self._silence.wall, self._nudge_after + self._timeout)
        return turn < _MOST_NUDGES and since > self._nudge_after

    def elapse(self, span: Span, is_driven: bool, is_nudged: bool) -> None:
        self._silence = self._silence.plus(span)
        self._was_nudged |= is_nudged
        if is_driven:
            self._blind, self._has_driven = self._blind.plus(span), True
        if is_driven or is_nudged:
            self._rest.clear()
        self._rested = self._rested.plus(span)

    def hear(self, pose: Pose, is_odometry: bool) -> tuple[float, bool]:
        """Returns how long the robot was driven since the last pose, and if this took a nudge."""
        blind, was_nudged = self._blind.robot, self._was_nudged
        if blind:
            self.interval += 0.2 * (min(blind, self._timeout) - self.interval)
        if was_nudged:
            self._needs_motion, self._heard_at_rest, self._is_steady = True, False, False
        elif not (self._is_steady or self._needs_motion) and self._shows_rest(pose):
            # A localizer may repeat its first estimate until the robot sets off.
            self._heard_at_rest, self._is_steady = True, is_odometry or self._has_driven
        self._silence = self._blind = Span()
        self._was_nudged = False
        return blind, was_nudged

    def _shows_rest(self, pose: Pose) -> bool:
        now, rest = max(self._rested), self._rest
        earlier = list(rest)[:-1]
        if not rest or now - rest[-1][0] > _REST / 20:
            rest.append((now, pose))
        return any(now - then >= _REST and pose.is_beside(old) for then, old in earlier)
