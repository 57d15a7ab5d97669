"""Many moves at once in a simulated world, with the loop compiled around the learner's step.

The step sees only the cells that are drawn. The draws are those that `GridEnv` would make, and an
episode ends as in `TrainingLoop`, so the policy is the same as without batches.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from accrl_ros.agents.interface import Counts
from accrl_ros.agents.q_learning.arrays import EPISODE_OVER, VIOLATED, Arrays
from accrl_ros.agents.q_learning.model import NONE
from accrl_ros.agents.q_learning.step import CALM_EPISODES, step
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import index, subroutine
from accrl_ros.world.sampling import SamplingTable, Simulation, sample_cell

if TYPE_CHECKING:
    from accrl_ros.agents.q_learning.learner import QLearner

# `step` gets the types that Python gives it, so that it is compiled once.
_signed, _plain = cast(tuple[Callable[[Any], Any], ...], (np.int64, np.bool_))
_DRAWS_AT_ONCE = 2**13
_MOST_MOVES = 500_000


class CompiledBatch:
    """A `Batch`."""

    def __init__(self, learner: "QLearner", simulation: Simulation, seed: int) -> None:
        self._learner = learner
        self._simulation = simulation
        self._letters = learner.automaton.columns(simulation.labels, infeasible=NONE)
        self._random = np.random.default_rng(seed)
        self._draws = np.zeros(0)
        self._violated_in = np.zeros(len(self._letters), np.int64)
        self._play(EPISODE_OVER, 0, (0, 0, 0))  # compiles

    def __call__(
        self, counts: Counts, action: int | None, moves: float, episodes: float
    ) -> int | None:
        run = self._learner.arrays.run[0]
        taken = EPISODE_OVER if action is None else action
        moves = min(moves, counts.moves + _MOST_MOVES)
        limits = (int(moves), int(min(episodes, 2**62)), int(self._learner.horizon))
        is_over = False
        while not is_over:
            if not len(self._draws):
                self._draws = self._random.random(_DRAWS_AT_ONCE)
            is_over, taken, counts.step = self._play(taken, counts.step, limits)
        counts.moves = int(run["moves"])
        counts.episodes = int(run["episodes"])
        cells = np.flatnonzero(self._violated_in)
        counts.violated_in.update(dict(np.column_stack([cells, self._violated_in[cells]]).tolist()))
        counts.violations += int(self._violated_in.sum())
        self._violated_in[cells] = 0
        return None if taken == EPISODE_OVER else taken

    def _play(self, action: int, steps: int, limits: tuple[int, int, int]) -> tuple[bool, int, int]:
        learner = self._learner
        table, starts, absorbing, offered, labels = self._simulation
        learner.make_room()
        world = (table, starts.astype(np.uint32), absorbing, offered, self._letters)
        used, is_over, strange, action, steps = _play(
            learner.arrays, world, self._draws, self._violated_in, action, steps, limits
        )
        self._draws = self._draws[used:]
        if strange != NONE:
            learner.see(strange, labels[strange], offered[strange])
        return is_over, action, steps


@subroutine
def _play(
    arrays: Arrays,
    world: tuple[SamplingTable, Ints, Bools, Bools, Ints],
    draws: Floats,
    violated_in: Ints,
    action: int,
    steps: int,
    limits: tuple[int, int, int],
) -> tuple[int, bool, int, int, int]:
    """Play until a limit is reached, or the learner needs larger arrays or a new letter.

    Returns the draws used, whether a limit was reached, the cell with that letter or NONE, and the
    action under way with the steps of its episode.
    """
    run = arrays.run[0]
    model = arrays.model
    table, starts, absorbing, offered, letters = world
    moves, episodes, horizon = limits
    for used, draw in enumerate(draws):
        is_start = action == EPISODE_OVER
        has_enough = is_start and (run["episodes"] >= episodes or run["calm"] >= CALM_EPISODES)
        if has_enough or run["moves"] >= moves or model.crowded[0]:
            return used, has_enough or run["moves"] >= moves, NONE, action, steps
        if is_start:
            cell = starts[int(draw * len(starts))]
        else:
            cell = sample_cell(table, run["cell"], index(action), draw)
        if model.letter[cell] == NONE:
            if letters[cell] == NONE:
                return used, False, cell, action, steps
            model.letter[cell] = letters[cell]
            for one, is_offered in enumerate(offered[cell]):
                model.offered[cell, one] = is_offered
        steps = 0 if is_start else steps + 1
        terminal = absorbing[cell] and not is_start
        action = step(arrays, action, _signed(cell), terminal, _plain(terminal or steps >= horizon))
        if action == VIOLATED:
            violated_in[cell] += 1
            action = EPISODE_OVER
    return len(draws), False, NONE, action, steps
