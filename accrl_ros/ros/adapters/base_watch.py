"""Watching whether the base does what it is told, and whether something between holds it back."""

from typing import Any

from accrl_ros.robot.freshness import Span
from accrl_ros.robot.motion_check import MotionCheck
from accrl_ros.robot.pursuit import Velocity
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.drivers.commands import CMD_VEL, TWISTS
from accrl_ros.ros.drivers.driver import Driver
from accrl_ros.ros.node import ANY_PUBLISHER, UNNAMED, BaseNode
from accrl_ros.world.pose import Pose

_OURS = ("robot", "brake", UNNAMED)  # nodes

# Seconds.
_LATENCY = 1.0  # by which a pose may follow its command
_SILENCE = 0.35  # after a velocity that is not zero, which shows that its sender has failed

_NO_EFFECT = (
    "commands have no effect on the pose; check the base's own emergency stop, its motors and its "
    "odometry, and that nothing below the laser is in the way"
)


class BaseWatch:
    """Where the driver does not publish on `cmd_vel` itself, this listens to what arrives there.

    That shows what a collision monitor lets through, and what Nav2's controller asks for.
    """

    def __init__(self, node: BaseNode, settings: RobotSettings, driver: Driver) -> None:
        self._node = node
        self._settings = settings
        self._topic = node.resolved(CMD_VEL)
        self._driver = driver
        self._arrived: Velocity | None = None
        self._silence = Span()
        self._cut_off_for = 0.0  # the seconds for which that still holds the robot
        self._is_listening = False
        self._is_held_back = False
        self._waited: float | None = None
        self._begin_anew()
        node.every(0.1, self._listen)

    @property
    def is_suspicious(self) -> bool:
        """The base may have failed, so what becomes of the move is not yet worth learning."""
        return self._of_the_base.is_suspicious

    @property
    def hindrance(self) -> str | None:
        if self._is_held_back:
            return (
                f"the commands do not reach {self._topic}, as when a collision monitor stops them"
            )
        return None

    def why_held(self) -> str | None:
        """A fast robot asks for much before its pose can show it, so it first stands and waits."""
        if self._cut_off_for > 0:
            return f"the commands on {self._topic} have ceased in mid-drive"
        return None if self._waited is None else "the pose has yet to follow the commands"

    def elapse(self, span: Span, is_driven: bool) -> str | None:
        """Returns why a person must come, if one must."""
        seconds = span.robot
        self._silence = self._silence.plus(span)  # A relay may keep time by either clock.
        is_left_running = any(self._arrived or ()) and min(self._silence) > _SILENCE
        if is_left_running and not self._driver.is_stopped:
            self._arrived = Velocity()
            self._cut_off_for = _LATENCY
        self._cut_off_for -= span.wall
        sent = self._driver.velocity if is_driven else None
        arrived = (self._arrived or sent) if is_driven else None
        self._of_the_driver.ask(sent or Velocity(), seconds)
        self._of_the_base.ask(arrived or Velocity(), seconds)
        is_stopped = arrived is not None and not self._of_the_base.is_a_request(arrived)
        self._is_held_back = is_stopped and self._of_the_driver.is_suspicious
        if self._waited is None:
            return None
        self._waited += seconds
        if self._waited < _LATENCY:
            return None
        self._begin_anew()
        return _NO_EFFECT

    def see(self, pose: Pose) -> None:
        self._of_the_driver.see(pose)
        self._of_the_base.see(pose)
        if not self._of_the_base.has_no_effect:
            self._waited = None
        elif self._waited is None:
            self._waited = 0.0

    def _begin_anew(self) -> None:
        self._waited = None
        self._of_the_driver = MotionCheck(self._settings)
        self._of_the_base = MotionCheck(self._settings)

    def _listen(self) -> None:
        """One node can use a topic in only one type, so it waits until the publishers agree."""
        driver = self._driver
        is_direct = driver.commands.topic.name == self._topic and not driver.uses_nav2
        if self._is_listening or is_direct:
            return
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        has_a_sender = any(one.node_name not in _OURS for one in publishers)
        kinds = {TWISTS.get(one.topic_type) for one in publishers if one.node_name != "brake"}
        if has_a_sender and len(kinds) == 1 and (kind := kinds.pop()):
            self._node.create_subscription(kind, self._topic, self._hear, ANY_PUBLISHER)
            self._is_listening = True

    def _hear(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        self._arrived = Velocity(twist.linear.x, twist.linear.y, twist.angular.z)
        self._silence = Span()
