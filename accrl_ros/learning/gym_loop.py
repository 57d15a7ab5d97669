"""Learning in any Gymnasium environment."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium
import numpy as np

from accrl_ros.arrays import Bools
from accrl_ros.errors import InputError
from accrl_ros.learning.paper.learner import Learner
from accrl_ros.learning.policy import Policy
from accrl_ros.learning.settings import Settings
from accrl_ros.mission.automaton import START, Automaton
from accrl_ros.mission.formula import Formula

_MOST_FALSE_STARTS = 10_000


def learn(
    env: gymnasium.Env[Any, Any],
    mission: str,
    *,
    moves: int | None = None,
    seed: int = 0,
    learner: str | None = None,
    explore: str | None = None,
    labels: Mapping[int, Iterable[str]] | None = None,
    grid: tuple[int, int] | None = None,
    horizon: int | None = None,
) -> Policy:
    """Learn the policy most likely to satisfy an LTL `mission`.

    Only `env.reset` and `env.step` are called, and the environment's rewards are ignored.
    `terminated` means that the last cell repeats for ever; `truncated` only ends the episode.
    `info["action_mask"]` is honoured where it is given.

    Args:
        env: has discrete observations, which are called cells, and discrete actions.
        mission: an LTL formula over the labels' names.
        moves: how often `env.step` is called; by default 1,000 times for each cell.
        seed: for the learner, and for the first `env.reset`.
        learner: "paper".
        explore: "biased1" (the default), "biased2", "biased3" or "epsilon".
        labels: each cell's names. Without it they are discovered from `info["labels"]`.
        grid: rows and columns, if the observations are the cells of a grid. It says nothing of
            what the actions do, and the paper's learner does not use it.
        horizon: the most moves in an episode.

    Raises:
        InputError: the arguments or the environment cannot be used.
    """
    settings = Settings().but(
        moves=moves, seed=seed, learner=learner, explore=explore, horizon=horizon
    )
    view = _View(env, labels, grid)
    if view.labels is None:
        automaton = Automaton(Formula(mission), None)
    else:
        automaton = Automaton(Formula(mission, frozenset().union(*view.labels)), view.labels)
    if automaton.violated[START]:
        raise InputError(f"no path can satisfy the mission {automaton.formula.text}")

    student = Learner(automaton, view.cells, view.actions, settings)
    student.compile()
    action, false_starts = None, 0
    while student.budget_spent < 1:
        if action is None:
            observation, info = env.reset(seed=None if student.episodes else settings.seed)
            action = student.begin(*view.read(observation, info))
            false_starts = false_starts + 1 if action is None else 0
            if false_starts == _MOST_FALSE_STARTS:
                raise InputError("every episode begins in a cell that violates the mission")
        else:
            observation, _, terminated, truncated, info = env.step(action + view.first_action)
            sight = view.read(observation, info, bool(terminated))
            action = student.advance(*sight, bool(terminated), bool(truncated))

    if labels is None and (unseen := set(automaton.formula.atoms) - view.names_seen):
        warnings.warn(
            f"no cell's info['labels'] ever held {', '.join(sorted(unseen))}; "
            f"the mission was read as {automaton.formula.text}",
            stacklevel=2,
        )
    policy = student.policy()
    policy.first_cell, policy.first_action = view.first_cell, view.first_action
    return policy


class _View:
    """Reads an environment's observations as cells from 0, with labels and offered actions."""

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        labels: Mapping[int, Iterable[str]] | None,
        grid: tuple[int, int] | None,
    ) -> None:
        self.first_cell, self.cells = _discrete(env.observation_space, "observations")
        self.first_action, self.actions = _discrete(env.action_space, "actions")
        if grid is not None and (len(grid) != 2 or grid[0] * grid[1] != self.cells):
            raise InputError(f"a grid of {grid} does not hold the environment's {self.cells} cells")
        self.names_seen: set[str] = set()
        self._all_actions = np.ones(self.actions, bool)
        self.labels: list[frozenset[str]] | None = None
        if labels is not None:
            self.labels = [frozenset()] * self.cells
            for observation, names in labels.items():
                self.labels[self._cell(observation)] = _names(names)

    def read(
        self, observation: int, info: dict[str, Any], terminated: bool = False
    ) -> tuple[int, frozenset[str], Bools]:
        cell = self._cell(observation)
        if self.labels is None:
            names = _names(info.get("labels", ()))
            self.names_seen |= names
        else:
            names = self.labels[cell]
        offered = np.asarray(info.get("action_mask", self._all_actions), bool)
        if offered.shape != (self.actions,):
            raise InputError(f"info['action_mask'] must have {self.actions} entries")
        if not offered.any():
            if not terminated:
                raise InputError(f"info['action_mask'] offers no action in cell {observation}")
            offered = self._all_actions
        return cell, names, offered

    def _cell(self, observation: int) -> int:
        cell = int(observation) - self.first_cell
        if not 0 <= cell < self.cells:
            raise InputError(f"cell {observation} is outside the environment's observation space")
        return cell


def _discrete(space: gymnasium.Space[Any], what: str) -> tuple[int, int]:
    if not isinstance(space, gymnasium.spaces.Discrete):
        raise InputError(f"the environment's {what} must be Discrete, not {space}")
    return int(space.start), int(space.n)


def _names(names: Iterable[str]) -> frozenset[str]:
    return frozenset([names] if isinstance(names, str) else names)
