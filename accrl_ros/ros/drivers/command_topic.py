"""The topic on which a driver commands the base, and who listens to it."""

import math
import time
from collections.abc import Sequence
from typing import Any

from rclpy.duration import Duration, Infinite
from rclpy.publisher import PublisherEventCallbacks
from rclpy.qos import QoSCompatibility, QoSProfile, ReliabilityPolicy, qos_check_compatible

from accrl_ros.ros.node import UNNAMED, BaseNode

# A reliable publisher reaches every subscriber. A lost command is not worth sending late.
_COMMANDS = QoSProfile(
    depth=1,
    reliability=ReliabilityPolicy.RELIABLE,
    deadline=Infinite,  # the defaults, in the form in which discovery reports a subscriber's
    liveliness_lease_duration=Infinite,
)

_RECORDERS = ("learner", "performer", "rosbag2_recorder")  # nodes

# Seconds.
_LOOK_PERIOD = 0.1
_NAMING = 1.0  # a subscription is discovered before its node's name, which some never give


class CommandTopic:
    """Publishes in the first of the `kinds`, until the base turns out to take only another.

    A recorder obeys no command, so it does not count as a base.
    """

    def __init__(self, node: BaseNode, name: str, kinds: Sequence[Any]) -> None:
        self._node = node
        self.name_before_remapping = name
        self.name = node.resolved(name)
        self.kind = kinds[0]
        self._kinds = {_name_of(kind): kind for kind in kinds}
        self._publisher = self._advertise()
        self._listeners: list[Any] = []
        self._met_at: dict[bytes, float] = {}
        self._looked_at = -math.inf

    @property
    def is_heard(self) -> bool:
        self._look()
        takes = {one.topic_type for one in self._listeners}
        return _name_of(self.kind) in takes and bool(self._publisher.get_subscription_count())

    @property
    def listeners(self) -> list[str]:
        """The names of their nodes."""
        self._look()
        return sorted({one.node_name for one in self._listeners})

    @property
    def subscription_ids(self) -> list[bytes]:
        """These identify the base for as long as its own node runs."""
        self._look()
        return [bytes(one.endpoint_gid) for one in self._listeners]

    def mismatch(self) -> str | None:
        """Says so if something on the topic expects another type or quality of service."""
        self._look()
        for other in self._listeners:
            if other.topic_type != (own := _name_of(self.kind)):
                advice = {
                    ("Twist", "geometry_msgs/msg/TwistStamped"): "; set stamped to true",
                    ("TwistStamped", "geometry_msgs/msg/Twist"): "; set stamped to false",
                }.get((self.kind.__name__, other.topic_type), "")
                return (
                    f"the node {other.node_name} expects {other.topic_type} on {self.name}, and "
                    f"ignores our {own}{advice}"
                )
            verdict, why = qos_check_compatible(_COMMANDS, other.qos_profile)
            if verdict == QoSCompatibility.ERROR:
                return f"the node {other.node_name} cannot hear us on {self.name}: {why}"
        return None

    def publish(self, message: Any) -> None:
        self._publisher.publish(message)

    def flush(self) -> bool:
        return bool(self._publisher.wait_for_all_acked(Duration(seconds=1)))

    def _advertise(self) -> Any:
        """With event callbacks, the executor would keep it and its type alive once destroyed."""
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self._node.create_publisher(self.kind, self.name, _COMMANDS, event_callbacks=events)

    def _look(self) -> None:
        node = self._node
        now = time.monotonic()
        if now < self._looked_at + _LOOK_PERIOD:
            return
        self._looked_at = now
        self._listeners = []
        for one in node.get_subscriptions_info_by_topic(self.name):
            if one.node_name == UNNAMED:
                counts = now > self._met_at.setdefault(bytes(one.endpoint_gid), now) + _NAMING
            else:
                counts = one.node_name not in _RECORDERS
            if counts:
                self._listeners.append(one)

        takes = [one.topic_type for one in self._listeners if one.topic_type in self._kinds]
        if takes and _name_of(self.kind) not in takes:
            node.destroy_publisher(self._publisher)
            self.kind = self._kinds[takes[0]]
            self._publisher = self._advertise()
            node.get_logger().info(f"the base takes {takes[0]} on {self.name}, so that is sent")


def _name_of(kind: Any) -> str:
    return f"geometry_msgs/msg/{kind.__name__}"
