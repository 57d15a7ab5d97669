"""A policy's occupancy measure, and how much of its value rests on each unknown chance."""

import math
from typing import NamedTuple

import numpy as np

from accrl_ros.mdp.bellman import Nodes, chain_of
from accrl_ros.mdp.product import Product
from accrl_ros.mdp.propagation import NEGLIGIBLE, expected_arrivals
from accrl_ros.mdp.solver import NO_COMPONENT, Solution
from accrl_ros.model.hyperparameters import Hyperparameters
from accrl_ros.planning.problem import Problem
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.util.compiled import compiled, helper


class Occupancy(NamedTuple):
    """Sums over the runs of a policy, in which each lap counts for less than the one before.

    Attributes:
        arrivals: [state, cell], the expected number.
        weighted_uses: [action, cell], its expected uses, each weighted by the value of its node.
        spread: [action, cell], uses times the standard deviation of the next node's value. Over
            the root of the action's `strength`, it is the doubt that it casts on the whole.
    """

    arrivals: Floats
    weighted_uses: Floats
    spread: Floats


def occupancy_of(problem: Problem, solution: Solution) -> Occupancy:
    product = problem.product
    objective = problem.objective
    nodes = Nodes.of(product, objective, solution.action)
    nodes.is_open[solution.value == 0] = False
    nodes.prize[objective.accepting] = 1.0
    states = objective.undecided
    listed = product.nodes_in(states)
    starts = np.zeros(nodes.value.shape)
    np.add.at(starts, problem.first_nodes, problem.signals.starts[:, None] * problem.starts)

    # Runs go from lower values to higher, so in that order one pass carries most to the end.
    value = solution.value[listed]
    order = np.flatnonzero(value)
    order = order[np.argsort(value[order], kind="stable")]
    arrivals = np.zeros(starts.shape)
    arrivals[listed] = expected_arrivals(chain_of(product, nodes, states), starts[listed], order)

    occupancy = Occupancy(arrivals, *np.zeros((2, *product.offered.T.shape)))
    used = np.argwhere(arrivals > NEGLIGIBLE / 10)
    _weigh(
        product, problem.hyper, problem.strength, solution, occupancy, np.ascontiguousarray(used)
    )
    return occupancy


@compiled
def _weigh(
    product: Product,
    hyper: Hyperparameters,
    strength: Floats,
    solution: Solution,
    occupancy: Occupancy,
    used: Ints,
) -> None:
    """Add to `weighted_uses`, and to each action's `spread` as far as it might prove the best.

    That share falls steeply. Slips into a hazard are rare, so a few tries of each of many actions
    tell little. It pays to keep to the best one until it fails, and then to take the next.
    """
    actions = product.offered.shape[1]
    valuations = len(product.chance)
    means = np.empty(actions)
    deviations = np.empty(actions)
    for node in range(len(used)):
        state = used[node, 0]
        cell = used[node, 1]
        chosen = solution.action[state, cell]
        own = solution.value[state, cell]
        runs = occupancy.arrivals[state, cell]
        occupancy.weighted_uses[chosen, cell] += runs * own
        if solution.component[state, cell] != NO_COMPONENT:
            continue
        best = -np.inf
        for action in range(actions):
            leaving = 0.0
            gain = 0.0
            square = 0.0
            for begin in range(product.first[cell], product.first[cell + 1], valuations):
                chance, value = _whatever_the_signals(product, solution, state, cell, action, begin)
                leaving += chance
                gain += chance * (value - own)
                square += chance * (value - own) ** 2
            is_usable = product.offered[cell, action] and product.is_useful[state, action]
            is_a_way = is_usable and (leaving > hyper.plausible or action == chosen)
            leaving = max(leaving, hyper.likely)
            means[action] = gain / leaving if is_a_way else -np.inf
            deviations[action] = math.sqrt(max(square - gain * gain, 1e-30)) / leaving
            best = max(best, means[action])
        for action in range(actions):
            behind = (best - means[action]) / deviations[action]
            plausible = math.exp(-hyper.focus * behind * math.sqrt(strength[cell, action]))
            occupancy.spread[action, cell] += runs * deviations[action] * plausible


@helper
def _whatever_the_signals(
    product: Product, solution: Solution, state: int, cell: int, action: int, begin: int
) -> tuple[float, float]:
    """Return the chance that an edge of the motion leads to another node, and its mean value.

    How the signals fall is no reason to try a move again.
    """
    target = product.target[begin]
    total = 0.0
    gain = 0.0
    first = solution.value[product.table[state, product.letter[begin]], target]
    for outcome in range(begin, begin + len(product.chance)):
        successor = product.table[state, product.letter[outcome]]
        if target != cell or successor != state:
            chance = product.chance[product.valuation[state], outcome, action]
            total += chance
            gain += chance * (solution.value[successor, target] - first)
    return total, first + gain / max(total, 1e-300)
