"""How a person stops the robot: the services `pause` and `resume`, and `emergency_stop`."""

from collections.abc import Callable

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from accrl_ros.robot.navigator import Navigator
from accrl_ros.ros.adapters.flags import Flags
from accrl_ros.ros.adapters.services import create_trigger
from accrl_ros.ros.adapters.tasks import Tasks
from accrl_ros.ros.node import ANY_PUBLISHER, BaseNode
from accrl_ros.util.errors import InputError

_TOPIC = "emergency_stop"

# The names of the flags.
_EMERGENCY = "emergency_stop"
PAUSED = "paused"

_SAVE_PERIOD = 0.05  # seconds


class PauseControl:
    """Releasing an emergency stop does not restart the robot; that takes `resume`.

    An emergency stop outlasts the node, and so does the navigator's pause, whatever has set it.
    """

    def __init__(
        self,
        node: BaseNode,
        navigator: Navigator,
        tasks: Tasks,
        flags: Flags,
        on_change: Callable[[], None],
    ) -> None:
        self._node = node
        self._navigator = navigator
        self._tasks = tasks
        self._flags = flags
        self._on_change = on_change
        self.is_emergency = False
        self._saved: dict[str, str | None] = {_EMERGENCY: None, PAUSED: None}
        self._restore()

        self._durabilities: set[object] = set()
        self._topic = node.resolved(_TOPIC)
        self._resume_name = node.resolve_service_name("resume")
        create_trigger(node, "pause", self._pause)
        create_trigger(node, "resume", self._resume)
        node.create_subscription(Bool, _TOPIC, self._on_emergency, ANY_PUBLISHER)
        node.every(0.1, self._match_publishers)
        node.every(_SAVE_PERIOD, self._notice_a_pause)

    def why_held(self) -> str | None:
        if self._flags.keys != self._keys:  # The base has been discovered, or has restarted.
            self.save()
            self._restore()
        if self.is_emergency:
            return f"emergency stop; publish false on {self._topic}, and call {self._resume_name}"
        pause = self._navigator.pause
        return pause and f"{pause}; call {self._resume_name} to go on"

    def save(self) -> None:
        """Write what has changed. That takes time, so the base is told to stop first."""
        emergency = "emergency stop" if self.is_emergency else None
        for name, reason in {PAUSED: self._navigator.pause, _EMERGENCY: emergency}.items():
            if reason != self._saved[name]:
                self._flags.write(name, reason)
                self._saved[name] = reason

    def _notice_a_pause(self) -> None:
        """The robot also pauses itself."""
        if self._navigator.pause != self._saved[PAUSED]:
            self._on_change()
            self.save()

    def _restore(self) -> None:
        """Take up any stop that an earlier node has saved, and save it under the present keys."""
        self._keys = self._flags.keys
        if self._flags.read(_EMERGENCY):
            self.is_emergency = True
        self._navigator.pause = self._navigator.pause or self._flags.read(PAUSED)
        self._saved = {_EMERGENCY: None, PAUSED: None}
        self.save()

    def _pause(self) -> str:
        self._navigator.pause = "paused"
        self._on_change()
        self.save()
        return "the robot is told to stop"

    def _resume(self) -> str:
        """One call lifts one stop, so that ending a pause never gives up on a task unawares."""
        if self.is_emergency:
            raise InputError(f"the emergency stop is on; publish false on {self._topic} first")
        if self._navigator.pause:
            self._navigator.pause = None
            self.save()
            hold = self._tasks.why_held()
            return f"the pause is over, but {hold}" if hold else "the robot may go on"
        if self._tasks.give_up():
            return "the robot no longer waits for its task, and may go on"
        return "the robot was not paused"

    def _on_emergency(self, message: Bool) -> None:
        self.is_emergency = message.data
        if message.data:
            self._navigator.pause = "there was an emergency stop"
            self._on_change()
        self.save()

    def _match_publishers(self) -> None:
        """Also listen as a reliable publisher speaks, to miss no stop, nor one latched earlier."""
        for publisher in self._node.get_publishers_info_by_topic(self._topic):
            qos = publisher.qos_profile
            is_reliable = qos.reliability == ReliabilityPolicy.RELIABLE
            if is_reliable and qos.durability not in self._durabilities:
                self._durabilities.add(qos.durability)
                same = QoSProfile(depth=10, reliability=qos.reliability, durability=qos.durability)
                self._node.create_subscription(Bool, _TOPIC, self._on_emergency, same)
