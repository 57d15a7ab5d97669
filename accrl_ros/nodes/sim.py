"""`accrl sim`: the nodes of sim.launch.py, started without `launch`."""

import dataclasses
import json
import os
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from accrl_ros.analysis.report import Report
from accrl_ros.learning.settings import Settings
from accrl_ros.nodes.base import ScenarioNode
from accrl_ros.nodes.learner import LearnerNode
from accrl_ros.nodes.monitor import MonitorNode
from accrl_ros.nodes.simulator import SimulatorNode, check_rate
from accrl_ros.nodes.spinning import ros, spin
from accrl_ros.process import Stop, child_process
from accrl_ros.scenario.loading import Scenario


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
    named = settings.given(("learner", "explore", "moves", "episodes", "target", "model", "seed"))
    for_learner = settings.model_dump(include=set(named), exclude_none=True)
    scenario = dataclasses.replace(scenario, settings=settings)  # no parameter can say "0 moves"

    with ros(ros_args), ExitStack() as stack:
        learner = LearnerNode(scenario, {**for_monitor, **for_learner, "out": out or ""})
        nodes: list[ScenarioNode] = [learner]
        children = {}
        if processes == 1:
            nodes += [SimulatorNode(scenario, for_simulator), MonitorNode(scenario, for_monitor)]
        else:
            for name, parameters in (("simulator", for_simulator), ("monitor", for_monitor)):
                command = _command(name, parameters, ros_args)
                children[name] = stack.enter_context(child_process(command, sys.stderr))

        def died() -> list[str]:
            return [name for name, child in children.items() if child.poll() is not None]

        stop = Stop()
        spin(nodes, until=lambda: learner.finished or stop.requested or bool(died()))
        lost = died()
    report = learner.finish(stop)
    if lost and not (learner.finished or stop.requested):
        raise ChildProcessError(f"the {lost[0]} ended early; the policy is in {report['policy']}")
    return report


def _command(name: str, parameters: Mapping[str, Any], ros_args: list[str]) -> list[str]:
    command = [sys.executable, "-m", "accrl_ros.nodes", name, *ros_args, "--ros-args"]
    for key, value in parameters.items():
        command += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
    return command
