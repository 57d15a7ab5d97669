"""Plays a bag to the monitor and to a learner that only listens, and ends when the bag does.

With `pose_topic`, the bag may be any robot's: an observer turns its poses into observations.
"""

from importlib.util import find_spec
from pathlib import Path

from launch.actions import ExecuteProcess, OpaqueFunction, TimerAction
from launch_ros.substitutions import ExecutableInPackage

from accrl_ros.learning.options import WITHOUT_A_BUDGET
from accrl_ros.nodes import launching
from accrl_ros.nodes.launching import Argument
from launch import Action, LaunchContext, LaunchDescription

ARGUMENTS = [
    Argument("bag", str, "", "The folder or file to play."),
    Argument("scenario", str, "listener monitor observer", "A file or a shipped name."),
    *(Argument(name, type(unset), "listener", about) for name, unset, about in WITHOUT_A_BUDGET),
    Argument("out", str, "listener", "Folder for the policy and report (a new one under runs/)."),
    Argument("robot", bool, "listener", "A real robot made the moves (false)."),
    Argument("pose_topic", str, "observer", "Judge these poses, and learn nothing."),
    Argument("map_frame", str, "observer", "The grid's frame (map for a map, else the pose's)."),
    Argument("rate", float, "", "A multiple of real time (1)."),
    Argument("loop", bool, "", "Play until Ctrl-C (false)."),
    Argument("player", str, "", "rosbag2 or accrl (rosbag2, if it is installed)."),
]
START_UP = 8.0  # seconds; `ros2 bag play` cannot wait for its subscribers
LAST_PLAN = "600"  # seconds that the listener may take once the bag has ended


def generate_launch_description() -> LaunchDescription:
    defaults = Path(__file__).parent.parent / "config" / "replay.yaml"
    return LaunchDescription(
        [
            *launching.declare(ARGUMENTS, defaults),
            launching.stay_local(),
            OpaqueFunction(function=start_nodes),
        ]
    )


def start_nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    if not (given["bag"] and given["scenario"]):
        raise RuntimeError("replay.launch.py needs  bag:=PATH  and  scenario:=FILE")
    launching.check_scenario(context)
    other = "observer" if given["pose_topic"] else "listener"
    ours = {node: launching.parameters_of(context, ARGUMENTS, node) for node in ("monitor", other)}
    return [
        launching.start(context, "monitor", ours["monitor"] | {"replay": True}),
        launching.start(context, other, ours[other], sigterm_timeout=LAST_PLAN),
        start_player(context, subscribers=1 if given["pose_topic"] else 2),
    ]


def start_player(context: LaunchContext, subscribers: int) -> Action:
    given = context.launch_configurations
    player = given["player"] or ("rosbag2" if find_spec("ros2bag") else "accrl")
    if player not in ("rosbag2", "accrl"):
        raise RuntimeError(f"player must be rosbag2 or accrl, not '{player}'")
    # Whatever else the bag holds stays in it: velocities above all.
    wanted = given["pose_topic"].lstrip("/").rpartition("/")[2] or "observation"
    options = ["--rate", str(launching.value_of(context, "rate", float) or 1.0)]
    options += ["--loop"] * bool(launching.value_of(context, "loop", bool))
    options += ["--regex", f"(^|.*/)({wanted}|tf|tf_static)$"]
    if player == "accrl":
        accrl = ExecutableInPackage("accrl", "accrl")
        command = [accrl, "replay", given["bag"], "--publish", "--subscribers", str(subscribers)]
        return ExecuteProcess(cmd=command + options, output="screen", on_exit=launching.end_launch)
    command = ["ros2", "bag", "play", given["bag"], "--disable-keyboard-controls", "--delay", "2"]
    play = ExecuteProcess(
        cmd=[*command, *options, "--clock"], output="screen", on_exit=launching.end_launch
    )
    return TimerAction(period=START_UP, actions=[play])
