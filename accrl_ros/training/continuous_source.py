"""A Gymnasium environment with continuous observations, as a source of moves."""

import itertools
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from accrl_ros.agents.mesh_policy import MOST_AXES, state_of
from accrl_ros.model.continuous.transitions import NO_ACTION, Step, Transitions
from accrl_ros.model.observation import Observation
from accrl_ros.training.gymnasium_calls import USE_THE_WRAPPER, answer_of, offered_in
from accrl_ros.training.loop import Source
from accrl_ros.training.step_labels import StepLabels
from accrl_ros.util.arrays import Floats
from accrl_ros.util.errors import InputError

_LEVELS = {1: 5, 2: 3}  # of each axis of a Box of actions, by their number
_MOST_ACTIONS = 64


def is_continuous(space: gymnasium.Space[Any]) -> bool:
    return isinstance(space, spaces.Box) and space.low.dtype.kind == "f"


class ContinuousSource(Source):
    """It adds each step to its `transitions`.

    Attributes:
        actions: as the environment takes each.
    """

    def __init__(self, env: gymnasium.Env[Any, Any], seed: int, labels: StepLabels) -> None:
        self._env = env
        self._seed: int | None = seed
        self._labels = labels
        assert isinstance(env.observation_space, spaces.Box)
        self._space = env.observation_space
        axes = self._space.low.size
        if not 0 < axes <= MOST_AXES:
            raise InputError(
                f"the observations have {axes:,} dimensions, and `learn` takes 1 to {MOST_AXES}. "
                f"{USE_THE_WRAPPER}"
            )
        self.actions = _actions_in(env.action_space)
        self.transitions = Transitions(axes, self.actions.reshape(len(self.actions), -1))

    def reset(self) -> Observation:
        seed = self._seed
        self._seed = None
        observation, info = answer_of("reset", 2, lambda: self._env.reset(seed=seed))
        return self._read(NO_ACTION, observation, info, False, False)

    def step(self, action: int) -> Observation:
        own = self.actions[action].copy() if self.actions.ndim > 1 else self.actions[action].item()
        observation, _, terminated, truncated, info = answer_of(
            "step", 5, lambda: self._env.step(own)
        )
        return self._read(action, observation, info, bool(terminated), bool(truncated))

    def relabel(self) -> None:
        """Give the steps of a saved model the labels that a function now has for their states."""
        for episode in self.transitions.episodes:
            for number, step in enumerate(episode):
                observation = np.array(step.state, self._space.dtype).reshape(self._space.shape)
                episode[number] = step._replace(labels=self._labels.of(observation, {}))

    def _read(
        self,
        action: int,
        observation: Any,
        info: Mapping[str, Any],
        terminated: bool,
        truncated: bool,
    ) -> Observation:
        state = tuple(state_of(observation, self.transitions.axes).tolist())
        labels = self._labels.of(observation, info)
        self.transitions.add(Step(state, action, labels, terminated))
        offered = offered_in(info, len(self.actions), terminated, observation)
        return Observation(0, labels, offered, terminated, truncated, state=state)


def _actions_in(space: gymnasium.Space[Any]) -> Floats:
    """Of a Box they are evenly spaced, from one bound to the other."""
    if isinstance(space, spaces.Discrete) and space.n <= _MOST_ACTIONS:
        return np.arange(space.start, space.start + space.n)
    if is_continuous(space):
        assert isinstance(space, spaces.Box)
        if space.low.size in _LEVELS and space.is_bounded():
            levels = np.linspace(space.low.ravel(), space.high.ravel(), _LEVELS[space.low.size])
            actions = np.array(list(itertools.product(*levels.T)), space.dtype)
            return actions.reshape(-1, *space.shape)
    raise InputError(
        f"the actions must be Discrete, with up to {_MOST_ACTIONS}, or a bounded Box of one or two "
        f"floats; not {space}. {USE_THE_WRAPPER}"
    )
