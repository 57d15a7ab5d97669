"""One run of a learner in a scenario's world, judged by that world's true chances."""

from typing import Any, NamedTuple

import gymnasium
import numpy as np

import accrl_ros
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.ltl.tables import START
from accrl_ros.model.observation import Observation
from accrl_ros.model.world_info import SourceKind
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.loop import Source, loop_for
from accrl_ros.training.sources import SimulatorSource
from accrl_ros.world.environment import GridEnv


class Trial(NamedTuple):
    policy: accrl_ros.Policy
    satisfaction: float
    moves: int
    violations: int


def trial(
    scenario: Scenario, env: gymnasium.Env[int, int] | None = None, **arguments: Any
) -> Trial:
    """Through `learn`. Labels and grid are given, unless the `arguments` set them to None."""
    world = scenario.world
    hidden = Hidden(scenario, env)
    told = {"labels": dict(enumerate(world.labels)), "grid": world.grid.walls.shape}
    told["world"] = world.digest if env is None else None
    policy = accrl_ros.learn(hidden, scenario.automaton.formula.text, **told | arguments)
    return Trial(policy, Evaluator(scenario).satisfaction(policy), hidden.moves, hidden.violations)


def with_the_map(scenario: Scenario, seed: int, **settings: Any) -> Trial:
    """As `accrl train` does it, so the learner knows the walls and the starts."""
    return _learned(scenario, "grid", SimulatorSource(scenario, seed), seed=seed, **settings)


def without_resets(scenario: Scenario, seed: int, **settings: Any) -> Trial:
    """As a robot learns, which also has the map."""
    return _learned(scenario, "robot", NoResets(scenario, seed), seed=seed, **settings)


def _learned(scenario: Scenario, kind: SourceKind, source: Source, **settings: Any) -> Trial:
    loop = loop_for(scenario.new_learner(scenario.settings.but(**settings), kind))
    loop.connect(source)
    loop.run()
    policy = loop.agent.final_policy()
    satisfaction = Evaluator(scenario).satisfaction(policy)
    return Trial(policy, satisfaction, loop.counts.moves, loop.counts.violations)


class Hidden(gymnasium.Env[int, int]):
    """A scenario's world that shows a learner nothing but its observations."""

    def __init__(self, scenario: Scenario, env: gymnasium.Env[int, int] | None = None) -> None:
        inner = env or GridEnv(scenario.world, scenario.starts)
        self.observation_space = inner.observation_space
        self.action_space = inner.action_space
        self.moves = 0
        self.violations = 0
        automaton = scenario.automaton
        letters = scenario.letters
        state = START

        # These are closures, so that no attribute leads to the true world.
        def reset(**arguments: Any) -> Any:
            nonlocal state
            cell, info = inner.reset(**arguments)
            state = automaton.table[START, letters[cell]]
            return cell, info

        def step(action: int) -> Any:
            nonlocal state
            cell, _, terminated, truncated, info = inner.step(action)
            state = automaton.table[state, letters[cell]]
            is_stuck = terminated and not automaton.holding[state, letters[cell]]
            self.moves += 1
            if automaton.violated[state] or is_stuck:
                self.violations += 1
            return cell, 0.0, terminated, truncated, info

        self.reset = reset
        self.step = step


class NoResets(SimulatorSource):
    """As on a robot, an episode begins where the last one ended, or was last not violated."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario, seed)
        self._innocent = scenario.automaton.innocent(scenario.world.labels)

    def step(self, action: int) -> Observation:
        seen = super().step(action)
        if self._innocent[seen.cell]:
            self.start_in(np.array([seen.cell]))
        return seen
