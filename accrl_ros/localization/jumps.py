"""Changes of a pose that no driving explains."""

import math
from collections import deque

from accrl_ros.world.pose import Pose, wrapped

SLIGHT = 0.3  # metres; a localizer that works corrects a pose by less
TOP_SPEED = 2.0  # metres a second, of a robot that we do not drive

_POSE = "the pose"
_RELOCATION = 4  # cells
_ARM = 0.5  # metres from the robot's centre, at which a change of heading is measured
# A localizer is lost after so many jumps back within the window, until it has been calm a while.
_RETURNS = 2
_WINDOW = 10.0  # seconds
_CALM = 5.0  # seconds


def is_relocation(metres: float, travel: float, side: float) -> bool:
    """So far beyond the `travel` that the robot can have made, the cells between do not count."""
    return metres > _RELOCATION * side + travel


def is_within_reach(before: Pose, after: Pose, metres: float, radians: float) -> bool:
    """A robot that drives and turns at most so far explains it, with a slight correction."""
    turn = abs(wrapped(after.yaw - before.yaw))
    return before.distance(after) <= SLIGHT + metres and turn <= SLIGHT / _ARM + radians


class Jumps:
    """A localizer that cannot decide between two places jumps to and fro.

    One jump is a correction, and a jump straight back makes it a glitch. A third is too many.

    Attributes:
        jumped_at, mover: when the latest jump was, and what made it, in words.
    """

    def __init__(self) -> None:
        self._latest: tuple[float, ...] = (0.0, 0.0, 0.0)
        self.jumped_at = -math.inf
        self._lost_until = -math.inf
        self.mover = _POSE
        self._returns: deque[float] = deque([-math.inf] * _RETURNS, maxlen=_RETURNS)

    def note(
        self, now: float, before: Pose, after: Pose, travel: float = 0.0, mover: str = _POSE
    ) -> None:
        """The pose has changed, and the robot can have driven `travel` meanwhile."""
        turn = 0.0 if travel else _ARM * wrapped(after.yaw - before.yaw)
        step = (after.x - before.x, after.y - before.y, turn)
        if math.hypot(*step) <= SLIGHT + travel:
            return
        is_back = sum(a * b for a, b in zip(step, self._latest, strict=True)) < 0
        if is_back and now < self.jumped_at + _WINDOW:
            self._returns.append(now)
        if self.is_lost(now) or (self._returns[-1] == now < self._returns[0] + _WINDOW):
            self._lost_until = now + _CALM
        self._latest = step
        self.jumped_at = now
        self.mover = mover

    def is_lost(self, now: float) -> bool:
        return now < self._lost_until
