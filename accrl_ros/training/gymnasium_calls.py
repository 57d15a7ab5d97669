"""Calling a user's Gymnasium environment, with words for what is wrong with it."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium
import numpy as np

from accrl_ros.util.arrays import Bools
from accrl_ros.util.errors import InputError

USE_THE_WRAPPER = "For any spaces, accrl_ros.MissionWrapper gives the mission to another learner"

_OLD_CALL = re.compile(
    r"unexpected keyword argument '(seed|options)'|to unpack \(expected 5, got 4"
)
_RIGHT_FORM = (
    "It needs Gymnasium's: `reset(*, seed=None, options=None)` returns (observation, info), and "
    "`step(action)` returns (observation, reward, terminated, truncated, info). The package "
    "shimmy wraps an environment of the old Gym"
)


def require_an_environment(env: Any) -> None:
    if not (hasattr(env, "observation_space") and hasattr(env, "action_space")):
        raise InputError(
            "`env` must be an environment with an observation_space and an action_space, as from "
            f"gymnasium.make('FrozenLake-v1'); not {env!r:.80}"
        )
    if isinstance(env, gymnasium.vector.VectorEnv):
        raise InputError("`env` must be a single environment, and not a vector of them")
    if type(env.action_space).__module__.startswith("gym."):
        raise InputError(f"the environment has the old Gym interface. {_RIGHT_FORM}")


def answer_of(method: str, length: int, call: Callable[[], Any]) -> tuple[Any, ...]:
    """Return what the `call` of this method gives, which must be so many values."""
    try:
        answer = call()
    except (TypeError, ValueError) as error:
        if not _OLD_CALL.search(str(error)):
            raise
        raise InputError(
            f"the environment has the old Gym interface ({error}). {_RIGHT_FORM}"
        ) from None
    if (
        isinstance(answer, tuple | list)
        and len(answer) == length
        and isinstance(answer[-1], Mapping)
    ):
        return tuple(answer)
    raise InputError(
        f"the environment's {method} returned {answer!r:.80}, as in the old Gym interface or in "
        f"none. {_RIGHT_FORM}"
    )


def offered_in(info: Mapping[str, Any], actions: int, terminated: bool, observation: Any) -> Bools:
    """Return [action], by the action mask if there is one."""
    if "action_mask" not in info:
        return np.ones(actions, bool)
    offered = np.asarray(info["action_mask"], bool)
    if offered.shape != (actions,):
        raise InputError(f"info['action_mask'] must have {actions} entries")
    if offered.any():
        return offered
    if not terminated:
        raise InputError(f"info['action_mask'] offers no action in cell {observation}")
    return ~offered
