"""The driver that has Nav2's controller follow the route."""

import math
import time

import numpy as np

from accrl_ros.robot import straying
from accrl_ros.robot.move import End
from accrl_ros.robot.nav2_path import Nav2Path
from accrl_ros.robot.path import Path
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.drivers.driver import Driver, Feedback, Goal, Situation
from accrl_ros.ros.nav2.follow_path import FollowPath, Result
from accrl_ros.ros.nav2.own_mask import OwnMask
from accrl_ros.ros.nav2.path_frame import PathFrame
from accrl_ros.ros.nav2.speed_limit import SpeedLimit
from accrl_ros.ros.node import BaseNode
from accrl_ros.util.arrays import Floats
from accrl_ros.world.pose import Pose, wrapped

_MOST_FAILURES = 5  # in a row
_MOST_STRAYS = 4  # in one place

# Seconds.
_RESEND = 0.2  # between two paths, at the least
_REFRESH = 0.5  # after which a path that was cut short can be longer
_PATIENCE = 0.3  # for the next move, while Nav2 drives on
_COMING_TO_REST = 1.0
_STALL = 2.0  # without moving

# Radians.
_TURNING_BACK = 2.0
_ALIGNED = 0.3

# Metres.
_ONE_PLACE = 1.0
_MOST_CREEP = 0.05  # toward what is forbidden, from one stray to the next ones
_NEAR = 0.5  # beyond the robot's radius; an obstacle so near may be why Nav2 aborts

_IN_THE_WAY = "Nav2 finds an obstacle in the way"


class Nav2Driver(Driver):
    """Sends the path up to the next region or reversal to `follow_path`, and watches the robot."""

    def __init__(self, node: BaseNode, settings: RobotSettings) -> None:
        self._action = FollowPath(node)
        super().__init__(node, settings)
        self._frame = PathFrame(node)
        self._mask = OwnMask(node)
        self._speed_limit = SpeedLimit(node)
        self._latest: Situation | None = None
        self._points: Floats = np.zeros((0, 2))  # of the path that was last sent
        self._line = self._points  # as Nav2 got it
        self._driven_at = -math.inf
        self._moved = (0.0, Pose(0.0, 0.0, 0.0))  # when the robot last moved, and to where
        self._is_blocked = False
        self._blocked_at: Pose | None = None
        self._must_turn = False
        self._failures = 0
        self._strays: list[tuple[Pose, float]] = []  # each with the room that was left
        self._verdict = Feedback()
        self._hold = ("", -math.inf)  # a reason, and until when

    @property
    def uses_nav2(self) -> bool:
        return True

    @property
    def is_heard(self) -> bool:
        return self._action.is_heard

    def why_unheard(self) -> str:
        return f"nothing serves {self._action.name}; start Nav2"

    def why_held(self) -> str | None:
        reason, until = self._hold
        return reason if time.monotonic() < until else None

    def see(self, situation: Situation) -> None:
        self._latest = situation
        self._speed_limit.prepare(situation.controller)
        if not self.is_enabled:
            return
        self._frame.renew(situation.frame, situation.now, self._settings.max_speed)
        self._mask.show(situation.costmap.keep_out.shape, situation.frame)
        if self._strays and situation.pose.distance(self._strays[-1][0]) > _ONE_PLACE:
            self._strays.clear()
        if self._blocked_at and situation.pose.distance(self._blocked_at) > _ONE_PLACE:
            self._blocked_at = None
        has_moved = not situation.pose.is_beside(self._moved[1])
        if has_moved:
            self._failures = 0
        if has_moved or self.is_stopped:
            self._is_blocked = False
            self._moved = (situation.now, situation.pose)
        if not self.is_stopped:
            self._watch(situation)

    def drive(self, goal: Goal) -> Feedback:
        if self._verdict.end or self._verdict.pause:
            verdict = self._verdict
            self._verdict = Feedback()
            return verdict
        if goal.path is None:
            self.stop()
            return Feedback()
        assert self._latest is not None
        self._driven_at = time.monotonic()
        path = goal.path.up_to_a_turn(_TURNING_BACK).up_to_a_region()
        has_ended = self.is_stopped or self._action.result is not Result.UNDER_WAY
        if has_ended and not self.is_stopped:
            self._note_the_result(self._latest)
        is_due = self.is_stopped or time.monotonic() >= self._sent_at + _RESEND
        is_old = time.monotonic() >= self._sent_at + _REFRESH
        is_new = has_ended or is_old or not np.array_equal(path.points, self._points)
        if is_new and is_due and not self.why_held():
            self._send(path, self._latest)
        is_stalled = self._latest.now > self._moved[0] + _STALL
        return Feedback(_IN_THE_WAY if self._is_blocked or is_stalled else None)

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
        """A robot that has strayed, or is blocked, first turns back to its path."""
        controller = situation.controller
        pose = situation.pose
        way = Nav2Path(path, pose, situation.costmap)
        poses = way.first_turn()
        self._must_turn &= abs(wrapped(poses[0].yaw - pose.yaw)) > _ALIGNED
        if not self._must_turn:
            poses = way.poses(
                controller.tolerance, is_careful=bool(self._blocked_at or self._strays)
            )
        self._points = path.points
        self._line = np.array(poses)[:, :2]
        self._watch_the_speed(situation)
        self._action.send(poses, self._frame.name, controller)
        self.is_stopped = False
        self._sent_at = time.monotonic()

    def _watch_the_speed(self, situation: Situation) -> straying.Verdict:
        keep_out = situation.costmap.keep_out
        motion = situation.pose, situation.velocity
        verdict = straying.judge(self._line, *motion, keep_out, self._settings)
        speed = min(verdict.speed, self._settings.max_speed)
        self._speed_limit.hold_to(speed, situation.controller)
        return verdict

    def _watch(self, situation: Situation) -> None:
        verdict = self._watch_the_speed(situation)
        if verdict.reason is None:
            return
        self._stop_for_a_while(verdict.reason)
        self._must_turn = True
        self._strays.append((situation.pose, verdict.room))
        if verdict.room < min(self._strays[0][1], 0.0) - _MOST_CREEP:
            self._verdict = Feedback(pause=f"{verdict.reason}; use the driver cmd_vel here")
        elif len(self._strays) % _MOST_STRAYS == 0:
            self._verdict = Feedback(end=End.OBSTRUCTED)

    def _note_the_result(self, situation: Situation) -> None:
        """Only an obstacle counts against the move. After any other failure no time passes."""
        action = self._action
        result = action.result
        if result is Result.ABORTED:
            costmap = situation.costmap
            is_near = len(costmap.obstacles(situation.pose, costmap.radius + _NEAR))
            result = Result.BLOCKED if is_near else Result.FAILED
        if result is Result.BLOCKED:
            self._is_blocked = True
            self._must_turn = True
            self._blocked_at = situation.pose
        elif result is Result.REJECTED:
            self._stop_for_a_while(f"Nav2 rejects goals on {action.name}; see its log")
        elif result is Result.FAILED:
            reason = f"Nav2 cannot follow the path ({action.error}); see its log"
            self._stop_for_a_while(reason)
            self._failures += 1
            if self._failures >= _MOST_FAILURES:
                self._failures = 0
                self._verdict = Feedback(pause=reason)

    def _stop_for_a_while(self, reason: str) -> None:
        self.stop()
        self._hold = (reason, time.monotonic() + _COMING_TO_REST)
