"""The biased action (a_b): the first step of the best shortest path to the goal cells.

Among the paths with the fewest hops in the learned graph, the best has the largest product of
estimated chances. Searching afresh for every move would cost as much as thousands of moves, so
the search is kept for each automaton state. Hop counts are always exact, and so is the chance of
the first hop. The product over the later hops, which only chooses among shortest paths, is found
again whenever the number of moves has grown by a quarter.
"""

from typing import NamedTuple

import numpy as np

from accrl_ros.arrays import Floats, Ints
from accrl_ros.compiled import kernel, subroutine
from accrl_ros.learning.model import (
    NEXT_IN,
    NEXT_OUT,
    NONE,
    SOURCE,
    TARGET,
    Model,
    likeliest_action,
)
from accrl_ros.learning.task import GOAL, PASS, Task

FAR = 2**30


class Paths(NamedTuple):
    """The best paths onward from each cell that a path may enter.

    Attributes:
        hops: [state, cell], to a goal cell (J); FAR if the cell is avoided or has no path.
        product: [state, cell], of the chances along the best such path (C).
        edges_known: [state], how many of the model's edges `hops` accounts for.
        fresh_until: [state], the move count at which the whole search is done again.
        queue: [cell], scratch space.
    """

    hops: Ints
    product: Floats
    edges_known: Ints
    fresh_until: Ints
    queue: Ints


def no_paths(states: int, cells: int) -> Paths:
    return Paths(
        hops=np.zeros((states, cells), np.int32),
        product=np.zeros((states, cells)),
        edges_known=np.zeros(states, np.int64),
        fresh_until=np.zeros(states, np.int64),
        queue=np.zeros(cells, np.int32),
    )


@kernel
def biased_action(paths: Paths, model: Model, task: Task, state: int, cell: int, moves: int) -> int:
    """The biased action after `moves` moves of learning; NONE if no path is known."""
    if moves >= paths.fresh_until[state]:
        _search(paths, model, task.role[state], state)
        paths.fresh_until[state] = moves + moves // 4 + 1
    elif paths.edges_known[state] < model.edge_count[0]:
        _add_new_edges(paths, model, task.role[state], state)

    fewest = FAR
    edge = model.first_out[cell]
    while edge != NONE:
        fewest = min(fewest, paths.hops[state, model.edges[edge, TARGET]])
        edge = model.edges[edge, NEXT_OUT]

    best, best_product = NONE, -1.0
    edge = model.first_out[cell] if fewest < FAR else NONE
    while edge != NONE:
        successor = model.edges[edge, TARGET]
        if paths.hops[state, successor] == fewest:
            action, chance = likeliest_action(model, edge)
            product = chance * paths.product[state, successor]
            best = action if product > best_product else best
            best_product = max(product, best_product)
        edge = model.edges[edge, NEXT_OUT]
    return best


@subroutine
def _search(paths: Paths, model: Model, role: Ints, state: int) -> None:
    """Breadth-first search backward from all goal cells."""
    queued = 0
    for cell in range(len(model.letter)):
        paths.hops[state, cell] = FAR
        if model.letter[cell] != NONE and role[model.letter[cell]] == GOAL:
            paths.hops[state, cell], paths.product[state, cell] = 0, 1.0
            paths.queue[queued] = cell
            queued += 1
    _spread(paths, model, role, state, queued)
    paths.edges_known[state] = model.edge_count[0]


@subroutine
def _add_new_edges(paths: Paths, model: Model, role: Ints, state: int) -> None:
    """Take in the edges found since the last search. They can only shorten paths."""
    for edge in range(paths.edges_known[state], model.edge_count[0]):
        target = model.edges[edge, TARGET]
        if role[model.letter[target]] == GOAL:
            paths.hops[state, target], paths.product[state, target] = 0, 1.0
        if _shortens(paths, model, role, state, edge):
            paths.queue[0] = model.edges[edge, SOURCE]
            _spread(paths, model, role, state, 1)
    paths.edges_known[state] = model.edge_count[0]


@subroutine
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
    hops = paths.hops[state, target] + 1
    if hops > paths.hops[state, source] or role[model.letter[source]] != PASS:
        return False
    product = likeliest_action(model, edge)[1] * paths.product[state, target]
    shorter = bool(hops < paths.hops[state, source])
    if shorter or product > paths.product[state, source]:
        paths.hops[state, source], paths.product[state, source] = hops, product
    return shorter
