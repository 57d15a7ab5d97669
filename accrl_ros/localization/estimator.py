"""A live robot's pose, from whichever of odometry, a localizer's poses and tf it has."""

from typing import Any

from accrl_ros.gridworld.pose import Pose
from accrl_ros.localization.dead_reckoning import DeadReckoning
from accrl_ros.localization.frames import History
from accrl_ros.localization.placement import Placement
from accrl_ros.localization.readings import Reading

_USUAL_BASES = ("base_link", "base_footprint")
_OTHER_CLOCK = 1.0  # seconds between a sensor's stamp and the pose's, beyond which it is ignored


class PoseEstimator:
    """`place_odometry` and `hear_fix` return the new pose in the grid's frame, if there is one.

    They may raise NoTransformError. `now` is seconds on any clock that keeps the robot's pace.

    Attributes:
        follows_fixes: the pose topic is a localizer's, and odometry only fills its gaps.
        is_continuous: the latest pose came by odometry, and so more should come at rest too.
    """

    def __init__(self, placement: Placement, base_frame: str = "") -> None:
        self.placement, self._base = placement, base_frame.lstrip("/")
        self.follows_fixes = self.is_continuous = False
        self._child = self._base
        self.begin_anew()

    def begin_anew(self) -> None:
        """Time has jumped back."""
        self.placement.begin_anew()
        self._reckoning, self._track = DeadReckoning(), History("")
        self._pose, self._is_reckoned = Pose(0.0, 0.0, 0.0), False

    @property
    def stamp(self) -> float:
        """Of the latest pose."""
        return self._track.stamp

    @property
    def is_overdue(self) -> bool:
        return self._is_reckoned and self._reckoning.is_overdue

    def doubt(self, now: float) -> str | None:
        overdue = "the localizer's pose is no longer updated" if self.is_overdue else None
        return self.placement.doubt(now) or overdue

    def base_frames(self) -> tuple[str, ...]:
        """The frame whose pose this is, or else those that it may be."""
        return (self._child,) if self._child else _USUAL_BASES

    def pose_at(self, stamp: float) -> Pose:
        """The latest pose, less the motion since."""
        track = self._track
        if not 0 < track.stamp - stamp < _OTHER_CLOCK:
            return self._pose
        return self._pose.then(track.latest.flat.inverse.then(track.at(stamp).flat))

    def hear_transforms(self, message: Any, is_static: bool, now: float) -> Reading | None:
        """If it moves `base_frame`, returns that as odometry to hear."""
        frames, base = self.placement.frames, self._base
        placed = self.placement.hear_transforms(message.transforms, is_static, now)
        if not base or (child := frames.moving(frames.ancestry(base)[:-1])) not in placed:
            return None
        link = frames.links[child]
        pose = link.latest.then(frames.lookup(base, child, 0))
        is_repeated = link.stamp == self.stamp != 0
        return None if is_repeated else Reading(link.stamp, link.parent, base, pose)

    def hear_odometry(self, reading: Reading) -> None:
        """As it comes, though its place may have to wait for a transform or a fix."""
        self._child = reading.child or self._child
        self._reckoning.hear_odometry(reading)

    def place_odometry(self, reading: Reading, now: float) -> Pose | None:
        carried = self._reckoning.carry(reading.pose)
        if self.follows_fixes and (carried is None or self._reckoning.is_needless):
            return None
        if carried and (self.follows_fixes or not self.placement.reaches(reading.frame)):
            return self._take(reading, carried, is_continuous=True, is_reckoned=True)
        return self._take(reading, self.placement.place(reading, now), is_continuous=True)

    def hear_fix(self, reading: Reading, now: float) -> Pose | None:
        """Unless it `follows_fixes`, one tells how sure the localizer is, and stands in for tf."""
        placement, reckoning = self.placement, self._reckoning
        if not self.follows_fixes:
            placement.has_localizer = True
            if reading.frame == placement.frame_for(reading.frame):
                placement.frame = reading.frame
                placement.weigh(reading)
                reckoning.hear_fix(reading.stamp, reading.pose.flat, now, placement.jumps)
            return None
        pose = placement.place(reading, now)
        reckoning.hear_fix(reading.stamp, pose, now, placement.jumps)
        return self._take(reading, pose) if reckoning.is_needless or not reckoning.pose else None

    def _take(
        self, reading: Reading, pose: Pose, is_continuous: bool = False, is_reckoned: bool = False
    ) -> Pose:
        if reading.frame != self._track.parent:
            self._track = History(reading.frame)
        self._track.add(reading.stamp, reading.pose)
        self._pose, self.is_continuous, self._is_reckoned = pose, is_continuous, is_reckoned
        return pose
