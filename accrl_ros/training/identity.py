"""Telling whether a model was made in this very environment, and so is evidence about it."""

import hashlib
import secrets
import sys
import weakref
from contextlib import suppress
from typing import Any

import numpy as np

from accrl_ros.model.world_info import Identity
from accrl_ros.world.environment import GridEnv

_NAMED: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()


def identity_of(env: Any, name: str | None) -> Identity:
    """Go by the user's `name` for it, else by how it was made, and else by the object itself."""
    if name is not None:
        return Identity(str(name), str(name))
    if type(env) is GridEnv:
        return Identity(env.world.motion_digest, env.world.digest)
    name = _digest_of_spec(env) or _name_of_object(env)
    return Identity(name, name)


def _digest_of_spec(env: Any) -> str | None:
    """For one from `gymnasium.make`. A wrapper of the user's own might change anything."""
    spec = getattr(env, "spec", None)
    if spec is None or spec.additional_wrappers:
        return None
    chances = getattr(env.unwrapped, "P", None)  # FrozenLake may draw its map at random.
    with np.printoptions(threshold=sys.maxsize):
        text = repr((spec.id, spec.kwargs, chances))
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _name_of_object(env: Any) -> str:
    for name, known in _NAMED.items():
        if known is env:
            return name
    name = secrets.token_hex(12)
    with suppress(TypeError):  # Some objects allow no weak reference.
        _NAMED[name] = env
    return name
