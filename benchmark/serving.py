"""The action server on the example robot: its forecast of the time, and how soon it answers.

Times of runs are simulated, and those of answers are on the wall clock.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rclpy
import yaml
from accrl.action import RunMission
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Twist
from rclpy.action import ActionClient
from rosgraph_msgs.msg import Clock

from accrl_ros.ros.spinning import ros
from accrl_ros.util.process import child_process
from benchmark.table import Bench, Rows, table
from testbed.commands import command_for
from testbed.floors import scenario_of_building
from testbed.worlds import TWO_STOPS

GOALS = 4
MISSIONS = ("F(shelf & F dock)", "F shelf", "F(dock & F shelf)", "F dock")
CANCELS = 2
CANCELLED_AFTER = 3.0  # simulated seconds
WITHIN = 0.25
KEEP_OUT = list(TWO_STOPS["regions"])[2]
WITH_A_SIGNAL = "depot, with a signal"
LANE = {"rect": [20, 0, 21, 16]}
FORKLIFT = {"turns_on": 0.02, "turns_off": 0.3}


class Client:
    """Watches the example base's clock, and the velocities that it is sent."""

    def __init__(self) -> None:
        self._node = rclpy.create_node("benchmark")
        self._client = ActionClient(self._node, RunMission, "run_mission")
        self.clock = 0.0
        self.is_driven = False
        self._node.create_subscription(Clock, "rehearsal/example_base/clock", self._on_clock, 1)
        self._node.create_subscription(
            Twist, "rehearsal/example_base/cmd_vel", self._on_velocity, 1
        )
        self.until(self._client.server_is_ready)
        self.rest(2.0)

    def until(self, condition: Callable[[], object]) -> float:
        """Returns the seconds that it took."""
        began = time.monotonic()
        while not condition():
            rclpy.spin_once(self._node, timeout_sec=0.01)
        return time.monotonic() - began

    def rest(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def send(self, mission: str) -> tuple:
        """Until the robot sets off. Returns the handle, the feedback, and the seconds."""
        feedback = []
        goal = RunMission.Goal(mission=mission)
        answer = self._client.send_goal_async(goal, lambda one: feedback.append(one.feedback))
        seconds = self.until(answer.done)
        self.ended = answer.result().get_result_async()
        seconds += self.until(lambda: (feedback and self.is_driven) or self.ended.done())
        return answer.result(), feedback, seconds

    def _on_clock(self, message: Clock) -> None:
        self.clock = message.clock.sec + message.clock.nanosec / 1e9

    def _on_velocity(self, twist: Twist) -> None:
        self.is_driven = bool(twist.linear.x or twist.angular.z)


def scenario_and_rule(name: str, folder: Path) -> tuple[Path, str]:
    """The rule is a part of every mission."""
    if name != WITH_A_SIGNAL:
        return scenario_of_building(name, folder), f"G !{KEEP_OUT}"
    file, rule = scenario_and_rule("depot", folder)
    keys = yaml.safe_load(file.read_text()) | {"signals": {"forklift": FORKLIFT}}
    keys["regions"]["lane"] = LANE
    file.write_text(yaml.safe_dump(keys))
    return file, f"{rule} & G(forklift & !lane -> X !lane)"


def measure(name: str, moves: int, goals: int) -> list[object]:
    with tempfile.TemporaryDirectory() as folder, ros([]), open(Path(folder, "log"), "w") as log:
        file, rule = scenario_and_rule(name, Path(folder))
        out = Path(folder, "out")
        words = ["robot", file, "--simulate", "--serve", "--moves", moves, "--out", out]
        with child_process(command_for(*words), log):
            client = Client()
            ratios = []
            set_off = []
            stopped = []
            chances = []
            for number in range(goals):
                began = client.clock
                _, feedback, seconds = client.send(f"{MISSIONS[number % len(MISSIONS)]} & {rule}")
                client.until(client.ended.done)
                result = client.ended.result()
                if result.status == GoalStatus.STATUS_SUCCEEDED:
                    ratios.append(feedback[0].expected_seconds / (client.clock - began))
                else:
                    print(f"{name}: {result.result.message}", file=sys.stderr)
                set_off.append(seconds)
                chances += [one.probability for one in feedback[:1]]
                client.rest(1.0)
            for _ in range(CANCELS):
                handle = client.send(f"G F shelf & G F dock & {rule}")[0]
                end = client.clock + CANCELLED_AFTER
                client.until(lambda end=end: client.clock > end and client.is_driven)
                handle.cancel_goal_async()
                stopped.append(client.until(lambda: not client.is_driven))
                client.rest(1.0)
    ratios = np.array(ratios)
    return [
        f"{len(ratios)} of {goals}",
        f"{np.mean(chances):.3f}",
        (abs(ratios - 1) <= WITHIN).sum(),
        f"{ratios.min():.2f} to {ratios.max():.2f}",
        f"{max(set_off):.2f}",
        f"{max(stopped):.2f}",
    ]


@table(
    "building | learning moves | succeeded | mean `probability` | time within 25%"
    " | expected over taken | sets off within (s) | a cancel stops it within (s)"
)
def goals(bench: Bench) -> Rows:
    count = len(bench.seeds(0, GOALS))
    rows = [(WITH_A_SIGNAL, 0), ("depot", 0), ("TurtleBot3 world", 200), ("office", 0)]
    futures = [bench.pool.submit(measure, name, moves, count) for name, moves in rows]
    for row, future in zip(rows, futures, strict=True):
        yield *row, *future.result()
