"""Where a policy goes, and how much of its value rides on each action's unknown chances."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from accrl_ros.arrays import Floats, Ints
from accrl_ros.compiled import subroutine
from accrl_ros.learning.planning.outlook import Outlook
from accrl_ros.learning.planning.product import NEXT_LAP, Product
from accrl_ros.learning.planning.solving import NO_ZONE, Solution
from accrl_ros.learning.planning.work import CALL, Job, pieces

_NEGLIGIBLE = 1e-4  # of all runs
_MOST_ROUNDS = 100
_PASSES = 4
_LEAST_LEAVING = 0.02


class Traffic(NamedTuple):
    """Sums over the runs of a policy, in which each lap counts for less than the one before.

    Attributes:
        arrivals: [state, cell], the expected number.
        stake: [action, cell], uses times the value at stake in them.
        spread: [action, cell], uses times the standard deviation of the next node's value. Over
            the root of the action's `strength`, it is the doubt that it casts on the whole.
    """

    arrivals: Floats
    stake: Floats
    spread: Floats


def follow(outlook: Outlook, solution: Solution) -> Job[Traffic]:
    """Pour the starts through the stages, from first to last."""
    waiting = np.zeros(solution.value.shape)
    waiting[outlook.first_nodes] = outlook.starts
    shape = outlook.tries.shape
    traffic = Traffic(np.zeros(waiting.shape), np.zeros(shape), np.zeros(shape))
    going_on = np.where(outlook.automaton.accepting, NEXT_LAP, 1.0)
    scratch = np.empty((2, len(outlook.tries)))
    for stage in reversed(outlook.stages):
        states = stage.states[::-1].copy()
        per_cell = len(states) * outlook.edges_per_cell * _PASSES
        for turn in itertools.count():
            poured = 0.0
            for piece in pieces(outlook.cells, per_cell, backward=bool(turn % 2)):
                arguments = (solution, traffic, waiting, going_on, states, piece)
                poured += _pour(outlook.product, *arguments)
                yield CALL + per_cell * len(piece) / 2
            if poured < _NEGLIGIBLE or turn > _MOST_ROUNDS:
                break
        per_cell = len(outlook.tries) * outlook.edges_per_cell
        for state in states.tolist():
            busy = np.flatnonzero(traffic.arrivals[state] > _NEGLIGIBLE / 10)
            for piece in pieces(busy, per_cell):
                _weigh(outlook.product, solution, traffic, state, piece, scratch)
                yield CALL + per_cell * len(piece)
    return traffic


@subroutine
def _pour(
    product: Product,
    solution: Solution,
    traffic: Traffic,
    waiting: Floats,
    going_on: Floats,
    states: Ints,
    cells: Ints,
) -> float:
    """Move the runs that are `waiting` in each node on to its successors. Returns how many."""
    poured = 0.0
    for turn in range(_PASSES):
        poured = 0.0
        for state in states:
            for index in range(len(cells)):
                cell = cells[len(cells) - 1 - index if turn % 2 else index]
                runs = waiting[state, cell]
                if runs < 1e-9 or solution.value[state, cell] == 0:
                    continue
                waiting[state, cell] = 0.0
                traffic.arrivals[state, cell] += runs
                poured += runs
                first, action = product.first[cell], solution.ranking[state, cell, 0]
                stays = product.table[state, product.letter[cell]] == state
                staying = going_on[state] * stays * product.chance[action, first]
                runs *= going_on[state] / max(1 - staying, _LEAST_LEAVING)
                for edge in range(first + stays, product.first[cell + 1]):
                    target = product.target[edge]
                    successor = product.table[state, product.letter[target]]
                    waiting[successor, target] += runs * product.chance[action, edge]
    return poured


@subroutine
def _weigh(
    product: Product, solution: Solution, traffic: Traffic, state: int, cells: Ints, scratch: Floats
) -> None:
    """Add to `stake`, and to the `spread` of each action as far as it might yet prove the best."""
    means, deviations = scratch[0], scratch[1]
    for cell in cells:
        first, chosen = product.first[cell], solution.ranking[state, cell, 0]
        own, runs = solution.value[state, cell], traffic.arrivals[state, cell]
        traffic.stake[chosen, cell] += runs * own
        if solution.zone[state, cell] != NO_ZONE:
            continue
        stays, best = product.table[state, product.letter[cell]] == state, -np.inf
        for action in range(len(means)):
            leaving = gain = square = 0.0
            for edge in range(first + stays, product.first[cell + 1]):
                chance, target = product.chance[action, edge], product.target[edge]
                change = solution.value[product.table[state, product.letter[target]], target] - own
                leaving += chance
                gain += chance * change
                square += chance * change * change
            is_a_way = product.offered[cell, action] and (leaving > 0.1 or action == chosen)
            leaving = max(leaving, _LEAST_LEAVING)
            means[action] = gain / leaving if is_a_way else -np.inf
            deviations[action] = math.sqrt(max(square - gain * gain, 1e-30)) / leaving
            best = max(best, means[action])
        for action in range(len(means)):
            behind = (best - means[action]) / deviations[action]
            plausible = math.exp(-behind * behind * product.strength[action, cell])
            traffic.spread[action, cell] += runs * deviations[action] * plausible
