"""The best paths to the goal cells in the learned graph.

Among the shortest paths, the best has the largest product of estimated chances. Searching afresh
for every move would cost as much as thousands of moves, so a search is kept for each row of the
guide, and mended when an edge is found. Hop counts are thus always exact. The chances may lag: all
are read again whenever the moves have doubled.
"""

from typing import NamedTuple

import numpy as np

from accrl_ros.agents.q_learning.goal_sets import GOAL, PASS, GoalSets
from accrl_ros.agents.q_learning.model import (
    NEXT_IN,
    NONE,
    SLOT,
    SOURCE,
    TARGET,
    Model,
    likeliest_action,
)
from accrl_ros.agents.settings import Settings
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import helper, index, spliced, subroutine

ACTION, USES = range(2)
_STALE = -1
_UNKNOWN_HOP = 1e9  # what a hop of the automaton costs while no way is known to make it


class Paths(NamedTuple):
    """The best paths onward from each cell that a path may enter.

    Attributes:
        weighted: an edge costs the reciprocal of its chance, and not 1.
        looks_ahead: a path is also charged for the rest of the mission.
        cost: [row, cell], of a shortest path (J); infinite if the cell is avoided or has none.
        product: [row, cell], of the chances along the best such path (C).
        choice: [row, cell, 2], the biased ACTION there, and how many more USES it is good for.
        edges_searched: [row], how many of the model's edges its search has taken in.
        chance: [edge], of its likeliest action, as last read.
        edges_read: [1], how many edges have a chance.
        fresh_until: [1], the move count at which all this is found again.
        queue, is_queued: [cell], scratch space.
    """

    weighted: bool
    looks_ahead: bool
    cost: Floats
    product: Floats
    choice: Ints
    edges_searched: Ints
    chance: Floats
    edges_read: Ints
    fresh_until: Ints
    queue: Ints
    is_queued: Bools


def no_paths(goals: GoalSets, model: Model, settings: Settings) -> Paths:
    rows = len(goals.table)
    cells = len(model.letter)
    return Paths(
        weighted=settings.weights == "reciprocal",
        looks_ahead=settings.distance == "learned",
        cost=np.zeros((rows, cells)),
        product=np.zeros((rows, cells)),
        choice=np.zeros((rows, cells, 2), np.uint32),
        edges_searched=np.zeros(rows, np.int64),
        chance=np.zeros(len(model.edges)),
        edges_read=np.zeros(1, np.int64),
        fresh_until=np.zeros(1, np.int64),
        queue=np.zeros(cells, np.uint32),
        is_queued=np.zeros(cells, bool),
    )


@helper
def weight(paths: Paths, chance: float) -> float:
    """Of an edge (w)."""
    return 1 / chance if paths.weighted else 1.0


@subroutine
def bring_up_to_date(paths: Paths, model: Model, goals: GoalSets, row: int, moves: int) -> None:
    edges = model.edge_count[0]
    is_stale = moves >= paths.fresh_until[0]
    if is_stale:
        paths.fresh_until[0] = 2 * moves + 1
        paths.edges_read[0] = 0
        paths.edges_searched[:] = _STALE
    for edge in range(paths.edges_read[0], edges):
        source = model.edges[edge, SOURCE]
        slot = int(model.edges[edge, SLOT])
        paths.chance[edge] = likeliest_action(model, source, slot)[1]
    paths.edges_read[0] = edges

    if is_stale and paths.looks_ahead:
        _search_all(paths, model, goals)
    elif paths.edges_searched[row] == _STALE:
        search(paths, model, goals, row)
    else:
        for edge in range(paths.edges_searched[row], edges):
            _take_in(paths, model, goals, row, index(edge))
        paths.edges_searched[row] = edges


@subroutine
def search(paths: Paths, model: Model, goals: GoalSets, row: int) -> int:
    """Search backward from all goal cells. Returns how often a cell was queued."""
    queued = index(0)
    paths.cost[row] = np.inf
    for number in range(len(model.letter)):
        cell = index(number)
        paths.choice[row, cell, USES] = 0
        if model.letter[cell] != NONE and _ends_here(paths, model, goals, row, cell):
            queued = _enqueue(paths, cell, queued)
    paths.edges_searched[row] = model.edge_count[0]
    return _spread(paths, model, goals, row, queued)


@subroutine
def learned_distance(paths: Paths, model: Model, goals: GoalSets, row: int, cell: int) -> float:
    """A d_F that knows the world: the cost of the rest of the mission after entering this cell.

    Until a whole way is known, the paper's goal cells serve in the paper's order.
    """
    letter = model.letter[cell]
    if goals.hops[row, letter] == 0:
        return 0.0
    known = np.inf
    after = goals.table[row, letter]
    for slot, successor in enumerate(model.successors[cell]):
        if successor != NONE:
            chance = likeliest_action(model, cell, slot)[1]
            known = min(known, weight(paths, chance) + paths.cost[after, successor])
    if known < _UNKNOWN_HOP:
        return known
    return _UNKNOWN_HOP * goals.hops[row, letter] if goals.role[row, letter] == GOAL else np.inf


@spliced
def _search_all(paths: Paths, model: Model, goals: GoalSets) -> None:
    """Each row's costs rest on those of other rows, so search until none falls."""
    paths.cost[:] = np.inf
    before = (-1, 0.0)
    for _ in range(len(goals.table)):
        reached = 0
        total = 0.0
        for row in range(len(goals.table) - 1, -1, -1):
            search(paths, model, goals, index(row))
            for cost in paths.cost[row]:
                reached, total = (reached + 1, total + cost) if cost < np.inf else (reached, total)
        if (reached, total) == before:
            return
        before = (reached, total)


@helper
def _ends_here(paths: Paths, model: Model, goals: GoalSets, row: int, cell: int) -> bool:
    """Let paths end in this cell, if it is a goal. Say whether that lowers its cost."""
    role = goals.role[row, model.letter[cell]]
    cost = 0.0 if role == GOAL else np.inf
    if paths.looks_ahead and role != PASS:
        cost = learned_distance(paths, model, goals, row, cell)
    if cost >= paths.cost[row, cell]:
        return False
    paths.cost[row, cell] = cost
    paths.product[row, cell] = 1.0
    return True


@spliced
def _take_in(paths: Paths, model: Model, goals: GoalSets, row: int, edge: int) -> None:
    """Mend the search for a new edge, which can only shorten paths."""
    queued = index(0)
    if _ends_here(paths, model, goals, row, model.edges[edge, TARGET]):
        queued = _enqueue(paths, model.edges[edge, TARGET], queued)
    elif _shortens(paths, model, goals, row, edge):
        queued = _enqueue(paths, model.edges[edge, SOURCE], queued)
    _spread(paths, model, goals, row, queued)


@subroutine
def _spread(paths: Paths, model: Model, goals: GoalSets, row: int, queued: int) -> int:
    """Carry the paths of the queued cells back to every cell that they bring closer.

    With unit weights and equal goals, this is a breadth-first search.
    """
    done = 0
    while done < queued:
        cell = paths.queue[done % len(paths.queue)]
        paths.is_queued[cell] = False
        done += 1
        edge = model.first_in[cell]
        while edge != NONE:
            if _shortens(paths, model, goals, row, edge):
                queued = _enqueue(paths, model.edges[edge, SOURCE], queued)
            edge = model.edges[edge, NEXT_IN]
    return queued


@helper
def _enqueue(paths: Paths, cell: int, queued: int) -> int:
    if paths.is_queued[cell]:
        return queued
    paths.queue[queued % len(paths.queue)] = cell
    paths.is_queued[cell] = True
    return index(queued + 1)


@helper
def _shortens(paths: Paths, model: Model, goals: GoalSets, row: int, edge: int) -> bool:
    """Let the edge's source take it, if that is its best path. Say whether it is shorter."""
    source = model.edges[edge, SOURCE]
    target = model.edges[edge, TARGET]
    paths.choice[row, source, USES] = 0
    cost = paths.cost[row, target] + weight(paths, paths.chance[edge])
    if cost > paths.cost[row, source] or goals.role[row, model.letter[source]] != PASS:
        return False
    product = paths.chance[edge] * paths.product[row, target]
    shorter = bool(cost < paths.cost[row, source])
    if shorter or product > paths.product[row, source]:
        paths.cost[row, source] = cost
        paths.product[row, source] = product
    return shorter
