"""The node of `accrl doctor`: the robot node's own checks, on a robot that it never moves."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from rclpy.logging import LoggingSeverity

from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.navigator import Navigator
from accrl_ros.robot.signals import Signals
from accrl_ros.ros import OWN_TF
from accrl_ros.ros.adapters.flags import Flags
from accrl_ros.ros.adapters.pause_control import PAUSED
from accrl_ros.ros.adapters.senses import Senses
from accrl_ros.ros.adapters.served_map import ServedMap
from accrl_ros.ros.adapters.speeds import Speeds
from accrl_ros.ros.adapters.tasks import call_for
from accrl_ros.ros.drivers.claim import is_claimed
from accrl_ros.ros.drivers.commands import TWISTS
from accrl_ros.ros.drivers.registry import DRIVERS
from accrl_ros.ros.isolation import remapping
from accrl_ros.ros.node import BaseNode
from accrl_ros.ros.parameters import DoctorParameters
from accrl_ros.ros.spinning import ros, spin
from accrl_ros.scenario.mission_tables import tables_for
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.errors import CutShort
from accrl_ros.util.progress import phase
from accrl_ros.util.stopping import Stop
from accrl_ros.world.pose import Pose

# Seconds.
_TICK = 0.05
_DISCOVERY = 4.0
_PATIENCE = 8.0  # It is longer for a signal that has a longer timeout.

_SAME_RADIUS = 0.05  # metres


class Finding(NamedTuple):
    """`change` is None if all is well, and also if it has not been `checked`."""

    found: str
    change: str | None = None
    checked: bool = True

    @classmethod
    def of(cls, trouble: str | None, found: str) -> "Finding":
        """The robot node gives a trouble as its cause, and after a semicolon as its cure."""
        if trouble is None:
            return cls(found)
        cause, _, cure = trouble.partition("; ")
        return cls(cause, cure or "see the log of its node")


class DoctorNode(BaseNode):
    """Its driver is never enabled, and so sends nothing, not even a stop."""

    config: DoctorParameters

    def __init__(self, spec: ScenarioSpec, policy: str, overrides: Mapping[str, Any]) -> None:
        super().__init__("doctor", overrides, DoctorParameters)
        self._spec = spec
        self._speeds = Speeds(self, spec, self.config.in_effect())
        settings = self._speeds.overall
        self._costmap = Costmap(spec.world, settings.obstacle_wait)
        mission = tables_for(spec, policy).tables
        signals = Signals(spec.world, spec.signals)
        self._navigator = Navigator(
            spec.world, mission, settings, self._costmap, lambda *_: None, signals
        )
        self._senses = Senses(
            self, spec, settings, self._navigator, self._costmap, self._on_pose, self._step
        )
        self._driver = DRIVERS[settings.driver](self, settings)
        self._flags = Flags(self, spec.path, self._driver.commands.base)
        self._map = ServedMap(self, spec.world.grid) if spec.map else None
        self._calls = [call_for(self, *task, lambda: None) for task in spec.tasks.items()]
        self._started_at = time.monotonic()
        self.every(_TICK, self._step)
        self.every(0.25, self._senses.pose.ask_for_one_if_needed)

    def awaited(self) -> str | None:
        return None

    def has_seen_enough(self) -> bool:
        waited = time.monotonic() - self._started_at
        if waited < _DISCOVERY:
            return False
        timeouts = [one.timeout or 0.0 for one in self._spec.signals.values()]
        patience = max([_PATIENCE, *timeouts]) if self._senses.signals.trouble() else _PATIENCE
        return waited > patience or not any(one.change for one in self.findings().values())

    def findings(self) -> dict[str, Finding]:
        return {
            "clock": self._clock_finding(),
            "pose": self._pose_finding(),
            "tf": self._tf_finding(),
            "localizer": self._localizer_finding(),
            "laser": Finding.of(self._senses.scans.trouble(), self._senses.scans.in_words()),
            "commands": self._commands_finding(),
            "signals": self._signals_finding(),
            "tasks": self._tasks_finding(),
            "Nav2": self._nav2_finding(),
        }

    def _on_pose(self, pose: Pose, _was_driven: bool, has_jumped: bool) -> None:
        self._navigator.see(pose, has_jumped=has_jumped)
        self._senses.scans.on_pose()

    def _step(self) -> None:
        self._senses.pose.settle_a_jump()
        self._senses.elapse(is_driven=False, is_nudged=False)
        self._speeds.follow_nav2(self._costmap, self._driver.uses_nav2)

    def _clock_finding(self) -> Finding:
        if self.get_parameter("use_sim_time").value:
            return Finding.of(self._senses.clock.trouble(), "simulated time, from /clock")
        if self.count_publishers(self.resolved("/clock")):
            return Finding("a simulator publishes /clock", "set use_sim_time")
        return Finding("real time")

    def _pose_finding(self) -> Finding:
        own = self._senses.pose
        source = own.source
        base = source.estimator.base
        where = f"{base} on {source.name}" if base else source.name
        pose = self._navigator.pose
        if source.doubt() and not source.is_silent:  # That is the localizer's to mend.
            return Finding(where)
        trouble = own.why_held() or self._senses.why_off_the_map()
        return Finding.of(trouble, f"{where}, at ({pose.x:.2f}, {pose.y:.2f})" if pose else where)

    def _tf_finding(self) -> Finding:
        estimator = self._senses.pose.source.estimator
        placement = estimator.placement
        lines = (placement.frames.ancestry(base) for base in estimator.base_frames())
        line = max(lines, key=len)
        if len(line) > 1:
            return Finding(" -> ".join(reversed(line)))
        if self._speeds.nav2.nodes:
            return Finding(f"nothing places {line[0]}", "have the base publish its odometry on tf")
        if self._senses.pose.source.is_silent:
            return Finding(f"nothing places {line[0]}", checked=False)
        return Finding(f"nothing places {line[0]}, so the pose is that of its topic")

    def _localizer_finding(self) -> Finding:
        source = self._senses.pose.source
        placement = source.placement
        if source.is_silent:
            return Finding("it cannot be checked without a pose", checked=False)
        is_corrected = source.frame != source.estimator.own_frame
        found = f"none; the grid lies in the frame '{source.frame}'"
        if placement.has_localizer or source.estimator.follows_fixes or is_corrected:
            found = f"it places the robot in the frame '{source.frame}'"
        if placement.error.major:
            found += f", with a standard deviation of {placement.error.major:.2f} m"
        return Finding.of(source.doubt() or (self._map.trouble if self._map else None), found)

    def _other_command_topics(self) -> str:
        topics = [
            name
            for name, kinds in self.get_topic_names_and_types()
            if kinds[0] in TWISTS and self.count_subscribers(name)
        ]
        return f" (velocities are heard on {', '.join(topics)})" if topics else ""

    def _commands_finding(self) -> Finding:
        driver = self._driver
        topic = driver.commands.topic
        trouble = driver.commands.mismatch() or (None if driver.is_heard else driver.why_unheard())
        if trouble and not (driver.uses_nav2 or topic.listeners):
            trouble += self._other_command_topics()
        base = driver.commands.base
        is_nav2s_output = driver.uses_nav2 and self.count_publishers(base.name) > 1
        if is_nav2s_output and not base.is_heard:
            trouble = trouble or f"nothing subscribes to {base.name}; start the base"
        if is_claimed(self, driver):
            trouble = "another accrl drives this base; end that one first"
        elif pause := self._flags.read(PAUSED):
            trouble = (
                trouble
                or f"a stop is saved: {pause.partition('; ')[0]}; call resume once accrl runs"
            )
        found = f"{topic.kind.__name__} on {topic.name}, heard by {', '.join(topic.listeners)}"
        if driver.velocity is None:
            found = f"paths for Nav2's controller, and then {found}"
        elif self._speeds.nav2.nodes and not driver.uses_nav2:
            found += ", and not through Nav2's collision monitor"
        return Finding.of(trouble, found)

    def _signals_finding(self) -> Finding:
        signals = self._navigator.monitor.signals
        states = [f"{one.name} is {'on' if one.is_on else 'off'}" for one in signals.readers]
        return Finding.of(self._senses.signals.trouble(), ", ".join(states) or "none")

    def _tasks_finding(self) -> Finding:
        trouble = next(filter(None, (call.why_unready() for call in self._calls)), None)
        names = ", ".join(self._spec.tasks)
        return Finding.of(trouble, f"ready for {names}" if names else "none")

    def _nav2_finding(self) -> Finding:
        nav2 = self._speeds.nav2
        driver = self._driver
        radius = self._costmap.body_radius
        parts = [
            f"the robot's radius is {radius:.3g} m" if nav2.nodes else "not running",
            f"accrl drives {self._speeds.in_words()}",
        ]
        if not nav2.filters.keep_out.is_empty:
            parts.append("it has a keep-out mask")
        if nav2.filters.speed_zones:
            parts.append("it has speed zones")
        trouble = nav2.trouble(self._senses.pose.source.frame, driver.uses_nav2)
        trouble = trouble or driver.commands.other_goals.why_held() or self._conflict_with_nav2()
        return Finding.of(trouble, "; ".join(parts))

    def _conflict_with_nav2(self) -> str | None:
        nav2 = self._speeds.nav2
        own = self._spec.robot_radius or self._costmap.body_radius
        if nav2.radius and nav2.radius > own + _SAME_RADIUS:
            return (
                f"Nav2 has a radius of {nav2.radius:.3g} m, and the scenario of {own:.3g} m; raise "
                "its robot_radius"
            )
        monitor = self._navigator.monitor
        for name, shape in self._spec.world.shapes.by_name.items():
            is_wanted = name in monitor.mission.atoms and frozenset([name]) not in monitor.hazards
            if is_wanted and nav2.filters.keep_out.covers(shape):
                return f"Nav2's keep-out mask covers {name}; move the region, or change the mask"
        return None


def examine(
    spec: ScenarioSpec, policy: str, given: Mapping[str, Any], ros_args: list[str]
) -> dict[str, Finding]:
    findings: dict[str, Finding] = {}
    with ros([*ros_args, *remapping(OWN_TF)]):
        node = DoctorNode(spec, policy, given)
        node.get_logger().set_level(LoggingSeverity.ERROR)  # The findings say it all.
        stop = Stop()

        def is_done() -> bool:
            if node.has_seen_enough():
                findings.update(node.findings())
            return bool(findings) or stop.requested

        with phase("Looking at the robot"):
            spin([node], until=is_done)
    if not findings:
        raise CutShort("nothing was checked")
    return findings
