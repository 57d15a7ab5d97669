"""Choosing an action: by the (ε,δ)-greedy rule, or by a baseline that it is compared with."""

from accrl_ros.agents.q_learning.arrays import BOLTZMANN, LINE_SEARCH, UCB1, Arrays
from accrl_ros.agents.q_learning.bias import biased_action
from accrl_ros.agents.q_learning.choices import Choices, any_jump, any_offered, boltzmann, ucb1
from accrl_ros.agents.q_learning.exploration import RANDOM_EPISODES
from accrl_ros.agents.q_learning.line_search import STEPS, search_bias_rates
from accrl_ros.agents.q_learning.model import NONE
from accrl_ros.agents.q_learning.rng import one_of, uniform
from accrl_ros.util.arrays import Ints
from accrl_ros.util.compiled import helper, index, spliced


@spliced
def choose(arrays: Arrays, choices: Choices, state: int, cell: int, greedy: int) -> int:
    rules = arrays.rules
    if rules.strategy == BOLTZMANN:
        return boltzmann(choices, arrays.random, greedy, rules.temperature)
    if rules.strategy == UCB1:
        return ucb1(choices, arrays.random, arrays.updates[state, cell], rules.bonus)
    return epsilon_delta_greedy(arrays, choices, state, cell, greedy)


@spliced
def epsilon_delta_greedy(
    arrays: Arrays, choices: Choices, state: int, cell: int, greedy: int
) -> int:
    """Greedy with chance 1 - ε, biased with δ_b, and random with δ_e.

    A tie at the initial 0 is drawn: the first action would push the robot one way wherever it
    has learned nothing. Q_goal holds all that an ε-move leads to, so the bias takes any.
    """
    run = arrays.run[0]
    draw = uniform(arrays.random)
    is_greedy = draw >= run["epsilon"]
    action = greedy if is_greedy and choices.values[greedy] != 0 else NONE
    if not is_greedy:
        aim = index(0)
        row = state
        biased = run["biased"]
        if arrays.rules.has_ldba:
            rows = arrays.machine.rows[state]
            aim = index(accepting_set(rows, arrays.random, run["aim"]))
            run["aim"] = aim
            row = arrays.machine.rows[state, aim]
        if arrays.rules.strategy == LINE_SEARCH and run["episodes"] >= RANDOM_EPISODES:
            biased = _searched_bias(arrays, state, aim, cell)
        if draw < biased:
            action = any_jump(choices, arrays.random)
        if draw < biased and action == NONE:
            goals = arrays.machine.goals
            action = biased_action(arrays.paths, arrays.model, goals, row, cell, run["moves"])
    return any_offered(choices, arrays.random, is_greedy) if action == NONE else action


@helper
def accepting_set(rows: Ints, random: Ints, aim: int) -> int:
    """The one to head for (j): `aim` while that is in V, and then another of V."""
    while rows[aim] == NONE:
        aim = one_of(random, len(rows))
    return aim


@spliced
def _searched_bias(arrays: Arrays, state: int, aim: int, cell: int) -> float:
    """δ_b by line search, which is made again after as many uses as there are cells."""
    run = arrays.run[0]
    searched = arrays.searched
    if searched.uses_left[state, aim] == 0:
        searched.uses_left[state, aim] = len(arrays.model.letter)
        row = arrays.machine.rows[state, aim]
        steps = searched.steps[state, aim]
        paths = arrays.paths
        model = arrays.model
        goals = arrays.machine.goals
        values = arrays.values[state]
        epsilon = run["epsilon"]
        moves = run["moves"]
        search_bias_rates(searched, paths, model, goals, row, values, epsilon, moves, steps)
    searched.uses_left[state, aim] -= 1
    return float(run["epsilon"] * searched.steps[state, aim, cell] / STEPS)
