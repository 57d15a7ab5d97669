"""How a person stops the robot: the services `pause` and `resume`, and `emergency_stop`."""

from collections.abc import Callable

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from accrl_ros.errors import InputError
from accrl_ros.nodes import services
from accrl_ros.nodes.base import ANY_PUBLISHER, BaseNode
from accrl_ros.robot.pilot import Pilot

_TOPIC = "emergency_stop"


class Switches:
    """Releasing an emergency stop does not restart the robot; that takes `resume`."""

    def __init__(self, node: BaseNode, pilot: Pilot, on_change: Callable[[], None]) -> None:
        self._node, self._pilot, self._on_change = node, pilot, on_change
        self.is_emergency = False
        self._durabilities: set[object] = set()
        self._topic, self._resume_name = node.resolved(_TOPIC), node.resolve_service_name("resume")
        services.offer(node, "pause", self._pause)
        services.offer(node, "resume", self._resume)
        node.create_subscription(Bool, _TOPIC, self._on_emergency, ANY_PUBLISHER)
        node.every(0.1, self._match_publishers)

    def why_held(self) -> str | None:
        if self.is_emergency:
            return f"emergency stop; publish false on {self._topic}, and call {self._resume_name}"
        return self._pilot.pause and f"{self._pilot.pause}; call {self._resume_name} to go on"

    def _pause(self) -> str:
        self._pilot.pause = "paused"
        self._on_change()
        return "the robot is told to stop"

    def _resume(self) -> str:
        if self.is_emergency:
            raise InputError(f"the emergency stop is on; publish false on {self._topic} first")
        was_paused, self._pilot.pause = self._pilot.pause, None
        return "the robot may go on" if was_paused else "the robot was not paused"

    def _on_emergency(self, message: Bool) -> None:
        self.is_emergency = message.data
        if message.data:
            self._pilot.pause = "there was an emergency stop"
            self._on_change()

    def _match_publishers(self) -> None:
        """Also listen as a reliable publisher speaks, to miss no stop, nor one latched earlier."""
        for publisher in self._node.get_publishers_info_by_topic(self._topic):
            qos = publisher.qos_profile
            is_reliable = qos.reliability == ReliabilityPolicy.RELIABLE
            if is_reliable and qos.durability not in self._durabilities:
                self._durabilities.add(qos.durability)
                same = QoSProfile(depth=10, reliability=qos.reliability, durability=qos.durability)
                self._node.create_subscription(Bool, _TOPIC, self._on_emergency, same)
