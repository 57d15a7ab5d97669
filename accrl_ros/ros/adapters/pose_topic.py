"""Hearing a topic of poses, in whichever type and quality of service it comes."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from accrl_ros.localization.readings import PoseReader, Reading
from accrl_ros.ros.node import ANY_PUBLISHER, LATCHED, BaseNode

_TYPES = {
    "nav_msgs/msg/Odometry": Odometry,
    "geometry_msgs/msg/PoseWithCovarianceStamped": PoseWithCovarianceStamped,
    "geometry_msgs/msg/PoseStamped": PoseStamped,
}


class PoseTopic:
    """Calls `on_reading` with itself, whenever `latest` is new. Call `look` now and then."""

    def __init__(self, node: BaseNode, name: str, on_reading: Callable[["PoseTopic"], None]):
        self._node = node
        self.name = node.resolved(name)
        self._on_reading = on_reading
        self._reader = PoseReader(self.name, node.warn_once)
        self.latest: Reading | None = None
        self._kind: Any = None
        self._has_latched = False

    @property
    def is_published(self) -> bool:
        return self._kind is not None

    @property
    def is_odometry(self) -> bool:
        return self._kind is Odometry

    def look(self) -> None:
        """Subscribe in the publisher's type, and catch a pose that was published before."""
        node = self._node
        for publisher in [] if self.latest else node.get_publishers_info_by_topic(self.name):
            kind = _TYPES.get(publisher.topic_type)
            qos = publisher.qos_profile
            if kind is not None and self._kind is None:
                self._kind = kind
                node.create_subscription(kind, self.name, self._hear, ANY_PUBLISHER)
            is_reliable = qos.reliability == ReliabilityPolicy.RELIABLE
            is_latched = is_reliable and qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
            if kind is not None and kind is self._kind and is_latched and not self._has_latched:
                self._has_latched = True
                node.create_subscription(kind, self.name, self._hear_first, LATCHED)

    def why_silent(self) -> str:
        node = self._node
        if self.is_published:
            return f"no pose has come on {self.name}; check its publisher"
        if publishers := node.get_publishers_info_by_topic(self.name):
            return (
                f"{self.name} has the type {publishers[0].topic_type}, and a pose needs one of "
                f"{', '.join(_TYPES)}; set pose_topic to such a topic"
            )
        others = [name for name, kinds in node.get_topic_names_and_types() if _TYPES.keys() & kinds]
        others = list(filter(node.count_publishers, others))
        hint = f" (poses come on {', '.join(others)})" if others else ""
        return f"nothing publishes on {self.name}{hint}; start the base, or set pose_topic"

    def _hear_first(self, message: Any) -> None:
        if self.latest is None:
            self._hear(message)

    def _hear(self, message: Any) -> None:
        reading = self._reader.read(message)
        if reading and (reading != self.latest or not reading.stamp):  # A hung driver may repeat.
            self.latest = reading
            self._on_reading(self)
