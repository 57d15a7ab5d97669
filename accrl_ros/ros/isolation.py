"""Keeping what is simulated apart from a real robot, on the network and on the same computer."""

import os
import secrets
from collections.abc import Iterable

from accrl_ros.robot.example.settings import ACCELERATION, TURN_ACCELERATION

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
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_BITS = 32


def rehearsal_arguments() -> list[str]:
    """For each node of a rehearsal. The first rule that fits wins, so they go before any other."""
    return remapping((topic, f"{EXAMPLE_BASE}/{topic.lstrip('/')}") for topic in _OF_A_BASE)


def remapping(rules: Iterable[tuple[str, str]]) -> list[str]:
    return ["--ros-args", *(word for rule in rules for word in ("-r", ":=".join(rule)))]


def local_environment(insist: bool = False) -> dict[str, str]:
    """The variables that keep nodes on this computer, unless the user has set another range."""
    reach = "LOCALHOST" if insist else os.environ.get(_RANGE, "LOCALHOST")
    # Humble knows only the older variable, and later distributions warn of it.
    if reach == "LOCALHOST" and os.environ.get("ROS_DISTRO") == "humble":
        return {_RANGE: reach, "ROS_LOCALHOST_ONLY": "1"}
    return {_RANGE: reach}


def new_pairing() -> int:
    """A number for nodes that are started together. It is the upper half of their sessions."""
    return secrets.randbelow(2**_BITS - 1) + 1


def new_session(pairing: int) -> int:
    return (pairing or new_pairing()) << _BITS | secrets.randbits(_BITS)


def is_paired(session: int, pairing: int) -> bool:
    return not pairing or session >> _BITS == pairing
