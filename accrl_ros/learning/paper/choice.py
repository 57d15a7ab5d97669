"""Choosing an action: by the (ε,δ)-greedy rule, or by a baseline that it is compared with."""

from accrl_ros.arrays import Ints
from accrl_ros.compiled import helper, index, spliced
from accrl_ros.learning.paper.agent import BOLTZMANN, LINE_SEARCH, UCB1, Agent
from accrl_ros.learning.paper.bias import biased_action
from accrl_ros.learning.paper.chance import one_of, uniform
from accrl_ros.learning.paper.exploration import RANDOM_EPISODES
from accrl_ros.learning.paper.line_search import STEPS, search_shares
from accrl_ros.learning.paper.model import NONE
from accrl_ros.learning.paper.offer import Offer, any_jump, any_offered, boltzmann, ucb1


@spliced
def choose(agent: Agent, offer: Offer, state: int, cell: int, greedy: int) -> int:
    rules = agent.rules
    if rules.strategy == BOLTZMANN:
        return boltzmann(offer, agent.random, greedy, rules.temperature)
    if rules.strategy == UCB1:
        return ucb1(offer, agent.random, agent.updates[state, cell], rules.bonus)
    return epsilon_delta_greedy(agent, offer, state, cell, greedy)


@spliced
def epsilon_delta_greedy(agent: Agent, offer: Offer, state: int, cell: int, greedy: int) -> int:
    """Greedy with chance 1 - ε, biased with δ_b, and random with δ_e.

    A tie at the initial 0 is drawn: the first action would push the robot one way wherever it
    has learned nothing. Q_goal holds all that an ε-move leads to, so the bias takes any.
    """
    run = agent.run[0]
    draw = uniform(agent.random)
    is_greedy = draw >= run["epsilon"]
    action = greedy if is_greedy and offer.values[greedy] != 0 else NONE
    if not is_greedy:
        aim, row, biased = index(0), state, run["biased"]
        if agent.rules.has_ldba:
            aim = run["aim"] = index(
                accepting_set(agent.task.rows[state], agent.random, run["aim"])
            )
            row = agent.task.rows[state, aim]
        if agent.rules.strategy == LINE_SEARCH and run["episodes"] >= RANDOM_EPISODES:
            biased = _searched_bias(agent, state, aim, cell)
        if draw < biased:
            action = any_jump(offer, agent.random)
        if draw < biased and action == NONE:
            guide = agent.task.guide
            action = biased_action(agent.paths, agent.model, guide, row, cell, run["moves"])
    return any_offered(offer, agent.random, is_greedy) if action == NONE else action


@helper
def accepting_set(rows: Ints, random: Ints, aim: int) -> int:
    """The one to head for (j): `aim` while that is in V, and then another of V."""
    while rows[aim] == NONE:
        aim = one_of(random, len(rows))
    return aim


@spliced
def _searched_bias(agent: Agent, state: int, aim: int, cell: int) -> float:
    """δ_b by line search, which is made again after as many uses as there are cells."""
    run, shares = agent.run[0], agent.shares
    if shares.uses_left[state, aim] == 0:
        shares.uses_left[state, aim] = len(agent.model.letter)
        search_shares(
            shares,
            agent.paths,
            agent.model,
            agent.task.guide,
            agent.task.rows[state, aim],
            agent.values[state],
            run["epsilon"],
            run["moves"],
            shares.steps[state, aim],
        )
    shares.uses_left[state, aim] -= 1
    return float(run["epsilon"] * shares.steps[state, aim, cell] / STEPS)
