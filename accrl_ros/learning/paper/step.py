"""Algorithm 1 of the paper: Q-learning on a product that is never stored.

`step` is all of the learning. The node, the trainer and `learn` each call it.
"""

from typing import Any

from accrl_ros.arrays import Bools, Ints
from accrl_ros.compiled import helper, index, kernel, spliced
from accrl_ros.learning.paper.agent import EPISODE_OVER, Agent
from accrl_ros.learning.paper.chance import one_of
from accrl_ros.learning.paper.choice import choose
from accrl_ros.learning.paper.exploration import rates
from accrl_ros.learning.paper.model import NONE, USUAL_SLOTS, record
from accrl_ros.learning.paper.offer import Offer, greedy_action
from accrl_ros.mission.tables import START
from accrl_ros.prefetch import CELLS_IN_CACHE, prefetch

CALM_EPISODES = 100
_NEGLIGIBLE = 1e-30  # a discount is cut off here, before it reaches the slow subnormal numbers


@kernel
def step(agent: Agent, seen: int, terminated: bool, truncated: bool) -> int:
    """Learn that the last action led to the cell `seen`, or begin there if there was none.

    The model must have the cell's letter and actions. `terminated` says that this cell repeats for
    ever; `truncated` only ends the episode. Returns the next action.
    """
    task, run, cell = agent.task, agent.run[0], index(seen)
    letter, is_start = agent.model.letter[cell], run["action"] == EPISODE_OVER
    state = _begin(agent, letter) if is_start else task.table[run["passed"], letter]
    if len(agent.model.letter) > CELLS_IN_CACHE:
        _prefetch_rows(agent, state, cell)
    if not is_start and run["episodes"] <= agent.rules.modelled_episodes:
        record(agent.model, run["cell"], run["action"], cell)

    offer = _offer(agent, state, cell)
    greedy, future = greedy_action(offer)
    if not is_start:
        update(agent, state, task.resting_value[state, letter] if terminated else future)
        if cell == run["cell"]:
            greedy = greedy_action(offer)[0]

    if task.violated[state] or (terminated and not task.holding[state, letter]):
        run["violations"] += 1
        agent.violated_in[cell] += 1
    action = EPISODE_OVER
    if task.deadlock[state] or terminated or truncated or run["step"] >= agent.rules.horizon:
        end_episode(run, agent.rules.tolerance)
    else:
        state, action = _act(agent, offer, state, cell, greedy)
    run["state"], run["cell"], run["action"] = state, cell, action
    run["passed"] = state
    return action


@spliced
def update(agent: Agent, state: int, future: float) -> None:
    """The action just taken led to `state`, which is worth `future`. The rate is 1 / n_P."""
    run, reward, discount = agent.run[0], agent.task.reward[state], agent.task.discount[state]
    taken = (run["state"], run["cell"], run["action"])
    agent.updates[taken] += agent.updates[taken] < NONE
    count = float(agent.updates[taken])
    if agent.rules.rate_decay != 1:
        count **= agent.rules.rate_decay
    change = (reward + discount * future - agent.values[taken]) / count
    agent.values[taken] += change

    run["moves"] += 1
    run["step"] += 1
    run["return"] += run["discount"] * reward
    run["discount"] *= discount * (run["discount"] > _NEGLIGIBLE)
    if agent.rules.tolerance >= 0:
        run["change"] = max(run["change"], abs(change))
        run["peak"] = max(run["peak"], agent.values[taken])


@helper
def end_episode(run: Any, tolerance: float) -> None:
    """Q has converged after CALM_EPISODES with a positive return and no large change among them.

    Other episodes do not count, since values that no reward has reached do not change either.
    """
    run["returns"] += run["return"]
    is_calm = tolerance >= 0 and run["change"] <= tolerance * run["peak"]
    run["calm"] = run["calm"] + (run["return"] > 0) if is_calm else 0


@spliced
def _begin(agent: Agent, letter: int) -> int:
    """Begin an episode. Returns its first state."""
    task, run = agent.task, agent.run[0]
    run["episodes"] += 1
    run["epsilon"], run["biased"] = rates(agent.rules.schedule, run["episodes"])
    run["step"], run["change"], run["discount"], run["return"] = 0, 0.0, 1.0, 0.0
    run["aim"] = one_of(agent.random, task.rows.shape[1]) if agent.rules.has_ldba else 0
    state: int = task.table[START, letter]
    if agent.rules.starts_at_random and not task.deadlock[state]:
        state = _random_state(task.table, task.deadlock, agent.random, letter)
    return state


@spliced
def _act(agent: Agent, offer: Offer, state: int, cell: int, greedy: int) -> tuple[int, int]:
    """The state after any ε-move, and the action there.

    An ε-move is certain and takes no time, so it is worth exactly what it leads to.
    """
    while True:
        action = choose(agent, offer, state, cell, greedy)
        if action < len(offer.offered):
            return state, action
        taken = (state, cell, action)
        state = offer.jumps[action - len(offer.offered)]
        offer = _offer(agent, state, cell)
        greedy, agent.values[taken] = greedy_action(offer)
        agent.updates[taken] += agent.updates[taken] < NONE


@spliced
def _offer(agent: Agent, state: int, cell: int) -> Offer:
    return Offer(agent.values[state, cell], agent.model.offered[cell], agent.task.jumps[state])


@helper
def _random_state(table: Ints, deadlock: Bools, random: Ints, letter: int) -> int:
    """Where this letter leads from a state drawn at random, unless that ends the episode."""
    while True:
        state: int = table[one_of(random, len(table)), letter]
        if not deadlock[state]:
            return state


@spliced
def _prefetch_rows(agent: Agent, state: int, cell: int) -> None:
    prefetch(agent.values[state, cell])
    prefetch(agent.updates[state, cell])
    if agent.rules.modelled_episodes:
        prefetch(agent.paths.choice[min(state, len(agent.paths.choice) - 1), cell])
        prefetch(agent.model.tries[cell])
        prefetch(agent.model.successors[cell])
        prefetch(agent.model.arrivals[cell, :USUAL_SLOTS])
