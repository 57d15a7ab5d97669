"""The topics from which a node learns where the robot is."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

from accrl_ros.localization.estimator import PoseEstimator
from accrl_ros.localization.placement import AMCL_POSE, NoTransformError, Placement
from accrl_ros.localization.readings import Reading
from accrl_ros.robot.settings import PoseSettings
from accrl_ros.ros.adapters.pose_topic import PoseTopic
from accrl_ros.ros.node import BaseNode
from accrl_ros.world.pose import Pose

_TF = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_TF_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_MOST_UNPLACED = 1000
_DISCOVERY = 2.0  # seconds, in which a localizer may yet show itself
JUMP_BACK = 0.5  # seconds


class PoseSource:
    """Calls `on_pose` with each new pose in the grid's frame.

    Attributes:
        trouble: why there is no pose, if there is none.
    """

    def __init__(
        self, node: BaseNode, settings: PoseSettings, is_map: bool, on_pose: Callable[[Pose], None]
    ) -> None:
        self._node = node
        self._settings = settings
        self._on_pose = on_pose
        self.placement = Placement(settings.map_frame, is_map, node.warn_once)
        is_chosen = node.resolved(settings.pose_topic) != node.resolved(PoseSettings().pose_topic)
        self.estimator = PoseEstimator(self.placement, settings.base_frame, is_chosen)
        self.trouble: str | None = "no pose has come yet"
        self._tf = node.resolved("/tf")
        self._own = None if settings.base_frame else self._listen(settings.pose_topic)
        self._other: PoseTopic | None = None
        self._unplaced: deque[Callable[[], Pose | None]] = deque(maxlen=_MOST_UNPLACED)
        self._discovery_ends = time.monotonic() + _DISCOVERY
        self.placement.may_assume = False
        node.create_subscription(TFMessage, "/tf", lambda one: self._hear_tf(one, False), _TF)
        node.create_subscription(
            TFMessage, "/tf_static", lambda one: self._hear_tf(one, True), _TF_STATIC
        )
        self._amcl = node.create_client(Empty, "request_nomotion_update")
        self._request: Any = None
        node.every(0.1, self._look)

    @property
    def name(self) -> str:
        return self._followed.name if self._followed else self._tf

    @property
    def frame(self) -> str:
        """The grid's. It may be empty until the first pose."""
        return self.placement.frame

    @property
    def is_silent(self) -> bool:
        """No pose has come yet, not even one that waits for a transform."""
        return self.trouble is not None and not self._unplaced

    @property
    def is_lost(self) -> bool:
        return self.placement.why_lost(self._now()) is not None

    def doubt(self) -> str | None:
        if lost := self.placement.why_lost(self._now()):
            return self.trouble or f"{lost}; give it a new initial pose"
        return self.trouble or self.estimator.doubt(self._now())

    def ask_for_one_if_it_is_awaited(self) -> None:
        if self.estimator.follows_fixes or self.estimator.is_overdue:
            self.ask_for_one()

    def ask_for_one(self) -> None:
        """AMCL gives a still robot's pose on request. If it is lost, that makes it too sure."""
        if not self.is_lost and self._amcl.service_is_ready():
            if self._request is not None and not self._request.done():
                self._amcl.remove_pending_request(self._request)
            self._request = self._amcl.call_async(Empty.Request())

    @property
    def _followed(self) -> PoseTopic | None:
        """The pose topic, unless the pose comes from tf."""
        return None if self.estimator.base else self._own

    def _now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / 1e9)

    def _listen(self, topic: str) -> PoseTopic:
        return PoseTopic(self._node, topic, self._hear)

    def _look(self) -> None:
        """A localizer's poses are joined by odometry, and odometry by AMCL's poses."""
        placement = self.placement
        if self._own:
            self._own.look()
        if own := self._followed:
            self.estimator.follows_fixes = own.is_published and not own.is_odometry
        if self._other is None and (own is None or own.is_published):
            is_fix = self.estimator.follows_fixes
            if other := self._settings.odom_topic if is_fix else AMCL_POSE:
                self._other = self._listen(other)
        if self._other and not (own and own.name == self._other.name):
            self._other.look()
            placement.has_localizer |= self._other.is_published and not self.estimator.follows_fixes
        now = time.monotonic()
        has_a_source = own is None or own.is_published
        if (
            self.trouble
            and has_a_source
            and not self._unplaced
            and self._node.count_publishers(self._tf)
        ):
            self._discovery_ends = now + _DISCOVERY  # its transform may follow the first pose
        placement.may_assume = now > self._discovery_ends
        if self._unplaced:
            self._estimate()
        elif self.trouble:
            base = self.estimator.base
            on_tf = f"{self.name} has no pose of '{base}'; start the base, or correct base_frame"
            self.trouble = own.why_silent() if own else on_tf

    def _hear(self, topic: PoseTopic) -> None:
        estimator = self.estimator
        reading = topic.latest
        assert reading is not None
        if topic is self._own and not self._followed:
            return
        if topic is self._own:
            if topic.is_odometry == estimator.is_continuous:
                self._watch_time(reading.stamp)
        elif topic.is_odometry != estimator.follows_fixes:
            return
        if topic.is_odometry:
            self._hear_odometry(reading)
        elif estimator.follows_fixes:
            self._unplaced.append(lambda: estimator.hear_fix(reading, self._now()))
        else:  # The odometry may be waiting for this.
            estimator.hear_fix(reading, self._now())
        self._estimate()

    def _hear_odometry(self, reading: Reading) -> None:
        self.estimator.hear_odometry(reading)
        self._unplaced.append(lambda: self.estimator.place_odometry(reading, self._now()))

    def _watch_time(self, stamp: float) -> None:
        if stamp < self.estimator.stamp - JUMP_BACK:
            self.estimator.begin_anew()

    def _hear_tf(self, message: TFMessage, is_static: bool) -> None:
        base = self.estimator.base
        reading = self.estimator.hear_transforms(message, is_static, self._now())
        if self.estimator.base != base:  # The topic's poses no longer count.
            self._unplaced.clear()
        if reading:
            self._hear_odometry(reading)
            self._estimate()

    def _estimate(self) -> None:
        """Poses that cannot be placed yet wait for their transform, in their order."""
        while self._unplaced:
            try:
                pose = self._unplaced[0]()
            except NoTransformError as error:
                self.trouble = str(error)
                return
            self._unplaced.popleft()
            if pose is not None:
                self.trouble = None
                self._on_pose(pose)
