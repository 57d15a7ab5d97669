"""Starts the robot node, a learner and a monitor, and ends once the mission has been carried out.

With `policy` a saved one takes the learner's place, and with `simulate` ir-sim takes the robot's.
"""

from pathlib import Path

from launch_ros.actions import Node

from accrl_ros.ros import OWN_TF
from accrl_ros.ros.isolation import rehearsal_arguments, rehearsal_namespace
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
    actions = []
    namespace = description.namespace_of(context)
    arguments = []
    frame = given.get("map_frame", "map")
    if given.get("simulate"):
        actions = description.stay_local()
        arguments = rehearsal_arguments(namespace)
        namespace = rehearsal_namespace(namespace)
        frame = "map"
    if given.get("rviz"):
        use_sim_time = nodes["robot"].get("use_sim_time", False)
        actions.append(start_rviz(namespace, frame, use_sim_time, arguments))
    for name, parameters in nodes.items():
        remappings = OWN_TF if name == "robot" else []
        options = {"namespace": namespace, "arguments": arguments, "remappings": remappings}
        actions.append(description.start(context, name, parameters, **options))
    return actions


def start_rviz(namespace: str, frame: str, use_sim_time: bool, more: list[str]) -> Node:
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=["--display-config", str(CONFIG / "robot.rviz"), "--fixed-frame", frame, *more],
        parameters=[{"use_sim_time": use_sim_time}],
        remappings=OWN_TF,
    )
