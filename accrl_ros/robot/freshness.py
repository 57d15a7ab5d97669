"""Whether a sensor's latest message can still be trusted."""

import math
from collections import deque
from typing import NamedTuple

from accrl_ros.world.pose import Pose

_REST = 0.4  # seconds of poses from one place, which show that a source needs no motion
_MOST_NUDGES = 3
_FEWEST = 3  # messages
_RECENT = 10  # a single one that comes early shows no offset of a clock
_DRIFT = 5e-4  # seconds a second, by which two clocks may run apart
_SLIGHT_DELAY = 0.1  # seconds
_LEAP = 10.0  # seconds that the robot's clock gains between two messages


class Span(NamedTuple):
    """Seconds on the wall clock and on the robot's, which in a simulation differ."""

    wall: float = 0.0
    robot: float = 0.0

    def plus(self, other: "Span") -> "Span":
        return Span(self.wall + other.wall, self.robot + other.robot)


class Delay:
    """How much later a sensor's messages come after their stamps than they did at their best.

    So a queue that grows shows, and a clock that is merely offset does not.

    Attributes:
        seconds: of the latest message.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self._stamp = -math.inf
        self._heard_at = -math.inf
        self._ahead = math.inf  # of the steady clock
        self._offset = math.inf
        self._lags: deque[float] = deque(maxlen=_RECENT)

    def hear(self, stamp: float, now: float, steady: float) -> None:
        """`now` is on the robot's clock, and `steady` on one that is never set.

        A stamp of 0 says nothing, and neither does a simulated clock that has yet to start.
        """
        if not (stamp and now):
            return
        lag = now - stamp
        was_set_back = stamp < self._stamp or now < self._heard_at
        was_set_forward = now - steady > self._ahead + _LEAP
        self._ahead = now - steady
        if was_set_back or was_set_forward:
            self._lags.clear()
            self._offset = lag - self.seconds
        elif self.seconds < _SLIGHT_DELAY:
            self._offset += _DRIFT * (now - self._heard_at)
        self._stamp = stamp
        self._heard_at = now
        self._lags.append(lag)
        if len(self._lags) >= _FEWEST:
            self._offset = min(self._offset, max(self._lags))
        self.seconds = max(lag - self._offset, 0.0)

    def in_words(self) -> str:
        """To follow the word that a sensor is stale; empty unless this is the cause."""
        if self.seconds < 2 * _SLIGHT_DELAY:
            return ""
        return (
            ": its stamps have fallen behind, as when messages queue up, or when a simulator runs "
            "slowly and use_sim_time is not set"
        )


class Freshness:
    """A pose is stale once the robot has been driven for `timeout` since it was measured.

    Some localizers speak only while the robot moves, so silence at rest counts only against a
    source that has been heard at rest. Such a localizer also falls silent when the robot is
    blocked, and would never speak again. So after `nudge_after` the robot may turn a little.

    Attributes:
        interval: the usual seconds between poses.
    """

    def __init__(self, timeout: float, nudge_after: float) -> None:
        self._timeout = timeout
        self._nudge_after = nudge_after
        self.interval = 0.0
        self.delay = Delay()
        self._now = 0.0
        self._silence = 0.0
        self._blind = 0.0  # seconds of that silence in which the robot was driven
        self._rest: deque[tuple[float, Pose]] = deque(maxlen=100)
        self._has_driven = False
        self._was_nudged = False
        self._heard_at_rest = False
        self._is_steady = False
        self._needs_motion = False

    @property
    def is_stale(self) -> bool:
        age = self._silence if self._is_steady else self._blind
        return age + self.delay.seconds > self._timeout

    @property
    def wants_nudge(self) -> bool:
        """Never for a source that speaks at rest, and fell silent under way: it has failed."""
        has_failed = self._heard_at_rest and self._blind > self._timeout / 2
        if has_failed or not self._nudge_after or not self.is_stale:
            return False
        turn, since = divmod(self._silence, self._nudge_after + self._timeout)
        return turn < _MOST_NUDGES and since > self._nudge_after

    def elapse(self, seconds: float, is_driven: bool, is_nudged: bool) -> None:
        self._now += seconds
        self._silence += seconds
        self._was_nudged |= is_nudged
        if is_driven:
            self._blind += seconds
            self._has_driven = True
        if is_driven or is_nudged:
            self._rest.clear()

    def hear(self, pose: Pose, is_odometry: bool) -> float:
        """Returns how long the robot was driven since the last pose."""
        blind = self._blind
        if blind:
            self.interval += 0.2 * (min(blind, self._timeout) - self.interval)
        if self._was_nudged:
            self._needs_motion = True
            self._heard_at_rest = False
            self._is_steady = False
        elif not (self._is_steady or self._needs_motion) and self._shows_rest(pose):
            # A localizer may repeat its first estimate until the robot sets off.
            self._heard_at_rest = True
            self._is_steady = is_odometry or self._has_driven
        self._silence = 0.0
        self._blind = 0.0
        self._was_nudged = False
        return blind

    def _shows_rest(self, pose: Pose) -> bool:
        rest = self._rest
        earlier = list(rest)[:-1]
        if not rest or self._now - rest[-1][0] > _REST / 20:
            rest.append((self._now, pose))
        return any(self._now - then >= _REST and pose.is_beside(old) for then, old in earlier)
