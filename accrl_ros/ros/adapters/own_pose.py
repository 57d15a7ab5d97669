"""The robot's pose, given to the navigator only while it is fresh and makes sense."""

import math
import time
from collections.abc import Callable

import numpy as np

from accrl_ros.robot.freshness import Freshness
from accrl_ros.robot.jump_filter import HOLD, JumpFilter, Sighting
from accrl_ros.robot.navigator import Navigator
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.adapters.poses import PoseSource
from accrl_ros.ros.adapters.robot_clock import RobotClock
from accrl_ros.ros.node import BaseNode
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.arrays import Floats
from accrl_ros.world.barrier import PoseError
from accrl_ros.world.pose import Pose

_LONGEST_GAP = 1.0  # seconds between two poses for which the robot may have been driving
_RECENT = 0.2  # seconds over which its velocity is measured
_ODOMETRY_JUMPED = (
    "the odometry has jumped, as when a base restarts, and no localizer has put the pose right; "
    "check that the robot is where its pose says"
)


class OwnPose:
    """Calls `on_pose` with each pose that counts, and `on_doubt` for any other.

    `on_pose` also learns whether the robot was driven there, and whether the pose has jumped.
    """

    def __init__(
        self,
        node: BaseNode,
        spec: ScenarioSpec,
        settings: RobotSettings,
        clock: RobotClock,
        navigator: Navigator,
        on_pose: Callable[[Pose, bool, bool], None],
        on_doubt: Callable[[], None],
    ) -> None:
        self._shapes = spec.world.shapes
        self._settings = settings
        self._clock = clock
        self._navigator = navigator
        self._on_pose = on_pose
        self._on_doubt = on_doubt
        self.source = PoseSource(node, settings, spec.map is not None, self._hear)
        placement = self.source.placement
        placement.needs_a_localizer = spec.map is not None
        placement.drift = 0.0  # The first part of a jump that is spread out would pass for driving.
        # A laser keeps the robot off the walls, however unsure it is of its position.
        has_a_limit = settings.max_pose_error and settings.scan_topic
        placement.most_spread = math.inf if has_a_limit else settings.max_pose_error
        self.freshness = Freshness(settings.pose_timeout, settings.nudge_after)
        self._jumps = JumpFilter(settings)
        self._stamp = 0.0
        self._heard_at = 0.0
        self._set_back_at = -math.inf
        self._has_paused = False
        self._doubtful_visit: str | None = None

    @property
    def error(self) -> PoseError:
        """One standard deviation, or two once that is over `max_pose_error`."""
        error = self.source.placement.error
        if self._is_unsure:
            return error._replace(major=2 * error.major, minor=2 * error.minor)
        return error

    @property
    def now(self) -> float:
        """Seconds on the clock that stamps the poses."""
        return self._stamp + self._clock.now() - self._heard_at

    @property
    def velocity(self) -> Floats:
        """[2], in the grid's frame. It goes by the odometry, so that a correction is no motion."""
        estimator = self.source.estimator
        now = estimator.pose_at(estimator.stamp)
        before = estimator.pose_at(max(estimator.stamp - _RECENT, 0.0))
        return np.asarray(np.subtract(now[:2], before[:2]) / _RECENT)

    def begin_anew(self) -> None:
        """Time has jumped back, as when a simulator is reset."""
        self.source.estimator.begin_anew()
        self._set_back_at = self._clock.now()
        self._lose_track()

    def elapse(self, seconds: float, is_driven: bool, is_nudged: bool) -> None:
        self.source.placement.speed = 2 * self._settings.max_speed
        self.freshness.elapse(seconds, is_driven, is_nudged)
        if not (self.freshness.is_stale or self.source.doubt()):
            self._jumps.elapse(seconds)

    def settle_a_jump(self) -> None:
        """A pose that has held counts. One that the odometry made also needs a person's word."""
        navigator = self._navigator
        if not self._jumps.has_held:
            return
        if self._jumps.is_by_odometry and not self._has_paused:
            self._has_paused = True
            navigator.pause = navigator.pause or _ODOMETRY_JUMPED
        elif not (self._jumps.is_by_odometry and navigator.pause):
            self._take(self._jumps.trust(), was_driven=False, has_jumped=True)

    def ask_for_one_if_needed(self) -> None:
        """An update at rest would make a localizer that is unsure too sure."""
        is_missing = self._navigator.pose is None or self.freshness.is_stale
        if self._is_unsure:
            return
        if self._jumps.doubted:
            self.source.ask_for_one()
        elif is_missing or self.source.estimator.is_overdue:
            self.source.ask_for_one_if_it_is_awaited()

    def why_held(self, but_for_staleness: bool = False) -> str | None:
        name = self.source.name
        if doubt := self.source.doubt() or self._doubtful_visit:
            return doubt
        if self._navigator.pose is None:
            return f"no pose on {name} can be trusted yet"
        if self.freshness.is_stale and not but_for_staleness:
            stale = f"the pose on {name} is stale{self.freshness.delay.in_words()}"
            return f"{stale}; check its source, or raise pose_timeout"
        if self._jumps.doubted:
            return (
                "the pose has jumped further than the robot can drive; it must come back, or "
                f"hold for {HOLD:g} s"
            )
        return None

    @property
    def _is_unsure(self) -> bool:
        return 0 < self._settings.max_pose_error < self.source.placement.error.major

    def _lose_track(self) -> None:
        self._jumps = JumpFilter(self._settings)
        self._navigator.lose_track()

    def _hear(self, pose: Pose) -> None:
        estimator = self.source.estimator
        self._heard_at = self._clock.now()
        self.freshness.delay.hear(estimator.stamp, self._clock.now(), time.monotonic())
        driven = self.freshness.hear(pose, estimator.is_continuous)
        gap = min(estimator.stamp - self._stamp, _LONGEST_GAP) if estimator.is_continuous else 0.0
        # Poses from before a reset may still have been on their way.
        if gap < 0 and self._clock.now() < self._set_back_at + _LONGEST_GAP:
            self._lose_track()
        self._stamp = estimator.stamp
        seen = Sighting(pose, estimator.odometry, estimator.pop_odometry_jump())
        if self.source.is_lost:
            self._on_doubt()
        elif self._jumps.admits(seen, max(driven, gap)):
            self._take(pose, was_driven=bool(driven), has_jumped=False)
        else:
            self._on_doubt()

    def _take(self, pose: Pose, was_driven: bool, has_jumped: bool) -> None:
        if self._has_paused and self._navigator.pause == _ODOMETRY_JUMPED:
            self._navigator.pause = None
        self._has_paused = False
        was_held_back = self._doubtful_visit is not None
        self._doubtful_visit = self._doubt_on_a_visit(pose)
        if self._doubtful_visit:
            self._on_doubt()
        else:
            self._on_pose(pose, was_driven, has_jumped or was_held_back)

    def _doubt_on_a_visit(self, pose: Pose) -> str | None:
        """An unsure pose enters a region of the mission only if it is inside by all its error."""
        if not self._is_unsure:
            return None
        navigator = self._navigator
        point = (pose.x, pose.y)
        entered = (self._shapes.at(point) - navigator.regions) & navigator.monitor.mission.atoms
        deviation = self.source.placement.error.major
        if not entered or self._shapes.distance_to_an_edge(np.array([point]))[0] > deviation:
            return None
        return (
            f"the localizer is unsure by {deviation:.2f} m, too much to tell whether the robot is "
            f"in {' and '.join(sorted(entered))}; give it a new initial pose, or raise "
            "max_pose_error"
        )
