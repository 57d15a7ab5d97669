"""All that the robot senses, and why it may not be enough to drive by."""

from collections.abc import Callable

from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.freshness import Span
from accrl_ros.robot.navigator import Navigator
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.adapters.own_pose import OwnPose
from accrl_ros.ros.adapters.robot_clock import RobotClock
from accrl_ros.ros.adapters.scans import ScanSource
from accrl_ros.ros.adapters.signal_topics import SignalTopics
from accrl_ros.ros.node import BaseNode
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.world.pose import Pose
from accrl_ros.world.walls import Walls

_LONGEST_TICK = 1.0  # seconds on the robot's clock; more is a jump, and no time that a move has had


class Senses:
    """Calls `on_pose` as `OwnPose` does, and `on_change` for all else that may stop the robot."""

    def __init__(
        self,
        node: BaseNode,
        spec: ScenarioSpec,
        settings: RobotSettings,
        navigator: Navigator,
        costmap: Costmap,
        on_pose: Callable[[Pose, bool, bool], None],
        on_change: Callable[[], None],
    ) -> None:
        self._log = node.get_logger()
        self._navigator = navigator
        self._on_change = on_change
        self.signals = SignalTopics(node, navigator.monitor.signals, on_change)
        self.clock = RobotClock(node, on_change)
        self.pose = OwnPose(node, spec, settings, self.clock, navigator, on_pose, self._on_doubt)
        estimator = self.pose.source.estimator
        walls = Walls(spec.world.grid)
        self.scans = ScanSource(node, settings, self.clock, estimator, costmap, walls)

    def elapse(self, is_driven: bool, is_nudged: bool) -> Span:
        """Let the time since the last call pass, and return it."""
        wall, robot = self.clock.elapse()
        if robot < 0:
            self._log.warning(f"time jumped back by {-robot:.1f} s; starting a new episode")
            self.pose.begin_anew()
        robot = min(max(robot, 0.0), _LONGEST_TICK)
        self.pose.elapse(robot, is_driven, is_nudged)
        self.scans.elapse(robot)
        span = Span(wall, robot)
        self.signals.elapse(span)
        return span

    def trouble(self, but_for_staleness: bool = False) -> str | None:
        return (
            self.clock.trouble()
            or self.pose.why_held(but_for_staleness)
            or self.why_off_the_map()
            or self.scans.trouble()
            or self.signals.trouble()
        )

    def why_off_the_map(self) -> str | None:
        if (pose := self._navigator.pose) and self._navigator.cell is None:
            return (
                f"the robot is off the map, at ({pose.x:.1f}, {pose.y:.1f}); bring it back, or "
                "correct its pose"
            )
        return None

    def _on_doubt(self) -> None:
        self.scans.has_pose = False
        self._on_change()
