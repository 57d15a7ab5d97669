"""What the robot node talks to, as plain rclpy nodes with the faults that real ones have."""

import math

from accrl.msg import Action, Observation
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from accrl_ros.ros.node import STREAM

STEP = 0.02  # seconds


class Base:
    """Keeps its last velocity for ever. Its `faults` are any of silent, blocked and only_moving."""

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
        self.clock = None
        self._poses = rig.node.create_publisher(kind, f"{namespace}/{topic}", qos)
        if takes:
            self.listen(takes, f"{namespace}/cmd_vel")
        rig.node.create_timer(STEP, self._step)

    @property
    def is_moving(self):
        return any(self.velocity)

    def listen(self, kind=Twist, topic="cmd_vel"):
        self._node.create_subscription(kind, topic, self._obey, 10)

    def start_clock(self):
        self.clock = self._node.create_publisher(Clock, "/clock", 1)

    def publish(self):
        message = self._kind()
        message.header.stamp = Time(seconds=self.time).to_msg()
        message.header.frame_id = self._frame
        pose = message.pose if self._kind is PoseStamped else message.pose.pose
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.z, pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        self._poses.publish(message)

    def _obey(self, message):
        twist = getattr(message, "twist", message)
        self.velocity = (twist.linear.x, twist.linear.y, twist.angular.z)
        self.commands.append(self.velocity)

    def _step(self):
        forward, left, turn = (STEP * part for part in self.velocity)
        if "blocked" in self.faults:
            forward = left = 0.0
        self.x += forward * math.cos(self.yaw) - left * math.sin(self.yaw)
        self.y += forward * math.sin(self.yaw) + left * math.cos(self.yaw)
        self.yaw += turn
        self.time += STEP
        self.path.append((self.x, self.y))
        if self.clock:
            self.clock.publish(Clock(clock=Time(seconds=self.time).to_msg()))
        is_quiet = "only_moving" in self.faults and not (forward or left or turn)
        if not (is_quiet or "silent" in self.faults):
            self.publish()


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
