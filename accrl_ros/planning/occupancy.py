"""A policy's occupancy measure, and how much of its value rests on each unknown chance."""

import math
from typing import NamedTuple

import numpy as np

from accrl_ros.model.hyperparameters import H
from accrl_ros.planning.outcomes import NO_ROW
from accrl_ros.planning.problem import Problem
from accrl_ros.planning.product import Product
from accrl_ros.planning.solver import NO_COMPONENT, Solution
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.util.compiled import helper, index, subroutine
from accrl_ros.util.incremental import CALL, Steps, pieces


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


def occupancy_of(problem: Problem, solution: Solution) -> Steps[Occupancy]:
    """Carry the starts through the stages, from first to last."""
    waiting = np.zeros(solution.value.shape)
    np.add.at(waiting, problem.first_nodes, problem.signals.starts[:, None] * problem.starts)
    shape = problem.product.model_risk.shape
    occupancy = Occupancy(np.zeros(waiting.shape), np.zeros(shape), np.zeros(shape))
    going_on = np.where(problem.automaton.accepting, H.next_lap, 1.0)
    scratch = np.empty((2, problem.actions))
    for stage in reversed(problem.stages):
        states = stage.states[::-1].copy()
        # Runs go from lower values to higher, so in that order one pass carries most to the end.
        value = solution.value[states].ravel()
        slots = np.flatnonzero(value)
        slots = slots[np.argsort(value[slots], kind="stable")]
        yield 5 * CALL + 50 * len(slots)
        for _ in range(H.most_passes):
            moved = 0.0
            for piece in pieces(slots, 2 * problem.edges_per_cell):
                arguments = (solution, occupancy, waiting, going_on, states, piece)
                runs, busy = _propagate(problem.product, *arguments)
                moved += runs
                yield CALL + 2 * (len(piece) + busy * problem.edges_per_cell)
            if moved < H.negligible_runs:
                break
        per_cell = problem.actions * problem.edges_per_cell
        for state in states.tolist():
            used = np.flatnonzero(occupancy.arrivals[state] > H.negligible_runs / 10)
            for piece in pieces(used, per_cell):
                _weigh(problem.product, solution, occupancy, state, piece, scratch)
                yield CALL + per_cell * len(piece)
    return occupancy


@subroutine
def _propagate(
    product: Product,
    solution: Solution,
    occupancy: Occupancy,
    waiting: Floats,
    going_on: Floats,
    states: Ints,
    slots: Ints,
) -> tuple[float, int]:
    """Move the runs that are `waiting` in some nodes on to their successors.

    `slots` count through [one of the states, cell]. Returns the runs, and the nodes that had any.
    """
    moved = 0.0
    busy = 0
    for slot in slots:
        row, cell = divmod(index(slot), index(waiting.shape[1]))
        state = states[row]
        runs = waiting[state, cell]
        if runs < 1e-9:
            continue
        waiting[state, cell] = 0.0
        occupancy.arrivals[state, cell] += runs
        moved = moved + runs
        busy = busy + 1
        first = product.first[cell]
        staying = 0.0
        chance = product.chance[product.row[state, solution.ranking[state, cell, 0]]]
        for edge in range(first, first + product.valuations):
            stays = product.table[state, product.letter[edge]] == state
            staying += going_on[state] * stays * chance[edge]
        runs *= going_on[state] / max(1 - staying, H.least_leaving)
        for edge in range(first, product.first[cell + 1]):
            target = product.target[edge]
            successor = product.table[state, product.letter[edge]]
            if target != cell or successor != state:
                waiting[successor, target] += runs * chance[edge]
    return moved, busy


@subroutine
def _weigh(
    product: Product,
    solution: Solution,
    occupancy: Occupancy,
    state: int,
    cells: Ints,
    scratch: Floats,
) -> None:
    """Add to `weighted_uses`, and to each action's `spread` as far as it might prove the best.

    That share falls steeply. Slips into a hazard are rare, so a few tries of each of many actions
    tell little. It pays to keep to the best one until it fails, and then to take the next.
    """
    means = scratch[0]
    deviations = scratch[1]
    for cell in cells:
        first = product.first[cell]
        chosen = solution.ranking[state, cell, 0]
        own = solution.value[state, cell]
        runs = occupancy.arrivals[state, cell]
        occupancy.weighted_uses[chosen, cell] += runs * own
        if solution.component[state, cell] != NO_COMPONENT:
            continue
        best = -np.inf
        for action in range(len(means)):
            leaving = gain = square = 0.0
            row = product.row[state, action]
            for edge in range(first, product.first[cell + 1] * (row != NO_ROW), product.valuations):
                chance, value = _whatever_the_signals(
                    product, solution.value, state, cell, row, edge
                )
                change = value - own
                leaving += chance
                gain += chance * change
                square += chance * change * change
            is_a_way = product.offered[cell, action] and (leaving > H.least_way or action == chosen)
            leaving = max(leaving, H.least_leaving)
            means[action] = gain / leaving if is_a_way else -np.inf
            deviations[action] = math.sqrt(max(square - gain * gain, 1e-30)) / leaving
            best = max(best, means[action])
        for action in range(len(means)):
            behind = (best - means[action]) / deviations[action]
            plausible = math.exp(-H.focus * behind * math.sqrt(product.strength[action, cell]))
            occupancy.spread[action, cell] += runs * deviations[action] * plausible


@helper
def _whatever_the_signals(
    product: Product, value: Floats, state: int, cell: int, row: int, begin: int
) -> tuple[float, float]:
    """The chance that an edge of the motion leads to another node, and the mean value of that.

    How the signals fall is no reason to try a move again.
    """
    target = product.target[begin]
    total = 0.0
    gain = 0.0
    first = value[product.table[state, product.letter[begin]], target]
    for edge in range(begin, begin + product.valuations):
        successor = product.table[state, product.letter[edge]]
        if target != cell or successor != state:
            total += product.chance[row, edge]
            gain += product.chance[row, edge] * (value[successor, target] - first)
    return total, first + gain / max(total, 1e-300)
