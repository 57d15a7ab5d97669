"""Making the base move, and stop: by velocities, or by goals for Nav2."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped

from accrl_ros.gridworld.pose import Pose
from accrl_ros.robot.move import Move, Velocity
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.adapters.command_topic import CommandTopic
from accrl_ros.ros.node import BaseNode

# Seconds.
_REPEAT_PERIOD = 0.05
_STOPPING = 1.0  # for which a stop is repeated; after that, a joystick may have the topic
_LAST_WORDS = 0.2
_GOAL_REPEAT = 2.0

_NUDGE = 0.8  # radians a second; over pose_timeout, more than AMCL's threshold of 0.2


class Driver(ABC):
    """Call `drive`, `nudge`, `rest` or `stop` often. A driver decides what is worth sending."""

    def __init__(
        self, node: BaseNode, settings: RobotSettings, kinds: list[Any], topic: str
    ) -> None:
        self._node, self._settings = node, settings
        self.topic = CommandTopic(node, settings.command_topic or topic, kinds)
        self._sent_at = self._stop_until = -math.inf
        self._is_stopped = True

    @abstractmethod
    def drive(self, move: Move, pose: Pose, frame: str, interval: float, is_news: bool) -> None:
        """`is_news` says that the pose has just come, and `interval` how often one does."""

    @abstractmethod
    def nudge(self) -> bool:
        """Turn on the spot, if this driver can."""

    def rest(self) -> None:
        """Between two moves."""
        self.stop()

    def stop(self, insist: bool = False) -> None:
        """Stop the robot if it was driven; with `insist`, whoever drove it."""
        now = time.monotonic()
        if not self._is_stopped:
            self._sent_at = -math.inf
        if insist or not self._is_stopped:
            self._is_stopped, self._stop_until = True, now + _STOPPING
        if self._sent_at + _REPEAT_PERIOD <= now < self._stop_until:
            self._sent_at = now
            self._send_stop()

    def stop_for_good(self) -> bool:
        """A base may keep its last velocity, so wait for the stop to arrive. Returns if it did."""
        was_heard, deadline = self.topic.is_heard, time.monotonic() + _LAST_WORDS
        while time.monotonic() < deadline:
            self.stop(insist=True)
            time.sleep(_REPEAT_PERIOD / 4)
        return self.topic.flush() and was_heard

    @abstractmethod
    def _send_stop(self) -> None: ...

    def _send(self, message: Any) -> None:
        self.topic.publish(message)
        self._sent_at = time.monotonic()


class VelocityDriver(Driver):
    """Answers each pose with a velocity, and repeats it between poses."""

    def __init__(self, node: BaseNode, settings: RobotSettings) -> None:
        kinds = [TwistStamped if settings.stamped else Twist]
        if not settings.given(["stamped"]):
            kinds.append(TwistStamped)
        super().__init__(node, settings, kinds, "cmd_vel")

    def drive(self, move: Move, pose: Pose, frame: str, interval: float, is_news: bool) -> None:
        self._keep_up(move.velocity(pose, interval), is_news)

    def nudge(self) -> bool:
        self._keep_up(Velocity(turn=min(_NUDGE, self._settings.max_turn)), is_news=False)
        return True

    def _keep_up(self, velocity: Velocity, is_news: bool) -> None:
        if is_news or self._is_stopped or time.monotonic() >= self._sent_at + _REPEAT_PERIOD:
            self._is_stopped = False
            self._send_velocity(velocity)

    def _send_stop(self) -> None:
        self._send_velocity(Velocity())

    def _send_velocity(self, velocity: Velocity) -> None:
        message = twist = self.topic.kind()
        if isinstance(message, TwistStamped):
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id, twist = "base_link", message.twist
        twist.linear.x, twist.linear.y, twist.angular.z = velocity
        self._send(message)


class GoalDriver(Driver):
    """Stops Nav2 by cancelling its goals; where that is not on offer, by a goal where it stands."""

    def __init__(self, node: BaseNode, settings: RobotSettings) -> None:
        super().__init__(node, settings, [PoseStamped], "goal_pose")
        self._cancel = node.create_client(CancelGoal, "navigate_to_pose/_action/cancel_goal")
        self._move: Move | None = None
        self._latest: tuple[Pose, str] | None = None
        self._sent_from = Pose(0.0, 0.0, 0.0)

    def drive(self, move: Move, pose: Pose, frame: str, interval: float, is_news: bool) -> None:
        """The goal is sent again while the robot stands, since it may be lost or cancelled."""
        self._latest = (pose, frame)
        if move.goal is None:
            self.stop()
            return
        is_new = move is not self._move or self._is_stopped
        if is_new or time.monotonic() >= self._sent_at + _GOAL_REPEAT:
            if is_new or pose.is_beside(self._sent_from):
                self._send_goal(Pose(*move.goal, move.heading), frame)
            self._move, self._is_stopped = move, False
            self._sent_at, self._sent_from = time.monotonic(), pose

    def nudge(self) -> bool:
        return False

    def rest(self) -> None:
        """The next goal replaces the last. A cancellation just before it could take both."""
        if self._is_stopped:
            self.stop()

    def _send_stop(self) -> None:
        if self._cancel.service_is_ready():
            # A request without an id or a time cancels all goals. Its answer does not matter.
            self._cancel.remove_pending_request(self._cancel.call_async(CancelGoal.Request()))
        elif self._latest is not None:
            self._send_goal(*self._latest)

    def _send_goal(self, goal: Pose, frame: str) -> None:
        message = PoseStamped()
        message.header.stamp, message.header.frame_id = self._node.get_clock().now().to_msg(), frame
        message.pose.position.x, message.pose.position.y = goal.x, goal.y
        message.pose.orientation.z = math.sin(goal.yaw / 2)
        message.pose.orientation.w = math.cos(goal.yaw / 2)
        self._send(message)


DRIVERS: dict[str, Callable[[BaseNode, RobotSettings], Driver]] = {
    "cmd_vel": VelocityDriver,
    "nav2": GoalDriver,
}
