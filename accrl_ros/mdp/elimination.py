"""Solving a Markov chain's equations without losing digits.

A policy can wait 10^20 moves for a lucky slip. The matrix I - P is then singular to double
precision, and an ordinary sparse solver returns noise. The elimination of Grassmann, Taksar and
Heyman never subtracts: it finds each pivot as the sum of the chances of leaving a state. So it is
accurate to nearly the last digit however long the wait.
"""

import heapq

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from accrl_ros.arrays import Bools, Floats, Ints
from accrl_ros.compiled import compiled, subroutine

_Rows = tuple[Ints, Ints, Floats]


def elimination_ranks(graph: sparse.csr_matrix) -> Ints:
    """Each node's place in an order that creates few new edges: SuperLU's minimum degree."""
    dominant = sparse.diags(np.asarray(graph.sum(axis=1)).ravel() + 1) - graph
    return np.asarray(splu(dominant.tocsc(), permc_spec="MMD_AT_PLUS_A").perm_c)


def solve_chain(
    moves: sparse.csr_matrix, rows: Ints, states: Bools, leaving: Floats, income: Floats
) -> Floats:
    """Solve x = moves[rows, states] · x + income, eliminating the states in the order given.

    `leaving` is each row's chance of leaving `moves` altogether, which 1 minus the row's sum would
    give too roughly. A state that can never leave the `states` gets 0.
    """
    number, leaving = np.where(states, states.cumsum() - 1, -1), leaving.astype(float)
    room = (moves.indptr[rows + 1] - moves.indptr[rows]).sum()
    chain = (np.zeros(len(rows) + 1, np.int64), np.empty(room, np.uint32), np.empty(room))
    _select((moves.indptr, moves.indices, moves.data), rows.astype(int), number, chain, leaving)
    return _eliminate(*chain, leaving, income.astype(float))


@subroutine
def _select(moves: _Rows, rows: Ints, number: Ints, chain: _Rows, leaving: Floats) -> None:
    """Copy some rows into `chain`. A column whose new `number` is -1 goes to `leaving`."""
    (starts, columns, chances), (new_starts, new_columns, new_chances), end = moves, chain, 0
    for state, row in enumerate(rows):
        for entry in range(starts[row], starts[row + 1]):
            if number[columns[entry]] < 0:
                leaving[state] += chances[entry]
            else:
                new_columns[end], new_chances[end] = number[columns[entry]], chances[entry]
                end += 1
        new_starts[state + 1] = end


@compiled
def _eliminate(starts: Ints, columns: Ints, chances: Floats, leaving: Floats, x: Floats) -> Floats:
    """Rewrite each row over later states only, then substitute back. Overwrites its last two."""
    size = len(x)
    reduced_starts = np.zeros(size + 1, np.int64)
    reduced_columns: Ints = np.empty(4 * len(columns) + size, np.uint32)
    reduced_chances: Floats = np.empty(len(reduced_columns))
    row = np.zeros(size)
    met_in = np.full(size, -1)
    earlier = [np.uint32(0)][:0]
    for state in range(size):
        end = reduced_starts[state]
        if end + size > len(reduced_columns):
            reduced_columns = np.concatenate((reduced_columns, reduced_columns))
            reduced_chances = np.concatenate((reduced_chances, reduced_chances))

        # Add the state's own row, then the row of each earlier state that it leads to.
        met_in[state] = state
        weight, first, last = 1.0, starts[state], starts[state + 1]
        added_columns, added_chances = columns, chances
        while True:
            for entry in range(np.uint64(first), np.uint64(last)):
                column = added_columns[entry]
                if met_in[column] != state:
                    met_in[column], row[column] = state, 0.0
                    if column < state:
                        heapq.heappush(earlier, column)
                    else:
                        reduced_columns[end] = column
                        end += 1
                row[column] += weight * added_chances[entry]
            if not earlier:
                break
            via = heapq.heappop(earlier)
            weight, first, last = row[via], reduced_starts[via], reduced_starts[via + 1]
            added_columns, added_chances = reduced_columns, reduced_chances
            leaving[state] += weight * leaving[via]
            x[state] += weight * x[via]

        pivot = leaving[state]
        for entry in range(reduced_starts[state], end):
            pivot += row[reduced_columns[entry]]
        if pivot == 0:
            pivot, leaving[state], x[state] = 1.0, 1.0, 0.0
        for entry in range(reduced_starts[state], end):
            reduced_chances[entry] = row[reduced_columns[entry]] / pivot
        leaving[state] /= pivot
        x[state] /= pivot
        reduced_starts[state + 1] = end

    for state in range(size - 1, -1, -1):
        for entry in range(reduced_starts[state], reduced_starts[state + 1]):
            x[state] += reduced_chances[entry] * x[reduced_columns[entry]]
    return x
