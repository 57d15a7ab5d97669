"""The robot's speeds and its size: as the user has given them, and as Nav2 has them."""

import math

import numpy as np

from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.limits import Limits, within
from accrl_ros.robot.path import Path
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.nav2.stack import Stack
from accrl_ros.ros.node import BaseNode
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.world.barrier import LEAST_ERROR
from accrl_ros.world.pose import Pose

_REACTION = 0.4  # seconds
_SAMPLE = 0.05  # metres
_PADDING = 0.04  # metres; with something in its footprint, a collision monitor allows no move
_AROUND = LEAST_ERROR * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])


class Speeds:
    """The parts of the robot node share these settings, which change in place.

    Attributes:
        overall: the user's, within Nav2's limits.
        here: the same, within the speed zone that the robot is in or is about to enter.
        others_limit: the speed that such a zone allows where the robot is.
    """

    def __init__(self, node: BaseNode, spec: ScenarioSpec, asked: RobotSettings) -> None:
        self._log = node.get_logger()
        self._spec = spec
        self._asked = asked
        self.nav2 = Stack(node, has_own_topic=bool(asked.command_topic))
        self._limits = Limits()
        self.overall = within(asked, self._limits)
        self.here = within(asked, self._limits)
        self.others_limit = math.inf

    def follow_nav2(self, costmap: Costmap, uses_nav2: bool) -> None:
        """Take up what has been read. Nav2's speeds bind only the commands that it carries."""
        spec = self._spec
        radius = spec.robot_radius or self.nav2.radius or spec.world.radius
        if uses_nav2:  # Its controller and its collision monitor go by their own.
            radius = max(radius, self.nav2.radius or 0.0)
        if radius != costmap.body_radius:
            self._log.info(f"taking the robot's radius from Nav2: {radius:.3g} m")
        is_monitored = uses_nav2 and self.nav2.radius and self._asked.driver == "cmd_vel"
        costmap.restrict(radius, self.nav2.filters.keep_out, _PADDING if is_monitored else 0.0)

        limits = self.nav2.limits if uses_nav2 else Limits()
        if limits == self._limits:
            return
        self._limits = limits
        before = self.in_words()
        self.overall.take_over(within(self._asked, limits))
        self.here.take_over(self.overall)
        if self.in_words() != before:
            self._log.info(f"within Nav2's limits the robot drives {self.in_words()}")

    def in_words(self) -> str:
        settings = self.overall
        words = f"at up to {settings.max_speed:g} m/s and {settings.max_turn:g} rad/s"
        if self._asked.holonomic and not settings.holonomic:
            return f"{words}, and not sideways, which Nav2's velocity smoother does not allow"
        return words

    def look_ahead(self, pose: Pose, path: Path | None) -> None:
        """The robot slows down in time for a speed zone, also if its pose is a little off."""
        settings = self.overall
        top = settings.max_speed
        points = np.array([pose[:2]])
        self.others_limit = self.nav2.speed_limit_at(points, top)
        if path and self.nav2.filters.speed_zones:
            ahead = np.arange(0, top * _REACTION + top**2 / (2 * settings.braking), _SAMPLE)
            points = np.vstack([points, path.at(path.nearest(pose[:2]) + ahead)])
        around = (points[:, None] + _AROUND).reshape(-1, 2)
        speed = min(top, self.nav2.speed_limit_at(around, top))
        if speed != self.here.max_speed:
            self.here.take_over(within(settings, Limits(speed=speed)))
