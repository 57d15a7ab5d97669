"""`accrl sim` and `accrl robot`: the nodes of the launch files, started without `launch`."""

import dataclasses
import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from accrl_ros.agents.settings import OVERRIDES
from accrl_ros.ros import OWN_TF
from accrl_ros.ros.isolation import local_environment, rehearsal_arguments, remapping
from accrl_ros.ros.launch.arguments import Nodes, robot_nodes, sim_nodes
from accrl_ros.ros.node import BaseNode
from accrl_ros.ros.node_command import node_command
from accrl_ros.ros.nodes.monitor import MonitorNode
from accrl_ros.ros.nodes.policy import PolicyNode
from accrl_ros.ros.parameters import NODES
from accrl_ros.ros.spinning import ros, spin
from accrl_ros.scenario.mission_tables import MissionTables, tables_for
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.errors import InputError
from accrl_ros.util.process import child_process
from accrl_ros.util.stopping import Stop
from accrl_ros.util.wording import Report

if TYPE_CHECKING:  # A saved policy runs without Spot and numba.
    from accrl_ros.ros.nodes.learner import LearnerNode
    from accrl_ros.scenario.loading import Scenario


def simulate(
    scenario: "Scenario", given: Mapping[str, Any], processes: int, ros_args: list[str]
) -> tuple[Report, str]:
    """The learner runs in this process. With three processes, the other nodes get their own."""
    from accrl_ros.ros.nodes.simulator import SimulatorNode

    if not given.get("network"):
        os.environ.update(local_environment())
    nodes = _checked(sim_nodes({**given, "scenario": str(scenario.path)}))
    with ros(ros_args), _Children(ros_args) as children:
        learner = _learner(scenario, nodes.pop("learner"))
        others = list[BaseNode]()
        if processes == 1:
            others.append(SimulatorNode(scenario, nodes["simulator"]))
            others.append(MonitorNode(MissionTables(scenario.automaton), nodes["monitor"]))
        else:
            children.start(nodes)
        lost = children.spin_beside([learner, *others])
    report, words = learner.outcome()
    if lost and not learner.finished:
        raise ChildProcessError(f"the {lost} ended early; the policy is in {report['policy']}")
    return report, words


def bring_up(
    spec: ScenarioSpec, given: Mapping[str, Any], ros_args: list[str]
) -> tuple[Report, str]:
    """The robot node has a process of its own, so that it can stop the robot whatever befalls this
    one. If it dies itself, its brake does.
    """
    nodes = _checked(robot_nodes({**given, "scenario": str(spec.path)}))
    mission = tables_for(spec, given.get("policy", ""))
    if given.get("simulate"):
        os.environ.update(local_environment())
        ros_args = [*rehearsal_arguments(_namespace_in(ros_args)), *ros_args]
    with ros(ros_args), _Children([*ros_args, *remapping(OWN_TF)]) as children:
        children.start({name: nodes[name] for name in ("example_base", "robot") if name in nodes})
        agent: PolicyNode | LearnerNode
        if "performer" in nodes:
            agent = PolicyNode(spec, nodes["performer"])
        else:
            from accrl_ros.scenario.loading import scenario_of

            agent = _learner(scenario_of(spec), nodes["learner"])
        lost = children.spin_beside([agent, MonitorNode(mission, nodes["monitor"])])
    if not lost:
        return agent.outcome()
    was_refused = children.running[lost].returncode == 2
    if agent.loop.counts.episodes or not was_refused:
        agent.outcome()  # This saves what was learned.
    raise (InputError if was_refused else ChildProcessError)(f"the {lost} node ended early")


def _namespace_in(ros_args: list[str]) -> str:
    """As in ROS, the first rule counts."""
    for word in ros_args:
        _, rule, namespace = word.partition("__ns:=")
        if rule:
            return namespace
    return "/"


class _Children(ExitStack):
    """Nodes in processes of their own, which end with this block."""

    def __init__(self, ros_args: list[str]) -> None:
        super().__init__()
        self._ros_args = ros_args
        self.running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, nodes: Nodes) -> None:
        for name, parameters in nodes.items():
            command = node_command(name, parameters, self._ros_args)
            self.running[name] = self.enter_context(child_process(command, sys.stderr))

    def spin_beside(self, own: list[BaseNode]) -> str | None:
        """Until the first of this process's `own` nodes has finished. Returns a child that died."""

        def died() -> str | None:
            ended = (name for name, child in self.running.items() if child.poll() is not None)
            return next(ended, None)

        stop = Stop()
        spin(own, until=lambda: own[0].finished or stop.requested or bool(died()))
        return None if stop.requested else died()


def _checked(nodes: Nodes) -> Nodes:
    """Refuse a bad value once, and before any node starts."""
    for name, given in nodes.items():
        NODES[name](**{key: given[key] for key in NODES[name].declarations() if key in given})
    return nodes


def _learner(scenario: "Scenario", parameters: dict[str, Any]) -> "LearnerNode":
    """The options and the scenario's own settings overrule any parameters file."""
    from accrl_ros.ros.nodes.learner import LearnerNode

    settings = scenario.settings.but(**{name: parameters.get(name) for name in OVERRIDES})
    named = {name: value for name, value in settings.given(OVERRIDES).items() if value is not None}
    scenario = dataclasses.replace(scenario, settings=settings)  # no parameter can say "0 moves"
    return LearnerNode(scenario, parameters | named)
