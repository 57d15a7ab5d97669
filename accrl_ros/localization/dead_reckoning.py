"""Carrying a localizer's pose forward with odometry, until its next one comes."""

from collections import deque

from accrl_ros.localization.frames import History
from accrl_ros.localization.jumps import Jumps
from accrl_ros.localization.readings import Reading
from accrl_ros.localization.transform import Transform
from accrl_ros.world.pose import Pose

_UNCORRECTED = 0.75  # metres; AMCL speaks after 0.25 along either axis, and a scan later
_GAPS = 10  # between fixes, which are all short if those come all the time
_SHORT = 0.1  # metres
_STRAIGHT = 0.1  # radians
_STILL = 0.001  # metres


class DeadReckoning:
    """A *fix* is a localizer's pose in the grid's frame."""

    def __init__(self) -> None:
        self._odometry: History | None = None
        self._fix: tuple[float, Pose] | None = None
        self._origin: Pose | None = None  # of the odometry's frame, in the grid's
        self._fixed_at = Pose(0.0, 0.0, 0.0)  # by odometry
        self._gaps: deque[float] = deque(maxlen=_GAPS)

    @property
    def pose(self) -> Pose | None:
        """None until both a fix and odometry have come."""
        return self.carry(self._odometry.latest) if self._odometry else None

    @property
    def is_overdue(self) -> bool:
        """The robot has gone too far without a fix."""
        if self._origin is None or self._odometry is None:
            return False
        return self._odometry.latest.flat.distance(self._fixed_at) > _UNCORRECTED

    @property
    def is_needless(self) -> bool:
        """Fixes come all the time, so their silence is a failure and no gap to bridge."""
        return len(self._gaps) == _GAPS and max(self._gaps) < _SHORT

    def carry(self, odometry: Transform) -> Pose | None:
        return self._origin and self._origin.then(odometry.flat)

    def forget_odometry(self) -> None:
        """It is to come from another source."""
        self._odometry = None
        self._origin = None

    def hear_odometry(self, reading: Reading) -> None:
        self._odometry = self._odometry or History(reading.frame)
        self._odometry.add(reading.stamp, reading.pose)
        if self._origin is None:
            self._anchor()

    def hear_fix(self, stamp: float, fix: Pose, now: float, jumps: Jumps) -> None:
        before = self.pose
        then = self._fixed_at
        self._fix = (stamp, fix)
        self._anchor()
        if before and (after := self.pose):
            jumps.note(now, before, after)
            gap = then.inverse.then(self._fixed_at)
            if abs(gap.yaw) < _STRAIGHT and (metres := gap.distance((0, 0))) > _STILL:
                self._gaps.append(metres)

    def _anchor(self) -> None:
        """A fix from before all odometry is latched, or by another clock, and is taken as new."""
        if self._fix and (odometry := self._odometry):
            stamp, fix = self._fix
            self._fixed_at = odometry.at(stamp * odometry.reaches_back_to(stamp)).flat
            self._origin = fix.then(self._fixed_at.inverse)
