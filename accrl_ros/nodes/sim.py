"""`accrl sim`: the nodes of sim.launch.py, started without `launch`."""

import ctypes
import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from accrl_ros.analysis.report import Report
from accrl_ros.learning.settings import Settings
from accrl_ros.nodes.base import ScenarioNode
from accrl_ros.nodes.learner import LearnerNode
from accrl_ros.nodes.monitor import MonitorNode
from accrl_ros.nodes.simulator import SimulatorNode, check_rate
from accrl_ros.nodes.spinning import ros, spin
from accrl_ros.process import Stop
from accrl_ros.scenario.loading import Scenario

_PR_SET_PDEATHSIG = 1
_TIME_TO_EXIT = 5.0  # seconds


def simulate(
    scenario: Scenario,
    settings: Settings,
    out: str | None,
    rate: float,
    processes: int,
    ros_args: list[str],
) -> Report:
    """Learn over ROS. The learner runs in this process; with three, the others get their own."""
    # A simulated learner's actions must not reach a real robot on the lab's network.
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    check_rate(rate)
    for_monitor = {"scenario": str(scenario.path)}
    for_simulator = {**for_monitor, "seed": settings.seed, "rate": rate, "subscribers": 2}
    chosen = settings.model_dump(include={"learner", "explore", "moves", "episodes", "seed"})
    for_learner = {key: value for key, value in chosen.items() if value is not None}

    with ros(ros_args), ExitStack() as stack:
        learner = LearnerNode(scenario, {**for_monitor, **for_learner, "out": out or ""})
        nodes: list[ScenarioNode] = [learner]
        children = {}
        if processes == 1:
            nodes += [SimulatorNode(scenario, for_simulator), MonitorNode(scenario, for_monitor)]
        else:
            for name, parameters in (("simulator", for_simulator), ("monitor", for_monitor)):
                children[name] = stack.enter_context(_node_process(name, parameters, ros_args))

        def died() -> list[str]:
            return [name for name, child in children.items() if child.poll() is not None]

        stop = Stop()
        spin(nodes, until=lambda: learner.finished or stop.requested or bool(died()))
        lost = died()
    report = learner.finish(stop)
    if lost and not (learner.finished or stop.requested):
        raise ChildProcessError(f"the {lost[0]} ended early; the policy is in {report['policy']}")
    return report


@contextmanager
def _node_process(
    name: str, parameters: Mapping[str, Any], ros_args: list[str]
) -> Iterator["subprocess.Popen[bytes]"]:
    command = [sys.executable, "-m", "accrl_ros.nodes", name, *ros_args, "--ros-args"]
    for key, value in parameters.items():
        command += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
    # On Linux the node ends with this process, even if that is killed.
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
    tie = (lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)) if prctl else None
    child = subprocess.Popen(command, stdout=sys.stderr, preexec_fn=tie)
    try:
        yield child
    finally:
        child.terminate()
        try:
            child.wait(_TIME_TO_EXIT)
        except subprocess.TimeoutExpired:
            child.kill()
