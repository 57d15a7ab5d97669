"""The biased action (a_b): towards the move that would say most about the mission.

A move teaches every automaton state at once, so the robot can go and make it in any state. The way
there is therefore planned over cells alone. All worths are shares of the mission's probability.
"""

from typing import NamedTuple

import numpy as np

from accrl_ros.agents.planning.belief import HOPED
from accrl_ros.agents.planning.product import Product
from accrl_ros.agents.planning.recurrence import TRIES_TO_PROVE
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import kernel, subroutine

# A violation has a price, and it also counts as so many moves that taught nothing.
_PRICE_OF_A_VIOLATION = 3e-5
_MOVES_PER_VIOLATION = 20
_TOLERANCE = 0.01


class BonusTerms(NamedTuple):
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


class RouteValues(NamedTuple):
    """The way to the most telling move.

    Attributes:
        value: [cell], the worth of the best try to be had from there, less the cost of the way.
        fatal: [cell], entering it would lose the mission, from the present automaton state.
        discount: for each move on the way.
    """

    value: Floats
    fatal: Bools
    discount: float


@kernel
def bonus(product: Product, terms: BonusTerms, cell: int, action: int) -> float:
    """By how much one more try would narrow the doubt about the mission's outcome.

    The terms are for its chances, its leak, an endless repetition, and what else may turn up.
    """
    tries, strength = terms.tries[action, cell], product.strength[action, cell]
    worth = 10 * terms.spread[action, cell] / strength**2
    worth += terms.stake[action, cell] * product.leak[action, cell] / (1 + tries)
    proof = 1e-6 if tries < TRIES_TO_PROVE else 0.0
    worth += terms.exposure[action, cell] * (0.1 / (3 + tries) ** 2 + proof)
    worth += terms.novelty / (1 + tries) ** 2 + terms.practice[action] / (1 + tries / 10)
    return float(worth + terms.sight * terms.unread[cell])


@kernel
def action_values(
    product: Product, terms: BonusTerms, route: RouteValues, cell: int, action: int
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
            onward += chance * route.value[target]
            leaving += chance
    cost, discount = _PRICE_OF_A_VIOLATION * risk, route.discount
    as_step = (discount * onward - cost) / (1 - discount + discount * leaving)
    as_try = bonus(product, terms, cell, action) / (1 + _MOVES_PER_VIOLATION * risk)
    return as_try - cost, as_step, risk


@subroutine
def sweep_values(
    product: Product, terms: BonusTerms, route: RouteValues, cells: Ints, risen_in: Ints, turn: int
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
        old = best = route.value[cell]
        for action in range(product.offered.shape[1]):
            if product.offered[cell, action]:
                as_try, as_step, _ = action_values(product, terms, route, cell, action)
                best = max(best, as_try, as_step)
        route.value[cell], appraised = best, appraised + 1
        if old < (1 - _TOLERANCE) * best:
            risen_in[cell], risen = turn, risen + 1
    return risen, appraised


@subroutine
def all_action_values(
    product: Product,
    terms: BonusTerms,
    route: RouteValues,
    cell: int,
    values: Floats,
    risks: Floats,
) -> None:
    """Fill in each action's worth, as a try or as a step, and its risk."""
    for action in range(len(values)):
        as_try, as_step, risks[action] = action_values(product, terms, route, cell, action)
        values[action] = max(as_try, as_step) if product.offered[cell, action] else -np.inf
