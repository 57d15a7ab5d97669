"""The paper's learner in a simulated world at full speed, with the whole loop compiled."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from accrl_ros.agents.q_learning.arrays import EPISODE_OVER, Arrays
from accrl_ros.agents.q_learning.learner import QLearner
from accrl_ros.agents.q_learning.model import NONE
from accrl_ros.agents.q_learning.step import CALM_EPISODES, step
from accrl_ros.gridworld.sampling import SamplingTable, build_sampling_table, sample_cell
from accrl_ros.scenario.loading import Scenario
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import subroutine

_UNLIMITED = 2**62
# `step` gets the types that the node gives it, so that it is compiled once.
_signed, _plain = cast(tuple[Callable[[Any], Any], ...], (np.int64, np.bool_))
_DRAWS_AT_ONCE = 2**13


class _Stage(NamedTuple):
    """The world as arrays. `letters` is NONE where the learner has yet to meet the letter."""

    sampling: SamplingTable
    absorbing: Bools
    offered: Bools
    letters: Ints
    starts: Ints


class Trainer:
    """Plays a scenario for a learner, with the same random draws as its `GridEnv` would make.

    `seconds` is the time spent on learning, which leaves out compilation.
    """

    moves_between_looks = 500_000

    def __init__(self, scenario: Scenario, learner: QLearner) -> None:
        self.seconds = 0.0
        self._learner = learner
        self._labels = scenario.world.labels
        dynamics = scenario.world.dynamics
        self._stage = _Stage(
            build_sampling_table(dynamics),
            dynamics.absorbing,
            dynamics.offered,
            learner.automaton.columns(self._labels, infeasible=NONE),
            scenario.starts.astype(np.uint32),
        )
        self._random = np.random.default_rng(learner.settings.seed)
        self._draws: Floats = np.zeros(0)
        _play(learner.arrays, self._stage, self._draws, 0, 0)  # compiles

    def run(self, until_moves: int = _UNLIMITED, until_episodes: int = _UNLIMITED) -> None:
        """Learn until that many moves are made or episodes finished, or the budget is spent."""
        started = time.perf_counter()
        learner = self._learner
        moves = min(until_moves, learner.settings.moves or _UNLIMITED)
        episodes = min(until_episodes, learner.settings.episodes or _UNLIMITED)
        while learner.moves < moves and learner.budget_spent < 1:
            if learner.episodes - learner.in_episode >= episodes:
                break
            if not len(self._draws):
                self._draws = self._random.random(_DRAWS_AT_ONCE)
            learner.make_room()
            used, strange = _play(learner.arrays, self._stage, self._draws, moves, episodes)
            self._draws = self._draws[used:]
            if strange != NONE:
                learner.see(strange, self._labels[strange], self._stage.offered[strange])
        self.seconds += time.perf_counter() - started


@subroutine
def _play(
    arrays: Arrays, stage: _Stage, draws: Floats, moves: int, episodes: int
) -> tuple[int, int]:
    """Play until a limit is reached, or until the learner needs larger arrays.

    Returns the number of draws used, and the cell whose letter the learner lacks, or NONE.
    """
    run, model = arrays.run[0], arrays.model
    for used, draw in enumerate(draws):
        is_start = run["action"] == EPISODE_OVER
        is_last = is_start and (run["episodes"] >= episodes or run["calm"] >= CALM_EPISODES)
        if is_last or run["moves"] >= moves or model.crowded[0]:
            return used, NONE
        if is_start:
            cell = stage.starts[int(draw * len(stage.starts))]
        else:
            cell = sample_cell(stage.sampling, run["cell"], run["action"], draw)
        if model.letter[cell] == NONE:
            if stage.letters[cell] == NONE:
                return used, cell
            model.letter[cell] = stage.letters[cell]
            for action, is_offered in enumerate(stage.offered[cell]):
                model.offered[cell, action] = is_offered
        step(arrays, _signed(cell), stage.absorbing[cell] and not is_start, _plain(False))
    return len(draws), NONE
