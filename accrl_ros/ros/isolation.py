"""Keeping what is simulated apart from a real robot, on the network and on the same computer."""

import os
import secrets
from collections.abc import Iterable
from pathlib import PurePosixPath

from accrl_ros.robot.example.settings import ACCELERATION, TURN_ACCELERATION
from accrl_ros.util.errors import InputError

REHEARSAL = "rehearsal"
"""A rehearsal runs in a namespace of this name, inside that of the robot which it rehearses."""

REPLAY = "/replay"
"""A bag's topics are played under this prefix, where no live robot listens."""

EXAMPLE_BASE = "example_base"
"""The name of its node, under which a rehearsal has the base's topics."""

ON_THE_EXAMPLE_BASE = {
    "pose_topic": f"{EXAMPLE_BASE}/odom",
    "base_frame": "",
    "map_frame": "map",
    "scan_topic": f"{EXAMPLE_BASE}/scan",
    "max_accel": ACCELERATION,
    "max_turn_accel": TURN_ACCELERATION,
    "driver": "cmd_vel",
    "command_topic": f"{EXAMPLE_BASE}/cmd_vel",
}
"""The robot node's options in a rehearsal, whatever the real robot would need."""

_OF_A_BASE = (
    "cmd_vel",
    "odom",
    "scan",
    "amcl_pose",
    "request_nomotion_update",
    "/clock",
    "/tf",
    "/tf_static",
)
_CONTROLS = ("pause", "resume", "save", "reset", "emergency_stop")
_BITS = 32


def rehearsal_namespace(namespace: str) -> str:
    return str(PurePosixPath("/", namespace, REHEARSAL))


def rehearsed_namespace(namespace: str) -> str:
    """Return the namespace of the robot that a node in this one drives or rehearses."""
    path = PurePosixPath(namespace)
    return str(path.parent if path.name == REHEARSAL else path)


def rehearsal_arguments(namespace: str) -> list[str]:
    """Return the arguments for each node that rehearses the robot in this namespace.

    The first rule that fits wins, so these go before the user's, which are for the real robot.
    """
    rules = [("__ns", rehearsal_namespace(namespace))]
    rules += [(topic, f"{EXAMPLE_BASE}/{topic.lstrip('/')}") for topic in _OF_A_BASE]
    rules += [(name, name) for name in _CONTROLS]
    return remapping(rules)


def replayed(name: str) -> str:
    """Return the name under which a bag's topic or namespace is played."""
    return str(PurePosixPath(REPLAY, name.lstrip("/")))


def require_live_namespace(namespace: str) -> None:
    """Refuse a real robot a namespace in which it would hear a rehearsal or a bag."""
    path = PurePosixPath(namespace)
    if path.name == REHEARSAL or path.is_relative_to(REPLAY):
        raise InputError(f"the namespace {namespace} is kept for rehearsals and replays")


def remapping(rules: Iterable[tuple[str, str]]) -> list[str]:
    return ["--ros-args", *(word for rule in rules for word in ("-r", ":=".join(rule)))]


def local_environment() -> dict[str, str]:
    """Return the variables that keep nodes on this computer, whatever the shell has set."""
    variables = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
    }
    # Humble knows only the older variable, and later distributions warn of it.
    if os.environ.get("ROS_DISTRO") == "humble":
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables


def new_pairing() -> int:
    """A number for nodes that are started together. It is the upper half of their sessions."""
    return secrets.randbelow(2**_BITS - 1) + 1


def new_session(pairing: int) -> int:
    return (pairing or new_pairing()) << _BITS | secrets.randbits(_BITS)


def is_paired(session: int, pairing: int) -> bool:
    return not pairing or session >> _BITS == pairing


def usual_folder(scenario: str, namespace: str, source: str) -> str:
    """The same for the same command, and another for each robot and for its simulation."""
    namespace = rehearsed_namespace(namespace)
    return "runs/" + "-".join([scenario, *filter(None, namespace.split("/")), source])
