"""A live robot's pose, from whichever of odometry, a localizer's poses and tf it has."""

from typing import Any

from accrl_ros.localization.dead_reckoning import DeadReckoning
from accrl_ros.localization.frames import History
from accrl_ros.localization.jumps import SLIGHT, is_within_reach
from accrl_ros.localization.placement import MAP, NoTransformError, Placement
from accrl_ros.localization.readings import Reading
from accrl_ros.world.pose import Pose

_USUAL_BASES = ("base_link", "base_footprint")
_OTHER_CLOCK = 1.0  # seconds between a sensor's stamp and the pose's, beyond which it is ignored
_LONGEST_GAP = 1.0  # seconds without odometry, after which the robot has been stopped
_TOP_TURN = 6.0  # radians a second


class PoseEstimator:
    """`place_odometry` and `hear_fix` return the new pose in the grid's frame, if there is one.

    They may raise NoTransformError. `now` is seconds on any clock that keeps the robot's pace.

    A localizer corrects tf's odometry, which may be a filter's and not that of the odometry's
    topic. So the pose is that of tf's base frame as soon as tf has one. Only a topic that the user
    has chosen, and that needs no such correction, is followed as it is.

    Attributes:
        base: the frame whose pose is taken from tf; empty while it comes from a topic.
        follows_fixes: the pose topic is a localizer's, and odometry only fills its gaps.
        is_continuous: the latest pose came by odometry, and so more should come at rest too.
    """

    def __init__(self, placement: Placement, base_frame: str = "", is_chosen: bool = False) -> None:
        """The pose topic `is_chosen` if it is not the default one."""
        self.placement = placement
        self.base = base_frame.lstrip("/")
        self._child = self.base
        self._is_chosen = is_chosen
        self.follows_fixes = False
        self.is_continuous = False
        self._has_odometry_jumped = False
        self._odometry: Reading | None = None
        self.begin_anew()

    def begin_anew(self) -> None:
        """Time has jumped back."""
        self.placement.begin_anew()
        self._reckoning = DeadReckoning()
        self._track = History("")
        self._pose = Pose(0.0, 0.0, 0.0)
        self._is_reckoned = False

    @property
    def stamp(self) -> float:
        """Of the latest pose."""
        return self._track.stamp

    @property
    def own_frame(self) -> str:
        """That in which the latest pose came."""
        return self._track.parent

    @property
    def odometry(self) -> Pose | None:
        """That from which the latest pose was worked out, if it was."""
        return self._track.latest.flat if self.is_continuous else None

    @property
    def is_overdue(self) -> bool:
        return self._is_reckoned and self._reckoning.is_overdue

    def doubt(self, now: float) -> str | None:
        overdue = "the localizer's pose is no longer updated" if self.is_overdue else None
        return self.placement.doubt(now) or overdue

    def pop_odometry_jump(self) -> bool:
        """Whether the odometry has broken since the last call, as it does when a base restarts."""
        has_jumped = self._has_odometry_jumped
        self._has_odometry_jumped = False
        return has_jumped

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
        """If it moves the `base`, returns that as odometry to hear."""
        frames = self.placement.frames
        placed = self.placement.hear_transforms(message.transforms, is_static, now)
        if not self.base and (found := self._base_in_tf()):
            self.base = found
            self._child = found
            self._reckoning.forget_odometry()
            self._odometry = None
        base = self.base
        if not base or (child := frames.moving(frames.ancestry(base)[:-1])) not in placed:
            return None
        link = frames.links[child]
        pose = link.latest.then(frames.lookup(base, child, 0))
        is_repeated = self._odometry is not None and link.stamp == self._odometry.stamp != 0
        return None if is_repeated else Reading(link.stamp, link.parent, base, pose)

    def hear_odometry(self, reading: Reading) -> None:
        """As it comes, though its place may have to wait for a transform or a fix."""
        self._child = reading.child or self._child
        self._reckoning.hear_odometry(reading)
        if self._odometry and self._is_a_break(self._odometry, reading):
            self._has_odometry_jumped = True
        self._odometry = reading

    def place_odometry(self, reading: Reading, now: float) -> Pose | None:
        if self._may_yet_find_a_base(reading):
            raise NoTransformError(f"tf may yet have a pose of '{self.base_frames()[0]}'")
        carried = self._reckoning.carry(reading.pose)
        if self.follows_fixes and (carried is None or self._reckoning.is_needless):
            return None
        if carried and (self.follows_fixes or not self.placement.reaches(reading.frame)):
            return self._take(reading, carried, is_continuous=True, is_reckoned=True)
        return self._take(reading, self.placement.place(reading, now), is_continuous=True)

    def hear_fix(self, reading: Reading, now: float) -> Pose | None:
        """Unless it `follows_fixes`, one tells how sure the localizer is, and stands in for tf."""
        placement = self.placement
        reckoning = self._reckoning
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

    def _prefers_tf(self) -> bool:
        if self.base or self.follows_fixes:
            return False
        if not self._is_chosen:
            return True
        own = self._odometry and self._odometry.frame
        return own is not None and own != self.placement.frame_for(own)

    def _base_in_tf(self) -> str | None:
        """One that moves, in a tree with the grid's frame or with the topic's."""
        if not self._prefers_tf():
            return None
        placement = self.placement
        frames = placement.frames
        for base in self.base_frames():
            if not frames.moving(frames.ancestry(base)[:-1]):
                continue
            if frames.connects(base, placement.frame or MAP):
                return base
            if self._odometry and frames.connects(base, self._odometry.frame):
                return base
            if not self._odometry and placement.may_assume:  # There is no such topic.
                return base
        return None

    def _may_yet_find_a_base(self, reading: Reading) -> bool:
        """The localizer's transform may be discovered before that of the odometry beneath it."""
        is_early = not self.placement.may_assume
        return is_early and self._prefers_tf() and self.placement.is_corrected(reading.frame)

    def _is_a_break(self, before: Reading, after: Reading) -> bool:
        """With no localizer it may be a simulator's true pose, which only a reset puts at zero."""
        placement = self.placement
        seconds = min(max(after.stamp - before.stamp, 0.0), _LONGEST_GAP)
        pose = after.pose.flat
        if is_within_reach(before.pose.flat, pose, placement.speed * seconds, _TOP_TURN * seconds):
            return False
        has_localizer = self.follows_fixes or placement.has_localizer
        return (
            has_localizer or placement.is_corrected(after.frame) or pose.distance((0, 0)) < SLIGHT
        )

    def _take(
        self, reading: Reading, pose: Pose, is_continuous: bool = False, is_reckoned: bool = False
    ) -> Pose:
        if reading.frame != self._track.parent:
            self._track = History(reading.frame)
        self._track.add(reading.stamp, reading.pose)
        self._pose = pose
        self.is_continuous = is_continuous
        self._is_reckoned = is_reckoned
        return pose
