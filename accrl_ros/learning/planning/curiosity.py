"""The biased action (a_b): towards the move that would say most about the mission.

A move teaches every automaton state at once, so the robot can go and make it in any state. The way
there is therefore planned over cells alone. All worths are shares of the mission's probability.
"""

from typing import NamedTuple

import numpy as np

from accrl_ros.arrays import Bools, Floats, Ints
from accrl_ros.compiled import kernel, subroutine
from accrl_ros.learning.planning.belief import HOPED
from accrl_ros.learning.planning.circuits import TRIES_TO_PROVE
from accrl_ros.learning.planning.product import Product

# A violation has a price, and it also counts as so many moves that taught nothing.
_PRICE_OF_A_VIOLATION = 3e-5
_MOVES_PER_VIOLATION = 20
_TOLERANCE = 0.01


class Interest(NamedTuple):
    """What makes a try worth making.

    Attributes:
        stake, spread, exposure: as in `Plan`.
        tries: [action, cell].
        practice: [action], the worth of a try anywhere, for the shared motion.
        novelty: the worth of an action never tried in a cell, for what else it may turn up.
        sight: the worth of a cell's labels, while they are unknown.
        unread: [cell], they are.
    """

    stake: Floats
    spread: Floats
    exposure: Floats
    tries: Ints
    practice: Floats
    novelty: float
    sight: float
    unread: Bools


class Route(NamedTuple):
    """The way to the most telling move.

    Attributes:
        pull: [cell], the worth of the best try to be had from there, less the cost of the way.
        fatal: [cell], entering it would lose the mission, from the present automaton state.
        discount: for each move on the way.
    """

    pull: Floats
    fatal: Bools
    discount: float


@kernel
def worth_of_a_try(product: Product, interest: Interest, cell: int, action: int) -> float:
    """By how much one more try would narrow the doubt about the mission's outcome.

    The terms are for its chances, its leak, an endless repetition, and what else may turn up.
    """
    tries, strength = interest.tries[action, cell], product.strength[action, cell]
    worth = 10 * interest.spread[action, cell] / strength**2
    worth += interest.stake[action, cell] * product.leak[action, cell] / (1 + tries)
    proof = 1e-6 if tries < TRIES_TO_PROVE else 0.0
    worth += interest.exposure[action, cell] * (0.1 / (3 + tries) ** 2 + proof)
    worth += interest.novelty / (1 + tries) ** 2 + interest.practice[action] / (1 + tries / 10)
    return float(worth + interest.sight * interest.unread[cell])


@kernel
def appraise(
    product: Product, interest: Interest, route: Route, cell: int, action: int
) -> tuple[float, float, float]:
    """An action's worth as a try and as a step on the way, both net of its risk; and that risk."""
    first = product.first[cell]
    risk = onward = leaving = 0.0
    for edge in range(first, product.first[cell + 1]):
        chance, target = product.chance[action, edge], product.target[edge]
        if route.fatal[target]:
            risk += chance
            leaving += chance
        elif edge != first and product.trust[action, edge] >= HOPED:
            onward += chance * route.pull[target]
            leaving += chance
    cost, discount = _PRICE_OF_A_VIOLATION * risk, route.discount
    as_step = (discount * onward - cost) / (1 - discount + discount * leaving)
    as_try = worth_of_a_try(product, interest, cell, action) / (1 + _MOVES_PER_VIOLATION * risk)
    return as_try - cost, as_step, risk


@subroutine
def spread_pull(
    product: Product, interest: Interest, route: Route, cells: Ints, risen_in: Ints, turn: int
) -> tuple[int, int]:
    """A sweep of value iteration from below. Returns how many cells rose, and were appraised.

    `risen_in` is [cell], the turn in which its pull last rose notably. After turn 0 only the cells
    that lead to one that has just risen are appraised.
    """
    risen = appraised = 0
    for cell in cells:
        is_due = turn == 0
        for edge in range(product.first[cell] + 1, product.first[cell + 1]):
            is_due |= risen_in[product.target[edge]] >= turn - 1
        if route.fatal[cell] or not is_due:
            continue
        old = best = route.pull[cell]
        for action in range(product.offered.shape[1]):
            if product.offered[cell, action]:
                as_try, as_step, _ = appraise(product, interest, route, cell, action)
                best = max(best, as_try, as_step)
        route.pull[cell], appraised = best, appraised + 1
        if old < (1 - _TOLERANCE) * best:
            risen_in[cell], risen = turn, risen + 1
    return risen, appraised


@subroutine
def appraise_all(
    product: Product, interest: Interest, route: Route, cell: int, worths: Floats, risks: Floats
) -> None:
    """Fill in each action's worth, as a try or as a step, and its risk."""
    for action in range(len(worths)):
        as_try, as_step, risks[action] = appraise(product, interest, route, cell, action)
        worths[action] = max(as_try, as_step) if product.offered[cell, action] else -np.inf
