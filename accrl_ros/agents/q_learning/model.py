"""The learned model of the world: a sparse graph of the moves seen, with their counts."""

from typing import NamedTuple

import numpy as np

from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import helper, index, kernel, spliced, subroutine

NONE = 2**32 - 1
SOURCE, TARGET, SLOT, NEXT_IN = range(4)
_LEAST_CHANCE = 1e-3
_USUAL_SLOTS = 10  # the nine successors of a cell in a grid, and one to spare


class Model(NamedTuple):
    """Each cell has a row of slots, one for each successor seen.

    Attributes:
        letter: [cell], the automaton's column for its labels (L); NONE until it is seen.
        offered: [cell, action], as last seen (A(x)).
        tries: [cell, action], how often it was taken (n).
        successors: [cell, slot]; NONE in the slots not yet used.
        arrivals: [cell, slot, action], how often that action led to that successor (c).
        leader, lead: [cell, slot], what a lean model keeps in place of `arrivals`; see `_vote`.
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
    leader: Ints
    lead: Floats
    edges: Ints
    first_in: Ints
    edge_count: Ints
    crowded: Bools


def empty_model(cells: int, actions: int, lean: bool = False) -> Model:
    slots = _USUAL_SLOTS
    return Model(
        letter=np.full(cells, NONE, np.uint32),
        offered=np.ones((cells, actions), bool),
        tries=np.zeros((cells, actions), np.uint32),
        successors=np.full((cells, slots), NONE, np.uint32),
        arrivals=np.zeros((cells, slots, 0 if lean else actions), np.uint32),
        leader=np.zeros((cells, slots if lean else 0), np.uint32),
        lead=np.zeros((cells, slots if lean else 0)),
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
        leader=np.hstack([model.leader, np.zeros_like(model.leader)]),
        lead=np.hstack([model.lead, np.zeros_like(model.lead)]),
        edges=np.vstack([model.edges, np.zeros_like(model.edges)]),
        crowded=np.zeros(1, bool),
    )


def outcomes(model: Model) -> Ints:
    """[row, 4], a cell, an action, the cell reached, and how often."""
    taken = np.nonzero(model.arrivals)
    cell, slot, action = taken
    return np.column_stack([cell, action, model.successors[cell, slot], model.arrivals[taken]])


@kernel
def record(model: Model, cell: int, action: int, successor: int) -> None:
    """Count one move, unless its count is as high as a count can go."""
    slot = index(NONE)
    for candidate in range(model.successors.shape[1]):
        slot = index(candidate) if model.successors[cell, candidate] == successor else slot
    if slot == NONE:
        slot = index(add_edge(model, cell, successor))
    if model.tries[cell, action] < NONE:
        model.tries[cell, action] += 1
        if is_lean(model):
            _vote(model, cell, action, slot)
        else:
            model.arrivals[cell, slot, action] += 1


@spliced
def is_lean(model: Model) -> bool:
    return bool(model.arrivals.shape[2] == 0)


@spliced
def _vote(model: Model, cell: int, action: int, slot: int) -> None:
    """Keep only the best action for a pair of cells, by Boyer and Moore's majority vote.

    An arrival weighs the reciprocal of how often its action is taken, so an action's votes grow
    with its chance and not with its use. One that is likelier than all others together wins.
    """
    vote = _visits(model, cell) / model.tries[cell, action]
    lead = model.lead[cell, slot] + (vote if model.leader[cell, slot] == action else -vote)
    if lead < 0:
        model.leader[cell, slot] = action
    model.lead[cell, slot] = abs(lead)


@helper
def _visits(model: Model, cell: int) -> int:
    visits = 0
    for tries in model.tries[cell]:
        visits += tries
    return visits


@subroutine
def add_edge(model: Model, cell: int, successor: int) -> int:
    slot = 0
    while model.successors[cell, slot] != NONE:
        slot += 1
    model.successors[cell, slot] = successor
    model.crowded[0] |= slot + 1 == model.successors.shape[1]
    edge = model.edges[model.edge_count[0]]
    edge[SOURCE] = cell
    edge[TARGET] = successor
    edge[SLOT] = slot
    edge[NEXT_IN] = model.first_in[successor]
    model.first_in[successor] = model.edge_count[0]
    model.edge_count[0] += 1
    return slot


@spliced
def estimate(model: Model, cell: int, action: int, slot: int) -> float:
    """P̂ = c / n."""
    return float(model.arrivals[cell, slot, action] / max(model.tries[cell, action], 1))


@helper
def likeliest_action(model: Model, cell: int, slot: int) -> tuple[int, float]:
    """The offered action most likely to lead to a successor, and that chance.

    A lean model gives the margin by which its chance exceeds the other actions' together.
    """
    best = NONE
    best_chance = 0.0
    if is_lean(model) and model.offered[cell, model.leader[cell, slot]]:
        margin = model.lead[cell, slot] / _visits(model, cell)
        best = model.leader[cell, slot]
        best_chance = min(max(margin, _LEAST_CHANCE), 1.0)
    for action in range(model.arrivals.shape[2]):
        chance = estimate(model, cell, action, slot) * model.offered[cell, action]
        best = action if chance > best_chance else best
        best_chance = max(chance, best_chance)
    return best, best_chance
