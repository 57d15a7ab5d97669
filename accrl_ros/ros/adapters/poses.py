"""Hearing the robot's pose, in whichever type, quality of service and frame it comes."""

import math
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.time import Time
from std_srvs.srv import Empty

from accrl_ros.gridworld.pose import Pose, yaw_of
from accrl_ros.ros.node import ANY_PUBLISHER, LATCHED, BaseNode

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

_TYPES = {
    "nav_msgs/msg/Odometry": Odometry,
    "geometry_msgs/msg/PoseWithCovarianceStamped": PoseWithCovarianceStamped,
    "geometry_msgs/msg/PoseStamped": PoseStamped,
}
_FURTHEST = 1e9  # metres
_UNCORRECTED = 0.5  # metres that odometry is trusted for; AMCL corrects it every 0.25


class PoseSource:
    """Calls `on_pose` with each new pose in the grid's frame.

    Attributes:
        frame: the grid's. If it is empty at first, it becomes that of the first pose.
        trouble: what is amiss, if no usable pose can be expected.
    """

    def __init__(
        self, node: BaseNode, topic: str, frame: str, on_pose: Callable[[Pose], None]
    ) -> None:
        self._node, self._on_pose = node, on_pose
        self.topic, self.frame = node.resolved(topic), frame.lstrip("/")
        self.trouble: str | None = None
        self.is_odometry = False
        self._kind: Any = None
        self._has_latched = False
        self._latest: tuple[Any, Pose, str] | None = None
        self._is_delivered = False
        self._correction: tuple[Any, Pose] | None = None
        self._transforms: Any = None
        self._amcl = node.create_client(Empty, "request_nomotion_update")
        self._request: Any = None
        node.every(0.1, self._look)

    @property
    def stamp(self) -> float:
        """Of the latest pose, in seconds."""
        seconds, nanoseconds = self._latest[0] if self._latest else (0, 0)
        return float(seconds + nanoseconds * 1e-9)

    def ask_for_one(self) -> None:
        """AMCL gives the pose of a still robot on request."""
        if not self.is_odometry and self._amcl.service_is_ready():
            if self._request is not None and not self._request.done():
                self._amcl.remove_pending_request(self._request)
            self._request = self._amcl.call_async(Empty.Request())

    def forget_transforms(self) -> None:
        """After time has jumped back, tf2 would prefer the old ones."""
        self._correction = None
        if self._transforms is not None:
            self._transforms.clear()

    def _look(self) -> None:
        """Subscribe in the publisher's type, and catch a pose that was published before."""
        if self._latest is not None:
            if not self._is_delivered and self._correction is None:
                self._deliver()
            return
        node, publishers = self._node, self._node.get_publishers_info_by_topic(self.topic)
        for publisher in publishers:
            kind, qos = _TYPES.get(publisher.topic_type), publisher.qos_profile
            if kind is not None and self._kind is None:
                self._kind, self.is_odometry = kind, kind is Odometry
                node.create_subscription(kind, self.topic, self._hear, ANY_PUBLISHER)
            is_reliable = qos.reliability == ReliabilityPolicy.RELIABLE
            is_latched = is_reliable and qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
            if kind is not None and kind is self._kind and is_latched and not self._has_latched:
                self._has_latched = True
                node.create_subscription(kind, self.topic, self._hear_first, LATCHED)
        self.trouble = None if self._kind else self._why_no_publisher(publishers)

    def _why_no_publisher(self, publishers: list[Any]) -> str:
        if publishers:
            return (
                f"{self.topic} has the type {publishers[0].topic_type}, and a pose needs one of "
                f"{', '.join(_TYPES)}"
            )
        topics = self._node.get_topic_names_and_types()
        others = [name for name, kinds in topics if _TYPES.keys() & kinds]
        others = list(filter(self._node.count_publishers, others))
        hint = f" (poses come on {', '.join(others)})" if others else ""
        return f"nothing publishes on {self.topic}{hint}"

    def _hear_first(self, message: Any) -> None:
        if self._latest is None:
            self._hear(message)

    def _hear(self, message: Any) -> None:
        given = message.pose if self._kind is PoseStamped else message.pose.pose
        pose = _flat(given.position, given.orientation)
        if pose is None:
            self._node.complain_once("pose", f"dropping poses on {self.topic} that are not finite")
            return
        stamp = (message.header.stamp.sec, message.header.stamp.nanosec)
        heard = (stamp, pose, message.header.frame_id.lstrip("/"))
        if heard != self._latest or stamp == (0, 0):  # A driver that hangs may repeat itself.
            self._latest, self._is_delivered = heard, False
            self._deliver()

    def _deliver(self) -> None:
        assert self._latest is not None
        _, pose, frame = self._latest
        self.frame = self.frame or frame
        if frame and frame != self.frame:
            transform = self._transform(frame, pose)
            if transform is None:
                return
            pose = transform.then(pose)
        self.trouble, self._is_delivered = None, True
        self._on_pose(pose)

    def _transform(self, frame: str, pose: Pose) -> Pose | None:
        """Where another frame lies in the grid's, by the latest that tf2 knows."""
        if tf2_ros is None:
            self._node.complain_once(
                "frame",
                f"poses come in the frame '{frame}' and tf2 is not installed, so it is taken to "
                f"be the same as '{self.frame}'",
            )
            return Pose(0.0, 0.0, 0.0)
        if self._transforms is None:
            self._transforms = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._transforms, self._node)
        try:
            found = self._transforms.lookup_transform(self.frame, frame, Time())
        except tf2_ros.TransformException:
            self.trouble = (
                f"tf2 has no transform from '{frame}' to '{self.frame}'; start the localizer, or "
                f"set map_frame to '{frame}' if the two are the same"
            )
            return None
        stamp = (found.header.stamp.sec, found.header.stamp.nanosec)
        if self._correction is None or stamp != self._correction[0] or stamp == (0, 0):
            self._correction = (stamp, pose)
        if pose.distance(self._correction[1]) > _UNCORRECTED:
            self.trouble = f"the transform from '{frame}' to '{self.frame}' is no longer updated"
            return None
        return _flat(found.transform.translation, found.transform.rotation)


def _flat(position: Any, turn: Any) -> Pose | None:
    """A position and a quaternion, in the plane; None unless they are finite."""
    pose = Pose(position.x, position.y, yaw_of(turn.x, turn.y, turn.z, turn.w))
    return pose if math.hypot(*pose) < _FURTHEST else None
