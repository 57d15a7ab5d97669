"""Solving a Markov chain's equations without losing digits.

A policy can wait 10^20 moves for a lucky slip. The matrix I - P is then singular to double
precision, and an ordinary sparse solver returns noise. The elimination of Grassmann, Taksar and
Heyman never subtracts: it finds each pivot as the sum of the chances of leaving a state. So it is
accurate to nearly the last digit however long the wait.
"""

import heapq
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import compiled, subroutine

_Rows = tuple[Ints, Ints, Floats]
_WORK_PER_ROW = 12  # taking a row from the heap costs as much as adding so many entries


class Chain(NamedTuple):
    """The equations x = P · x + income, in the order in which the states are to be eliminated.

    Attributes:
        starts, columns, chances: the rows of P. An entry on the diagonal may be left out.
        leaving: [state], the chance of leaving the chain, which 1 minus the row's sum would give
            too roughly.
    """

    starts: Ints
    columns: Ints
    chances: Floats
    leaving: Floats
    income: Floats


def empty_chain(states: int, entries: int) -> Chain:
    rows = np.zeros(states + 1, np.int64), np.empty(entries, np.uint32), np.empty(entries)
    return Chain(*rows, leaving=np.zeros(states), income=np.zeros(states))


def elimination_ranks(graph: sparse.csr_matrix) -> Ints:
    """Each node's index in an order that creates few new edges: SuperLU's minimum degree.

    SuperLU gives its order only with a factorization, so it is asked for the roughest.
    """
    dominant = sparse.diags(np.asarray(graph.sum(axis=1)).ravel() + 1) - graph
    rough = spilu(dominant.tocsc(), drop_tol=1.0, fill_factor=1.0, permc_spec="MMD_AT_PLUS_A")
    return np.asarray(rough.perm_c)


def solve_chain(
    moves: sparse.csr_matrix, rows: Ints, states: Bools, leaving: Floats, income: Floats
) -> Floats:
    """Solve x = moves[rows, states] · x + income, eliminating the states in the order given.

    `leaving` is each row's chance of leaving `moves` altogether.
    """
    number = np.where(states, states.cumsum() - 1, -1)
    chain = empty_chain(len(rows), (moves.indptr[rows + 1] - moves.indptr[rows]).sum())
    chain.leaving[:] = leaving
    chain.income[:] = income
    given = moves.indptr, moves.indices, moves.data
    _select(given, rows.astype(int), number, chain[:3], chain.leaving)
    for _ in eliminate(chain):
        pass
    return chain.income


def eliminate(
    chain: Chain, piece: int = 10_000_000, negligible: float = 0.0
) -> Generator[float, None, None]:
    """Turn the chain's `income` into the solution. A state that can never leave gets 0.

    It pauses after about a `piece` of work, and yields that work, in entries added. A `negligible`
    chance of reaching another state counts as staying, which spares most of the work on open floor.
    """
    size = len(chain.income)
    room = 2 * chain.starts[-1] + 2 * size
    reduced = np.zeros(size + 1, np.int64), np.empty(room, np.uint32), np.empty(room)
    row = np.zeros(size)
    met_in = np.full(size, -1)
    state = 0
    while state < size:
        starts, columns, chances = reduced
        if starts[state] + size > len(columns):
            reduced = starts, np.tile(columns, 2), np.tile(chances, 2)
        state, work = _reduce(chain, reduced, row, met_in, state, piece, negligible)
        yield work
    _substitute(reduced, chain.income)
    yield reduced[0][-1]


@subroutine
def _select(moves: _Rows, rows: Ints, number: Ints, chain: _Rows, leaving: Floats) -> None:
    """Copy some rows into `chain`. A column whose new `number` is -1 goes to `leaving`."""
    starts, columns, chances = moves
    new_starts, new_columns, new_chances = chain
    end = 0
    for state, row in enumerate(rows):
        for entry in range(starts[row], starts[row + 1]):
            if number[columns[entry]] < 0:
                leaving[state] += chances[entry]
            else:
                new_columns[end] = number[columns[entry]]
                new_chances[end] = chances[entry]
                end += 1
        new_starts[state + 1] = end


@compiled
def _reduce(
    chain: Chain,
    reduced: _Rows,
    row: Floats,
    met_in: Ints,
    begin: int,
    piece: int,
    negligible: float,
) -> tuple[int, int]:
    """Rewrite rows over later states only, while there is room. Returns the next, and the work."""
    starts, columns, chances, leaving, x = chain
    reduced_starts, reduced_columns, reduced_chances = reduced
    size = len(x)
    work = 0
    earlier = [np.uint32(0)][:0]
    for state in range(begin, size):
        end = reduced_starts[state]
        if work >= piece or end + size > len(reduced_columns):
            return state, work

        # Add the state's own row, then the row of each earlier state that it leads to.
        met_in[state] = state
        weight = 1.0
        first = starts[state]
        last = starts[state + 1]
        added_columns = columns
        added_chances = chances
        while True:
            for entry in range(np.uint64(first), np.uint64(last)):
                column = added_columns[entry]
                if met_in[column] != state:
                    met_in[column] = state
                    row[column] = 0.0
                    if column < state:
                        heapq.heappush(earlier, column)
                    else:
                        reduced_columns[end] = column
                        end += 1
                row[column] += weight * added_chances[entry]
            work += last - first + _WORK_PER_ROW
            if not earlier:
                break
            via = heapq.heappop(earlier)
            weight = row[via]
            first = reduced_starts[via]
            last = reduced_starts[via + 1]
            if weight < negligible:
                weight = 0.0
                last = first
            added_columns = reduced_columns
            added_chances = reduced_chances
            leaving[state] += weight * leaving[via]
            x[state] += weight * x[via]

        pivot = leaving[state]
        met = end
        end = reduced_starts[state]
        for entry in range(end, met):
            if row[reduced_columns[entry]] >= negligible:
                pivot += row[reduced_columns[entry]]
                reduced_columns[end] = reduced_columns[entry]
                end += 1
        if pivot == 0:
            pivot = 1.0
            leaving[state] = 1.0
            x[state] = 0.0
        for entry in range(reduced_starts[state], end):
            reduced_chances[entry] = row[reduced_columns[entry]] / pivot
        leaving[state] /= pivot
        x[state] /= pivot
        reduced_starts[state + 1] = end
    return size, work


@subroutine
def _substitute(reduced: _Rows, x: Floats) -> None:
    starts, columns, chances = reduced
    for state in range(len(x) - 1, -1, -1):
        for entry in range(starts[state], starts[state + 1]):
            x[state] += chances[entry] * x[columns[entry]]
