"""What the nodes share: topics, parameters, and saying what they wait for."""

import time
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from accrl.msg import Mission
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from accrl_ros.ros.isolation import is_pairing
from accrl_ros.util.errors import InputError

OBSERVATION, ACTION, MISSION, STATUS = "observation", "action", "mission", "mission_status"
STAGE_POLICY = "stage_policy"

# Deep enough for a monitor that falls behind a loop running flat out.
STREAM = QoSProfile(
    depth=2000, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.VOLATILE
)
BACKLOG = QoSProfile(
    depth=100_000, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.VOLATILE
)
"""For a node that listens to a bag, which waits for nobody."""
LATCHED = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
# A best-effort subscriber hears every publisher. A reliable one misses a best-effort base.
ANY_PUBLISHER = QoSProfile(
    depth=10, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.VOLATILE
)

_REMINDER_PERIOD = 10.0  # seconds


class BaseNode(Node):
    """The command line hands a node `overrides` for its parameters."""

    def __init__(self, name: str, overrides: Mapping[str, Any] | None) -> None:
        given = [Parameter(key, value=value) for key, value in (overrides or {}).items()]
        super().__init__(name, parameter_overrides=given)
        self._complaints: set[str] = set()
        self._awaited: str | None = None
        self._remind_at = 0.0
        self.every(1.0, self._say_what_is_awaited)

    def scenario_source(self, default: str = "case1") -> str:
        """Declare the parameter that every node has."""
        source: str = self.parameter("scenario", default, "A scenario file, or a shipped name.")
        if not source:
            raise InputError("the parameter 'scenario' must name a file or a shipped scenario")
        return source

    @cached_property
    def pairing(self) -> int:
        """A parameter, which its first use declares."""
        about = "Only nodes with the same number work together; 0 follows any world."
        pairing: int = self.parameter("pairing", 0, about)
        if not is_pairing(pairing):
            raise InputError(f"pairing must be from 0 to 4294967295, not {pairing}")
        return pairing

    def declare_simulate(self) -> bool:
        return bool(self.parameter("simulate", False, "This is a rehearsal on the example base."))

    def is_given(self, name: str) -> bool:
        """A parameter that is not yet declared has a value from the user."""
        about = ParameterDescriptor(dynamic_typing=True)
        value = self.declare_parameter(name, descriptor=about).value
        self.undeclare_parameter(name)
        return value is not None

    def parameter(self, name: str, default: Any, description: str, fixed: bool = True) -> Any:
        """Declare a parameter, `fixed` at start-up. A whole number will do for a float."""
        is_float = isinstance(default, float)
        about = ParameterDescriptor(
            description=description, read_only=fixed, dynamic_typing=is_float
        )
        try:
            value = self.declare_parameter(name, default, about).value
            return float(value) if is_float else value
        except (ParameterException, TypeError, ValueError):
            kind = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
            raise InputError(f"the parameter '{name}' must be {kind[type(default)]}") from None

    def setting(self, name: str, unset: Any, description: str) -> Any:
        """Declare a parameter that overrules the scenario's learning settings; None if `unset`."""
        value = self.parameter(name, unset, f"{description} {unset!r} leaves it to the scenario.")
        return None if value == unset else value

    @property
    def mission_topic(self) -> str:
        """A Mission names no session, so nodes that are paired have a hidden topic for it."""
        return f"_pairing_{self.pairing}/{MISSION}" if self.pairing else MISSION

    def follow_mission(self, take_up: Callable[[str], None]) -> None:
        """Whenever the learner changes its mission, call `take_up` with the formula."""

        def on_mission(message: Mission) -> None:
            try:
                take_up(message.formula)
            except InputError as error:
                words = f"cannot follow the learner's new mission: {error}"
                self.complain_once("mission", words)

        self.create_subscription(Mission, self.mission_topic, on_mission, LATCHED)

    def resolved(self, topic: str) -> str:
        """A topic's full name, after any remapping."""
        try:
            return str(self.resolve_topic_name(topic))
        except RuntimeError:
            raise InputError(f"'{topic}' is not a valid topic name") from None

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """A timer on the wall clock, which runs whether or not simulated time does."""
        self.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def complain_once(self, kind: str, message: str) -> None:
        if kind not in self._complaints:
            self._complaints.add(kind)
            self.get_logger().warning(message)

    def awaited(self) -> str | None:
        """What the node is waiting for, if anything. By default, a world to publish."""
        if self.count_publishers(self.resolve_topic_name(OBSERVATION)):
            return None
        return f"a simulator or robot to publish on {self.resolve_topic_name(OBSERVATION)}"

    def _say_what_is_awaited(self) -> None:
        awaited, now = self.awaited(), time.monotonic()
        if awaited and (awaited != self._awaited or now >= self._remind_at):
            self.get_logger().info(f"waiting for {awaited}")
            self._remind_at = now + _REMINDER_PERIOD
        self._awaited = awaited
