"""The time by which a robot's senses are judged: that of /clock in a simulation."""

import time
from collections.abc import Callable

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration

from accrl_ros.robot.freshness import Span
from accrl_ros.ros.node import BaseNode

_SILENCE = 0.35  # seconds on the wall clock, or so many of the clock's own periods
_MISSED_TICKS = 3


class RobotClock:
    """Calls `on_tick` whenever simulated time changes, since a fast simulation goes far in a tick.

    Real time is the monotonic clock's, which no time server sets.
    """

    def __init__(self, node: BaseNode, on_tick: Callable[[], None]) -> None:
        self._clock = node.get_clock()
        self._is_simulated = node.get_parameter("use_sim_time").value
        self._on_tick = on_tick
        self._then = Span(time.monotonic(), self.now())
        self._ticked_at = self._then.wall
        self._period = 0.0
        if self._is_simulated:
            any_change = JumpThreshold(
                min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
            )
            self._jumps = self._clock.create_jump_callback(any_change, post_callback=self._tick)

    def now(self) -> float:
        if self._is_simulated:
            return float(self._clock.now().nanoseconds / 1e9)
        return time.monotonic()

    def elapse(self) -> Span:
        """The time since the last call. The robot's is negative if it has jumped back."""
        then = self._then
        self._then = Span(time.monotonic(), self.now())
        return Span(self._then.wall - then.wall, self._then.robot - then.robot)

    def trouble(self) -> str | None:
        """Nothing would ever look stale by a clock that stands."""
        if not self._is_simulated:
            return None
        if not self._then.robot:
            return "use_sim_time is set, and no time has come on /clock; start the simulator"
        if time.monotonic() - self._ticked_at > max(_SILENCE, _MISSED_TICKS * self._period):
            return "use_sim_time is set, and the time on /clock stands still; let the simulator run"
        return None

    def _tick(self, _: object) -> None:
        now = time.monotonic()
        self._period = now - self._ticked_at
        self._ticked_at = now
        self._on_tick()
