"""Policy evaluation in the believed product, by solving its equations outright.

Sweeping would carry a value along a route a few cells at a time. An action's value is not linear
in its successors' values, so it is replaced by a weighted sum of them that agrees with it at the
present values. No node's weights add up to 1, so a loop that leads nowhere is worth 0.
"""

import numpy as np

from accrl_ros.mdp.elimination import Chain, eliminate, empty_chain
from accrl_ros.model.belief import WALLED
from accrl_ros.model.hyperparameters import H
from accrl_ros.planning.problem import Problem
from accrl_ros.planning.product import Bellman, action_value, look_ahead
from accrl_ros.util.arrays import Ints
from accrl_ros.util.compiled import index, subroutine
from accrl_ros.util.incremental import CALL, PIECE, Steps, pieces


def evaluate(problem: Problem, bellman: Bellman, states: Ints, role: int) -> Steps[None]:
    """Set the values of the nodes of a role to those of their actions."""
    cells = problem.by_rank
    width = len(states)
    column = np.full(len(problem.automaton), -1)
    column[states] = np.arange(width)
    chain = empty_chain(width * len(cells), width * problem.edge_count)
    per_cell = 6 * width * problem.edges_per_cell
    for piece in pieces(cells, per_cell):
        _write(bellman, states, piece, role, column, problem.rank, chain)
        yield CALL + per_cell * len(piece)
    yield from eliminate(chain, PIECE, negligible=bellman.criterion.tolerance)
    bellman.nodes.value[states, cells[:, None]] = chain.income.reshape(-1, width)
    yield 3 * CALL + 2 * len(chain.income)


@subroutine
def _write(
    bellman: Bellman, states: Ints, cells: Ints, role: int, column: Ints, rank: Ints, chain: Chain
) -> None:
    """Write the equations of some cells, which follow those written so far.

    A node's equation is number `rank[cell] * len(states) + column[state]`. The weights are the
    chances, scaled down to give the action's value, or shifted to the best successor if it is more.
    """
    product, criterion, nodes, ahead = bellman
    discount = 1 - H.cost_in_a_component * criterion.move_cost
    for cell in cells:
        first = index(product.first[cell])
        last = index(product.first[cell + 1])
        for state in states:
            row = rank[cell] * len(states) + column[state]
            action = index(nodes.action[state, cell])
            end = index(chain.starts[row])
            value = income = 0.0
            if nodes.role[state, cell] != role:
                income = nodes.value[state, cell]
            elif product.offered[cell, action]:
                look_ahead(bellman, state, cell)
                value, income = action_value(bellman, state, cell, action, 0.0)
            onward = (value - income) / discount
            believed = product.row[state, action]

            # The edges that count wait in the row's own entries, until they have their weights.
            mass = total = best = 0.0
            counted = top = end
            for edge in range(first, last if onward > 0 else first):
                chance = product.chance[believed, edge]
                trust = product.trust[believed, edge]
                worth = ahead.value[edge - first]
                harms = chance * (value - worth) > H.slight_harm * criterion.move_cost * value
                if (
                    (trust >= criterion.helps or harms)
                    and trust != WALLED
                    and ahead.onward[edge - first]
                ):
                    if worth > best:
                        best = worth
                        top = counted
                    chain.columns[counted] = edge
                    counted = counted + index(1)
                    mass = mass + chance
                    total = total + chance * worth

            scale = shifted = 0.0
            if total > 0:
                mean = total / mass
                shifted = (min(onward, best) - mean) / (best - mean) if onward > mean < best else 0
                scale = min(onward / mean, 1.0) * (1 - shifted) / mass
            leaving = 1.0
            for entry in range(end, counted):
                edge = chain.columns[entry]
                target = product.target[edge]
                successor = index(product.table[state, product.letter[edge]])
                weight = scale * product.chance[believed, edge] + shifted * (entry == top)
                if column[successor] < 0 or rank[target] < 0:
                    income += discount * weight * nodes.value[successor, target]
                else:
                    chain.columns[end] = rank[target] * len(states) + column[successor]
                    chain.chances[end] = discount * weight
                    end = end + index(1)
                    leaving -= discount * weight
            chain.starts[row + 1] = end
            chain.leaving[row] = leaving
            chain.income[row] = income
