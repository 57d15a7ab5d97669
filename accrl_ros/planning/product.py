"""The product of the believed world and the automaton. Its transitions are never stored.

A node (q, x) means that the robot is in cell x, and the automaton is in q after reading x. Its
edges are the `Outcomes` of x. The successor by an edge e is (table[q, letter[e]], target[e]). The
state remembers the signals, and all states that remember the same ones read the same chances.
"""

import math
from typing import NamedTuple

import numpy as np

from accrl_ros.model.belief import CERTAIN, LIKELY, PLAUSIBLE, POSSIBLE, WALLED
from accrl_ros.model.hyperparameters import H
from accrl_ros.planning.outcomes import NO_ROW
from accrl_ros.util.arrays import Bools, Floats, Ints, Singles
from accrl_ros.util.compiled import helper, index, subroutine

OPEN, FIXED, KEPT = range(3)
"""A node's role: its value is sought; it is given; or it is to keep to an end component."""


class Product(NamedTuple):
    """`Outcomes`, `Belief` and the automaton's `table`, for the moves and the tasks.

    Attributes:
        chance, trust: [row, edge].
        row: [state, action].
        valuations: so many edges in a row differ only in their signals.
    """

    first: Ints
    target: Ints
    letter: Ints
    chance: Singles
    trust: Ints
    row: Ints
    strength: Floats
    model_risk: Floats
    offered: Bools
    table: Ints
    valuations: int


class Criterion(NamedTuple):
    """How a planner treats what it is not sure of.

    Attributes:
        helps: the least trust in an edge for it to help. Any edge can harm.
        breaks: the least trust in an edge for it to rule out staying in an end component.
        doubt: how many times over the chance of any other edge out of a component counts.
        optimism: the standard deviations added to each action's value. With any, the model risk is
            ignored.
        move_cost: the share of the mission's probability that one move is worth.
        tolerance: the relative gain of a value below which iteration stops.
        effort: it also stops after as many rounds as one sweep of the product goes into this work,
            and the next plan goes on from there.
    """

    helps: int
    breaks: int
    doubt: float
    optimism: float
    move_cost: float
    tolerance: float
    effort: float = H.effort

    def on_a_map(self, cells: int) -> "Criterion":
        """Past a size, crossing a map costs no more. Else a long route would be worth much risk."""
        share = min(H.widest_map / math.sqrt(cells + 1), 1.0)
        return self._replace(move_cost=self.move_cost * share)


CAUTIOUS = Criterion(LIKELY, POSSIBLE, H.unseen_exit_weight, 0.0, H.move_cost[0], H.tolerance[0])
OPTIMISTIC = Criterion(PLAUSIBLE, CERTAIN, 0.0, H.optimism[0], H.move_cost[1], H.tolerance[1])
THOROUGH = CAUTIOUS._replace(tolerance=H.final_tolerance, effort=math.inf)
LAST_RESORT = THOROUGH._replace(helps=PLAUSIBLE, breaks=CERTAIN, doubt=1.0, effort=H.effort)


class Nodes(NamedTuple):
    """[state, cell] each, but `ends_lap`, which is [state]."""

    value: Floats
    action: Ints
    role: Ints
    ends_lap: Bools


class Ahead(NamedTuple):
    """The successors of one node, which all its actions share. [edge of its cell] each.

    Attributes:
        onward: 1 if it is another node, and does not lie `outward` from its end component.
    """

    value: Floats
    onward: Floats
    outward: Bools


class Bellman(NamedTuple):
    """All that the Bellman equation of a node reads. `ahead` is scratch."""

    product: Product
    criterion: Criterion
    nodes: Nodes
    ahead: Ahead


def empty_ahead(product: Product) -> Ahead:
    edges = np.diff(product.first).max()
    return Ahead(np.zeros(edges), np.zeros(edges), np.zeros(edges, bool))


@helper
def look_ahead(bellman: Bellman, state: int, cell: int) -> None:
    product, _, nodes, ahead = bellman
    first = index(product.first[cell])
    is_kept = nodes.role[state, cell] == KEPT
    for edge in range(index(product.first[cell + 1]) - first):
        target = product.target[first + edge]
        successor = index(product.table[state, product.letter[first + edge]])
        ahead.value[edge] = nodes.value[successor, target]
        ahead.outward[edge] = is_kept and nodes.role[successor, target] != KEPT
        ahead.onward[edge] = not ahead.outward[edge] and (target != cell or successor != state)


@helper
def action_value(
    bellman: Bellman, state: int, cell: int, action: int, rival: float
) -> tuple[float, float]:
    """The value of taking an action until it leads elsewhere; negative if it is of no use.

    That is so if it may leave a component, or is a task that the mission does not need.

    Also returns the part of it that is the prize for a lap, and so owes nothing to other nodes.
    A value that plainly does not beat the `rival` is not worked out, and given as 0.

    Each edge is `relied` on, or `unsure` and worth no more than those, or `outward`.
    """
    product, criterion, nodes, ahead = bellman
    if product.row[state, action] == NO_ROW:
        return -1.0, 0.0
    first = index(product.first[cell])
    row = index(product.row[state, action])
    edges = index(product.first[cell + 1]) - first
    relied = total = square = 0.0
    for edge in range(edges):
        is_relied = product.trust[row, first + edge] >= criterion.helps
        chance = product.chance[row, first + edge] * ahead.onward[edge] * is_relied
        relied += chance
        total += chance * ahead.value[edge]
        square += chance * ahead.value[edge] * ahead.value[edge]
    mean = total / relied if total else 0.0
    if criterion.optimism and total:
        variance = max(square / relied - mean * mean, 0.0)
        mean += criterion.optimism * math.sqrt(variance / (product.strength[action, cell] * relied))
    if mean < rival and not nodes.ends_lap[state]:
        return 0.0, 0.0

    if criterion.optimism:
        best = 0.0
        for edge in range(edges):
            is_relied = product.trust[row, first + edge] >= criterion.helps
            best = max(best, ahead.value[edge] * ahead.onward[edge] * is_relied)
        mean = min(mean, best)
        total = mean * relied
    unsure = outward = breaking = 0.0
    for edge in range(edges):
        chance = product.chance[row, first + edge]
        trust = product.trust[row, first + edge]
        if ahead.outward[edge] and trust != WALLED:
            outward += chance + 1e-30
            breaking += chance * (trust >= criterion.breaks)
        chance *= ahead.onward[edge] * ((trust != WALLED) & (trust < criterion.helps))
        unsure += chance
        total += chance * min(ahead.value[edge], mean)
    if breaking:
        return -breaking, 0.0

    is_kept = nodes.role[state, cell] == KEPT
    leaving = relied + unsure
    if is_kept:
        # A robot that may rest should, and an unlikely drift within its component does it no harm.
        leaving = leaving + H.wear * relied if relied else 0.0
    if outward:
        leaving += criterion.doubt * outward + H.exit_risk_cost[0] * (relied + H.exit_risk_cost[1])
    sound = 1.0 if criterion.optimism else 1 - product.model_risk[action, cell]
    discount = 1 - criterion.move_cost * (H.cost_in_a_component if is_kept else 1.0)
    value = _repeated(0.0, discount, total, leaving) if total else 0.0
    if nodes.ends_lap[state]:
        prize = (1 - H.next_lap) * (1.0 if is_kept else H.finite_laps)
        with_lap = _repeated(prize, discount * H.next_lap, total, leaving)
        if is_kept or with_lap > value:
            return sound * with_lap, sound * _repeated(prize, discount * H.next_lap, 0.0, leaving)
    return sound * value, 0.0


@helper
def _repeated(prize: float, discount: float, total: float, leaving: float) -> float:
    """Solve v = prize + discount · (total + (1 - leaving) · v), without subtracting chances."""
    return (prize + discount * total) / (1 - discount + discount * leaving)


@subroutine
def improve(bellman: Bellman, states: Ints, cells: Ints, role: int) -> float:
    """Give each node of a role any action that raises its value, and that value, one by one.

    Values only rise here, so a loop that leads nowhere never looks good, however little a move
    costs and however rough the values are. Returns the largest relative gain.
    """
    product = bellman.product
    nodes = bellman.nodes
    gain = 0.0
    for number in states:
        state = index(number)
        for slot in range(len(cells)):
            cell = index(cells[slot])
            if nodes.role[state, cell] != role:
                continue
            look_ahead(bellman, state, cell)
            old = best = nodes.value[state, cell]
            for action in range(product.offered.shape[1]):
                if product.offered[cell, action]:
                    value = action_value(bellman, state, cell, action, best)[0]
                    if value > best:
                        best = value
                        nodes.action[state, cell] = action
            if best > old:
                nodes.value[state, cell] = best
                gain = max(gain, 1 - old / best)
    return gain


@subroutine
def rank(bellman: Bellman, state: int, cells: Ints, ranking: Ints, scores: Floats) -> None:
    """Fill `ranking`, [cell, rank], with the node's action, and then the others by falling value.

    `scores` is scratch.
    """
    for cell in cells:
        look_ahead(bellman, state, cell)
        for action in range(len(scores)):
            value = -2.0
            slot = action
            if action == bellman.nodes.action[state, cell]:
                value = 2.0
            elif bellman.product.offered[cell, action]:
                value = action_value(bellman, state, cell, action, 0.0)[0]
            while slot and scores[slot - 1] < value:
                scores[slot] = scores[slot - 1]
                ranking[cell, slot] = ranking[cell, slot - 1]
                slot -= 1
            scores[slot] = value
            ranking[cell, slot] = action
