"""The launch files' arguments, and the nodes that they make. The commands start the same nodes."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from accrl_ros.agents.settings import OFFLINE_OVERRIDES, OVERRIDES
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.isolation import new_pairing
from accrl_ros.ros.parameters import parameters_of
from accrl_ros.util.errors import InputError
from accrl_ros.util.settings import Declared, Setting, setting

Nodes = dict[str, dict[str, Any]]
"""Each node's name, with its parameters."""


class _OfAnyLaunch(Declared):
    namespace: str = setting("", "Of the nodes and topics.")


class _OfALocalLaunch(_OfAnyLaunch):
    network: bool = setting(False, "Let other computers hear it, as the shell's settings allow.")


class _OfARobot(_OfAnyLaunch):
    use_sim_time: bool = setting(False, "Follow /clock.")
    rviz: bool = setting(False, "Show the grid, the policy and the path in RViz.")


class _OfAReplay(_OfALocalLaunch):
    bag: str = setting("", "The folder or file to play.")
    pose_topic: str = setting("", "Judge these poses, and learn nothing.")
    rate: float = setting(1.0, "A multiple of real time.")
    loop: bool = setting(False, "Play until Ctrl-C.")
    player: Literal["rosbag2", "accrl"] = setting("", "rosbag2, if it is installed, or accrl.")


def picked(node: str, *names: str) -> dict[str, Setting]:
    return {name: parameters_of(node)[name] for name in names}


ARGUMENTS = {
    "sim": picked("learner", "scenario", "out", "record", "bag")
    | picked("simulator", "rate")
    | OVERRIDES
    | _OfALocalLaunch.declarations(),
    "robot": picked("performer", "scenario", "out", "record", "bag", "policy", "runs", "simulate")
    | picked("learner", "serve")
    | picked("example_base", "ideal")
    | RobotSettings.declarations()
    | OVERRIDES
    | _OfARobot.declarations(),
    "replay": picked("observer", "scenario", "map_frame")
    | picked("listener", "out", "robot")
    | OFFLINE_OVERRIDES
    | _OfAReplay.declarations(),
}


def sim_nodes(given: Mapping[str, Any]) -> Nodes:
    fixed = {"pairing": new_pairing(), "subscribers": 2}
    return _shared_out({**given, **fixed}, ("simulator", "learner", "monitor"))


def robot_nodes(given: Mapping[str, Any]) -> Nodes:
    fixed: dict[str, Any] = {"pairing": new_pairing(), "subscribers": 2, "robot": True}
    if given.get("serve") and given.get("policy"):
        raise InputError("serve plans for each goal, which takes a learner and not a policy")
    if given.get("serve") and given.get("moves") == 0:
        fixed["learn"] = False
    agent = "performer" if given.get("policy") else "learner"
    if not given.get("simulate"):
        return _shared_out({**given, **fixed}, ("robot", agent, "monitor"))
    base = {
        name: given[name] for name in ("scenario", "holonomic", "stamped", "ideal") if name in given
    }
    if given.get("ideal"):
        fixed["scan_topic"] = ""
    ours = _shared_out({**given, **fixed, "use_sim_time": True}, ("robot", agent, "monitor"))
    return {"example_base": base, **ours}


def replay_nodes(given: Mapping[str, Any]) -> Nodes:
    other = "observer" if given.get("pose_topic") else "listener"
    return _shared_out({**given, "replay": True}, ("monitor", other))


def _shared_out(given: Mapping[str, Any], nodes: Iterable[str]) -> Nodes:
    """A value goes to each node that has a parameter of its name."""
    taken = {node: {*parameters_of(node), "use_sim_time"} & given.keys() for node in nodes}
    return {node: {name: given[name] for name in names} for node, names in taken.items()}
