"""What the nodes share: topics, parameters, and saying what they wait for."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from accrl.msg import Mission
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from accrl_ros.ros.logger import EscapingLogger
from accrl_ros.ros.parameters import LEARNING, NODES
from accrl_ros.util.errors import InputError
from accrl_ros.util.settings import Declared, Setting
from accrl_ros.util.validation import KINDS

OBSERVATION = "observation"
ACTION = "action"
MISSION = "mission"
STATUS = "mission_status"
STAGE_POLICY = "stage_policy"
ROUTE = "route"
BLOCKED_MOVES = "blocked_moves"
LASER_VIEW = "laser_view"
CHANGES = "changes"
AGENT_STATE = "agent_state"
ROBOT_STATUS = "robot_status"
RUN_MISSION = "run_mission"
STEP_DURATIONS = "step_durations"
STEP_TAKEN = "step_taken"

UNNAMED = "_NODE_NAME_UNKNOWN_"
"""The node of a publisher or a subscription, until its name has been discovered too."""

# Deep enough for a monitor that falls behind a loop running flat out.
STREAM = QoSProfile(depth=2000)  # reliable and volatile, by default
BACKLOG = QoSProfile(depth=100_000)
"""For a node that listens to a bag, which waits for nobody."""
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A best-effort subscriber hears every publisher. A reliable one misses a best-effort base.
ANY_PUBLISHER = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)

_REMINDER_PERIOD = 10.0  # seconds


class BaseNode(Node):
    """Declares the parameters that belong to its name. The command line may give `overrides`.

    Attributes:
        config: their values.
        learning: those that were given to overrule the scenario's settings.
        finished: its work is done.
    """

    def __init__(
        self, name: str, overrides: Mapping[str, Any] | None, model: type[Declared] | None = None
    ) -> None:
        given = [Parameter(key, value=value) for key, value in (overrides or {}).items()]
        super().__init__(name, parameter_overrides=given)
        self._logger = EscapingLogger(self.get_logger().name)
        self.config: Any = self._declare(model or NODES[name])
        values = [(one, self._declared(one)) for one in LEARNING.get(name, {}).values()]
        self.learning = {one.name: value for one, value in values if value != one.default}
        self.finished = False
        self._complaints: set[str] = set()
        self._awaited: str | None = None
        self._remind_at = 0.0
        self.every(1.0, self._say_what_is_awaited)

    def _declare(self, model: type[Declared]) -> Declared:
        """One default may depend on another's value, so all are read before any is declared."""
        given = {}
        any_type = ParameterDescriptor(dynamic_typing=True)
        for name, one in model.declarations().items():
            is_given = self.declare_parameter(name, descriptor=any_type).value is not None
            self.undeclare_parameter(name)
            if is_given:
                given[name] = self._declared(one)
        config = model(**given)
        for name, one in model.declarations().items():
            if name not in given:
                self._declared(one._replace(default=getattr(config, name)))
            if "required" in one.tags and not getattr(config, name):
                raise InputError(f"the parameter '{name}' must be given. {one.help}")
        return config

    def _declared(self, one: Setting) -> Any:
        """Declare a parameter, and give its value. A whole number will do for a float."""
        about = ParameterDescriptor(
            description=one.description,
            read_only="dynamic" not in one.tags,
            dynamic_typing=one.kind is float,
        )
        try:
            return one.kind(self.declare_parameter(one.name, one.default, about).value)
        except (ParameterException, TypeError, ValueError):
            raise InputError(f"the parameter '{one.name}' must be {KINDS[one.kind]}") from None

    def paired(self, topic: str) -> str:
        """For a message that names no session, nodes that are paired have a hidden topic."""
        return f"_pairing_{self.config.pairing}/{topic}" if self.config.pairing else topic

    def follow_mission(self, take_up: Callable[[str], None]) -> None:
        """Whenever the learner changes its mission, call `take_up` with the formula."""

        def on_mission(message: Mission) -> None:
            try:
                take_up(message.formula)
            except InputError as error:
                words = f"cannot follow the learner's new mission: {error}"
                self.complain_once("mission", words)

        self.create_subscription(Mission, self.paired(MISSION), on_mission, LATCHED)

    def resolved(self, topic: str) -> str:
        """A topic's full name, after any remapping."""
        try:
            return str(self.resolve_topic_name(topic))
        except RuntimeError:
            raise InputError(f"'{topic}' is not a valid topic name") from None

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """A timer on the wall clock, which runs whether or not simulated time does."""
        # rclpy would pass a TimerInfo to a callback that has an optional argument.
        clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(seconds, lambda: callback(), clock=clock)

    def complain_once(self, kind: str, message: str) -> None:
        if kind not in self._complaints:
            self._complaints.add(kind)
            self.get_logger().warning(message)

    def warn_once(self, message: str) -> None:
        self.complain_once(message, message)

    def wind_down(self) -> bool:
        """Its process is to end. Returns whether it can; if not, it is spun a little longer."""
        return True

    def awaited(self) -> str | None:
        """What the node is waiting for, if anything. By default, a world to publish."""
        if self.count_publishers(self.resolve_topic_name(OBSERVATION)):
            return None
        return f"a simulator or robot to publish on {self.resolve_topic_name(OBSERVATION)}"

    def _say_what_is_awaited(self) -> None:
        awaited = self.awaited()
        now = time.monotonic()
        if awaited and (awaited != self._awaited or now >= self._remind_at):
            self.get_logger().info(f"waiting for {awaited}")
            self._remind_at = now + _REMINDER_PERIOD
        self._awaited = awaited
