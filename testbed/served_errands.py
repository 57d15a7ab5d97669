"""Errands of the example robot in the ring, sent as goals over ROS, and judged from the truth."""

import math
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
from accrl.action import RunMission
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor

from accrl_ros.robot.example.base import STEP, SimulatedBase
from accrl_ros.robot.example.settings import ExampleSettings
from accrl_ros.ros.nodes.example_base import ExampleBaseNode
from accrl_ros.ros.spinning import ros
from accrl_ros.scenario.spec import load_spec
from accrl_ros.world.pose import Pose
from testbed.commands import command_for

_IN_A = Pose(2.25, 1.0, 3.14)
_LONGEST = 600.0  # seconds
_SETTLING = 3.0


class Served(NamedTuple):
    """`path` is [step, 2]. `was_shut` is of the door as the errand began.

    `sets_off` is the seconds on the wall clock from sending the goal to the base's first motion.
    """

    path: np.ndarray
    was_shut: bool
    first: RunMission.Feedback
    result: RunMission.Result
    status: int
    sets_off: float

    @property
    def metres(self) -> float:
        return float(np.hypot(*np.diff(self.path[::5], axis=0).T).sum())

    @property
    def seconds(self) -> float:
        return len(self.path) * STEP


class ServingRobot(ExitStack):
    """`accrl robot --serve` drives the example base, whose clock begins at the ROS time `stamp`."""

    def __init__(self, scenario: Path, stamp: float, *options: object, start: Pose = _IN_A) -> None:
        super().__init__()
        spec = load_spec(scenario)
        self._door = spec.world.schedule.doors[0]
        self.enter_context(ros([]))
        settings = ExampleSettings(boxes=0, people=0, patches=0)
        base = SimulatedBase(spec, settings, np.random.default_rng(0), start)
        self.node = ExampleBaseNode({"scenario": str(scenario)}, base)
        self.node.began_at = round(stamp)
        self.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._client = ActionClient(self.node, RunMission, "run_mission")
        self.log = scenario.with_name("robot.log")
        words = ["robot", scenario, "--serve", "--moves", 0, "--use-sim-time", *options]
        log = self.enter_context(self.log.open("a"))
        environment = os.environ | {"ROS_HOME": str(scenario.parent)}
        how = {"cwd": scenario.parent, "env": environment, "stdout": log, "stderr": log}
        self._program = self.enter_context(subprocess.Popen(command_for(*words), **how))
        self.callback(self._end)
        self._until(self._client.server_is_ready)

    @property
    def now(self) -> float:
        return self.node.began_at + self.node.steps * STEP

    def skip_to(self, stamp: float) -> None:
        """The robot stands meanwhile."""
        self.node.began_at += max(round(stamp - self.now), 0)
        settled_at = self.now + _SETTLING
        self._until(lambda: self.now > settled_at)

    def send(self, mission: str, **terms: float) -> Served:
        feedback = []
        was_shut = self._door.is_shut(self.now)
        goal = RunMission.Goal(mission=mission, **terms)
        sent_at = time.perf_counter()
        start = self.node.base.true_pose
        moved_at = []
        answer = self._client.send_goal_async(goal, lambda one: feedback.append(one.feedback))
        self._until(answer.done)
        ended = answer.result().get_result_async()
        path = {}

        def has_ended() -> bool:
            if not (moved_at or self.node.base.true_pose.is_beside(start)):
                moved_at.append(time.perf_counter())
            if feedback:
                path[self.node.steps] = self.node.base.true_pose[:2]
            return ended.done()

        self._until(has_ended)
        outcome = ended.result()
        sets_off = min(moved_at, default=math.inf) - sent_at
        points = np.array(list(path.values()))
        return Served(points, was_shut, feedback[0], outcome.result, outcome.status, sets_off)

    def errands(self, stamps: list[float]) -> Iterator[Served]:
        """To b and back to a, in turn."""
        for number, stamp in enumerate(stamps):
            self.skip_to(stamp)
            yield self.send(f"F {'ba'[number % 2]}")

    def _until(self, condition) -> None:
        end = self.now + _LONGEST
        while not (condition() or self.now > end or self._program.poll()):
            self._executor.spin_once(timeout_sec=STEP)
        if not condition():
            raise TimeoutError(self.log.read_text())

    def _end(self) -> None:
        self._program.terminate()
        self._until(lambda: self._program.poll() is not None)
