"""Plays a bag to the monitor and to a learner that only listens, and ends when the bag does.

With `pose_topic`, the bag may be any robot's: an observer turns its poses into observations.
"""

import signal
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from typing import Any

from launch.actions import EmitEvent, ExecuteProcess, OpaqueFunction, TimerAction
from launch.events import matches_action
from launch.events.process import ProcessExited, SignalProcess
from launch_ros.substitutions import ExecutableInPackage

from accrl_ros.agents.options import WITHOUT_A_BUDGET
from accrl_ros.ros.launch import description
from accrl_ros.ros.launch.description import Argument
from launch import Action, LaunchContext, LaunchDescription

ARGUMENTS = [
    Argument("bag", str, "", "The folder or file to play."),
    Argument("scenario", str, "listener monitor observer", "A file or a shipped name."),
    *(Argument(name, type(unset), "listener", about) for name, unset, about in WITHOUT_A_BUDGET),
    Argument("out", str, "listener", "Folder for the policy and report (a new one under runs/)."),
    Argument("robot", bool, "listener", "A real robot made the moves (false)."),
    Argument("pose_topic", str, "observer", "MissionTables these poses, and learn nothing."),
    Argument("map_frame", str, "observer", "The grid's frame (map for a map, else the pose's)."),
    Argument("rate", float, "", "A multiple of real time (1)."),
    Argument("loop", bool, "", "Play until Ctrl-C (false)."),
    Argument("player", str, "", "rosbag2 or accrl (rosbag2, if it is installed)."),
]
START_UP = 8.0  # seconds; `ros2 bag play` cannot wait for its subscribers


def generate_launch_description() -> LaunchDescription:
    defaults = Path(__file__).parent.parent / "config" / "replay.yaml"
    return LaunchDescription(
        [
            *description.declare(ARGUMENTS, defaults),
            *description.stay_local(),
            OpaqueFunction(function=start_nodes),
        ]
    )


def start_nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    if not (given["bag"] and given["scenario"]):
        raise RuntimeError("replay.launch.py needs  bag:=PATH  and  scenario:=FILE")
    description.check_scenario(context)
    other = "observer" if given["pose_topic"] else "listener"
    ours = {
        node: description.parameters_of(context, ARGUMENTS, node) for node in ("monitor", other)
    }
    monitor = description.start(context, "monitor", ours["monitor"] | {"replay": True})
    node = description.start(context, other, ours[other])
    if other == "observer":
        return [monitor, node, start_player(context, 1, description.end_launch)]

    def let_it_finish(event: ProcessExited, context: LaunchContext) -> Action | None:
        """The launch then ends with the listener, however long its last plan takes."""
        if event.returncode or context.is_shutdown:
            return description.end_launch(event, context)
        ending = SignalProcess(signal_number=signal.SIGUSR1, process_matcher=matches_action(node))
        return EmitEvent(event=ending)

    return [monitor, node, start_player(context, 2, let_it_finish)]


def start_player(context: LaunchContext, subscribers: int, on_exit: Callable[..., Any]) -> Action:
    given = context.launch_configurations
    player = given["player"] or ("rosbag2" if find_spec("ros2bag") else "accrl")
    if player not in ("rosbag2", "accrl"):
        raise RuntimeError(f"player must be rosbag2 or accrl, not '{player}'")
    options = ["--rate", str(description.value_of(context, "rate", float) or 1.0)]
    options += ["--loop"] * bool(description.value_of(context, "loop", bool))
    topics = topics_to_play(context)
    if player == "accrl":
        accrl = ExecutableInPackage("accrl", "accrl")
        command = [accrl, "replay", given["bag"], "--publish", "--subscribers", str(subscribers)]
        options += ["--regex", f"^({'|'.join(topics)})$"]
        return ExecuteProcess(cmd=command + options, output="screen", on_exit=on_exit)
    command = ["ros2", "bag", "play", given["bag"], "--disable-keyboard-controls", "--delay", "2"]
    options += ["--topics", *topics, "--clock"]  # Humble has no --regex
    play = ExecuteProcess(cmd=command + options, output="screen", on_exit=on_exit)
    return TimerAction(period=START_UP, actions=[play])


def topics_to_play(context: LaunchContext) -> list[str]:
    """Whatever else the bag holds stays in it: velocities above all."""
    space = PurePosixPath("/", description.namespace_of(context))
    wanted = context.launch_configurations["pose_topic"] or "observation"
    names = {str(space / name) for name in (wanted, "tf", "tf_static", "/tf", "/tf_static")}
    return sorted(names | {name.lstrip("/") for name in names})  # as a bag from ROS 1 may have them
