"""What the robot node talks to, as plain rclpy nodes with the faults that real ones have."""

import math
import time

from accrl.msg import Action, Observation
from diagnostic_msgs.msg import DiagnosticArray
from driving import ranges_to, scan_of
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from accrl_ros.ros.adapters.geometry import fill_pose
from accrl_ros.ros.node import LATCHED, STREAM
from accrl_ros.world.pose import Pose

STEP = 0.02  # seconds


class Base:
    """Keeps its last velocity for ever. Its `faults` are any of silent, blocked and only_moving.

    `asked` has the metres of each step.
    """

    def __init__(
        self,
        rig,
        at=(0.5, 0.5, 0.0),
        namespace="",
        topic="odom",
        kind=Odometry,
        qos=qos_profile_sensor_data,
        takes=Twist,
        frame="odom",
    ):
        self._node, self._kind, self._frame = rig.node, kind, frame
        self.x, self.y, self.yaw = at
        self.time = 100.0
        self.faults, self.commands, self.path = set(), [], []
        self.velocity = (0.0, 0.0, 0.0)
        self.asked = []
        self.clock = None
        self._stepped_at = time.monotonic()
        self._poses = rig.node.create_publisher(kind, f"{namespace}/{topic}", qos)
        if takes:
            self.listen(takes, f"{namespace}/cmd_vel")
        rig.node.create_timer(STEP, self._step)

    @property
    def is_moving(self):
        return any(self.velocity)

    @property
    def pose(self):
        return Pose(self.x, self.y, self.yaw)

    def listen(self, kind=Twist, topic="cmd_vel"):
        self._node.create_subscription(kind, topic, self._obey, 10)

    def shove(self, rig, x=0.0, y=0.0):
        """By so many metres, in steps that are too short to be taken for a jump of the pose."""
        steps = math.ceil(math.hypot(x, y) / 0.1)
        for _ in range(steps):
            self.x += x / steps
            self.y += y / steps
            before = len(self.path)
            rig.until(lambda: len(self.path) > before)  # noqa: B023

    def start_clock(self):
        self.clock = self._node.create_publisher(Clock, "/clock", 1)

    def publish(self):
        message = self._kind()
        message.header.stamp = Time(seconds=self.time).to_msg()
        message.header.frame_id = self._frame
        pose = message.pose if self._kind is PoseStamped else message.pose.pose
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.z, pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        if self._kind is Odometry:
            message.child_frame_id = "base_link"
        self._poses.publish(message)

    def _obey(self, message):
        twist = getattr(message, "twist", message)
        self.velocity = (twist.linear.x, twist.linear.y, twist.angular.z)
        self.commands.append(self.velocity)

    def _step(self):
        forward, left, turn = (STEP * part for part in self.velocity)
        self.asked.append(math.hypot(forward, left))
        if "blocked" in self.faults:
            forward = left = 0.0
        self.x += forward * math.cos(self.yaw) - left * math.sin(self.yaw)
        self.y += forward * math.sin(self.yaw) + left * math.cos(self.yaw)
        self.yaw += turn
        now = time.monotonic()
        self.time += STEP if self.clock else now - self._stepped_at  # Real time waits for no timer.
        self._stepped_at = now
        self.path.append((self.x, self.y))
        if self.clock:
            self.clock.publish(Clock(clock=Time(seconds=self.time).to_msg()))
        is_quiet = "only_moving" in self.faults and not (forward or left or turn)
        if not (is_quiet or "silent" in self.faults):
            self.publish()


def link(parent, child, pose, stamp=0.0, roll=0.0):
    """A TFMessage. `roll` is 0, or π for a frame that is upside down."""
    one = TransformStamped(child_frame_id=child)
    one.header.frame_id, one.header.stamp = parent, Time(seconds=stamp).to_msg()
    one.transform.translation.x, one.transform.translation.y = pose.x, pose.y
    turn, (cos, sin) = one.transform.rotation, (math.cos(pose.yaw / 2), math.sin(pose.yaw / 2))
    turn.x, turn.y, turn.z, turn.w = (cos, sin, 0.0, 0.0) if roll else (0.0, 0.0, sin, cos)
    return TFMessage(transforms=[one])


class Amcl:
    """For a base whose odometry began at `origin`. It `sends` any of tf, fixes and odometry."""

    def __init__(self, rig, base, origin, sends=("tf", "fixes")):
        self._base, self.origin, self.sends = base, origin, set(sends)
        self.variance, self.fixes, self._fixed_at = 0.01, 0, None
        self._tf = rig.node.create_publisher(TFMessage, "/tf", 100)
        if "fixes" in sends:
            self._poses = rig.node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
        rig.node.create_timer(5 * STEP, self._scan)

    @property
    def pose(self):
        return self.origin.then(self._base.pose)

    def request_update(self):
        self._fixed_at = None

    def _scan(self):
        base, then = self._base, self._fixed_at
        if "tf" in self.sends:
            self._tf.publish(link("map", "odom", self.origin, base.time + 1))
        if "odometry" in self.sends:
            self._tf.publish(link("odom", "base_link", base.pose, base.time))
        is_due = not then or then.distance(base.pose) > 0.25 or abs(then.yaw - base.yaw) > 0.2
        if "fixes" in self.sends and is_due:
            message, self._fixed_at = PoseWithCovarianceStamped(), base.pose
            message.header.frame_id, message.header.stamp = "map", Time(seconds=base.time).to_msg()
            fill_pose(message.pose.pose.position, message.pose.pose.orientation, self.pose)
            message.pose.covariance[[0, 7]] = self.variance
            self._poses.publish(message)
            self.fixes += 1


class Lidar:
    """Sees `things`, a shapely geometry. With a `mount` it is upside down, in its own frame."""

    def __init__(self, rig, base, things, mount=None):
        self._base, self.things, self._mount, self.is_silent = base, things, mount, False
        self.edit = lambda scan: scan
        self._scans = rig.node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        self._static = rig.node.create_publisher(TFMessage, "/tf_static", LATCHED)
        rig.node.create_timer(5 * STEP, self._scan)

    def describe(self):
        self._static.publish(link("base_link", "laser", self._mount, roll=math.pi))

    def _scan(self):
        ranges = ranges_to(self.things, self._base.pose.then(self._mount or Pose(0, 0, 0)))
        scan = LaserScan(**scan_of(ranges[:1] + ranges[:0:-1] if self._mount else ranges))
        scan.header.frame_id = "laser" if self._mount else "base_link"
        scan.header.stamp = Time(seconds=self._base.time).to_msg()
        if not self.is_silent:
            self._scans.publish(self.edit(scan))


class Script:
    """Keeps the learner's side of the protocol, with a list of actions for a mind."""

    def __init__(self, rig, *actions):
        self.actions, self.seen, self.is_alive = list(actions), [], True
        self._answer = None
        self._publisher = rig.publisher(Action, "action")
        rig.node.create_subscription(Observation, "observation", self._hear, STREAM)

    @property
    def cells(self):
        """Those in which an action was asked for."""
        return [seen.cell for seen in self.seen if seen.offered]

    def _hear(self, observation):
        if not self.seen or observation.id > self.seen[-1].id:
            self.seen.append(observation)
            if observation.offered or self._answer is None:
                self._answer = None
        if self._answer is None and self.actions:
            self._answer = (len(self.seen), self.actions.pop(0))
        if self._answer and self.is_alive:
            number, action = self._answer
            fields = {"session": observation.session, "observation_id": observation.id}
            self._publisher.publish(Action(id=number, action=action, **fields))


def diagnosis(rig, node="/robot"):
    """A function that gives the node's latest line on /diagnostics."""
    arrays = rig.listen(DiagnosticArray, "/diagnostics", 50)

    def latest():
        statuses = (status for array in reversed(arrays) for status in array.status)
        return next((one.message for one in statuses if one.name == f"accrl: {node}"), "")

    return latest


def stays_stopped(rig, base, steps=30):
    rig.until(lambda: not base.is_moving)
    commands, enough = len(base.commands), len(base.path) + steps
    rig.until(lambda: len(base.path) > enough)
    return not any(map(any, base.commands[commands:]))
