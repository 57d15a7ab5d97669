"""What the launch files share. It runs in `ros2 launch`, and so imports little else."""

import json
import subprocess
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import ExecutableInPackage

from accrl_ros.ros.isolation import local_environment
from accrl_ros.ros.launch.arguments import ARGUMENTS
from accrl_ros.util.settings import Setting
from launch import Action, LaunchContext, LaunchDescription

Given = dict[str, Any]


def describe(
    params_file: Path, start_nodes: Callable[[LaunchContext, Given], list[Action]]
) -> LaunchDescription:
    """Of the launch file that is named as its `params_file` is."""
    arguments = ARGUMENTS[params_file.stem].values()

    def start(context: LaunchContext) -> list[Action]:
        texts = context.launch_configurations
        given = {one.name: _value(one, texts[one.name]) for one in arguments if texts[one.name]}
        return start_nodes(context, given)

    defaults = [(one.name, "", one.description) for one in arguments]
    defaults.append(("params_file", str(params_file), "Parameters, which the arguments overrule."))
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, default, about in defaults
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def stay_local() -> list[Action]:
    return [SetEnvironmentVariable(*item) for item in local_environment().items()]


def namespace_of(context: LaunchContext) -> str:
    """Return it in full, with that of any launch file that includes ours."""
    given = context.launch_configurations
    return str(PurePosixPath("/", given.get("ros_namespace", ""), given["namespace"]))


def start(context: LaunchContext, node: str, parameters: Given, **options: Any) -> Node:
    """One of our nodes. The launch ends with it."""
    params_file = context.launch_configurations["params_file"]
    if not Path(params_file).is_file():
        raise RuntimeError(f"the params_file {params_file} does not exist")
    typed = {name: ParameterValue(one, value_type=type(one)) for name, one in parameters.items()}
    return Node(
        package="accrl",
        executable=node,
        name=node,
        parameters=[params_file, typed],
        output="screen",
        on_exit=end_launch,
        **{"namespace": namespace_of(context), **options},
    )


def check_scenario(context: LaunchContext) -> dict[str, Any]:
    """Report a bad scenario once, and not from each of three nodes. Returns the check's fields."""
    if not (scenario := context.launch_configurations["scenario"]):
        return {}
    command = [ExecutableInPackage("accrl", "accrl").perform(context), "check", scenario, "--json"]
    check = subprocess.run(command, capture_output=True, text=True, check=False)
    if check.returncode:
        raise RuntimeError(check.stderr.strip())
    return dict(json.loads(check.stdout))


def end_launch(event: ProcessExited, context: LaunchContext) -> Action | None:
    if context.is_shutdown:
        return None
    if event.returncode:
        raise RuntimeError(f"{event.process_name} failed")  # so that the launch fails too
    return Shutdown(reason=f"{event.process_name} has ended")


def _value(one: Setting, text: str) -> Any:
    """`ros2 launch` refuses an empty value, so a pair of quotes stands for one, as in YAML."""
    if one.kind is str and text in ("''", '""'):
        return ""
    try:
        return {"true": True, "false": False}[text.lower()] if one.kind is bool else one.kind(text)
    except (KeyError, ValueError):
        raise RuntimeError(f"{one.name} must be {one.kind.__name__}, not '{text}'") from None
