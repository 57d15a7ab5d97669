"""The driver that has Nav2's controller follow the route."""

import math
import time

import numpy as np

from accrl_ros.robot.move import End
from accrl_ros.robot.nav2_path import Nav2Path
from accrl_ros.robot.path import Path
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.robot.straying import SLOWEST_LIMIT, StrayWatch
from accrl_ros.ros.drivers.driver import Driver, Feedback, Goal, Situation
from accrl_ros.ros.nav2.follow_path import FollowPath, Result
from accrl_ros.ros.nav2.local_costmap import LocalCostmap
from accrl_ros.ros.nav2.own_mask import OwnMask
from accrl_ros.ros.nav2.path_frame import PathFrame
from accrl_ros.ros.nav2.speed_limit import SpeedLimit
from accrl_ros.ros.node import BaseNode
from accrl_ros.util.arrays import Floats
from accrl_ros.world.pose import Pose, wrapped

_MOST_FAILURES = 5  # without moving
_MOST_STRAYS = 4  # in one place

# Seconds.
_RESEND = 0.2  # between two paths, at the least
_REFRESH = 0.5  # and at the most, since the laser shows more
_PATIENCE = 0.3  # for the next move, while Nav2 drives on
_COMING_TO_REST = 1.0
_FORESIGHT = 1.5  # for which a controller may look ahead for a collision
_STALL = 2.0  # without moving

# Radians.
_TURNING_BACK = 2.0
_ALIGNED = 0.3

# Metres.
_ONE_PLACE = 1.0
_NEAR = 0.5  # beyond the robot's radius; an obstacle so near may be why Nav2 aborts

_IN_THE_WAY = "Nav2 finds an obstacle in the way"


class Nav2Driver(Driver):
    """Sends the path up to the next region or reversal to `follow_path`, and watches the robot.

    Where the robot strays or is blocked, it turns to face its path, and goes on carefully.
    Once it has been blocked, accrl also goes by the obstacles in Nav2's own costmap.
    """

    def __init__(self, node: BaseNode, settings: RobotSettings) -> None:
        self._action = FollowPath(node)
        super().__init__(node, settings)
        self._frame = PathFrame(node)
        self._local_costmap = LocalCostmap(node)
        self._minds_nav2s_obstacles = False
        self._mask = OwnMask(node)
        self._speed_limit = SpeedLimit(node)
        self._watch = StrayWatch(settings)
        self._latest: Situation | None = None
        self._points: Floats = np.zeros((0, 2))  # of the path that was last sent
        self._line = self._points  # as Nav2 got it
        self._ends_at_an_obstacle = False
        self._driven_at = -math.inf
        self._moved_at = 0.0
        self._moved_to = Pose(0.0, 0.0, 0.0)
        self._trouble_spot: Pose | None = None
        self._is_blocked = False
        self._must_turn = False
        self._strays = 0
        self._failures = 0
        self._pending = Feedback()
        self._hold = ""
        self._held_until = -math.inf

    @property
    def uses_nav2(self) -> bool:
        return True

    @property
    def is_heard(self) -> bool:
        return self._action.is_heard

    def why_unheard(self) -> str:
        return f"nothing serves {self._action.name}; start Nav2"

    def why_held(self) -> str | None:
        return self._hold if time.monotonic() < self._held_until else None

    def see(self, situation: Situation) -> None:
        seconds = max(situation.now - (self._latest or situation).now, 0.0)
        self._latest = situation
        self._speed_limit.prepare(situation.controller)
        if not self.is_enabled:
            return
        keep_out = situation.costmap.keep_out
        self._frame.renew(situation.frame, situation.now, self._settings.max_speed)
        self._mask.show(keep_out.shape, situation.frame)
        self._watch.see(situation.pose, situation.velocity, seconds, keep_out)
        self._note_progress(situation)
        if self._minds_nav2s_obstacles:
            obstacles = self._local_costmap.obstacles(situation.frames, situation.frame)
            situation.costmap.hear_of(obstacles)
        if self.is_stopped:
            if time.monotonic() > self._sent_at + _COMING_TO_REST:  # A task may drive by Nav2.
                self._speed_limit.hold_to(self._settings.max_speed, situation.controller)
            return
        self._limit_the_speed(situation)
        if reason := self._watch.reason_to_stop(self._line):
            self._on_stray(reason, situation.pose)

    def drive(self, goal: Goal) -> Feedback:
        pending = self._pending
        self._pending = Feedback()
        if goal.heading is not None and not (pending.end or pending.pause):
            self._turn_to(goal.pose._replace(yaw=goal.heading))
            return Feedback()
        if goal.path is None or pending.end or pending.pause:
            self.stop()
            return pending
        situation = self._latest
        assert situation is not None
        now = time.monotonic()
        self._driven_at = now
        path = goal.path.up_to_a_turn(_TURNING_BACK).up_to_a_region()
        has_ended = self._action.result is not Result.UNDER_WAY
        if has_ended and not self.is_stopped:
            self._on_result(situation)
        is_new = has_ended or not np.array_equal(path.points, self._points)
        is_due = now >= self._sent_at + (_RESEND if is_new else _REFRESH)
        if (self.is_stopped or is_due) and not self.why_held():
            self._send(path, situation)
        is_stalled = situation.now > self._moved_at + _STALL
        is_hindered = self._is_blocked or is_stalled
        self._minds_nav2s_obstacles |= is_hindered
        return Feedback(_IN_THE_WAY if is_hindered else None)

    def nudge(self) -> bool:
        return False

    def rest(self) -> None:
        """The path may go on, or the next one replaces it. A cancellation could take both."""
        if self.is_stopped or time.monotonic() > self._driven_at + _PATIENCE:
            self.stop()

    def stop_for_good(self) -> bool:
        """The limit is lifted only once the robot is stopped. The brake leaves it in force."""
        has_stopped = super().stop_for_good()
        if self._latest:
            self._speed_limit.give_back(self._latest.others_limit, self._latest.controller)
        return has_stopped

    def _send_stop(self) -> None:
        self._action.cancel()
        super()._send_stop()

    def _send(self, path: Path, situation: Situation) -> None:
        controller = situation.controller
        way = Nav2Path(path, situation.pose, situation.costmap)
        poses = way.first_turn()
        self._must_turn &= abs(wrapped(poses[0].yaw - situation.pose.yaw)) > _ALIGNED
        if not self._must_turn:
            poses = way.poses(controller.tolerance, is_careful=self._trouble_spot is not None)
        self._points = path.points
        self._ends_at_an_obstacle = way.ends_at_an_obstacle(controller.tolerance)
        self._send_poses(poses, situation)

    def _turn_to(self, pose: Pose) -> None:
        assert self._latest is not None
        self._driven_at = time.monotonic()
        is_due = self.is_stopped or len(self._points) or self._driven_at >= self._sent_at + _REFRESH
        if is_due and not self.why_held():
            self._points = np.zeros((0, 2))
            self._ends_at_an_obstacle = False
            self._send_poses([pose] * 2, self._latest)

    def _send_poses(self, poses: list[Pose], situation: Situation) -> None:
        self._line = np.array(poses)[:, :2]
        self._limit_the_speed(situation)
        self._action.send(poses, self._frame.name, situation.controller)
        self.is_stopped = False
        self._sent_at = time.monotonic()

    def _limit_the_speed(self, situation: Situation) -> None:
        """A controller that is too fast for an obstacle past our end would abort short of that."""
        speed = min(self._watch.safe_speed, self._settings.max_speed)
        if self._ends_at_an_obstacle:
            to_go = situation.pose.distance(tuple(self._points[-1]))
            speed = min(speed, max(to_go / _FORESIGHT, SLOWEST_LIMIT))
        self._speed_limit.hold_to(speed, situation.controller)

    def _note_progress(self, situation: Situation) -> None:
        pose = situation.pose
        if self._trouble_spot and pose.distance(self._trouble_spot) > _ONE_PLACE:
            self._trouble_spot = None
            self._strays = 0
        has_moved = not pose.is_beside(self._moved_to)
        if has_moved:
            self._failures = 0
        if has_moved or self.is_stopped:
            self._is_blocked = False
            self._moved_at = situation.now
            self._moved_to = pose

    def _on_stray(self, reason: str, pose: Pose) -> None:
        self._stop_for_a_while(reason)
        self._take_care_at(pose)
        self._strays += 1
        end = End.OBSTRUCTED if self._strays % _MOST_STRAYS == 0 else None
        self._pending = Feedback(end=end, pause=self._watch.reason_to_pause())

    def _on_result(self, situation: Situation) -> None:
        """Only an obstacle counts against the move. After any other failure no time passes."""
        action = self._action
        result = action.result
        if result is Result.ABORTED:
            costmap = situation.costmap
            obstacles = costmap.obstacles(situation.pose, costmap.radius + _NEAR)
            result = Result.BLOCKED if len(obstacles) else Result.FAILED
        if result is Result.BLOCKED:
            self._is_blocked = True
            self._take_care_at(situation.pose)
        elif result is Result.REJECTED:
            self._stop_for_a_while(f"Nav2 rejects goals on {action.name}; see its log")
        elif result is Result.FAILED:
            reason = f"Nav2 cannot follow the path ({action.error}); see its log"
            self._stop_for_a_while(reason)
            self._failures += 1
            if self._failures % _MOST_FAILURES == 0:
                self._pending = Feedback(pause=reason)

    def _take_care_at(self, pose: Pose) -> None:
        self._trouble_spot = pose
        self._must_turn = True

    def _stop_for_a_while(self, reason: str) -> None:
        self.stop()
        self._hold = reason
        self._held_until = time.monotonic() + _COMING_TO_REST
