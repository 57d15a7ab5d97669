"""Algorithm 1 of the paper: Q-learning on a product that is never stored."""

from typing import Any

from accrl_ros.agents.q_learning.arrays import EPISODE_OVER, VIOLATED, Arrays
from accrl_ros.agents.q_learning.choices import Choices, greedy_action
from accrl_ros.agents.q_learning.exploration import rates
from accrl_ros.agents.q_learning.model import NONE, record
from accrl_ros.agents.q_learning.rng import one_of
from accrl_ros.agents.q_learning.selection import choose
from accrl_ros.ltl.tables import START
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.compiled import helper, index, kernel, spliced

CALM_EPISODES = 100
_NEGLIGIBLE = 1e-30  # a discount is cut off here, before it reaches the slow subnormal numbers


@kernel
def step(arrays: Arrays, taken: int, seen: int, terminal: bool, is_last: bool) -> int:
    """Learn that the action `taken` led to the cell `seen`, or with EPISODE_OVER begin there.

    The model must have the cell's letter and actions. Returns the next action, EPISODE_OVER or
    VIOLATED. Updating and choosing are one function, since a call costs more than both.
    """
    machine = arrays.machine
    run = arrays.run[0]
    cell = index(seen)
    letter = arrays.model.letter[cell]
    is_start = taken == EPISODE_OVER
    state = _begin(arrays, letter) if is_start else machine.table[run["passed"], letter]
    if not is_start and run["episodes"] <= arrays.rules.modelled_episodes:
        record(arrays.model, run["cell"], index(taken), cell)

    choices = _choices(arrays, state, cell)
    greedy, future = greedy_action(choices)
    if not is_start:
        future = machine.resting_value[state, letter] if terminal else future
        update(arrays, index(taken), state, future)
        if cell == run["cell"]:
            greedy = greedy_action(choices)[0]

    if machine.deadlock[state] or is_last:
        is_violated = machine.violated[state] or (terminal and not machine.holding[state, letter])
        action = VIOLATED if is_violated else EPISODE_OVER
        end_episode(run, arrays.rules.tolerance)
    else:
        state, action = _act(arrays, choices, state, cell, greedy)
    run["state"] = state
    run["passed"] = state
    run["cell"] = cell
    return action


@spliced
def update(arrays: Arrays, action: int, state: int, future: float) -> None:
    """The action just taken led to `state`, which is worth `future`. The rate is 1 / n_P."""
    run = arrays.run[0]
    machine = arrays.machine
    reward = machine.reward[state]
    discount = machine.discount[state]
    taken = (run["state"], run["cell"], action)
    if arrays.updates[taken] < NONE:
        arrays.updates[taken] += 1
    count = float(arrays.updates[taken])
    if arrays.rules.rate_decay != 1:
        count **= arrays.rules.rate_decay
    change = (reward + discount * future - arrays.values[taken]) / count
    arrays.values[taken] += change

    run["moves"] += 1
    run["return"] += run["discount"] * reward
    run["discount"] *= discount if run["discount"] > _NEGLIGIBLE else 0.0
    if arrays.rules.tolerance >= 0:
        run["change"] = max(run["change"], abs(change))
        run["peak"] = max(run["peak"], arrays.values[taken])


@helper
def end_episode(run: Any, tolerance: float) -> None:
    """Q has converged after CALM_EPISODES with a positive return and no large change among them.

    Other episodes do not count, since values that no reward has reached do not change either.
    """
    run["returns"] += run["return"]
    is_calm = tolerance >= 0 and run["change"] <= tolerance * run["peak"]
    run["calm"] = run["calm"] + (run["return"] > 0) if is_calm else 0


@spliced
def _begin(arrays: Arrays, letter: int) -> int:
    """Begin an episode. Returns its first state."""
    machine = arrays.machine
    run = arrays.run[0]
    run["episodes"] += 1
    run["epsilon"], run["biased"] = rates(arrays.rules.schedule, run["episodes"])
    run["change"] = 0.0
    run["discount"] = 1.0
    run["return"] = 0.0
    run["aim"] = one_of(arrays.random, machine.rows.shape[1]) if arrays.rules.has_ldba else 0
    state: int = machine.table[START, letter]
    if arrays.rules.starts_at_random and not machine.deadlock[state]:
        state = _random_state(machine.table, machine.deadlock, arrays.random, letter)
    return state


@spliced
def _act(arrays: Arrays, choices: Choices, state: int, cell: int, greedy: int) -> tuple[int, int]:
    """The state after any ε-move, and the action there.

    An ε-move is certain and takes no time, so it is worth exactly what it leads to.
    """
    while True:
        action = choose(arrays, choices, state, cell, greedy)
        if action < len(choices.offered):
            return state, action
        taken = (state, cell, action)
        state = choices.jumps[action - len(choices.offered)]
        choices = _choices(arrays, state, cell)
        greedy, arrays.values[taken] = greedy_action(choices)
        if arrays.updates[taken] < NONE:
            arrays.updates[taken] += 1


@spliced
def _choices(arrays: Arrays, state: int, cell: int) -> Choices:
    offered = arrays.model.offered[cell]
    jumps = arrays.machine.jumps[state]
    return Choices(arrays.values[state, cell], offered, jumps)


@helper
def _random_state(table: Ints, deadlock: Bools, random: Ints, letter: int) -> int:
    """Where this letter leads from a state drawn at random, unless that ends the episode."""
    while True:
        state: int = table[one_of(random, len(table)), letter]
        if not deadlock[state]:
            return state
