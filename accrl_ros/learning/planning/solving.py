"""The best policy for an outlook, as seen from a stance."""

import itertools
from typing import NamedTuple

import numpy as np

from accrl_ros.arrays import Floats, Ints
from accrl_ros.learning.planning.outlook import Outlook, Stage
from accrl_ros.learning.planning.product import (
    FIXED,
    KEPT,
    OPEN,
    Nodes,
    Product,
    Stance,
    iterate,
    score,
)
from accrl_ros.learning.planning.work import CALL, Job, pieces
from accrl_ros.learning.planning.zones import find_zone

NO_ZONE = 255

_MOST_ROUNDS = 300  # and one for each cell; a policy that waits for luck would take thousands


class Solution(NamedTuple):
    """[state, cell] each.

    Attributes:
        value: the probability of the mission, less a little for each move.
        ranking: the actions, best first, as a third axis.
        zone: the place of the node's zone in its stage's order of preference, or NO_ZONE. The
            policy may pass from one zone to a preferred one, and never back.
    """

    value: Floats
    ranking: Ints
    zone: Ints

    @property
    def action(self) -> Ints:
        return self.ranking[..., 0]


def solve(outlook: Outlook, stance: Stance, earlier: Solution | None) -> Job[Solution]:
    """Solve the stages from last to first. The actions of an `earlier` solution are tried first."""
    value = outlook.decided_values()
    solution = Solution(value, _stillest_first(outlook), np.full(value.shape, NO_ZONE, np.uint8))
    nodes = Nodes(
        value,
        action=np.zeros(value.shape, np.int32),
        role=np.full(value.shape, OPEN, np.uint8),
        ends_lap=outlook.automaton.accepting,
    )
    if earlier is not None and earlier.value.shape == value.shape:
        nodes.action[:] = earlier.action
    yield CALL + solution.ranking.size
    for stage in outlook.stages:
        if stage.cycles:
            yield from _solve_zones(outlook, stance, stage, nodes, solution)
        yield from converge(outlook, outlook.product, stance, nodes, stage.states, OPEN, True)
        yield from _rank(outlook, stance, nodes, stage.states, OPEN, solution.ranking)
    return solution


def converge(
    outlook: Outlook,
    product: Product,
    stance: Stance,
    nodes: Nodes,
    states: Ints,
    role: int,
    free: bool,
) -> Job[None]:
    """Iterate until the values stand still. If that is cut short, they are too low."""
    per_cell = len(states) * outlook.edges_per_cell * (4 + (len(outlook.tries) if free else 1))
    for turn in itertools.count():
        gain = 0.0
        for piece in pieces(outlook.cells, per_cell, backward=bool(turn % 2)):
            gain = max(gain, iterate(product, stance, nodes, states, piece, role, free))
            yield CALL + per_cell * len(piece)
        if gain < stance.tolerance or turn > _MOST_ROUNDS + len(outlook.cells):
            return


def _solve_zones(
    outlook: Outlook, stance: Stance, stage: Stage, nodes: Nodes, solution: Solution
) -> Job[None]:
    """Find the best way to go round each pair's zone. Where zones overlap, the safest has it."""
    found, states = [], stage.states
    for pair, allowed in stage.cycles:
        good = outlook.automaton.good[pair]
        zone = yield from find_zone(outlook.product, stance, allowed, outlook.cells, good)
        if zone.any():
            role = np.where(zone, KEPT, FIXED).astype(np.uint8)
            own = Nodes(np.zeros(zone.shape), nodes.action, role, good)
            ranking = solution.ranking.copy()
            yield from converge(outlook, outlook.product, stance, own, allowed, KEPT, True)
            yield from _rank(outlook, stance, own, allowed, KEPT, ranking)
            found.append((own.value[states], ranking[states]))
    found.sort(key=lambda zone: -zone[0].max())
    for place, (value, ranking) in enumerate(found):
        row, cell = np.nonzero((value > 0) & (solution.zone[states] == NO_ZONE))
        taken = states[row], cell
        nodes.value[taken], nodes.role[taken] = value[row, cell], FIXED
        solution.ranking[taken], solution.zone[taken] = ranking[row, cell], min(place, NO_ZONE - 1)


def _rank(
    outlook: Outlook, stance: Stance, nodes: Nodes, states: Ints, role: int, ranking: Ints
) -> Job[None]:
    actions = len(outlook.tries)
    per_cell = 2 * actions * outlook.edges_per_cell
    for state in states.tolist():
        cells = outlook.cells
        cells = cells[(nodes.role[state, cells] == role) & (nodes.value[state, cells] > 0)]
        for piece in pieces(cells, per_cell):
            scores = np.empty((len(piece), actions))
            score(outlook.product, stance, nodes, state, piece, scores)
            ranking[state, piece] = np.argsort(-scores, axis=1, kind="stable")
            yield 2 * CALL + per_cell * len(piece)


def _stillest_first(outlook: Outlook) -> Ints:
    """The ranking where there is nothing to gain: the robot had best stay where it is."""
    staying = outlook.belief.chance[:, outlook.edges.first[:-1]].T
    order = np.argsort(np.where(outlook.offered, -staying, 1), axis=1, kind="stable")
    order = order.astype(np.min_scalar_type(len(outlook.tries)))
    return np.repeat(order[None], len(outlook.automaton), axis=0)
