"""How a person stops the robot: the services `pause` and `resume`, and `emergency_stop`."""

from collections.abc import Callable

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from accrl_ros.robot.navigator import Navigator
from accrl_ros.ros.adapters.services import create_trigger
from accrl_ros.ros.node import ANY_PUBLISHER, BaseNode
from accrl_ros.util.errors import InputError

_TOPIC = "emergency_stop"


class PauseControl:
    """Releasing an emergency stop does not restart the robot; that takes `resume`."""

    def __init__(self, node: BaseNode, navigator: Navigator, on_change: Callable[[], None]) -> None:
        self._node, self._navigator, self._on_change = node, navigator, on_change
        self.is_emergency = False
        self._durabilities: set[object] = set()
        self._topic, self._resume_name = node.resolved(_TOPIC), node.resolve_service_name("resume")
        create_trigger(node, "pause", self._pause)
        create_trigger(node, "resume", self._resume)
        node.create_subscription(Bool, _TOPIC, self._on_emergency, ANY_PUBLISHER)
        node.every(0.1, self._match_publishers)

    def why_held(self) -> str | None:
        if self.is_emergency:
            return f"emergency stop; publish false on {self._topic}, and call {self._resume_name}"
        pause = self._navigator.pause
        return pause and f"{pause}; call {self._resume_name} to go on"

    def _pause(self) -> str:
        self._navigator.pause = "paused"
        self._on_change()
        return "the robot is told to stop"

    def _resume(self) -> str:
        if self.is_emergency:
            raise InputError(f"the emergency stop is on; publish false on {self._topic} first")
        was_paused, self._navigator.pause = self._navigator.pause, None
        return "the robot may go on" if was_paused else "the robot was not paused"

    def _on_emergency(self, message: Bool) -> None:
        self.is_emergency = message.data
        if message.data:
            self._navigator.pause = "there was an emergency stop"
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
