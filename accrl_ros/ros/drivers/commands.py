"""Where velocities go: to the base, or through Nav2's smoother and collision monitor."""

from contextlib import suppress

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import NodeNameNonExistentError

from accrl_ros.robot.pursuit import Velocity
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.drivers.command_topic import CommandTopic
from accrl_ros.ros.nav2.goals import OtherGoals
from accrl_ros.ros.node import BaseNode

CMD_VEL = "cmd_vel"
TWISTS = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}
_OF_NAV2 = "cmd_vel_nav"
_STAGES = ("velocity_smoother", "collision_monitor")  # Nav2's nodes, in the order of a command
_LOOK_PERIOD = 0.25  # seconds


class Commands:
    """Once velocities have gone through Nav2, they always do.

    A stop also goes straight to the base, since Nav2 may be what has failed.

    Attributes:
        base: the base's own topic, or the one that the user has named.
        topic: where velocities go.
    """

    def __init__(self, node: BaseNode, settings: RobotSettings) -> None:
        self._node = node
        self._kinds = [TwistStamped if settings.stamped else Twist]
        if not settings.given(["stamped"]):
            self._kinds.append(TwistStamped)
        self._usual_entry = node.resolved(_OF_NAV2)
        asked = settings.command_topic
        is_for_nav2 = bool(asked) and node.resolved(asked) == self._usual_entry
        self.base = CommandTopic(node, asked if asked and not is_for_nav2 else CMD_VEL, self._kinds)
        self.topic = self.base
        self.other_goals = OtherGoals(node)
        if is_for_nav2:
            self._go_through(self._usual_entry)
        elif not asked:
            node.every(_LOOK_PERIOD, self._look_for_nav2)

    @property
    def go_through_nav2(self) -> bool:
        return self.topic is not self.base

    def mismatch(self) -> str | None:
        """Say so if something on the way to the base expects another type or quality of service."""
        if not self.go_through_nav2:
            return self.base.mismatch()
        if self.topic.is_heard and self.base.is_heard and self.topic.kind is not self.base.kind:
            is_stamped = str(self.base.kind is TwistStamped).lower()
            return (
                f"Nav2 sends {self.topic.kind.__name__}, and the base takes "
                f"{self.base.kind.__name__}; set Nav2's enable_stamped_cmd_vel to {is_stamped}"
            )
        return self.topic.mismatch()

    def send(self, velocity: Velocity) -> None:
        self._publish(self.topic, velocity)

    def send_stop(self) -> None:
        self.other_goals.cancel()
        self._publish(self.topic, Velocity())
        if self.go_through_nav2:
            self._publish(self.base, Velocity())

    def flush(self) -> bool:
        """Wait for the latest command to arrive. Returns whether it has, on either topic."""
        return any([self.topic.flush(), self.base.flush()])

    def _publish(self, topic: CommandTopic, velocity: Velocity) -> None:
        message = topic.kind()
        twist = message
        if isinstance(message, TwistStamped):
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = "base_link"
            twist = message.twist
        twist.linear.x, twist.linear.y, twist.angular.z = velocity
        topic.publish(message)

    def _look_for_nav2(self) -> None:
        if self.topic.name == self._usual_entry:
            return
        node = self._node
        listeners = node.get_subscriptions_info_by_topic(self._usual_entry)
        if any(not one.node_name.startswith("_") for one in listeners):  # as `ros2 topic echo` is
            self._go_through(self._usual_entry)
        elif not self.go_through_nav2 and (entry := self._input_of_nav2()):
            self._go_through(entry)

    def _input_of_nav2(self) -> str | None:
        """Return the topic that the first of its stages hears, where that has a name of its own."""
        node = self._node
        namespace = node.get_namespace()
        running = node.get_node_names_and_namespaces()
        stage = next((one for one in _STAGES if (one, namespace) in running), None)
        if stage is None:
            return None
        with suppress(NodeNameNonExistentError):  # It may just have ended.
            for topic, kinds in node.get_subscriber_names_and_types_by_node(stage, namespace):
                if kinds[0] in TWISTS:
                    return None if topic == self.base.name else str(topic)
        return None

    def _go_through(self, entry: str) -> None:
        if entry != self.base.name:
            self.topic = CommandTopic(self._node, entry, self._kinds)
            self._node.get_logger().info(
                f"commands go to {entry}, through Nav2's velocity smoother and collision monitor, "
                "as far as it has those"
            )
