"""Observations and actions as serialized bytes, for the nodes' raw subscriptions.

rclpy converts a message field by field, which takes longer than sending it and learning from it
together. Both messages begin with plain numbers, which `struct` reads at once. The rest of an
observation seldom differs, so rclpy converts it once and the result is kept. On the wire these
are ordinary messages.
"""

import secrets
import struct
from collections.abc import Iterable
from functools import lru_cache

from accrl.msg import Action, AgentState, Observation
from rclpy.serialization import deserialize_message, serialize_message

from accrl_ros.training.protocol import ActionMsg, CellInfo, ObservationMsg, past_as_text

# Four bytes name the encoding and the byte order. A message in any other goes through rclpy.
_ENCODING: bytes = serialize_message(Action())[:4]
_OBSERVED = struct.Struct("=QQQIIB3x")
_CHOSEN = struct.Struct("=QQQB")
_CELL_AT = len(_ENCODING) + _OBSERVED.size
_CELLS_KEPT = 2**16


def write_observation(observed: ObservationMsg) -> bytes:
    return _ENCODING + _OBSERVED.pack(*observed[:-2]) + _write_rest(*observed[-2:])


def read_observation(raw: bytes) -> ObservationMsg:
    if raw[:2] != _ENCODING[:2]:
        raw = serialize_message(deserialize_message(raw, Observation))
    return ObservationMsg._make((*_OBSERVED.unpack_from(raw, 4), *_read_rest(raw[_CELL_AT:])))


def write_action(chosen: ActionMsg) -> bytes:
    return _ENCODING + _CHOSEN.pack(*chosen)


def read_action(raw: bytes) -> ActionMsg:
    if raw[:2] != _ENCODING[:2]:
        raw = serialize_message(deserialize_message(raw, Action))
    return ActionMsg._make(_CHOSEN.unpack_from(raw, 4))


@lru_cache(_CELLS_KEPT)
def _write_rest(at: CellInfo, goal: int) -> bytes:
    return bytes(serialize_message(Observation(**at._asdict(), goal=goal))[_CELL_AT:])


@lru_cache(_CELLS_KEPT)
def _read_rest(rest: bytes) -> tuple[CellInfo, int]:
    """`ros2 bag play` sends an old bag's messages as they are. The fields they lack read as 0."""
    whole = _ENCODING.ljust(_CELL_AT, b"\0") + rest + bytes(16)
    one = deserialize_message(whole, Observation)
    at = CellInfo(one.cell, tuple(one.labels), tuple(one.offered), one.terminal, one.blocked)
    return at, one.goal


def state_for_a_run(phase: int, formula: str, past: Iterable[Iterable[str]]) -> AgentState:
    """Its `goal` is new, so that the run's first observation can be told from any other."""
    goal = secrets.randbits(62) + 1
    return AgentState(phase=phase, goal=goal, formula=formula, past=past_as_text(past))
