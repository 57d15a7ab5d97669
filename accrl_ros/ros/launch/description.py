"""What the launch files share. It runs in `ros2 launch`, and so imports little else."""

import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from launch.actions import DeclareLaunchArgument, SetEnvironmentVariable, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import ExecutableInPackage

from accrl_ros.agents.options import OPTIONS
from accrl_ros.ros.isolation import local_environment
from launch import Action, LaunchContext


class Argument(NamedTuple):
    """A launch argument that, if given, becomes a parameter of the `nodes`."""

    name: str
    kind: type
    nodes: str
    description: str


LEARNING = [
    Argument(name, type(unset), "learner", description)
    for name, unset, description in OPTIONS
    if name != "seed"  # which each launch file gives to other nodes
]
RECORDING = [
    Argument("record", bool, "learner performer", "Record a rosbag of the run (false)."),
    Argument("bag", str, "learner performer", "Record to this new folder (bag, in the run's)."),
]


def declare(arguments: list[Argument], params_file: Path) -> list[Action]:
    described = {argument.name: argument.description for argument in arguments}
    described["namespace"] = "Namespace of the nodes and topics."
    return [
        *(
            DeclareLaunchArgument(name, default_value="", description=description)
            for name, description in described.items()
        ),
        DeclareLaunchArgument(
            "params_file",
            default_value=str(params_file),
            description="The nodes' parameters. The other arguments overrule it.",
        ),
    ]


def stay_local(insist: bool = False) -> list[Action]:
    return [SetEnvironmentVariable(*item) for item in local_environment(insist).items()]


def value_of(context: LaunchContext, name: str, kind: type) -> Any:
    """None if the argument is not given."""
    text = context.launch_configurations[name]
    try:
        if kind is bool and text:
            return {"true": True, "false": False}[text.lower()]
        return kind(text) if text else None
    except (KeyError, ValueError):
        raise RuntimeError(f"{name} must be {kind.__name__}, not '{text}'") from None


def parameters_of(context: LaunchContext, arguments: list[Argument], node: str) -> dict[str, Any]:
    return {
        name: ParameterValue(value, value_type=kind)
        for name, kind, nodes, _ in arguments
        if node in nodes.split() and (value := value_of(context, name, kind)) is not None
    }


def namespace_of(context: LaunchContext) -> str:
    given = context.launch_configurations
    return str(given["namespace"] or given.get("ros_namespace", "/"))


def start(context: LaunchContext, node: str, parameters: dict[str, Any], **options: Any) -> Node:
    """One of our nodes. Unless the `options` say otherwise, the launch ends with it."""
    params_file = context.launch_configurations["params_file"]
    if not Path(params_file).is_file():
        raise RuntimeError(f"the params_file {params_file} does not exist")
    return Node(
        package="accrl",
        namespace=namespace_of(context),
        parameters=[params_file, parameters],
        output="screen",
        **{"executable": node, "name": node, "on_exit": end_launch, **options},
    )


def check_scenario(context: LaunchContext) -> None:
    """Report a bad scenario once, and not from each of three nodes."""
    if scenario := context.launch_configurations["scenario"]:
        command = [ExecutableInPackage("accrl", "accrl").perform(context), "check", scenario]
        check = subprocess.run(command, capture_output=True, text=True, check=False)
        if check.returncode:
            raise RuntimeError(check.stderr.strip())


def end_launch(event: ProcessExited, context: LaunchContext) -> Action | None:
    if context.is_shutdown:
        return None
    if event.returncode:
        raise RuntimeError(f"{event.process_name} failed")  # so that the launch fails too
    return Shutdown(reason=f"{event.process_name} has ended")
