"""The learned model of the world: a sparse graph of the moves seen, with their counts."""

from typing import NamedTuple

import numpy as np

from accrl_ros.arrays import Bools, Ints
from accrl_ros.compiled import kernel

# Numbers that serve as indices are unsigned, which spares compiled code a check on each use.
NONE = 2**32 - 1
SOURCE, TARGET, SLOT, NEXT_IN = range(4)
USUAL_SLOTS = 10  # the nine successors of a cell in a grid, and one to spare


class Model(NamedTuple):
    """Each cell has a row of slots, one for each successor seen.

    Attributes:
        letter: [cell], the automaton's column for its labels (L); NONE until it is seen.
        offered: [cell, action], as last seen (A(x)).
        tries: [cell, action], how often it was taken (n).
        successors: [cell, slot]; NONE in the slots not yet used.
        arrivals: [cell, slot, action], how often that action led to that successor (c).
        edges: [edge, 4], by SOURCE, TARGET, SLOT and NEXT_IN: the used slots in the order found,
            chained into a list for each target.
        first_in: [cell], the first edge of that list.
        edge_count: [1].
        crowded: [1], some row is full, so `with_room` must come before the next `record`.
    """

    letter: Ints
    offered: Bools
    tries: Ints
    successors: Ints
    arrivals: Ints
    edges: Ints
    first_in: Ints
    edge_count: Ints
    crowded: Bools


def empty_model(cells: int, actions: int) -> Model:
    slots = USUAL_SLOTS
    return Model(
        letter=np.full(cells, NONE, np.uint32),
        offered=np.ones((cells, actions), bool),
        tries=np.zeros((cells, actions), np.uint32),
        successors=np.full((cells, slots), NONE, np.uint32),
        arrivals=np.zeros((cells, slots, actions), np.uint32),
        edges=np.zeros((cells * slots, 4), np.uint32),
        first_in=np.full(cells, NONE, np.uint32),
        edge_count=np.zeros(1, np.int64),
        crowded=np.zeros(1, bool),
    )


def with_room(model: Model) -> Model:
    """The model with twice the slots."""
    return model._replace(
        successors=np.hstack([model.successors, np.full_like(model.successors, NONE)]),
        arrivals=np.hstack([model.arrivals, np.zeros_like(model.arrivals)]),
        edges=np.vstack([model.edges, np.zeros_like(model.edges)]),
        crowded=np.zeros(1, bool),
    )


@kernel
def record(model: Model, cell: int, action: int, successor: int) -> None:
    """Count one move, unless its count is as high as a count can go."""
    slot = NONE
    for candidate in range(model.successors.shape[1]):
        slot = candidate if model.successors[cell, candidate] == successor else slot
    if slot == NONE:
        slot = _add_edge(model, cell, successor)
    if model.tries[cell, action] < NONE:
        model.tries[cell, action] += 1
        model.arrivals[cell, slot, action] += 1


@kernel
def _add_edge(model: Model, cell: int, successor: int) -> int:
    slot = 0
    while model.successors[cell, slot] != NONE:
        slot += 1
    model.successors[cell, slot] = successor
    model.crowded[0] |= slot + 1 == model.successors.shape[1]
    edge = model.edges[model.edge_count[0]]
    edge[SOURCE], edge[TARGET], edge[SLOT] = cell, successor, slot
    edge[NEXT_IN], model.first_in[successor] = model.first_in[successor], model.edge_count[0]
    model.edge_count[0] += 1
    return slot


@kernel
def likeliest_action(model: Model, cell: int, slot: int) -> tuple[int, float]:
    """The offered action most likely to lead to a successor, and that chance (P̂ = c / n)."""
    best, best_chance = NONE, 0.0
    for action in range(model.tries.shape[1]):
        arrivals = model.arrivals[cell, slot, action] * model.offered[cell, action]
        chance = arrivals / max(model.tries[cell, action], 1)
        best = action if chance > best_chance else best
        best_chance = max(chance, best_chance)
    return best, best_chance
