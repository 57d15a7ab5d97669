"""Plays a bag to the monitor and to a learner that only listens, and ends when the bag does.

With `pose_topic`, the bag may be any robot's: an observer turns its poses into observations.
The topics and the nodes are all under /replay, apart from any live robot's.
"""

import signal
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from typing import Any

from launch.actions import EmitEvent, ExecuteProcess, TimerAction
from launch.events import matches_action
from launch.events.process import ProcessExited, SignalProcess
from launch_ros.substitutions import ExecutableInPackage

from accrl_ros.ros.isolation import replayed
from accrl_ros.ros.launch import description
from accrl_ros.ros.launch.arguments import replay_nodes
from accrl_ros.ros.launch.description import Given
from launch import Action, LaunchContext, LaunchDescription

START_UP = 8.0  # seconds; `ros2 bag play` cannot wait for its subscribers
LEARNED_FROM = ["observation", "laser_view", "step_taken"]


def generate_launch_description() -> LaunchDescription:
    return description.describe(Path(__file__).parents[1] / "config/replay.yaml", start_nodes)


def start_nodes(context: LaunchContext, given: Given) -> list[Action]:
    if not given.keys() >= {"bag", "scenario"}:
        raise RuntimeError("replay.launch.py needs  bag:=PATH  and  scenario:=FILE")
    signals = description.check_scenario(context)["signal_topics"]
    wanted = [given["pose_topic"], *signals] if "pose_topic" in given else LEARNED_FROM
    topics = topics_to_play(context, wanted)
    namespace = replayed(description.namespace_of(context))
    monitor, other = (
        description.start(context, *node, namespace=namespace, remappings=replay_rules(topics))
        for node in replay_nodes(given).items()
    )

    def let_it_finish(event: ProcessExited, context: LaunchContext) -> Action | None:
        """The launch then ends with the listener, however long its last plan takes."""
        if event.returncode or context.is_shutdown:
            return description.end_launch(event, context)
        ending = SignalProcess(signal_number=signal.SIGUSR1, process_matcher=matches_action(other))
        return EmitEvent(event=ending)

    how = (1, description.end_launch) if "pose_topic" in given else (2, let_it_finish)
    actions = [monitor, other, start_player(given, topics, *how)]
    return actions if given.get("network") else description.stay_local() + actions


def start_player(
    given: Given, topics: list[str], subscribers: int, on_exit: Callable[..., Any]
) -> Action:
    player = given.get("player", "rosbag2" if find_spec("ros2bag") else "accrl")
    if player not in ("rosbag2", "accrl"):
        raise RuntimeError(f"player must be rosbag2 or accrl, not '{player}'")
    options = ["--rate", str(given.get("rate") or 1.0)]
    if given.get("loop"):
        options.append("--loop")
    if player == "accrl":
        accrl = ExecutableInPackage("accrl", "accrl")
        command = [accrl, "replay", given["bag"], "--publish", "--subscribers", str(subscribers)]
        options += ["--regex", f"^({'|'.join(topics)})$"]
        if given.get("network"):
            options.append("--network")
        return ExecuteProcess(cmd=command + options, output="screen", on_exit=on_exit)
    command = ["ros2", "bag", "play", given["bag"], "--disable-keyboard-controls", "--delay", "2"]
    options += ["--topics", *topics]  # Humble has no --regex
    options += ["--remap", *(":=".join(rule) for rule in replay_rules(topics))]
    play = ExecuteProcess(cmd=command + options, output="screen", on_exit=on_exit)
    return TimerAction(period=START_UP, actions=[play])


def replay_rules(topics: list[str]) -> list[tuple[str, str]]:
    return [(topic, replayed(topic)) for topic in topics if topic.startswith("/")]


def topics_to_play(context: LaunchContext, wanted: list[str]) -> list[str]:
    """Whatever else the bag holds stays in it: velocities above all."""
    space = PurePosixPath("/", description.namespace_of(context))
    wanted = [name for name in wanted if "cmd_vel" not in name and "goal_pose" not in name]
    names = {str(space / name) for name in (*wanted, "tf", "tf_static", "/tf", "/tf_static")}
    return sorted(names | {name.lstrip("/") for name in names})  # as a bag from ROS 1 may have them
