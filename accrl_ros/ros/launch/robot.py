"""`accrl robot`: the nodes of robot.launch.py, started without `launch`."""

import os
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from accrl_ros.agents.settings import Settings
from accrl_ros.robot.settings import Options
from accrl_ros.ros import OWN_TF
from accrl_ros.ros.isolation import local_environment, new_pairing, rehearsal_arguments, remapping
from accrl_ros.ros.launch.children import node_command
from accrl_ros.ros.nodes.brake import brake
from accrl_ros.ros.nodes.monitor import MonitorNode
from accrl_ros.ros.nodes.policy import PolicyNode
from accrl_ros.ros.spinning import ros, spin
from accrl_ros.scenario.mission_tables import tables_for
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.errors import InputError
from accrl_ros.util.process import child_process
from accrl_ros.util.stopping import Stop
from accrl_ros.util.validation import validate

if TYPE_CHECKING:
    from accrl_ros.ros.nodes.learner import LearnerNode


@dataclass(frozen=True)
class Job:
    """`agent` holds parameters for the learner or performer, and `robot` for the robot node."""

    settings: Settings
    agent: dict[str, Any]
    robot: dict[str, Any]
    use_sim_time: bool
    simulate: bool
    ros_args: list[str]


def bring_up(spec: ScenarioSpec, job: Job) -> tuple[dict[str, Any], str]:
    """Returns a report, and the same in words.

    The robot node has a process of its own, so that it can stop the robot whatever befalls this
    one. If it dies itself, this process does.
    """
    options = validate(Options, job.robot)
    policy = job.agent.get("policy", "")
    judged = tables_for(spec, policy)
    common: dict[str, Any] = {"scenario": str(spec.path), "pairing": new_pairing()}
    if job.use_sim_time or job.simulate:
        common["use_sim_time"] = True
    acting = {**common, "simulate": job.simulate}
    parameters = {"robot": {**acting, "policy": policy, "subscribers": 2, **job.robot}}
    ros_args = job.ros_args
    if job.simulate:
        os.environ.update(local_environment(insist=True))
        ros_args = [*rehearsal_arguments(), *ros_args]
        parameters["example_base"] = {
            "scenario": str(spec.path),
            **options.model_dump(include={"holonomic", "stamped"}, exclude_unset=True),
        }

    with ros(ros_args), ExitStack() as stack:
        children: dict[str, subprocess.Popen[bytes]] = {}
        for name, given in reversed(parameters.items()):
            command = node_command(name, given, [*ros_args, *remapping(OWN_TF)])
            children[name] = stack.enter_context(child_process(command, sys.stderr))
        agent = _agent(spec, job, acting)
        monitor = MonitorNode(judged, {**common, "policy": policy})

        def died() -> list[str]:
            return [name for name, child in children.items() if child.poll() is not None]

        stop = Stop()
        spin([agent, monitor], until=lambda: agent.finished or stop.requested or bool(died()))
        lost = [] if stop.requested else died()
        if (children["robot"].poll() or 0) not in (0, 2):
            brake(parameters["robot"])
    outcome = agent.outcome()
    if lost:
        refused = children[lost[0]].returncode == 2
        raise (InputError if refused else ChildProcessError)(f"the {lost[0]} node ended early")
    return outcome


def _agent(spec: ScenarioSpec, job: Job, common: dict[str, Any]) -> "PolicyNode | LearnerNode":
    if "policy" in job.agent:
        return PolicyNode(spec, {**common, **job.agent})
    from accrl_ros.ros.nodes.learner import learner_with
    from accrl_ros.scenario.loading import scenario_of

    return learner_with(scenario_of(spec), job.settings, **common, **job.agent, robot=True)
