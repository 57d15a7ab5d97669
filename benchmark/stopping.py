"""Seconds from each kind of trouble until a base that is driving hears a velocity of zero."""

import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from benchmark.table import Bench, Rows, table
from testbed.commands import command_for


class Stand:
    """A base on blocks, which reports its pose at 30 Hz and goes nowhere."""

    def __init__(self) -> None:
        self.node = rclpy.create_node("stand")
        self.x = 5.5
        self.is_silent = False
        self.is_moving = False
        self.range = 5.0
        self.variance = 0.01
        self._scans = self.node.create_publisher(LaserScan, "scan", 1)
        self.node.create_timer(0.1, self._scan)
        self.button = self.node.create_publisher(Bool, "emergency_stop", 1)
        self.pause = self.node.create_client(Trigger, "pause")
        self._poses = self.node.create_publisher(PoseWithCovarianceStamped, "odom", 1)
        self.node.create_subscription(Twist, "cmd_vel", self._obey, 10)
        self.node.create_timer(1 / 30, self._publish)

    def until(self, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + 90
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError
            rclpy.spin_once(self.node, timeout_sec=0.01)

    def _obey(self, twist: Twist) -> None:
        self.is_moving = twist != Twist()

    def _scan(self) -> None:
        if self.range:
            angles = {"angle_min": -3.1, "angle_increment": 0.02}
            self._scans.publish(LaserScan(ranges=[self.range] * 310, range_max=9.0, **angles))

    def _publish(self) -> None:
        pose = PoseWithCovarianceStamped()
        pose.pose.pose.position.x = self.x
        pose.pose.pose.position.y = 5.5
        pose.pose.covariance[35] = self.variance
        if not self.is_silent:
            self._poses.publish(pose)


def robot_node(pid: int) -> int:
    return int(Path(f"/proc/{pid}/task/{pid}/children").read_text())


TROUBLES: dict[str, Callable[[Stand, int], object]] = {
    "the pose stops coming": lambda stand, _: setattr(stand, "is_silent", True),
    "the scan stops coming": lambda stand, _: setattr(stand, "range", None),
    "the localizer loses its heading": lambda stand, _: setattr(stand, "variance", 4.0),
    "the robot leaves the map": lambda stand, _: setattr(stand, "x", -1.0),
    "`pause`": lambda stand, _: stand.pause.call_async(Trigger.Request()),
    "`emergency_stop`": lambda stand, _: stand.button.publish(Bool(data=True)),
    "the learner hangs": lambda _, pid: os.kill(pid, signal.SIGSTOP),
    "`kill -9` of the learner": lambda _, pid: os.kill(pid, signal.SIGKILL),
    "`kill -9` of the robot node": lambda _, pid: os.kill(robot_node(pid), signal.SIGKILL),
    "`kill -9` of both": lambda _, pid: os.killpg(pid, signal.SIGKILL),
    "Ctrl-C": lambda _, pid: os.killpg(pid, signal.SIGINT),
    "SIGTERM": lambda _, pid: os.kill(pid, signal.SIGTERM),
}


def seconds_to_stop(name: str) -> float:
    if not rclpy.ok():
        rclpy.init()
    stand = Stand()
    command = command_for("robot", "case1", "--max-speed", 0.05)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"ROS_HOME": folder},  # so that no stop outlasts its round
            start_new_session=True,
            **quiet,
        ) as run,
    ):
        try:
            stand.until(lambda: stand.is_moving)
            under_way = time.monotonic() + 0.5
            stand.until(lambda: time.monotonic() > under_way and stand.is_moving)
            started = time.monotonic()
            TROUBLES[name](stand, run.pid)
            stand.until(lambda: not stand.is_moving)
            return time.monotonic() - started
        finally:
            run.kill()
            run.wait()
            time.sleep(1.0)  # for the robot node to follow
            stand.node.destroy_node()


@table("trouble | seconds")
def stopping(bench: Bench) -> Rows:
    for name in TROUBLES:
        rounds = [bench.pool.submit(seconds_to_stop, name) for _ in bench.seeds(0, 2)]
        yield name, f"{max(one.result() for one in rounds):.2f}"
