"""The example base: ir-sim behind a robot's usual topics, to try accrl without a robot."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

from accrl_ros.robot.example import localizer
from accrl_ros.robot.example.base import STEP, SimulatedBase
from accrl_ros.robot.example.laser import ANGLES, MOUNT, RANGES
from accrl_ros.robot.pursuit import Velocity
from accrl_ros.ros.adapters.geometry import fill_pose
from accrl_ros.ros.node import LATCHED, BaseNode
from accrl_ros.ros.parameters import ExampleBaseParameters
from accrl_ros.ros.spinning import run_node
from accrl_ros.scenario.spec import load_spec
from accrl_ros.world.pose import Pose

_STEPS_A_SCAN = 2
_ORIGIN = Pose(0.0, 0.0, 0.0)


class ExampleBaseNode(BaseNode):
    """Like many a real base, it publishes best-effort and keeps its last velocity for ever.

    It steps early when a command has come. So it runs as fast as its driver answers, up to
    `speed`, and never slower than real time. A `base` replaces the one that it would make.

    Attributes:
        began_at: the ROS time of its start. Where doors keep hours, that is the present one.
    """

    config: ExampleBaseParameters

    def __init__(
        self, overrides: Mapping[str, Any] | None = None, base: SimulatedBase | None = None
    ) -> None:
        super().__init__("example_base", overrides)
        config = self.config
        random = np.random.default_rng(self.config.seed)
        spec = load_spec(config.scenario)
        self.base = base or SimulatedBase(spec, config, random)
        self.began_at = 0 if spec.world.schedule.is_empty else round(time.time())
        self._velocity = Velocity()
        self.steps = 0
        self._due = 0.0

        self._clock_out = self.create_publisher(Clock, "/clock", 1)
        self._odometry = self.create_publisher(Odometry, "odom", qos_profile_sensor_data)
        self._static = self.create_publisher(TFMessage, "/tf_static", LATCHED)
        if config.ideal:
            self._static.publish(self._link("map", "odom", _ORIGIN))
        else:
            body = self._link("base_link", "base_scan", MOUNT)
            body.transforms += self._link("base_link", "base_footprint", _ORIGIN).transforms
            self._static.publish(body)
            self._tf = self.create_publisher(TFMessage, "/tf", 100)
            self._scans = self.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        if config.localizer and not config.ideal:
            self._localizer = localizer.Localizer(random)
            self._fixes = self.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
            self.create_service(Empty, "request_nomotion_update", self._request_update)
        kind = TwistStamped if config.stamped else Twist
        self.create_subscription(kind, "cmd_vel", self._obey, 1)
        self.every(STEP / config.speed, self._tick)

    def awaited(self) -> str | None:
        return None

    def step(self) -> None:
        """The odometry goes out last, since the robot node answers that."""
        self.steps += 1
        self.base.follow_the_schedule(self.began_at + self.steps * STEP)
        self.base.step(self._velocity)
        scan = None if self.config.ideal or self.steps % _STEPS_A_SCAN else self._scan()
        odometry = Odometry(header=self._header("odom"), child_frame_id="base_link")
        fill_pose(odometry.pose.pose.position, odometry.pose.pose.orientation, self.base.odometry)
        twist = odometry.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = self.base.velocity
        self._clock_out.publish(Clock(clock=odometry.header.stamp))
        if not self.config.ideal:
            self._tf.publish(self._link("odom", "base_link", self.base.odometry))
        if scan:
            self._scans.publish(scan)
        if scan and self.config.localizer:
            self._localize()
        self._odometry.publish(odometry)

    def _obey(self, message: Twist | TwistStamped) -> None:
        twist = getattr(message, "twist", message)
        velocity = Velocity(twist.linear.x, twist.linear.y, twist.angular.z)
        self._velocity = velocity if math.isfinite(sum(velocity)) else Velocity()
        self._due = 0.0

    def _tick(self) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + 0.9 * STEP  # A timer may come a little early.
            self.step()

    def _scan(self) -> LaserScan:
        step = math.tau / len(ANGLES)
        ranges = self.base.scan().tolist()
        scan = LaserScan(header=self._header("base_scan"), ranges=ranges, angle_increment=step)
        scan.angle_min, scan.angle_max = ANGLES[[0, -1]].tolist()
        scan.range_min, scan.range_max = RANGES
        scan.scan_time = _STEPS_A_SCAN * STEP
        return scan

    def _localize(self) -> None:
        if fix := self._localizer.on_scan(self.base.true_pose, self.base.odometry):
            message = PoseWithCovarianceStamped(header=self._header("map"))
            fill_pose(message.pose.pose.position, message.pose.pose.orientation, fix)
            message.pose.covariance[[0, 7, 35]] = np.square(localizer.ERROR)
            self._fixes.publish(message)
        self._tf.publish(self._link("map", "odom", self._localizer.correction, localizer.AHEAD))

    def _request_update(self, _: Any, response: Any) -> Any:
        self._localizer.request_update()
        return response

    def _link(self, parent: str, child: str, pose: Pose, ahead: float = 0.0) -> TFMessage:
        link = TransformStamped(header=self._header(parent, ahead), child_frame_id=child)
        fill_pose(link.transform.translation, link.transform.rotation, pose)
        return TFMessage(transforms=[link])

    def _header(self, frame: str, ahead: float = 0.0) -> Header:
        nanoseconds = round((self.steps * STEP + ahead) * 1e9)
        stamp = Time(seconds=self.began_at, nanoseconds=nanoseconds).to_msg()
        return Header(stamp=stamp, frame_id=frame)


def main() -> None:
    run_node(ExampleBaseNode)
