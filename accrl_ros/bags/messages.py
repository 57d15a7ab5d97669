"""The message types that accrl reads and writes, so that a bag need not define them."""

import functools
import json
import re
from typing import Any, Literal

from pydantic import BaseModel
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)
from rosbags.typesys.store import Typestore

from accrl_ros.util.errors import InputError
from accrl_ros.util.validation import validate

OBSERVATION, ACTION = "accrl/msg/Observation", "accrl/msg/Action"
STRING, TRANSFORMS = "std_msgs/msg/String", "tf2_msgs/msg/TFMessage"
POSES = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "geometry_msgs/msg/PoseStamped",
)
VELOCITIES = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
GOAL_TOPICS = ("goal_pose", "goal", "goal_update", "initialpose")
"""These carry poses that the robot has not reached."""

NOTE_TOPIC = "accrl_run"
_VERSION = 1
_IDL_HEADING = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)

# As in msg/, which an install without ROS does not have. A test keeps the two alike.
_ACTIONS = "LEFT RIGHT UP DOWN IDLE UP_LEFT UP_RIGHT DOWN_LEFT DOWN_RIGHT"
_VERDICTS = "violated satisfied holding pending unknown"
DEFINITIONS = {
    OBSERVATION: "uint64 session; uint64 id; uint64 action_id; uint32 episode; uint32 step; "
    "uint8 action; uint32 cell; string[] labels; uint8[] offered; bool terminal",
    ACTION: "".join(f"uint8 {name}={n}; " for n, name in enumerate(_ACTIONS.split()))
    + "uint8 RESET=255; uint64 session; uint64 observation_id; uint64 id; uint8 action",
    "accrl/msg/Mission": "string formula",
    "accrl/msg/MissionStatus": "".join(f'string {v.upper()}="{v}"; ' for v in _VERDICTS.split())
    + "builtin_interfaces/Time stamp; uint64 session; uint64 observation_id; uint32 episode; "
    "int32 automaton_state; int32 distance; string verdict; uint32 laps; uint32 episodes; "
    "uint32 successes; float32 success_rate",
}


class Note(BaseModel):
    """What a bag of ours says of its run, as JSON on NOTE_TOPIC: first, and when learning ends.

    `world` is the digest of the simulated world, if that made the moves. `signals` are those that
    the observations tell of.
    """

    format: Literal["accrl-bag"] = "accrl-bag"
    version: int = _VERSION
    scenario: str
    source: Literal["grid", "simulator", "robot"]
    grid: tuple[int, int]
    world: str | None
    phase: Literal["learning", "learned", "performing"]
    signals: tuple[str, ...] = ()


def note_from(text: str) -> Note:
    try:
        content = json.loads(text)
    except ValueError:
        raise InputError(f"its note on {NOTE_TOPIC} is damaged") from None
    if isinstance(content, dict) and content.get("version", _VERSION) != _VERSION:
        raise InputError(f"it has bag format {content['version']}; upgrade accrl")
    return validate(Note, content, f"its note on {NOTE_TOPIC} is damaged: ")


@functools.cache
def typestore() -> Typestore:
    """The types of others that we read are the same in every release of ROS 2."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for name, fields in DEFINITIONS.items():
        store.register(get_types_from_msg(fields.replace("; ", "\n") + "\n", name))
    return store


@functools.cache
def typestore_for(kind: str, definition: str) -> Typestore:
    """For any other type, the `definition` is a bag's: in .msg or in IDL, with all that it uses."""
    if kind in typestore().types:
        return typestore()
    if not definition:
        raise InputError(f"it does not define the type {kind}; record in MCAP, which does")
    store, parts = get_typestore(Stores.EMPTY), _IDL_HEADING.split(definition)
    try:
        for part in parts[1:]:
            store.register(get_types_from_idl(part))
        if len(parts) == 1:
            store.register(get_types_from_msg(definition, kind))
    except TypesysError:
        raise InputError(f"its definition of the type {kind} cannot be read") from None
    return store


def encode(kind: str, **fields: Any) -> bytes:
    store = typestore()
    return bytes(store.serialize_cdr(store.types[kind](**fields), kind))


def decode(raw: bytes, kind: str, store: Typestore) -> Any:
    """None if the bytes are no such message."""
    try:
        return store.deserialize_cdr(raw, kind)
    except Exception:  # generated code fails in many ways on bytes that do not fit
        return None
