"""The example base: ir-sim behind `odom`, `cmd_vel` and `/clock`, to try accrl without a robot."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from accrl_ros.robot.example import STEP, SimulatedBase
from accrl_ros.robot.move import Velocity
from accrl_ros.ros.node import BaseNode
from accrl_ros.ros.spinning import run_node
from accrl_ros.scenario.spec import load_spec


class ExampleBaseNode(BaseNode):
    """Like many a real base, it publishes best-effort and keeps its last velocity for ever.

    It steps early when a command has come. So it runs as fast as its driver answers, up to
    `speed`, and never slower than real time.
    """

    def __init__(self, overrides: Mapping[str, Any] | None = None) -> None:
        super().__init__("example_base", overrides)
        config, spec = self.config, load_spec(self.config.scenario)
        random = np.random.default_rng(config.seed)
        self._base = SimulatedBase(spec, config.holonomic, config.noise, random)
        self._velocity, self._steps, self._due = Velocity(), 0, 0.0

        self._clock_out = self.create_publisher(Clock, "/clock", 1)
        self._odometry = self.create_publisher(Odometry, "odom", qos_profile_sensor_data)
        kind = TwistStamped if config.stamped else Twist
        self.create_subscription(kind, "cmd_vel", self._obey, 1)
        self.every(STEP / config.speed, self._step)

    def awaited(self) -> str | None:
        return None

    def _obey(self, message: Twist | TwistStamped) -> None:
        twist = getattr(message, "twist", message)
        velocity = Velocity(twist.linear.x, twist.linear.y, twist.angular.z)
        self._velocity = velocity if math.isfinite(sum(velocity)) else Velocity()
        self._due = 0.0

    def _step(self) -> None:
        if time.monotonic() < self._due:
            return
        self._steps, self._due = self._steps + 1, time.monotonic() + STEP
        pose = self._base.step(self._velocity)
        odometry = Odometry(child_frame_id="base_link")
        odometry.header.stamp = Time(nanoseconds=round(self._steps * STEP * 1e9)).to_msg()
        odometry.header.frame_id, where = "odom", odometry.pose.pose
        where.position.x, where.position.y = pose.x, pose.y
        where.orientation.z, where.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
        self._clock_out.publish(Clock(clock=odometry.header.stamp))
        self._odometry.publish(odometry)


def main() -> None:
    run_node(ExampleBaseNode)
