"""`accrl sim`: the nodes of sim.launch.py, started without `launch`."""

import os
import sys
from contextlib import ExitStack
from typing import Any

from accrl_ros.agents.settings import Settings
from accrl_ros.ros.isolation import local_environment, new_pairing
from accrl_ros.ros.launch.children import node_command
from accrl_ros.ros.node import BaseNode
from accrl_ros.ros.nodes.learner import learner_with
from accrl_ros.ros.nodes.monitor import MonitorNode
from accrl_ros.ros.nodes.simulator import SimulatorNode, check_rate
from accrl_ros.ros.spinning import ros, spin
from accrl_ros.scenario.loading import Scenario
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.util.process import child_process
from accrl_ros.util.stopping import Stop
from accrl_ros.util.wording import Report


def simulate(
    scenario: Scenario,
    settings: Settings,
    files: dict[str, Any],
    rate: float,
    processes: int,
    ros_args: list[str],
) -> Report:
    """Learn over ROS. The learner runs in this process; with three, the others get their own.

    `files` are the learner's parameters `out`, `record` and `bag`.
    """
    os.environ.update(local_environment())
    check_rate(rate)
    pairing = new_pairing()
    for_monitor = {"scenario": str(scenario.path), "pairing": pairing}
    for_simulator = {**for_monitor, "seed": settings.seed, "rate": rate, "subscribers": 2}

    with ros(ros_args), ExitStack() as stack:
        learner = learner_with(scenario, settings, pairing=pairing, **files)
        nodes: list[BaseNode] = [learner]
        children = {}
        if processes == 1:
            nodes.append(SimulatorNode(scenario, for_simulator))
            nodes.append(MonitorNode(MissionTables(scenario.automaton), for_monitor))
        else:
            for name, parameters in (("simulator", for_simulator), ("monitor", for_monitor)):
                command = node_command(name, parameters, ros_args)
                children[name] = stack.enter_context(child_process(command, sys.stderr))

        def died() -> list[str]:
            return [name for name, child in children.items() if child.poll() is not None]

        stop = Stop()
        spin(nodes, until=lambda: learner.finished or stop.requested or bool(died()))
        lost = died()
    report = learner.finish()
    if lost and not (learner.finished or stop.requested):
        raise ChildProcessError(f"the {lost[0]} ended early; the policy is in {report['policy']}")
    return report
