"""Starts a simulator, a learner and a monitor, and ends when learning ends."""

import os
import subprocess
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import ExecutableInPackage

from launch import Action, LaunchContext, LaunchDescription

# The name, its type, the nodes that get it as a parameter, and its description.
PARAMETERS = [
    ("scenario", str, "learner simulator monitor", "A scenario file or a shipped name (case1)."),
    ("learner", str, "learner", "The learner: planning or paper (the scenario's)."),
    ("explore", str, "learner", "For paper: biased1 (default), biased2, biased3 or epsilon."),
    ("moves", int, "learner", "Moves to learn from (more in a larger world)."),
    ("episodes", int, "learner", "Episodes to learn from, if moves do not run out first."),
    ("target", float, "learner", "Stop once the 95% lower bound on satisfaction reaches this."),
    ("model", str, "learner", "An earlier run's model.json to start from."),
    ("seed", int, "learner simulator", "Seed for the learner and the slips (0)."),
    ("out", str, "learner", "Folder for the policy and the picture (a new one under runs/)."),
    ("rate", float, "simulator", "Actions a second (0, which is flat out)."),
]


def generate_launch_description() -> LaunchDescription:
    defaults = Path(__file__).parent.parent / "config" / "sim.yaml"
    # A simulated learner's actions must not reach a real robot on the lab's network.
    reach = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value="", description=description)
                for name, _, _, description in PARAMETERS
            ),
            DeclareLaunchArgument(
                "namespace", default_value="", description="Namespace of the nodes and topics."
            ),
            DeclareLaunchArgument(
                "params_file",
                default_value=str(defaults),
                description="The nodes' parameters. The other arguments overrule it.",
            ),
            SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", reach),
            OpaqueFunction(function=start_nodes),
        ]
    )


def start_nodes(context: LaunchContext) -> list[Action]:
    arguments = context.launch_configurations
    if not Path(arguments["params_file"]).is_file():
        raise RuntimeError(f"the params_file {arguments['params_file']} does not exist")
    if arguments["scenario"]:
        check_scenario(context, arguments["scenario"])

    given: dict[str, dict[str, Any]] = {
        "simulator": {"subscribers": 2},
        "learner": {},
        "monitor": {},
    }
    for name, kind, nodes, _ in PARAMETERS:
        for node in nodes.split() if arguments[name] else ():
            try:
                given[node][name] = ParameterValue(kind(arguments[name]), value_type=kind)
            except ValueError:
                raise RuntimeError(
                    f"{name} must be {kind.__name__}, not '{arguments[name]}'"
                ) from None
    return [
        Node(
            package="accrl",
            executable=node,
            name=node,
            namespace=arguments["namespace"] or arguments.get("ros_namespace", "/"),
            parameters=[arguments["params_file"], parameters],
            output="screen",
            on_exit=end_launch,
        )
        for node, parameters in given.items()
    ]


def check_scenario(context: LaunchContext, scenario: str) -> None:
    """Report a bad scenario once, and not from each of three nodes."""
    accrl = ExecutableInPackage("accrl", "accrl").perform(context)
    check = subprocess.run([accrl, "check", scenario], capture_output=True, text=True, check=False)
    if check.returncode:
        raise RuntimeError(check.stderr.strip())


def end_launch(event: ProcessExited, context: LaunchContext) -> Action | None:
    if context.is_shutdown:
        return None
    if event.returncode:
        raise RuntimeError(f"{event.process_name} failed")  # so that the launch fails too
    return Shutdown(reason=f"{event.process_name} has ended")
