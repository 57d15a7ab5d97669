"""The driver that sends velocities."""

import time

from accrl_ros.robot.pursuit import PurePursuit, Velocity
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.drivers.driver import REPEAT_PERIOD, Driver, Feedback, Goal
from accrl_ros.ros.node import BaseNode
from accrl_ros.world.pose import wrapped

_LONGEST_STEP = 0.25  # seconds of acceleration, however long ago the last command was
_NUDGE = 0.8  # radians a second; over pose_timeout, more than AMCL's threshold of 0.2


class VelocityDriver(Driver):
    """Answers each pose with a velocity, at between 20 and 40 a second."""

    def __init__(self, node: BaseNode, settings: RobotSettings) -> None:
        super().__init__(node, settings)
        self._controller = PurePursuit(settings)
        self._then = 0.0
        self._has_news = False

    @property
    def velocity(self) -> Velocity:
        return self._controller.velocity

    def drive(self, goal: Goal) -> Feedback:
        path, pose, costmap, interval, is_news, heading = goal
        controller = self._controller
        self._has_news |= is_news
        is_worth_it = self._has_news and not 0 <= self._now() - self._then < REPEAT_PERIOD / 2
        if is_worth_it or self.is_stopped or self._is_due:
            seconds = self._seconds()
            self._has_news = False
            if heading is not None:
                self._send(controller.turn_by(wrapped(heading - pose.yaw), interval, seconds))
            elif path is None:
                self._send(controller.slow_down(seconds))
            else:
                self._send(controller.follow(path, pose, costmap, interval, seconds))
        return Feedback(controller.hindrance)

    def nudge(self) -> bool:
        if self.is_stopped or self._is_due:
            self._send(Velocity(turn=min(_NUDGE, self._settings.max_turn)))
        return True

    def rest(self) -> None:
        """The next move comes too soon for this to slow the robot much, unless the agent thinks."""
        if not any(self._controller.velocity):
            self.stop()
        elif self._is_due:
            self._send(self._controller.slow_down(self._seconds()))

    @property
    def _is_due(self) -> bool:
        return time.monotonic() >= self._sent_at + REPEAT_PERIOD

    def _now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / 1e9)

    def _seconds(self) -> float:
        """Since the last velocity was worked out, on the robot's clock."""
        then = self._then
        self._then = self._now()
        return REPEAT_PERIOD if self.is_stopped else min(max(self._then - then, 0), _LONGEST_STEP)

    def _send(self, velocity: Velocity) -> None:
        self.is_stopped = False
        self._sent_at = time.monotonic()
        self.commands.send(velocity)

    def _send_stop(self) -> None:
        self._controller.halt()
        super()._send_stop()
