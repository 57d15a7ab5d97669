"""From a pose in any frame to one in the grid's, and the reasons to doubt it."""

from collections.abc import Callable, Iterable
from typing import Any

from accrl_ros.localization.frames import Frames
from accrl_ros.localization.jumps import TOP_SPEED, Jumps
from accrl_ros.localization.readings import Reading
from accrl_ros.util.errors import InputError
from accrl_ros.world.barrier import PoseError
from accrl_ros.world.pose import Pose

MAP = "map"
AMCL_POSE = "amcl_pose"
MOST_SPREAD = 0.75  # metres; a first estimate from RViz has 0.5

_MOST_HEADING_SPREAD = 1.0  # radians
_UNCORRECTED = 0.5  # metres that odometry is trusted for; AMCL sends a transform with each scan


class NoTransformError(InputError):
    """A pose cannot be brought into the grid's frame."""


class Placement:
    """The grid's `frame` is the one `asked` for. Else it is `map`, if the grid is a Nav2 map or tf
    leads there. Else it is the poses' own.

    Where tf has no way to that frame, odometry stands for it, but never beside a localizer.

    Attributes:
        most_spread: metres; a localizer with a larger standard deviation is lost. 0 is no limit.
        speed: metres a second that the robot never exceeds.
        drift: metres a second up to which a correction is interpolated, and is no jump.
        option: how the user names another frame.
        has_localizer: one is known of, whether or not tf shows it.
        may_assume: there has been time to learn of one.
        needs_a_localizer: odometry never stands for the grid's frame, unless that was asked for.
        error: of the localizer's latest position.
    """

    most_spread = MOST_SPREAD
    speed = TOP_SPEED
    option = "map_frame"
    has_localizer = False
    needs_a_localizer = False
    may_assume = True
    drift = TOP_SPEED

    def __init__(self, asked: str, is_map: bool, warn: Callable[[str], None]) -> None:
        self._asked = asked.lstrip("/")
        self._is_map = is_map
        self._warn = warn
        self.frames = Frames()
        self.frame = self._asked or (MAP if is_map else "")
        self.begin_anew()

    def begin_anew(self) -> None:
        """Time has jumped back."""
        self.frames.forget_motion()
        self.jumps = Jumps()
        self._previous: dict[str, tuple[float, float, Pose]] = {}  # by frame
        self._correction: tuple[str, Pose] | None = None  # the frame that it moves, and the pose
        self._corrected: tuple[float, Pose] | None = None  # its stamp, and the pose then
        self._stale = ""
        self._is_unsure = False
        self.error = PoseError()

    def why_lost(self, now: float) -> str | None:
        """The latest poses may be anywhere."""
        if self.jumps.is_lost(now):
            return "the localizer is lost: its pose jumps to and fro"
        return "the localizer is lost: its covariance is too large" if self._is_unsure else None

    def doubt(self, now: float) -> str | None:
        """Why the latest poses may be wrong."""
        return self.why_lost(now) or self._stale or None

    def frame_for(self, own: str) -> str:
        is_localized = self.has_localizer or self.is_corrected(own)
        is_map = self._is_map or is_localized or self.frames.connects(own, MAP)
        return self._asked or (MAP if is_map else own)

    def reaches(self, own: str) -> bool:
        return self.frames.connects(own, self.frame_for(own))

    def hear_transforms(self, transforms: Iterable[Any], is_static: bool, now: float) -> list[str]:
        """Returns the frames that it placed. Each correction counts, though no pose may use it."""
        links = self.frames.links
        child, pose = self._correction or ("", None)
        before = links[child].latest if child in links else None
        placed = self.frames.hear(transforms, is_static)
        if pose and before and (after := links[child].latest) != before:
            mover = f"the transform {links[child].parent} -> {child}"
            self.jumps.note(now, before.flat.then(pose), after.flat.then(pose), mover=mover)
        return placed

    def place(self, reading: Reading, now: float) -> Pose:
        """Raises NoTransformError."""
        own = reading.frame
        self.frame = self.frame_for(reading.frame)
        self.weigh(reading)
        self._note_step(reading, now)
        self._stale = ""
        if own == self.frame:
            return reading.pose.flat
        if not self.frames.connects(own, self.frame):
            self._take_as_one(own)
            return reading.pose.flat
        if not (self._asked or self._is_map):
            self._warn(
                f"taking the grid to lie in the frame '{MAP}', to which /tf leads from '{own}'; "
                f"set {self.option} to '{own}' to keep to the poses' own"
            )
        self._watch_correction(reading)
        correction = self.frames.lookup(own, self.frame, reading.stamp, self.drift)
        return correction.then(reading.pose).flat

    def weigh(self, reading: Reading) -> None:
        """Take in how sure a localizer is."""
        position, heading = reading.spread
        if position or heading:
            self.error = reading.error
        if self.most_spread and (position or heading):
            self._is_unsure = position > self.most_spread or heading > _MOST_HEADING_SPREAD

    def is_corrected(self, own: str) -> bool:
        """Something moves this frame within another, as a localizer does."""
        return own != MAP and self.frames.moving(self.frames.ancestry(own)[:-1]) is not None

    def _take_as_one(self, own: str) -> None:
        """Odometry often begins at the map's origin."""
        trouble = (
            f"poses come in the frame '{own}', from which no transform leads to '{self.frame}'"
        )
        if self.is_corrected(own):
            root = self.frames.ancestry(own)[-1]
            raise NoTransformError(
                f"{trouble}; one leads to '{root}', so set {self.option} to that"
            )
        is_map_assumed = self.needs_a_localizer and not self._asked
        if is_map_assumed or (own and (self._asked or self.has_localizer or not self.may_assume)):
            advice = "is a localizer running?"
            if self.has_localizer:
                advice = "has the localizer a first pose? RViz gives one with 2D Pose Estimate."
            raise NoTransformError(
                f"{trouble}; {advice} Only if the two frames are the same, set {self.option} to "
                f"'{own or 'odom'}'"
            )
        self._warn(f"{trouble}; taking the two frames to be the same")

    def _note_step(self, reading: Reading, now: float) -> None:
        pose = reading.pose.flat
        if previous := self._previous.get(reading.frame):
            then, stamp, before = previous
            seconds = max(now - then, reading.stamp - stamp, 1e-3)
            self.jumps.note(now, before, pose, self.speed * seconds)
        self._previous[reading.frame] = (now, reading.stamp, pose)

    def _watch_correction(self, reading: Reading) -> None:
        frames = self.frames
        pose = reading.pose.flat
        if (child := frames.moving(frames.between(reading.frame, self.frame))) is None:
            return
        link = frames.links[child]
        self._correction = (child, pose)
        if self._corrected is None or not link.stamp or link.stamp != self._corrected[0]:
            self._corrected = (link.stamp, pose)
        if pose.distance(self._corrected[1]) > _UNCORRECTED:
            self._stale = f"the transform from '{child}' to '{link.parent}' is no longer updated"
