"""The actions of one product state: the world's, and then the automaton's ε-moves."""

import math
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.q_learning.model import NONE
from accrl_ros.agents.q_learning.rng import one_of, uniform
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import helper

_NEVER = -40.0  # an exponent whose power no draw can tell from 0


class Choices(NamedTuple):
    """One row each of the agent's `values`, the model's `offered` and the task's `jumps`."""

    values: Floats
    offered: Bools
    jumps: Ints


@helper
def is_offered(choices: Choices, action: int) -> bool:
    if action < len(choices.offered):
        return bool(choices.offered[action])
    return bool(choices.jumps[action - len(choices.offered)] != NONE)


@helper
def greedy_action(choices: Choices) -> tuple[int, float]:
    """The first offered action of the highest value (a*), and that value. An ε-move wins a tie."""
    best = 0
    best_value = -np.inf
    for action in range(len(choices.offered)):
        value = choices.values[action] if choices.offered[action] else -np.inf
        best = action if value > best_value else best
        best_value = max(value, best_value)
    for action in range(len(choices.offered), len(choices.values)):
        if choices.values[action] >= best_value and is_offered(choices, action):
            best = action
            best_value = choices.values[action]
    return best, best_value


@helper
def any_offered(choices: Choices, random: Ints, untaught: bool) -> int:
    """One action, each as likely as another; if `untaught`, of those whose value is still 0."""
    while True:
        action = one_of(random, len(choices.values))
        if is_offered(choices, action) and not (untaught and choices.values[action] != 0):
            return action


@helper
def any_jump(choices: Choices, random: Ints) -> int:
    """One of the ε-moves on offer, or NONE."""
    for target in choices.jumps:
        while target != NONE:
            drawn = one_of(random, len(choices.jumps))
            if choices.jumps[drawn] != NONE:
                return len(choices.offered) + drawn
    return NONE


@helper
def boltzmann(choices: Choices, random: Ints, greedy: int, temperature: float) -> int:
    """An action with a chance in proportion to exp(Q / T), drawn by rejection."""
    while True:
        action = one_of(random, len(choices.values))
        exponent = (choices.values[action] - choices.values[greedy]) / temperature
        may_do = exponent > _NEVER and is_offered(choices, action)
        if may_do and (exponent == 0 or uniform(random) < math.exp(exponent)):
            return action


@helper
def ucb1(choices: Choices, random: Ints, tries: Ints, bonus: float) -> int:
    """The action with the largest Q + C √(2 ln N / n), which is infinite for one not yet tried."""
    visits = 0
    for count in tries:
        visits += count
    reach = bonus * math.sqrt(2 * math.log(max(visits, 1)))
    best = 0
    best_score = -np.inf
    first = one_of(random, len(tries))
    for turn in range(first, first + len(tries)):  # from anywhere, so that ties favour no action
        action = turn if turn < len(tries) else turn - len(tries)
        score = choices.values[action] + (
            reach / math.sqrt(tries[action]) if tries[action] else np.inf
        )
        if score > best_score and is_offered(choices, action):
            best = action
            best_score = score
    return best
