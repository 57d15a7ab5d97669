"""The message types that accrl reads and writes, so that a bag need not define them."""

import functools
import json
import re
from typing import Any, Literal, NamedTuple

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

OBSERVATION = "accrl/msg/Observation"
ACTION = "accrl/msg/Action"
AGENT_STATE = "accrl/msg/AgentState"
LASER_VIEW = "accrl/msg/LaserView"
STEP_TAKEN = "accrl/msg/StepTaken"
STRING = "std_msgs/msg/String"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
ODOMETRY = "nav_msgs/msg/Odometry"
ESTIMATE = "geometry_msgs/msg/PoseWithCovarianceStamped"
POSES = (ODOMETRY, ESTIMATE, "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/TransformStamped")
VELOCITIES = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")

NOTE_TOPIC = "accrl_run"
_VERSION = 2
_IDL_HEADING = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)

# As in msg/, which an install without ROS does not have. A test keeps the two alike.
_ACTIONS = "LEFT RIGHT UP DOWN IDLE UP_LEFT UP_RIGHT DOWN_LEFT DOWN_RIGHT"
_VERDICTS = "violated satisfied holding pending unknown"
_FIRST_OBSERVATION = (
    "uint64 session; uint64 id; uint64 action_id; uint32 episode; uint32 step; uint8 action; "
    "uint32 cell; string[] labels; uint8[] offered; bool terminal"
)
DEFINITIONS = {
    OBSERVATION: f"{_FIRST_OBSERVATION}; bool blocked; uint64 goal",
    ACTION: "".join(f"uint8 {name}={n}; " for n, name in enumerate(_ACTIONS.split()))
    + "uint8 RESET=255; uint64 session; uint64 observation_id; uint64 id; uint8 action",
    AGENT_STATE: "uint8 LEARNING=0; uint8 CARRYING_OUT=1; uint8 SERVING=2; uint8 phase; "
    "uint64 goal; string formula; string[] past",
    LASER_VIEW: "uint64 session; builtin_interfaces/Time stamp; uint32 cell; uint32[] seen; "
    "uint32[] blocked; uint32[] unsure",
    STEP_TAKEN: "uint64 session; uint8 previous_action; uint8 action; float32 seconds; "
    "uint32 cell; uint32 target; float32 expected_seconds",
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
    if isinstance(content, dict) and content.get("version", _VERSION) not in (1, _VERSION):
        raise InputError(f"it has bag format {content['version']}; upgrade accrl")
    return validate(Note, content, f"its note on {NOTE_TOPIC} is damaged: ")


@functools.cache
def typestore() -> Typestore:
    """The types of others that we read are the same in every release of ROS 2."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for name, fields in DEFINITIONS.items():
        store.register(get_types_from_msg(fields.replace("; ", "\n") + "\n", name))
    return store


def kind_in_ros2(kind: str) -> str:
    package, _, name = kind.partition("/")
    if package == "tf" and name.endswith("tfMessage"):  # from before tf2, with the same fields
        return TRANSFORMS
    return kind if "/" in name else f"{package}/msg/{name}"


class Codec(NamedTuple):
    """Each method gives None if the bytes are no such message."""

    kind: str
    store: Typestore
    is_ros1: bool

    def decode(self, raw: bytes) -> Any:
        read = self.store.deserialize_ros1 if self.is_ros1 else self.store.deserialize_cdr
        try:
            return read(raw, self.kind)
        except Exception:  # generated code fails in many ways on bytes that do not fit
            return None

    def as_cdr(self, raw: bytes) -> bytes | None:
        """From ROS 1. The type must be one that ROS 2 has with the same fields."""
        try:
            return bytes(typestore().ros1_to_cdr(raw, self.kind))
        except Exception:
            return None


@functools.cache
def codec_for(kind: str, definition: str, is_ros1: bool) -> Codec:
    """The `definition` is a bag's: in .msg or in IDL, with all that it uses."""
    if kind in typestore().types and not is_ros1:
        return Codec(kind, typestore(), is_ros1)
    if not definition:
        raise InputError(f"it does not define the type {kind}; record in MCAP, which does")
    store = get_typestore(Stores.EMPTY)
    parts = _IDL_HEADING.split(definition)
    try:
        for part in parts[1:]:
            store.register(get_types_from_idl(part))
        if len(parts) == 1:
            store.register(get_types_from_msg(definition, kind))
    except TypesysError:
        raise InputError(f"its definition of the type {kind} cannot be read") from None
    return Codec(kind, store, is_ros1)


def encode(kind: str, **fields: Any) -> bytes:
    store = typestore()
    return bytes(store.serialize_cdr(store.types[kind](**fields), kind))


def is_outdated(kind: str, raw: bytes) -> bool:
    """Say whether this is an observation of bag format 1, which lacks the last fields."""
    return kind == OBSERVATION and codec_for(kind, "", False).decode(raw) is None


def brought_up_to_date(raw: bytes) -> bytes:
    """Return such an observation in today's form. Any other bytes stay as they are."""
    definition = _FIRST_OBSERVATION.replace("; ", "\n") + "\n"
    old = codec_for("accrl/msg/FirstObservation", definition, False).decode(raw)
    return raw if old is None else encode(OBSERVATION, **vars(old), blocked=False, goal=0)
