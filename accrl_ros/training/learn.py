"""Learning in any Gymnasium environment."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium
import numpy as np

from accrl_ros.agents.interface import Counts, Learner, WorldInfo
from accrl_ros.agents.planning import model_file
from accrl_ros.agents.planning.learner import PlanningLearner
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.registry import new_learner
from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.tables import START
from accrl_ros.util.arrays import Bools
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import require_writable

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
    target: float | None = None,
    model: str | os.PathLike[str] | None = None,
    save_model: str | os.PathLike[str] | None = None,
    **others: Any,
) -> Policy:
    """Learn the policy most likely to satisfy an LTL `mission`.

    Only `env.reset` and `env.step` are called, and the environment's rewards are ignored.
    `terminated` means that the last cell repeats for ever; `truncated` only ends the episode.
    `info["action_mask"]` is honoured where it is given.

    Args:
        env: has discrete observations, which are called cells, and discrete actions.
        mission: an LTL formula over the labels' names.
        moves: the most calls of `env.step`. By default the planning learner makes 50 for each
            cell, but 5,000 to 20,000, and the paper's 1,000 for each cell. 0 needs a `model`.
        seed: for the learner, and for the first `env.reset`.
        learner: "planning"; "paper", the default if one of its settings is given; "model-based".
        explore: for the paper's learner: "biased1" (the default), "biased2", "biased3",
            "line-search", "epsilon", "boltzmann" or "ucb1".
        labels: each cell's names. Without it they are discovered from `info["labels"]`.
        grid: rows and columns, if the observations are the cells of a grid. It says nothing of
            what the actions do, and lets the planning learner share experience between cells.
        horizon: the most moves in an episode; by default 500, and more on a large map.
        target: stop once the policy's `lower_bound` reaches this.
        model: a file of earlier experience in this environment, to start from.
        save_model: a file to write all experience to, also if learning is interrupted.
        others: any other key of a scenario's `learning`, such as `episodes` or `translation`.

    Raises:
        InputError: the arguments or the environment cannot be used.
    """
    settings = Settings().but(
        moves=moves,
        seed=seed,
        learner=learner,
        explore=explore,
        horizon=horizon,
        target=target,
        model=None if model is None else os.fspath(model),
        **others,
    )
    view = _View(env, labels, grid)
    if view.labels is None:
        automaton = Automaton(Formula(mission), None)
    else:
        automaton = Automaton(Formula(mission, frozenset().union(*view.labels)), view.labels)
    if automaton.violated[START]:
        raise InputError(f"no path can satisfy the mission {automaton.formula.text}")

    world_info = WorldInfo(view.cells, view.actions, view.grid, labels=view.labels)
    student = new_learner(automaton, world_info, settings)
    if save_model is not None:
        if not isinstance(student, PlanningLearner):
            raise InputError("'save_model' needs the planning learner")
        require_writable(save_model)
    student.compile()
    try:
        while renamed := _drive(student, env, view, mission):
            student = _with_mission(student, renamed, world_info)
    finally:
        if isinstance(student, PlanningLearner):
            view.names_seen.update(*student.experience.labels.values())
            if save_model is not None:
                model_file.save_model(student.experience, save_model)

    if labels is None and (unseen := set(student.automaton.formula.atoms) - view.names_seen):
        warnings.warn(
            f"no cell's info['labels'] ever held {', '.join(sorted(unseen))}; "
            f"the mission was read as {student.automaton.formula.text}",
            stacklevel=2,
        )
    policy = student.final_policy()
    policy.first_cell, policy.first_action = view.first_cell, view.first_action
    return policy


def _drive(
    student: Learner, env: gymnasium.Env[Any, Any], view: "_View", mission: str
) -> Formula | None:
    """Learn to the end, or until a label such as `Goal` shows how the mission was meant."""
    action, false_starts, names = None, 0, 0
    while True:
        if len(view.names_seen) > names:
            names, formula = len(view.names_seen), Formula(mission, seen=view.names_seen)
            if formula.atoms != student.automaton.formula.atoms:
                return formula
        if student.budget_spent >= 1:
            return None
        if action is None:
            observation, info = env.reset(seed=None if student.episodes else student.settings.seed)
            action = student.begin(*view.read(observation, info))
            false_starts = false_starts + 1 if action is None else 0
            if false_starts == _MOST_FALSE_STARTS:
                raise InputError("every episode begins in a cell that violates the mission")
        else:
            observation, _, terminated, truncated, info = env.step(action + view.first_action)
            sight = view.read(observation, info, bool(terminated))
            action = student.advance(*sight, bool(terminated), bool(truncated))


def _with_mission(student: Learner, formula: Formula, world_info: WorldInfo) -> Learner:
    """A model serves any mission. Values do not, so the paper's learner keeps only its counts."""
    automaton = Automaton(formula, None)
    student.abandon_episode()
    if isinstance(student, PlanningLearner):
        student.change_mission(automaton, None)
        return student
    fresh = new_learner(automaton, world_info, student.settings)
    fresh.restore(fresh.learned(), Counts(student.moves, student.episodes, student.violations))
    fresh.compile()
    return fresh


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
        if grid is not None and (len(grid) != 2 or min(grid) < 1 or math.prod(grid) != self.cells):
            raise InputError(f"a grid of {grid} does not hold the environment's {self.cells} cells")
        self.grid = None if grid is None else (int(grid[0]), int(grid[1]))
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
