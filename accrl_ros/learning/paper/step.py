"""Algorithm 1 of the paper: (ε,δ)-greedy Q-learning on a product that is never stored.

`begin` and `advance` are all of the learning. The node, the trainer and `learn` each call them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from accrl_ros.arrays import Floats, Ints
from accrl_ros.compiled import kernel
from accrl_ros.learning.paper.bias import Paths, biased_action
from accrl_ros.learning.paper.chance import any_offered, uniform
from accrl_ros.learning.paper.exploration import Schedule, rates
from accrl_ros.learning.paper.model import NONE, USUAL_SLOTS, Model, record
from accrl_ros.learning.paper.task import Task
from accrl_ros.mission.tables import START
from accrl_ros.prefetch import CELLS_IN_CACHE, prefetch

EPISODE_OVER = NONE
"""Stands in place of an action."""

RUN = np.dtype(
    [
        *((name, np.int64) for name in ("moves", "episodes", "violations", "step")),
        *((name, np.float64) for name in ("epsilon", "biased")),
        *((name, np.uint32) for name in ("state", "cell", "action", "passed")),
    ],
    align=True,
)
"""The totals so far, the episode's step, ε and δ_b, and the latest choice with its place.

`passed` is the automaton's state after any cells that the chosen move has crossed.
"""


class Agent(NamedTuple):
    """All that the learner knows.

    Attributes:
        values: [state, cell, action], the action values (Q).
        updates: [state, cell, action], how often each was updated (n_P).
        horizon: the most moves in an episode (τ).
        run: [1], a record of type RUN.
    """

    task: Task
    model: Model
    paths: Paths
    values: Floats
    updates: Ints
    schedule: Schedule
    horizon: int
    random: Ints
    run: NDArray[Any]


@kernel
def begin(agent: Agent, cell: int) -> int:
    """Begin an episode in a cell whose letter and actions the model has. Returns the action."""
    run = agent.run[0]
    run["episodes"] += 1
    run["epsilon"], run["biased"] = rates(agent.schedule, run["episodes"])
    run["step"] = 0
    state = agent.task.table[START, agent.model.letter[cell]]
    greedy = _greedy(agent, state, cell)[0]
    return _arrive(agent, state, cell, greedy, agent.task.deadlock[state], False)


@kernel
def advance(agent: Agent, cell: int, terminated: bool, truncated: bool) -> int:
    """Learn that the last action led to `cell`. Returns the next action.

    `terminated` says that this cell repeats for ever; `truncated` only ends the episode.
    """
    task, run = agent.task, agent.run[0]
    letter = agent.model.letter[cell]
    state = task.table[run["passed"], letter]
    if len(agent.model.letter) > CELLS_IN_CACHE:
        _prefetch_rows(agent, state, cell)
    record(agent.model, run["cell"], run["action"], cell)

    greedy, future = _greedy(agent, state, cell)
    if terminated:
        future = task.resting_value[state, letter]
    taken = (run["state"], run["cell"], run["action"])
    agent.updates[taken] += agent.updates[taken] < NONE
    error = task.reward[state] + task.discount * future - agent.values[taken]
    agent.values[taken] += error / agent.updates[taken]
    if cell == run["cell"]:
        greedy = _greedy(agent, state, cell)[0]

    run["moves"] += 1
    run["step"] += 1
    violated = task.deadlock[state] or (terminated and not task.holding[state, letter])
    out_of_time = terminated or truncated or run["step"] >= agent.horizon
    return _arrive(agent, state, cell, greedy, violated, out_of_time)


@kernel
def choose(agent: Agent, state: int, cell: int, greedy: int) -> int:
    """The (ε,δ)-greedy rule: greedy with chance 1 - ε, biased with δ_b, random with δ_e."""
    run = agent.run[0]
    draw = uniform(agent.random)
    if draw >= run["epsilon"]:
        return _break_tie(agent, state, cell, greedy)
    if draw < run["biased"]:
        action = biased_action(agent.paths, agent.model, agent.task, state, cell, run["moves"])
        if action != NONE:
            return action
    return any_offered(agent.random, agent.model.offered[cell])


@kernel
def _arrive(agent: Agent, state: int, cell: int, greedy: int, violated: bool, over: bool) -> int:
    run = agent.run[0]
    run["violations"] += violated
    action = EPISODE_OVER if violated or over else choose(agent, state, cell, greedy)
    run["state"], run["cell"], run["action"] = state, cell, action
    run["passed"] = state
    return action


@kernel
def _break_tie(agent: Agent, state: int, cell: int, greedy: int) -> int:
    """If the best value is still the initial 0, draw any action that has it.

    Always taking the first would push the robot one way wherever it has learned nothing.
    """
    values = agent.values[state, cell]
    if values[greedy] != 0:
        return greedy
    while True:
        action = any_offered(agent.random, agent.model.offered[cell])
        if values[action] == 0:
            return action


@kernel
def _greedy(agent: Agent, state: int, cell: int) -> tuple[int, float]:
    """The first offered action of the highest value (a*), and that value."""
    best, best_value = 0, -np.inf
    for action in range(agent.values.shape[2]):
        value = agent.values[state, cell, action]
        value = value if agent.model.offered[cell, action] else -np.inf
        best = action if value > best_value else best
        best_value = max(value, best_value)
    return best, best_value


@kernel
def _prefetch_rows(agent: Agent, state: int, cell: int) -> None:
    prefetch(agent.values[state, cell])
    prefetch(agent.updates[state, cell])
    prefetch(agent.paths.choice[state, cell])
    prefetch(agent.model.tries[cell])
    prefetch(agent.model.successors[cell])
    prefetch(agent.model.arrivals[cell, :USUAL_SLOTS])
