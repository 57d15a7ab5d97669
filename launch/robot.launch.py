"""Starts the robot node, a learner and a monitor, and ends once the mission has been carried out.

With `policy` a saved one takes the learner's place, and with `simulate` ir-sim takes the robot's.
"""

from pathlib import Path
from typing import Any

from launch.events.process import ProcessExited
from launch_ros.actions import Node

from accrl_ros.ros import OWN_TF
from accrl_ros.ros.isolation import rehearsal_arguments
from accrl_ros.ros.launch import description
from accrl_ros.ros.launch.arguments import robot_nodes
from accrl_ros.ros.launch.description import Given
from launch import Action, LaunchContext, LaunchDescription

CONFIG = Path(__file__).parents[1] / "config"


def generate_launch_description() -> LaunchDescription:
    return description.describe(CONFIG / "robot.yaml", start_nodes)


def start_nodes(context: LaunchContext, given: Given) -> list[Action]:
    nodes = robot_nodes(given)
    if "learner" in nodes:  # checking needs Spot and numba
        description.check_scenario(context)
    actions, arguments, frame = [], [], given.get("map_frame", "map")
    if given.get("simulate"):
        actions, arguments, frame = description.stay_local(True), rehearsal_arguments(), "map"
    if given.get("rviz"):
        use_sim_time = nodes["robot"].get("use_sim_time", False)
        actions.append(start_rviz(context, frame, use_sim_time, arguments))
    actions.append(start_robot(context, nodes.pop("robot"), arguments))
    return actions + [
        description.start(context, *one, arguments=arguments) for one in nodes.items()
    ]


def start_robot(context: LaunchContext, parameters: Given, arguments: list[str]) -> Node:
    """If it dies without stopping the base, the brake does that before the launch fails."""

    def on_exit(event: ProcessExited, context: LaunchContext) -> Action | None:
        if event.returncode in (0, 2) or context.is_shutdown:
            return description.end_launch(event, context)
        return start(
            executable="brake", on_exit=lambda _, context: description.end_launch(event, context)
        )

    def start(**options: Any) -> Node:
        return description.start(context, "robot", parameters, arguments=arguments, **options)

    return start(remappings=OWN_TF, on_exit=on_exit)


def start_rviz(context: LaunchContext, frame: str, use_sim_time: bool, more: list[str]) -> Node:
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=description.namespace_of(context),
        arguments=["--display-config", str(CONFIG / "robot.rviz"), "--fixed-frame", frame, *more],
        parameters=[{"use_sim_time": use_sim_time}],
        remappings=OWN_TF,
    )
