"""The best policy for an outlook, as seen from a stance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from accrl_ros.arrays import Floats, Ints
from accrl_ros.learning.planning.evaluation import evaluate
from accrl_ros.learning.planning.outlook import Outlook, Stage
from accrl_ros.learning.planning.product import (
    FIXED,
    KEPT,
    OPEN,
    Nodes,
    Stance,
    improve,
    rank,
)
from accrl_ros.learning.planning.work import CALL, Job, pieces
from accrl_ros.learning.planning.zones import find_zone

NO_ZONE = 255

_MOST_ROUNDS = 50  # besides those that give a node its first value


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


def solve(
    outlook: Outlook, stance: Stance, earlier: Solution | None, on_progress: Callable[[float], None]
) -> Job[Solution]:
    """Solve the stages from last to first. The actions of an `earlier` solution are tried first."""
    value = outlook.decided_values()
    solution = Solution(value, _stillest_first(outlook), np.full(value.shape, NO_ZONE, np.uint8))
    nodes = Nodes(
        value,
        action=np.zeros(value.shape, np.int32),
        role=np.full(value.shape, OPEN, np.uint8),
        ends_lap=outlook.automaton.accepting,
    )
    before = None
    if earlier is not None and earlier.value.shape == value.shape:
        nodes.action[:], before = earlier.action, earlier.value
    yield CALL + solution.ranking.size
    for place, stage in enumerate(outlook.stages):
        on_progress(place / len(outlook.stages))
        if before is not None:
            undecided = np.ix_(stage.states, outlook.cells)
            value[undecided] = before[undecided]
        if stage.cycles:
            yield from _solve_zones(outlook, stance, stage, nodes, solution)
        yield from _iterate(outlook, stance, nodes, stage.states, OPEN)
        yield from _rank(outlook, stance, nodes, stage.states, OPEN, solution.ranking)
    return solution


def _iterate(outlook: Outlook, stance: Stance, nodes: Nodes, states: Ints, role: int) -> Job[None]:
    """Policy iteration, from the nodes' actions and values, until no action gains any more.

    Improvement sweeps forward and backward, so that a better way spreads far in one round.
    """
    per_cell = len(states) * outlook.edges_per_cell * len(outlook.tries)
    all_stages = len(outlook.automaton) * outlook.edge_count * len(outlook.tries)
    rounds = min(stance.effort / (all_stages + 1), _MOST_ROUNDS)
    sweeps = outlook.cells, outlook.cells[::-1].copy()
    reached = np.count_nonzero(nodes.value[states])
    while True:
        if reached:
            yield from evaluate(outlook, stance, nodes, states, role)
        gain = 0.0
        for cells in sweeps:
            for piece in pieces(cells, per_cell):
                arguments = outlook.ahead, states, piece, role
                gain = max(gain, improve(outlook.product, stance, nodes, *arguments))
                yield CALL + per_cell * len(piece)
        now = np.count_nonzero(nodes.value[states])
        rounds, reached = rounds - (now <= reached), max(now, reached)
        if gain < stance.tolerance or rounds <= 0:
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
            own = Nodes(np.where(zone, nodes.value, 0.0), nodes.action, role, good)
            ranking = solution.ranking.copy()
            yield from _iterate(outlook, stance, own, allowed, KEPT)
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
    scores = np.empty(len(outlook.tries))
    per_cell = 1.5 * len(scores) * outlook.edges_per_cell
    for state in states.tolist():
        cells = outlook.cells
        cells = cells[(nodes.role[state, cells] == role) & (nodes.value[state, cells] > 0)]
        for piece in pieces(cells, per_cell):
            rank(
                outlook.product, stance, nodes, outlook.ahead, state, piece, ranking[state], scores
            )
            yield 2 * CALL + per_cell * len(piece)


def _stillest_first(outlook: Outlook) -> Ints:
    """The ranking where there is nothing to gain: the robot had best stay where it is."""
    staying = outlook.belief.chance[:, outlook.edges.first[:-1]].T
    order = np.argsort(np.where(outlook.offered, -staying, 1), axis=1, kind="stable")
    order = order.astype(np.min_scalar_type(len(outlook.tries)))
    return np.repeat(order[None], len(outlook.automaton), axis=0)
