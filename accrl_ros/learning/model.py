"""The learned model of the world: a sparse graph of the moves seen, with their counts."""

from typing import NamedTuple

import numpy as np

from accrl_ros.arrays import Bools, Floats, Ints
from accrl_ros.compiled import kernel

NONE = -1
SOURCE, TARGET, NEXT_OUT, NEXT_IN = range(4)


class Model(NamedTuple):
    """Edges are numbered as they are found, and chained into lists by source and by target.

    Attributes:
        letter: [cell], the automaton's column for its labels (L); NONE until it is seen.
        offered: [cell, action], as last seen (A(x)).
        tries: [cell, action], how often it was taken (n).
        first_out, first_in: [cell], the first edge of each of its lists.
        edges: [edge, 4], by SOURCE, TARGET, NEXT_OUT and NEXT_IN.
        arrivals: [edge, action], how often that action took that edge (c).
        edge_count: [1], how many edges are in use.
    """

    letter: Ints
    offered: Bools
    tries: Floats
    first_out: Ints
    first_in: Ints
    edges: Ints
    arrivals: Floats
    edge_count: Ints


def empty_model(cells: int, actions: int) -> Model:
    room = 64
    return Model(
        letter=np.full(cells, NONE, np.int32),
        offered=np.ones((cells, actions), bool),
        tries=np.zeros((cells, actions)),
        first_out=np.full(cells, NONE, np.int32),
        first_in=np.full(cells, NONE, np.int32),
        edges=np.zeros((room, 4), np.int32),
        arrivals=np.zeros((room, actions)),
        edge_count=np.zeros(1, np.int64),
    )


def with_room(model: Model) -> Model:
    """The model, enlarged if it has no room for another edge."""
    if model.edge_count[0] < len(model.edges):
        return model
    return model._replace(
        edges=np.concatenate([model.edges, np.zeros_like(model.edges)]),
        arrivals=np.concatenate([model.arrivals, np.zeros_like(model.arrivals)]),
    )


@kernel
def record(model: Model, cell: int, action: int, successor: int) -> None:
    """Count one move. The model must have room for another edge."""
    edge = model.first_out[cell]
    while edge != NONE and model.edges[edge, TARGET] != successor:
        edge = model.edges[edge, NEXT_OUT]
    if edge == NONE:
        edge = model.edge_count[0]
        model.edge_count[0] += 1
        model.edges[edge, SOURCE] = cell
        model.edges[edge, TARGET] = successor
        model.edges[edge, NEXT_OUT] = model.first_out[cell]
        model.edges[edge, NEXT_IN] = model.first_in[successor]
        model.first_out[cell] = model.first_in[successor] = edge
    model.tries[cell, action] += 1
    model.arrivals[edge, action] += 1


@kernel
def likeliest_action(model: Model, edge: int) -> tuple[int, float]:
    """The offered action most likely to take an edge, and its estimated chance (P̂ = c / n)."""
    cell = model.edges[edge, SOURCE]
    best, best_chance = NONE, 0.0
    for action in range(model.tries.shape[1]):
        chance = model.arrivals[edge, action] / max(model.tries[cell, action], 1.0)
        chance *= model.offered[cell, action]
        best = action if chance > best_chance else best
        best_chance = max(chance, best_chance)
    return best, best_chance
