"""The biased action (a_b): the first step of the best shortest path to the goal cells.

Among the paths with the fewest hops in the learned graph, the best has the largest product of
estimated chances. Searching afresh for every move would cost as much as thousands of moves, so
the search is kept for each automaton state. Hop counts are always exact. The chances, which only
choose among shortest paths, may lag a little: a cell reads its own again after an eighth as many
uses as the chosen action had tries, and all are read whenever the moves have doubled.
"""

from typing import NamedTuple

import numpy as np

from accrl_ros.arrays import Floats, Ints
from accrl_ros.compiled import kernel, subroutine
from accrl_ros.learning.paper.model import (
    NEXT_IN,
    NONE,
    SLOT,
    SOURCE,
    TARGET,
    Model,
    likeliest_action,
)
from accrl_ros.learning.paper.task import GOAL, PASS, Task

FAR = 2**30
ACTION, USES = range(2)
_STALE = -1


class Paths(NamedTuple):
    """The best paths onward from each cell that a path may enter.

    Attributes:
        hops: [state, cell], to a goal cell (J); FAR if the cell is avoided or has no path.
        product: [state, cell], of the chances along the best such path (C).
        choice: [state, cell, 2], the biased ACTION there, and how many more USES it is good for.
        edges_searched: [state], how many of the model's edges its search has taken in.
        chance: [edge], of its likeliest action, as last read.
        edges_read: [1], how many edges have a chance.
        fresh_until: [1], the move count at which all this is found again.
        queue: [cell], scratch space.
    """

    hops: Ints
    product: Floats
    choice: Ints
    edges_searched: Ints
    chance: Floats
    edges_read: Ints
    fresh_until: Ints
    queue: Ints


def no_paths(states: int, model: Model) -> Paths:
    cells = len(model.letter)
    return Paths(
        hops=np.zeros((states, cells), np.int32),
        product=np.zeros((states, cells)),
        choice=np.zeros((states, cells, 2), np.uint32),
        edges_searched=np.zeros(states, np.int64),
        chance=np.zeros(len(model.edges)),
        edges_read=np.zeros(1, np.int64),
        fresh_until=np.zeros(1, np.int64),
        queue=np.zeros(cells, np.uint32),
    )


@kernel
def biased_action(paths: Paths, model: Model, task: Task, state: int, cell: int, moves: int) -> int:
    """The biased action after `moves` moves of learning; NONE if no path is known."""
    if moves >= paths.fresh_until[0] or paths.edges_searched[state] < model.edge_count[0]:
        _bring_up_to_date(paths, model, task.role[state], state, moves)
    choice = paths.choice[state, cell]
    if choice[USES] == 0:
        choice[ACTION] = _first_step(paths, model, state, cell)
        choice[USES] = (
            NONE if choice[ACTION] == NONE else 1 + model.tries[cell, choice[ACTION]] // 8
        )
    choice[USES] -= 1
    action: int = choice[ACTION]
    return action


@kernel
def _first_step(paths: Paths, model: Model, state: int, cell: int) -> int:
    """The action likeliest to reach the best of the successors that are nearest to a goal."""
    slots, fewest = 0, FAR
    while slots < model.successors.shape[1] and model.successors[cell, slots] != NONE:
        fewest = min(fewest, paths.hops[state, model.successors[cell, slots]])
        slots += 1
    if fewest == FAR:
        return NONE

    best, best_product = NONE, 0.0
    for slot in range(slots):
        successor = model.successors[cell, slot]
        if paths.hops[state, successor] == fewest:
            action, chance = likeliest_action(model, cell, slot)
            product = chance * paths.product[state, successor]
            best = action if product > best_product or best == NONE else best
            best_product = max(product, best_product)
    return best


@subroutine
def _bring_up_to_date(paths: Paths, model: Model, role: Ints, state: int, moves: int) -> None:
    edges = model.edge_count[0]
    if moves >= paths.fresh_until[0]:
        paths.fresh_until[0] = 2 * moves + 1
        paths.edges_read[0] = 0
        paths.edges_searched[:] = _STALE
    for edge in range(paths.edges_read[0], edges):
        source, slot = model.edges[edge, SOURCE], model.edges[edge, SLOT]
        paths.chance[edge] = likeliest_action(model, source, slot)[1]
    paths.edges_read[0] = edges

    if paths.edges_searched[state] == _STALE:
        _search(paths, model, role, state)
    else:
        for edge in range(paths.edges_searched[state], edges):
            _take_in(paths, model, role, state, edge)
    paths.edges_searched[state] = edges


@kernel
def _search(paths: Paths, model: Model, role: Ints, state: int) -> None:
    """Breadth-first search backward from all goal cells."""
    queued = 0
    for cell in range(len(model.letter)):
        paths.hops[state, cell], paths.choice[state, cell, USES] = FAR, 0
        if model.letter[cell] != NONE and role[model.letter[cell]] == GOAL:
            paths.hops[state, cell], paths.product[state, cell] = 0, 1.0
            paths.queue[queued] = cell
            queued += 1
    _spread(paths, model, role, state, queued)


@kernel
def _take_in(paths: Paths, model: Model, role: Ints, state: int, edge: int) -> None:
    """Mend the search for a new edge, which can only shorten paths."""
    target = model.edges[edge, TARGET]
    if role[model.letter[target]] == GOAL:
        paths.hops[state, target], paths.product[state, target] = 0, 1.0
    if _shortens(paths, model, role, state, edge):
        paths.queue[0] = model.edges[edge, SOURCE]
        _spread(paths, model, role, state, 1)


@kernel
def _spread(paths: Paths, model: Model, role: Ints, state: int, queued: int) -> None:
    """Carry the paths of the queued cells back to every cell that they bring closer."""
    done = 0
    while done < queued:
        edge = model.first_in[paths.queue[done]]
        done += 1
        while edge != NONE:
            if _shortens(paths, model, role, state, edge):
                paths.queue[queued] = model.edges[edge, SOURCE]
                queued += 1
            edge = model.edges[edge, NEXT_IN]


@kernel
def _shortens(paths: Paths, model: Model, role: Ints, state: int, edge: int) -> bool:
    """Let the edge's source take it, if that is its best path. Say whether it saves hops."""
    source, target = model.edges[edge, SOURCE], model.edges[edge, TARGET]
    paths.choice[state, source, USES] = 0
    hops = paths.hops[state, target] + 1
    if hops > paths.hops[state, source] or role[model.letter[source]] != PASS:
        return False
    product = paths.chance[edge] * paths.product[state, target]
    shorter = bool(hops < paths.hops[state, source])
    if shorter or product > paths.product[state, source]:
        paths.hops[state, source], paths.product[state, source] = hops, product
    return shorter
