"""Hearing the laser, and knowing when it has stopped."""

import math
from typing import Any

from sensor_msgs.msg import LaserScan

from accrl_ros.localization.estimator import PoseEstimator
from accrl_ros.localization.frames import seconds_of
from accrl_ros.localization.transform import Transform
from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.freshness import Span
from accrl_ros.robot.scan import Laser, Scan
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.node import ANY_PUBLISHER, BaseNode

_SPIN_UP = 5.0  # seconds for which a laser that is advertised may stay silent at first


class ScanSource:
    """Puts each scan in the costmap, from where the robot was then, if it `has_pose`."""

    def __init__(
        self, node: BaseNode, settings: RobotSettings, poses: PoseEstimator, costmap: Costmap
    ) -> None:
        self._node, self._poses, self._costmap = node, poses, costmap
        self._timeout, self._laser = settings.scan_timeout, Laser(costmap.radius)
        self._topic = settings.scan_topic and node.resolved(settings.scan_topic)
        self._stamp: float | None = None
        self._waiting: Scan | None = None
        self._silence, self._spin_up = Span(), math.nan
        self.has_pose, self._unplaced = False, ""
        if self._topic:
            node.create_subscription(LaserScan, self._topic, self._hear, ANY_PUBLISHER)
            node.every(0.1, self._look)

    def trouble(self) -> str | None:
        if self._stamp is None:
            return f"no scan has come on {self._topic}" if self._spin_up < _SPIN_UP else None
        is_stale = max(self._silence) > self._timeout
        return f"the scan on {self._topic} is stale" if is_stale else self._unplaced or None

    def elapse(self, span: Span) -> None:
        self._silence, self._spin_up = self._silence.plus(span), self._spin_up + span.wall

    def warn_if_blind(self) -> None:
        if self._stamp is None:
            cause = f"no scan comes on {self._topic}" if self._topic else "scan_topic is empty"
            self._node.warn_once(f"{cause}, so the robot is blind to what is not on its map")

    def on_pose(self) -> None:
        self.has_pose = True
        self._place()

    def _look(self) -> None:
        if math.isnan(self._spin_up) and self._node.count_publishers(self._topic):
            self._spin_up = 0.0

    def _hear(self, message: Any) -> None:
        stamp, frame = seconds_of(message.header.stamp), message.header.frame_id.lstrip("/")
        if stamp == self._stamp != 0:  # A hung driver may repeat itself.
            return
        mount = self._mount(frame)
        scan = mount and self._laser.read(message, mount)
        if mount and scan is None:
            self._node.warn_once(f"dropping scans on {self._topic} that have no ranges or angles")
            return
        self._place()
        self._stamp, self._silence, self._waiting = stamp, Span(), scan
        if stamp <= self._poses.stamp:  # A later one waits for the pose of its moment.
            self._place()

    def _place(self) -> None:
        if self._waiting and self.has_pose:
            self._costmap.observe(self._waiting, self._poses.pose_at(self._stamp or 0.0))
            self._waiting = None

    def _mount(self, frame: str) -> Transform | None:
        frames, bases = self._poses.placement.frames, self._poses.base_frames()
        for base in bases:
            if frames.connects(frame or base, base):
                self._unplaced = ""
                return frames.lookup(frame or base, base, 0)
        self._unplaced = f"tf has no transform from the scan's frame '{frame}' to '{bases[0]}'"
        return None
