"""The sources that make moves on demand: a scenario's simulator, and any Gymnasium environment."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium
import numpy as np

from accrl_ros.agents.interface import Agent, Batch, Learner, Observation
from accrl_ros.gridworld.environment import GridEnv
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.loop import Source, TrainingLoop, loop_for
from accrl_ros.util.arrays import Ints
from accrl_ros.util.errors import InputError


class EnvSource(Source):
    """Reads an environment's observations as cells from 0, with labels and offered actions.

    Without `labels` they come from its `info`, as the `signals` always do. `names_seen` gathers
    those, and `flips` counts by name and cell how often one that is no signal came or went.
    """

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        seed: int,
        labels: Mapping[int, Iterable[str]] | None = None,
        signals: Iterable[str] = (),
    ) -> None:
        self._env, self._signals = env, frozenset(signals)
        self._seed: int | None = seed
        self.first_cell, self.cells = _discrete(env.observation_space, "observations")
        self.first_action, self.actions = _discrete(env.action_space, "actions")
        self.names_seen: set[str] = set()
        self.flips, self._latest = Counter[tuple[str, int]](), dict[int, frozenset[str]]()
        self._all_actions = np.ones(self.actions, bool)
        self.labels: list[frozenset[str]] | None = None
        if labels is not None:
            self.labels = [frozenset()] * self.cells
            for observation, names in labels.items():
                self.labels[self._cell(observation)] = _names(names)
            for name in sorted(self._signals & frozenset[str]().union(*self.labels)):
                raise InputError(f"'{name}' is a signal, and so cannot be among a cell's `labels`")

    def reset(self) -> Observation:
        seed, self._seed = self._seed, None
        return self._read(*self._env.reset(seed=seed), False, False)

    def step(self, action: int) -> Observation:
        observation, _, terminated, truncated, info = self._env.step(action + self.first_action)
        return self._read(observation, info, bool(terminated), bool(truncated))

    def _read(
        self, observation: int, info: dict[str, Any], terminated: bool, truncated: bool
    ) -> Observation:
        cell = self._cell(observation)
        if self.labels is None:
            names = _names(info.get("labels", ()))
            self.names_seen |= names
            if (before := self._latest.setdefault(cell, names)) != names:
                self._latest[cell] = names
                self.flips.update((name, cell) for name in (before ^ names) - self._signals)
        else:
            names = self.labels[cell]
            if self._signals:
                names |= self._signals & _names(info.get("labels", ()))
                self.names_seen |= names & self._signals
        offered = np.asarray(info.get("action_mask", self._all_actions), bool)
        if offered.shape != (self.actions,):
            raise InputError(f"info['action_mask'] must have {self.actions} entries")
        if not offered.any():
            if not terminated:
                raise InputError(f"info['action_mask'] offers no action in cell {observation}")
            offered = self._all_actions
        return Observation(cell, names, offered, terminated, truncated)

    def _cell(self, observation: int) -> int:
        cell = int(observation) - self.first_cell
        if not 0 <= cell < self.cells:
            raise InputError(f"cell {observation} is outside the environment's observation space")
        return cell


class SimulatorSource(Source):
    """A scenario's own world, in which an agent may make its moves in batches."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._env, self._batch_seed = GridEnv(scenario.world, scenario.starts), seed
        self._seed: int | None = seed
        self._seen: dict[tuple[int, frozenset[str]], Observation] = {}
        self._env.reset()
        self._env.move(0)  # compiles

    def reset(self) -> Observation:
        seed, self._seed = self._seed, None
        return self._observe(self._env.reset(seed=seed)[0])._replace(terminal=False)

    def step(self, action: int) -> Observation:
        cell = self._env.move(action)
        return self._seen.get((cell, self._env.labels)) or self._observe(cell)

    def start_in(self, starts: Ints) -> None:
        self._env.simulation = self._env.simulation._replace(starts=starts)

    def batch_for(self, agent: Agent) -> Batch | None:
        return agent.batch_in(self._env.simulation, self._batch_seed)

    def _observe(self, cell: int) -> Observation:
        world = self._env.simulation
        seen = Observation(cell, self._env.labels, world.offered[cell], bool(world.absorbing[cell]))
        return self._seen.setdefault((cell, self._env.labels), seen)


def simulated(scenario: Scenario, learner: Learner) -> TrainingLoop[Learner]:
    """A loop that is ready to run in the scenario's world."""
    loop = loop_for(learner)
    loop.connect(SimulatorSource(scenario, learner.settings.seed))
    return loop


def _discrete(space: gymnasium.Space[Any], what: str) -> tuple[int, int]:
    if not isinstance(space, gymnasium.spaces.Discrete):
        raise InputError(f"the environment's {what} must be Discrete, not {space}")
    return int(space.start), int(space.n)


def _names(names: Iterable[str]) -> frozenset[str]:
    return frozenset([names] if isinstance(names, str) else names)
