"""Solving a Markov chain's equations without losing digits.

A policy can wait 10^20 moves for a lucky slip. The matrix I - P is then singular to double
precision, and an ordinary sparse solver returns noise. The elimination of Grassmann, Taksar and
Heyman never subtracts: it finds each pivot as the sum of the chances of leaving a state. So it is
accurate to nearly the last digit however long the wait.
"""

import heapq
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.util.compiled import compiled, subroutine

_Rows = tuple[Ints, Ints, Floats]
_ROWS_AT_ONCE = 5_000  # Between two such calls of compiled code, Python can take a Ctrl-C.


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


def eliminate(chain: Chain, negligible: float = 0.0) -> Floats:
    """Turn the chain's `income` into the solution, and return it. A state never left gets 0.

    A `negligible` share of the steps out of a state counts as staying, which spares most of the
    work on open floor.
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
        state = _reduce(chain, reduced, row, met_in, state, negligible)
    _substitute(reduced, chain.income)
    return chain.income


@compiled
def _reduce(
    chain: Chain, reduced: _Rows, row: Floats, met_in: Ints, begin: int, negligible: float
) -> int:
    """Rewrite some rows over later states only, while there is room. Returns the next row."""
    starts, columns, chances, leaving, x = chain
    reduced_starts, reduced_columns, reduced_chances = reduced
    size = len(x)
    earlier = [np.uint32(0)][:0]
    for state in range(begin, size):
        end = reduced_starts[state]
        if state == begin + _ROWS_AT_ONCE or end + size > len(reduced_columns):
            return state
        least = negligible * leaving[state]
        for entry in range(starts[state], starts[state + 1]):
            least += negligible * chances[entry]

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
            if not earlier:
                break
            via = heapq.heappop(earlier)
            weight = row[via]
            first = reduced_starts[via]
            last = reduced_starts[via + 1]
            if weight < least:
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
            if row[reduced_columns[entry]] >= least:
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
    return size


@subroutine
def _substitute(reduced: _Rows, x: Floats) -> None:
    starts, columns, chances = reduced
    for state in range(len(x) - 1, -1, -1):
        for entry in range(starts[state], starts[state + 1]):
            x[state] += chances[entry] * x[columns[entry]]
