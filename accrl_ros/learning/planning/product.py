"""The product of the believed world and the automaton. Its transitions are never stored.

A node (q, x) means that the robot is in cell x, and the automaton is in q after reading x. The
successor by an edge to y is (table[q, letter[y]], y), so every state reads the same chances.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from accrl_ros.arrays import Bools, Floats, Ints
from accrl_ros.compiled import kernel, subroutine
from accrl_ros.learning.planning.belief import (
    CERTAIN,
    EXPECTED,
    FEARED,
    HOPED,
    WALLED,
    Belief,
    Singles,
)
from accrl_ros.learning.planning.experience import Edges

OPEN, FIXED, KEPT = range(3)
"""A node's role: its value is sought; it is given; or it lies in a zone to be kept to for ever."""

CONSOLATION = 1e-6
"""The worth of laps that cannot go on for ever. Any real chance of the mission counts for more."""
NEXT_LAP = 0.5
"""The weight of all later laps, against the one under way."""

_HURRY_IN_A_ZONE = 0.3  # as a share of the usual
_WEAR = 1e-5  # the cost of moving, where the robot could rest
_EXPOSURE = 1e-3  # the cost of passing the way out of a zone, however unlikely a slip
_PASSES = 5

# An unsigned index spares the test for a negative one, which is a good part of the work.
_index = cast(Callable[[int], int], np.uint32)


class Product(NamedTuple):
    """`Edges`, `Belief` and the automaton's `table`, with each cell's `letter` and actions."""

    first: Ints
    target: Ints
    chance: Singles
    trust: Ints
    strength: Floats
    leak: Floats
    offered: Bools
    letter: Ints
    table: Ints


def product_of(edges: Edges, belief: Belief, offered: Bools, letter: Ints, table: Ints) -> Product:
    believed = belief.chance, belief.trust, belief.strength, belief.leak
    return Product(edges.first, edges.target, *believed, offered, letter, table)


class Stance(NamedTuple):
    """How a planner treats what it is not sure of.

    Attributes:
        rely: the least trust in an edge for it to help. Any edge can harm.
        fear: the least trust in an edge for it to rule out staying in a zone for ever.
        doubt: how many times over the chance of any other edge out of a zone counts.
        daring: the standard deviations added to each action's value. With any, leaks are ignored.
        hurry: the share of the mission's probability that one move is worth.
        tolerance: the relative change of a value at which iteration stops.
    """

    rely: int
    fear: int
    doubt: float
    daring: float
    hurry: float
    tolerance: float


CAUTIOUS = Stance(EXPECTED, FEARED, doubt=10.0, daring=0.0, hurry=5e-5, tolerance=1e-4)
HOPEFUL = Stance(HOPED, CERTAIN, doubt=0.0, daring=0.3, hurry=1e-4, tolerance=2e-4)
THOROUGH = CAUTIOUS._replace(tolerance=2e-6)
LAST_RESORT = THOROUGH._replace(rely=HOPED, fear=CERTAIN, doubt=1.0)
PATIENT = CAUTIOUS._replace(hurry=0.0, tolerance=5e-5)


class Nodes(NamedTuple):
    """[state, cell] each, but `ends_lap`, which is [state]."""

    value: Floats
    action: Ints
    role: Ints
    ends_lap: Bools


@kernel
def action_value(
    product: Product, stance: Stance, nodes: Nodes, state: int, cell: int, action: int
) -> float:
    """The value of taking an action until it leads elsewhere; negative if it breaks a zone.

    Each edge is `relied` on, or `unsure` and worth no more than those, or `outward` from a zone.
    """
    first, last = np.uint64(product.first[cell]), np.uint64(product.first[cell + 1])
    action = _index(action)
    is_kept = nodes.role[state, cell] == KEPT
    relied = total = square = best = unsure = outward = breaking = 0.0
    for edge in range(first, last):
        chance, target = product.chance[action, edge], product.target[edge]
        successor = _index(product.table[state, product.letter[target]])
        if product.trust[action, edge] == WALLED:
            continue
        if is_kept and nodes.role[successor, target] != KEPT:
            outward += chance + 1e-30
            breaking += chance * (product.trust[action, edge] >= stance.fear)
        elif edge == first and successor == state:
            continue
        elif product.trust[action, edge] >= stance.rely:
            value = nodes.value[successor, target]
            relied += chance
            total += chance * value
            square += chance * value * value
            best = max(best, value)
        else:
            unsure += chance
    if breaking:
        return -breaking

    if total:
        mean = total / relied
        if stance.daring:
            variance = max(square / relied - mean * mean, 0.0)
            spread = math.sqrt(variance / (product.strength[action, cell] * relied))
            mean = min(mean + stance.daring * spread, best)
            total = mean * relied
        end = last if unsure else first
        for edge in range(first, end):
            target = product.target[edge]
            successor = _index(product.table[state, product.letter[target]])
            is_counted = product.trust[action, edge] >= stance.rely
            is_counted |= product.trust[action, edge] == WALLED
            is_counted |= edge == first and successor == state
            if not is_counted and not (is_kept and nodes.role[successor, target] != KEPT):
                total += product.chance[action, edge] * min(nodes.value[successor, target], mean)

    leaving = relied + unsure
    if is_kept:
        # A robot that may rest should, and an unlikely drift within its zone does it no harm.
        leaving = leaving + _WEAR * relied if relied else 0.0
    if outward:
        leaving += stance.doubt * outward + _EXPOSURE * (relied + 0.05)
    sound = 1.0 if stance.daring else 1 - product.leak[action, cell]
    discount = 1 - stance.hurry * (_HURRY_IN_A_ZONE if is_kept else 1.0)
    value = _repeated(0.0, discount, total, leaving) if total else 0.0
    if nodes.ends_lap[state]:
        prize = (1 - NEXT_LAP) * (1.0 if is_kept else CONSOLATION)
        with_lap = _repeated(prize, discount * NEXT_LAP, total, leaving)
        value = with_lap if is_kept else max(value, with_lap)
    return sound * value


@kernel
def _repeated(prize: float, discount: float, total: float, leaving: float) -> float:
    """Solve v = prize + discount · (total + (1 - leaving) · v), without subtracting chances."""
    return (prize + discount * total) / (1 - discount + discount * leaving)


@subroutine
def iterate(
    product: Product, stance: Stance, nodes: Nodes, states: Ints, cells: Ints, role: int, free: bool
) -> float:
    """A round of modified policy iteration on the nodes of a role. Returns the largest gain.

    The passes run forward and backward in turn. If the planner is `free` to choose, the last one
    tries every action. Values that start at 0 only rise, so a loop that leads nowhere never looks
    good, however little a move costs.
    """
    gain = 0.0
    for turn in range(_PASSES):
        chooses, gain = free and turn == _PASSES - 1, 0.0
        for number in states:
            state = _index(number)
            for index in range(len(cells)):
                cell = _index(cells[len(cells) - 1 - index if turn % 2 else index])
                if nodes.role[state, cell] != role:
                    continue
                old = best = nodes.value[state, cell]
                low, high = nodes.action[state, cell], nodes.action[state, cell] + 1
                if chooses or (free and not old and turn == 1):
                    low, high = 0, product.offered.shape[1]
                for action in range(low, high):
                    if product.offered[cell, action]:
                        value = action_value(product, stance, nodes, state, cell, action)
                        if value > best:
                            best, nodes.action[state, cell] = value, action
                if best > old:
                    nodes.value[state, cell], gain = best, max(gain, 1 - old / best)
    return gain


@subroutine
def score(
    product: Product, stance: Stance, nodes: Nodes, state: int, cells: Ints, scores: Floats
) -> None:
    """Fill `scores`, [place in `cells`, action], with the actions' values."""
    for place, cell in enumerate(cells):
        for action in range(scores.shape[1]):
            value = action_value(product, stance, nodes, state, cell, action)
            scores[place, action] = value if product.offered[cell, action] else -2.0
