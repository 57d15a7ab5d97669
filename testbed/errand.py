"""The example robot in real time, under the real Nav2, judged from the simulator's ground truth."""

import math
import os
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import shapely
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.task import Future

from accrl_ros.robot.example.base import STEP, SimulatedBase
from accrl_ros.ros.adapters.geometry import fill_pose
from accrl_ros.ros.adapters.interfaces import required
from accrl_ros.ros.spinning import ros
from accrl_ros.world.pose import Pose
from testbed.floors import Building
from testbed.nav2 import Nav2, within
from testbed.referee import Recorded, Run, Trial

PATIENCE = 100.0  # seconds


class Errand(ExitStack):
    """Set its `nav2` up, and then `begin`. All that it has started ends with the block."""

    def __init__(
        self, building: Building, base: SimulatedBase, folder: Path, namespace: str = ""
    ) -> None:
        super().__init__()
        self._folder = folder
        self.run = Run(building, base.clutter, base.radius)
        self.enter_context(ros(within(namespace)))
        self.node = Recorded(base, self.run, Trial(), {"speed": 1.0, "localizer": False})
        self.callback(self.node.destroy_node)
        self._navigate = required("nav2_msgs/NavigateToPose", "action")
        self._navigator = ActionClient(self.node, self._navigate, "navigate_to_pose")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.nav2 = self.enter_context(Nav2(folder, building.spec.map, base.true_pose, namespace))
        self._log = folder / "accrl.log"
        self._log.touch()

    @property
    def log(self) -> str:
        return self._log.read_text()

    @property
    def pose(self) -> Pose:
        return self.node.base.true_pose

    def gap_to(self, rect: list[float]) -> float:
        """Return the least metres that there have been between the robot's body and a rectangle."""
        gaps = shapely.distance(shapely.points(self.run.path), shapely.box(*rect))
        return float(gaps.min()) - self.run.radius

    def begin(self) -> None:
        """On a busy machine Nav2's manager can lose an answer, and then it is started again."""
        self.nav2.start()
        self.wait(PATIENCE / 3, unless=lambda: self.nav2.is_active)
        if not self.nav2.is_active:
            self.nav2.close()
            self.nav2.start()
        self.until(lambda: self.nav2.is_active)

    def launch(self, **arguments: object) -> subprocess.Popen:
        """Have accrl carry out the building's policy, under `ros2 launch`."""
        building = self.run.building
        arguments = {"scenario": building.file, "policy": building.policy} | arguments
        words = [f"{name}:={value}" for name, value in arguments.items()]
        return self.start(
            "ros2", "launch", "accrl", "robot.launch.py", "use_sim_time:=true", *words
        )

    def start(self, *command: object) -> subprocess.Popen:
        """It and its children are a process group of their own."""
        log = self.enter_context(self._log.open("a"))
        environment = os.environ | {"ROS_HOME": str(self._folder), "PYTHONUNBUFFERED": "1"}
        how = {"cwd": self._folder, "env": environment, "stdout": log, "stderr": log}
        process = subprocess.Popen(list(map(str, command)), start_new_session=True, **how)
        self.enter_context(process)
        self.callback(_end, process)
        return process

    def send_nav2_to(self, x: float, y: float) -> Future:
        """Returns the future of the goal's result."""
        self.until(self._navigator.server_is_ready)
        goal = self._navigate.Goal()
        goal.pose.header.frame_id = "map"
        heading = math.atan2(y - self.pose.y, x - self.pose.x)
        fill_pose(goal.pose.pose.position, goal.pose.pose.orientation, Pose(x, y, heading))
        answer = self._navigator.send_goal_async(goal)
        self.until(answer.done)
        return answer.result().get_result_async()

    def is_in(self, rect: list[float]) -> bool:
        return bool((np.greater(self.pose[:2], rect[:2]) & np.less(self.pose[:2], rect[2:])).all())

    def wait(self, seconds: float, unless: Callable[[], object] = lambda: False) -> None:
        """The seconds are simulated ones."""
        end = self.node.steps + seconds / STEP
        looked_at = 0.0
        while self.node.steps < end:
            self._executor.spin_once(timeout_sec=STEP)
            if time.monotonic() > looked_at + STEP / 2:
                looked_at = time.monotonic()
                if unless():
                    return

    def until(self, condition: Callable[[], object]) -> None:
        self.wait(PATIENCE, unless=condition)
        if not condition():
            raise TimeoutError(self.log)


def _end(process: subprocess.Popen) -> None:
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGINT)
    with suppress(subprocess.TimeoutExpired):
        process.wait(10)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
