"""The exploration bonus of trying an action, and the values that lead the robot to it.

A move teaches every automaton state at once, so the robot can go and make it in any state. The way
there is therefore planned over cells alone. All worths are shares of the mission's probability.
"""

from typing import NamedTuple

import numpy as np

from accrl_ros.model.belief import PLAUSIBLE
from accrl_ros.model.hyperparameters import Hyperparameters
from accrl_ros.planning.risk import Caution
from accrl_ros.util.arrays import Bools, Floats, Ints, Singles
from accrl_ros.util.compiled import kernel, subroutine

_TOLERANCE = 0.01  # A value that rises by a smaller share does not make its neighbours due.


class Motion(NamedTuple):
    """`Edges` and `Belief`, with each cell's moves."""

    first: Ints
    target: Ints
    chance: Singles
    trust: Ints
    strength: Floats
    model_risk: Floats
    offered: Bools


class BonusTerms(NamedTuple):
    """What makes a try worth making.

    Attributes:
        weighted_uses, spread, exit_risk: as in `Plan`.
        tries, in_the_way: [action, cell], those made, and those that an obstacle has stopped.
        shared: [action], the worth of a try anywhere, for the shared motion.
        novelty: the worth of an action never tried in a cell, for what else it may turn up.
        reading: the worth of a cell's labels, while they are unknown.
        unread: [cell], they are.
        reopening: [action, cell], the worth of finding out whether a blocked way has opened.
        visit: [cell], the worth of seeing what its regions do to the signals that are now on.
    """

    weighted_uses: Floats
    spread: Floats
    exit_risk: Floats
    tries: Ints
    in_the_way: Ints
    shared: Floats
    novelty: float
    reading: float
    unread: Bools
    reopening: Floats
    visit: Floats
    hyper: Hyperparameters


class RouteValues(NamedTuple):
    """The values that lead to the try with the largest bonus.

    Attributes:
        value: [cell], the worth of the best try to be had from there, less the cost of the way.
        fatal: [cell], the chance that entering it loses the mission, from the present state.
        passing: [cell], the part of that which other signals would not have.
        discount: for each move on the way.
        danger: [cell], the least risk of an action that leaves it, if one is known to.
    """

    value: Floats
    fatal: Floats
    passing: Floats
    discount: float
    danger: Floats
    caution: Caution


@kernel
def bonus(motion: Motion, terms: BonusTerms, cell: int, action: int) -> float:
    """By how much one more try would narrow the doubt about the mission's outcome.

    The terms are for its chances, its model risk, an endless repetition, and what else may turn up.
    """
    hyper = terms.hyper
    tries = terms.tries[action, cell]
    strength = motion.strength[action, cell]
    worth = hyper.spread_weight * terms.spread[action, cell] / strength**2
    worth += (
        hyper.model_risk_weight
        * terms.weighted_uses[action, cell]
        * motion.model_risk[action, cell]
        / (1 + tries)
    )
    if tries < 3 / hyper.least_slip:  # The worth of a try no longer fades on the way to a proof.
        unproven = max(1 / (hyper.least_support + tries) ** 2, 10 * hyper.least_slip**2)
        worth += hyper.exit_risk_weight * terms.exit_risk[action, cell] * unproven
    worth += terms.novelty / (1 + tries) ** 2 + terms.shared[action] / (
        1 + 2 * tries / hyper.prior_steps
    )
    if terms.unread[cell]:
        worth += terms.reading
    worth += terms.reopening[action, cell] + terms.visit[cell]
    return float(worth / (1 + terms.in_the_way[action, cell]) ** 2)


@kernel
def action_values(
    motion: Motion, terms: BonusTerms, route: RouteValues, cell: int, action: int
) -> tuple[float, float, float]:
    """An action's worth as a try and as a step on the way, both net of its risk; and that risk.

    A try can wait until the signals are better.
    """
    first = motion.first[cell]
    caution = route.caution
    risk = 0.0
    passing = 0.0
    onward = 0.0
    leaving = 0.0
    for edge in range(first, motion.first[cell + 1]):
        chance = motion.chance[action, edge]
        target = motion.target[edge]
        fatal = route.fatal[target]
        if fatal:
            risk += fatal * (chance + caution.unseen)
            passing += route.passing[target] * chance
            leaving += fatal * chance
        if edge != first:
            safe = (1 - fatal) * chance
            risk += caution.later_risk * safe * route.danger[target]
            if motion.trust[action, edge] >= PLAUSIBLE:
                onward += safe * route.value[target]
                leaving += safe
    cost = caution.cost * risk
    discount = route.discount
    waiting = terms.hyper.waiting_moves * passing
    unavoidable = route.danger[cell] if caution.must_leave else 0.0
    moves = 1 + caution.step_moves * max(risk - unavoidable, 0.0)
    as_step = (discount * onward - cost) / ((1 - discount) * (moves + waiting) + discount * leaving)
    as_try = bonus(motion, terms, cell, action) / (1 + caution.try_moves * risk + waiting)
    return as_try - cost, as_step, risk


@subroutine
def sweep_values(
    motion: Motion, terms: BonusTerms, route: RouteValues, cells: Ints, risen_in: Ints, turn: int
) -> tuple[int, int]:
    """A sweep of value iteration from below. Returns how many cells rose, and were evaluated.

    `risen_in` is [cell], the turn in which its value last rose notably. After turn 0 only the cells
    that lead to one that has just risen are evaluated.
    """
    risen = 0
    evaluated = 0
    for cell in cells:
        is_due = turn == 0
        for edge in range(motion.first[cell] + 1, motion.first[cell + 1]):
            is_due |= risen_in[motion.target[edge]] >= turn - 1
        if route.fatal[cell] == 1 or not is_due:
            continue
        old = route.value[cell]
        best = old
        danger = 1.0
        for action in range(motion.offered.shape[1]):
            if motion.offered[cell, action]:
                as_try, as_step, risk = action_values(motion, terms, route, cell, action)
                best = max(best, as_try, as_step)
                staying = motion.chance[action, motion.first[cell]]
                danger = min(danger, risk if staying < 1 - terms.hyper.plausible else 1.0)
        route.value[cell] = best
        evaluated += 1
        route.danger[cell] = danger if danger < 1 else 0.0
        if old < (1 - _TOLERANCE) * best:
            risen_in[cell] = turn
            risen += 1
    return risen, evaluated


@subroutine
def all_action_values(
    motion: Motion,
    terms: BonusTerms,
    route: RouteValues,
    cell: int,
    values: Floats,
    tries: Floats,
    risks: Floats,
) -> None:
    """Fill in each action's worth, as a try or as a step, and its risk."""
    for action in range(len(values)):
        as_try, as_step, risks[action] = action_values(motion, terms, route, cell, action)
        values[action] = max(as_try, as_step) if motion.offered[cell, action] else -np.inf
        tries[action] = as_try if motion.offered[cell, action] else -np.inf
