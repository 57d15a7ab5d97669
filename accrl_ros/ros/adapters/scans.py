"""Hearing the lasers, and knowing when one has stopped or failed."""

import time
from dataclasses import dataclass, field
from typing import Any

from sensor_msgs.msg import LaserScan

from accrl_ros.localization.estimator import PoseEstimator
from accrl_ros.localization.frames import seconds_of
from accrl_ros.localization.jumps import is_within_reach
from accrl_ros.localization.transform import Transform
from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.freshness import Delay
from accrl_ros.robot.scan import Laser, Scan
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.adapters.robot_clock import RobotClock
from accrl_ros.ros.node import ANY_PUBLISHER, BaseNode
from accrl_ros.world.pose import Pose
from accrl_ros.world.walls import Walls

_TYPE = "sensor_msgs/msg/LaserScan"


@dataclass
class _Feed:
    """The scans of one laser.

    Attributes:
        silence: seconds since the latest came.
        waiting: the latest, until the pose of its moment is known.
        first_seen: the earliest scan with the latest one's returns, and where it was taken.
        fault: why the latest is of no use, if it is not.
    """

    laser: Laser
    delay: Delay = field(default_factory=Delay)
    stamp: float | None = None
    silence: float = 0.0
    waiting: Scan | None = None
    first_seen: tuple[Scan, Pose] | None = None
    fault: str | None = None

    def is_frozen(self, scan: Scan, pose: Pose) -> bool:
        """A hung driver may send its last scan again and again, with new stamps."""
        if self.first_seen is None or not scan.repeats(self.first_seen[0]):
            self.first_seen = (scan, pose)
        return not is_within_reach(self.first_seen[1], pose, 0.0, 0.0)


class ScanSource:
    """Puts each scan in the costmap, from where the robot was then, if it `has_pose`.

    Lasers that share the topic are told apart by their frames, and each of them must stay fresh.
    """

    def __init__(
        self,
        node: BaseNode,
        settings: RobotSettings,
        clock: RobotClock,
        poses: PoseEstimator,
        costmap: Costmap,
        walls: Walls,
    ) -> None:
        self._node = node
        self._clock = clock
        self._poses = poses
        self._costmap = costmap
        self._walls = walls
        self._timeout = settings.scan_timeout
        self._topic = settings.scan_topic and node.resolved(settings.scan_topic)
        self._feeds: dict[str, _Feed] = {}
        self._why_silent = f"no scan has come on {self._topic}"
        self.has_pose = False
        if self._topic:
            node.create_subscription(LaserScan, self._topic, self._hear, ANY_PUBLISHER)
            node.every(0.25, self._look)

    def in_words(self) -> str:
        if not self._topic:
            return "none, so the robot drives by its map alone"
        return f"{self._topic}, from {' and '.join(frame or 'the base' for frame in self._feeds)}"

    def trouble(self) -> str | None:
        if self._topic and not self._feeds:
            return (
                f"{self._why_silent}; start the laser or set scan_topic, or to drive without a "
                "laser, set scan_topic to ''"
            )
        for frame, feed in self._feeds.items():
            if feed.silence + feed.delay.seconds > self._timeout:
                stale = f"{self._scan_of(frame)} is stale{feed.delay.in_words()}"
                return f"{stale}; check the laser, or raise scan_timeout"
            if feed.fault:
                return feed.fault
        return None

    def elapse(self, seconds: float) -> None:
        for feed in self._feeds.values():
            feed.silence += seconds

    def on_pose(self) -> None:
        self.has_pose = True
        for frame in self._feeds:
            self._place(frame)

    def _scan_of(self, frame: str) -> str:
        which = f" of '{frame}'" if len(self._feeds) > 1 else ""
        return f"the scan{which} on {self._topic}"

    def _look(self) -> None:
        if self._feeds:
            return
        types = [one.topic_type for one in self._node.get_publishers_info_by_topic(self._topic)]
        if _TYPE in types:
            self._why_silent = f"no scan has come on {self._topic}"
        elif types:
            self._why_silent = f"{self._topic} has the type {types[0]}, and a scan needs {_TYPE}"
        else:
            topics = self._node.get_topic_names_and_types()
            others = [name for name, kinds in topics if _TYPE in kinds and name != self._topic]
            hint = f" (scans come on {', '.join(others)})" if others else ""
            self._why_silent = f"no scan has come on {self._topic}, where nothing publishes{hint}"

    def _hear(self, message: Any) -> None:
        frame = message.header.frame_id.lstrip("/")
        stamp = seconds_of(message.header.stamp)
        radius = self._costmap.body_radius
        if frame not in self._feeds or self._feeds[frame].laser.radius != radius:
            self._feeds[frame] = _Feed(Laser(radius))
        feed = self._feeds[frame]
        if stamp == feed.stamp != 0:  # A hung driver may repeat itself.
            return
        self._place(frame)
        feed.stamp = stamp
        feed.silence = 0.0
        feed.delay.hear(stamp, self._clock.now(), time.monotonic())
        feed.waiting = None
        if (mount := self._mount(frame)) is None:
            base = self._poses.base_frames()[0]
            feed.fault = (
                f"tf has no transform from the scan's frame '{frame}' to '{base}'; publish one on "
                "tf_static"
            )
        elif (scan := feed.laser.read(message, mount)) is None:
            feed.fault = f"{self._scan_of(frame)} has no ranges or no angles"
        elif feed.delay.seconds <= self._timeout:
            feed.waiting = scan
        if stamp <= self._poses.stamp:  # A later one waits for the pose of its moment.
            self._place(frame)

    def _place(self, frame: str) -> None:
        feed = self._feeds[frame]
        if feed.waiting is None or not self.has_pose:
            return
        pose = self._poses.pose_at(feed.stamp or 0.0)
        scan = feed.waiting.checked_against(self._walls, pose)
        feed.waiting = None
        if scan is None:
            feed.fault = (
                f"{self._scan_of(frame)} shows nothing, though the map has walls in its range; "
                "the laser has failed or is covered"
            )
        elif scan.is_blank:
            feed.fault = (
                f"{self._scan_of(frame)} has no valid range, as if the laser had failed; the robot "
                "goes on when something is in range, or if the driver sends +Inf for no return"
            )
        elif feed.is_frozen(scan, pose):
            feed.fault = f"{self._scan_of(frame)} stays the same though the robot has moved"
        else:
            feed.fault = None
            self._costmap.observe(scan, pose, frame)

    def _mount(self, frame: str) -> Transform | None:
        frames = self._poses.placement.frames
        for base in self._poses.base_frames():
            if frames.connects(frame or base, base):
                return frames.lookup(frame or base, base, 0)
        return None
