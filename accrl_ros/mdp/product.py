"""The product of a world and an automaton, built one strongly connected part at a time.

A product state (q, x) means that the robot is in cell x, and the automaton is in q after reading
x. Only one part is in memory at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from accrl_ros.mdp.elimination import elimination_ranks
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import subroutine
from accrl_ros.world.dynamics import Dynamics


class Objective(NamedTuple):
    """A Rabin automaton that reads the arrivals of an `Mdp`, and starts in state 0.

    Attributes:
        table: [state, arrival], the state after reading it.
        good, bad: [pair, state].
    """

    table: Ints
    good: Bools
    bad: Bools

    @property
    def accepting(self) -> Bools:
        """[state], it is good for some pair."""
        return np.asarray(self.good.any(axis=0))


class Mdp:
    """The cells that a run can visit, renumbered in a good order for elimination.

    An *arrival* is a cell with the labels that a step into it has. Each cell's own comes first,
    under the cell's number. A subclass may add others.

    Attributes:
        cells: their numbers in the world.
        choice: [cell, action], its row in `moves`; -1 if it is not offered.
        moves: [choice, arrival], the transition probabilities.
        arrives_in: [arrival], its cell.
    """

    def __init__(self, dynamics: Dynamics, free: Bools) -> None:
        cells = np.union1d(np.flatnonzero(free), dynamics.neighbours[free])
        links = graphs.from_table(np.searchsorted(cells, dynamics.neighbours[cells]))
        self.cells: Ints = cells[np.argsort(elimination_ranks(links))]
        number = np.zeros(len(free), int)
        number[self.cells] = np.arange(len(cells))

        self.offered: Bools = dynamics.offered[self.cells]
        cell, action = np.nonzero(self.offered)
        self.choice: Ints = np.full(self.offered.shape, -1)
        self.choice[cell, action] = np.arange(len(cell))
        chances = dynamics.chances[self.cells[cell], action]
        row, outcome = np.nonzero(chances)
        ends = number[dynamics.neighbours[self.cells[cell[row]], outcome]]
        self.moves = csr_matrix((chances[row, outcome], (row, ends)), (len(cell), len(cells)))
        self.arrives_in: Ints = np.arange(len(cells))


@dataclass
class Part:
    """The product states whose automaton states form one strong component.

    Its nodes are numbered cell by cell, and its choices node by node.

    Attributes:
        state, cell: [node], with cells as the arena numbers them.
        owner, action: [choice], its node and what it does.
        inner: [choice, node], the chances of the moves that stay in the part.
        outer: [choice, product state], those of the moves that leave; flat over [state, cell].
        leaving: [choice], their sum.
    """

    state: Ints
    cell: Ints
    owner: Ints
    action: Ints
    inner: csr_matrix
    outer: csr_matrix
    leaving: Floats

    @property
    def size(self) -> int:
        return len(self.state)


def parts(mdp: Mdp, table: Ints, wanted: Bools, actions: Ints | None) -> Iterator[Part]:
    """The parts with a `wanted` automaton state, each after all the parts that it leads to.

    With `actions`, [state, cell], every node has that one choice.
    """
    table = np.ascontiguousarray(table, np.int32)
    for states in graphs.components_from_last(graphs.from_table(table)):
        if wanted[states].any():
            yield _build_part(mdp, table, states, actions)


def _build_part(mdp: Mdp, table: Ints, states: Ints, actions: Ints | None) -> Part:
    cells = len(mdp.cells)
    state = np.tile(states, cells)
    cell = np.repeat(np.arange(cells), len(states))
    action: Ints
    if actions is None:
        owner, action = np.nonzero(mdp.offered[cell])
    else:
        owner = np.arange(len(state))
        action = actions[state, cell]
    local = np.full(len(table), -1)
    local[states] = np.arange(len(states))
    rows = mdp.choice[cell[owner], action]
    moves = mdp.moves
    sizes = moves.indptr[rows + 1] - moves.indptr[rows]
    inner = _no_rows(len(rows), sizes.sum())
    outer = _no_rows(len(rows), sizes.sum())
    leaving = np.zeros(len(rows))
    indices = (part.astype(np.int32, copy=False) for part in (moves.indices, moves.indptr))
    world = _Rows(moves.data, *indices)
    _split(world, rows, table, mdp.arrives_in, cells, state[owner], local, inner, outer, leaving)
    matrices = _matrix(inner, len(state)), _matrix(outer, len(table) * cells)
    return Part(state, cell, owner, action, *matrices, leaving)


class _Rows(NamedTuple):
    """The three arrays of a sparse matrix."""

    chances: Floats
    columns: Ints
    starts: Ints


def _no_rows(rows: int, room: int) -> _Rows:
    return _Rows(np.empty(room), np.empty(room, np.int32), np.zeros(rows + 1, np.int32))


def _matrix(rows: _Rows, width: int) -> csr_matrix:
    chances, columns, starts = rows
    end = starts[-1]
    return csr_matrix((chances[:end], columns[:end], starts), (len(starts) - 1, width))


@subroutine
def _split(
    world: _Rows,
    rows: Ints,
    table: Ints,
    arrives_in: Ints,
    cells: int,
    state: Ints,
    local: Ints,
    inner: _Rows,
    outer: _Rows,
    leaving: Floats,
) -> None:
    """Sort the moves of each choice into those that stay in the part and those that leave.

    `local` is [automaton state], its number in the part, or -1.
    """
    states = stays = leaves = 0
    for number in local:
        states += number >= 0
    for choice, row in enumerate(rows):
        for entry in range(world.starts[row], world.starts[row + 1]):
            arrival = world.columns[entry]
            chance = world.chances[entry]
            successor = table[state[choice], arrival]
            cell = arrives_in[arrival]
            if local[successor] >= 0:
                inner.columns[stays] = cell * states + local[successor]
                inner.chances[stays] = chance
                stays += 1
            else:
                outer.columns[leaves] = successor * cells + cell
                outer.chances[leaves] = chance
                leaving[choice] += chance
                leaves += 1
        inner.starts[choice + 1] = stays
        outer.starts[choice + 1] = leaves
