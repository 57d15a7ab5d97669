"""Starts the robot node, a learner and a monitor, and ends once the mission has been carried out.

With `policy` a performer takes the learner's place. With `simulate` ir-sim takes the robot's.
"""

from pathlib import Path
from typing import Any

from launch.actions import OpaqueFunction
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from accrl_ros.ros import OWN_TF
from accrl_ros.ros.isolation import new_pairing, rehearsal_arguments
from accrl_ros.ros.launch import description
from accrl_ros.ros.launch.description import Argument
from launch import Action, LaunchContext, LaunchDescription

CONFIG = Path(__file__).parent.parent / "config"
OURS = "robot learner performer monitor"

ARGUMENTS = [
    Argument("scenario", str, f"{OURS} example_base", "A scenario file or a shipped name."),
    *description.LEARNING,
    *description.RECORDING,
    Argument("seed", int, "learner", "Seed for the learner (0)."),
    Argument(
        "out", str, "learner performer", "Folder to save in and resume from (runs/NAME-robot)."
    ),
    Argument("policy", str, "robot performer monitor", "Learn nothing, and run this policy.json."),
    Argument("runs", int, "learner performer", "Times to carry out the mission (1)."),
    Argument("pose_topic", str, "robot", "Odometry or a pose with a stamp (odom)."),
    Argument("map_frame", str, "robot", "The grid's frame (map for a map, else the pose's)."),
    Argument("driver", str, "robot", "cmd_vel (default) sends velocities, and nav2 goals."),
    Argument("command_topic", str, "robot", "Where the driver publishes (cmd_vel or goal_pose)."),
    Argument("stamped", bool, "robot example_base", "TwistStamped, not Twist (as the base takes)."),
    Argument("holonomic", bool, "robot example_base", "The base can move sideways (false)."),
    Argument("max_speed", float, "robot", "The limit in metres a second (0.2)."),
    Argument("max_turn", float, "robot", "The limit in radians a second (1.0)."),
    Argument("on_violation", str, "robot", "leave the region (default), or pause for a person."),
    Argument("use_sim_time", bool, OURS, "Follow /clock (false)."),
    Argument(
        "simulate",
        bool,
        "robot learner performer",
        "Start the example simulator in place of a robot (false).",
    ),
    Argument("rviz", bool, "", "Show the grid, the policy and the path in RViz (false)."),
]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *description.declare(ARGUMENTS, CONFIG / "robot.yaml"),
            OpaqueFunction(function=start_nodes),
        ]
    )


def start_nodes(context: LaunchContext) -> list[Action]:
    agent = "performer" if context.launch_configurations["policy"] else "learner"
    if agent == "learner":  # checking needs Spot and numba
        description.check_scenario(context)
    pairing = new_pairing()
    given = {
        node: description.parameters_of(context, ARGUMENTS, node) | {"pairing": pairing}
        for node in ("robot", agent, "monitor")
    }
    given["robot"]["subscribers"] = 2
    if agent == "learner":
        given[agent]["robot"] = True

    actions: list[Action] = []
    arguments: list[str] = []
    if simulate := description.value_of(context, "simulate", bool):
        actions, arguments = description.stay_local(insist=True), rehearsal_arguments()
        for parameters in given.values():
            parameters["use_sim_time"] = True
        given["example_base"] = description.parameters_of(context, ARGUMENTS, "example_base")
    if description.value_of(context, "rviz", bool):
        frame = "odom" if simulate else context.launch_configurations["map_frame"] or "map"
        use_sim_time = simulate or description.value_of(context, "use_sim_time", bool)
        actions.append(start_rviz(context, frame, bool(use_sim_time), arguments))

    actions.append(start_robot(context, given.pop("robot"), arguments))
    return actions + [
        description.start(context, node, own, arguments=arguments) for node, own in given.items()
    ]


def start_robot(context: LaunchContext, parameters: dict[str, Any], arguments: list[str]) -> Node:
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
