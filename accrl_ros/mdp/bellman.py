"""The Bellman equation of the product, and the two halves of policy iteration.

An action is taken until it leads to another node. With g the sum of chance times value over those
nodes, and m the sum of the chances, the risks and the cost, it is worth (1 - failure) · g / m.
Nothing is subtracted, so this keeps its digits however long the action has to be repeated.

A node with a prize may instead end the run at even odds, and win that: (prize + g) / (1 + m).
So each lap of an endless mission counts half as much as the one before.
"""

from typing import NamedTuple

import numpy as np

from accrl_ros.mdp.elimination import Chain, eliminate, empty_chain
from accrl_ros.mdp.product import Objective, Product
from accrl_ros.util.arrays import Bools, Floats, Ints, Singles
from accrl_ros.util.compiled import compiled, helper, index, subroutine

_LEAST_GAIN = 1e-12  # This is relative, and well above the rounding of an elimination.


class Nodes(NamedTuple):
    """[state, cell] each, but for `prize`, which is [state].

    Attributes:
        is_open: its value is sought. That of any other node is given.
        is_lost: its value is 0 for good, and an outcome that leads there counts by its risk.
    """

    value: Floats
    action: Ints
    is_open: Bools
    is_lost: Bools
    prize: Floats

    @classmethod
    def of(cls, product: Product, objective: Objective, actions: Ints | None = None) -> "Nodes":
        """Open all that are undecided, with these actions or else the first that is offered."""
        value = objective.decided.copy()
        action = np.empty(value.shape, np.int32)
        action[:] = product.offered.argmax(axis=1) if actions is None else actions
        is_open = np.zeros(value.shape, bool)
        is_open[np.ix_(objective.undecided, product.cells)] = True
        is_open &= value == 0
        return cls(value, action, is_open, ~is_open & (value == 0), np.zeros(len(value)))


def chain_of(product: Product, nodes: Nodes, states: Ints) -> Chain:
    """Return the Markov chain of the nodes' actions, in the order of `Product.nodes_in`.

    Of the open nodes, these states must lead only to their own.
    """
    column = np.full(len(product.table), -1)
    column[states] = np.arange(len(states))
    chain = empty_chain(len(states) * len(product.cells), len(states) * len(product.target))
    _write_chain(product, nodes, states, column, chain)
    return chain


def evaluate(product: Product, nodes: Nodes, states: Ints, negligible: float = 0.0) -> None:
    """Give the open nodes of these states the values of their actions."""
    chain = chain_of(product, nodes, states)
    nodes.value[product.nodes_in(states)] = eliminate(chain, negligible)


@compiled
def improve(product: Product, nodes: Nodes, states: Ints, cells: Ints, only_new: bool) -> float:
    """Give each open node in turn any action that raises its value, and that value.

    Values only rise here, so a loop that leads nowhere never looks good, however little it costs.
    With `only_new` it passes over the nodes that have a value. Returns the largest relative gain.
    """
    values = np.empty(product.offered.shape[1])
    scratch = np.empty_like(values)
    gain = 0.0
    for state in states:
        for cell in cells:
            old = nodes.value[state, cell]
            if not nodes.is_open[state, cell] or (only_new and old > 0):
                continue
            _action_values(product, nodes, index(state), index(cell), values, scratch)
            best = old * (1 + _LEAST_GAIN)
            for action in range(len(values)):
                if values[action] > best:
                    best = values[action]
                    nodes.value[state, cell] = best
                    nodes.action[state, cell] = action
                    gain = max(gain, 1 - old / best)
    return gain


@compiled
def find_regrets(product: Product, nodes: Nodes, states: Ints, regret: Singles) -> None:
    """Where an open node has a value, note the share of it that each action would lose."""
    values = np.empty(product.offered.shape[1])
    scratch = np.empty_like(values)
    for state in states:
        for cell in product.cells:
            if not nodes.is_open[state, cell] or not nodes.value[state, cell]:
                continue
            _action_values(product, nodes, index(state), index(cell), values, scratch)
            own = max(values[nodes.action[state, cell]], 1e-300)
            for action in range(len(values)):
                is_usable = values[action] >= 0
                lost = max(1 - values[action] / own, 0.0)
                regret[state, cell, action] = lost if is_usable else np.inf


@helper
def _action_values(
    product: Product, nodes: Nodes, state: int, cell: int, values: Floats, mass: Floats
) -> None:
    """Fill in the value of each action, or -1 if it cannot be used. `mass` is scratch."""
    actions = index(len(values))
    valuation = index(product.valuation[state])
    for action in range(actions):
        values[action] = 0.0
        mass[action] = product.cost[cell, action]
    for outcome in range(index(product.first[cell]), index(product.first[cell + 1])):
        target = product.target[outcome]
        successor = index(product.table[state, product.letter[outcome]])
        value = nodes.value[successor, target]
        if value == 0 and nodes.is_lost[successor, target]:
            for action in range(actions):
                mass[action] += product.risk[valuation, outcome, action]
        elif target != cell or successor != state:
            for action in range(actions):
                chance = product.chance[valuation, outcome, action]
                mass[action] += chance
                values[action] += chance * value

    prize = nodes.prize[state]
    for action in range(actions):
        gain = values[action]
        value = gain / mass[action] if gain else 0.0
        if value < prize:
            value = (prize + gain) / (1 + mass[action])
        is_usable = product.offered[cell, action] and product.is_useful[state, action]
        values[action] = (1 - product.failure[cell, action]) * value if is_usable else -1.0


@subroutine
def _write_chain(product: Product, nodes: Nodes, states: Ints, column: Ints, chain: Chain) -> None:
    """Write each node's row. One that is not open leaves the chain at once, with its value."""
    row = 0
    end = index(0)
    for cell in product.by_rank:
        for state in states:
            action = index(nodes.action[state, cell])
            chain.leaving[row] = 1.0
            if not nodes.is_open[state, cell]:
                chain.income[row] = nodes.value[state, cell]
            elif product.offered[cell, action] and product.is_useful[state, action]:
                end = _write_row(product, nodes, index(state), index(cell), column, chain, row)
            row += 1
            chain.starts[row] = end


@helper
def _write_row(
    product: Product, nodes: Nodes, state: int, cell: int, column: Ints, chain: Chain, row: int
) -> int:
    """Write the row of an open node, and return where its entries end."""
    width = len(chain.income) // len(product.cells)
    action = index(nodes.action[state, cell])
    valuation = index(product.valuation[state])
    failure = product.failure[cell, action]
    end = index(chain.starts[row])
    leaving = product.cost[cell, action]
    income = 0.0
    onward = 0.0
    onward_value = 0.0
    for outcome in range(index(product.first[cell]), index(product.first[cell + 1])):
        target = product.target[outcome]
        successor = index(product.table[state, product.letter[outcome]])
        chance = product.chance[valuation, outcome, action]
        if nodes.is_lost[successor, target]:
            leaving += product.risk[valuation, outcome, action]
        elif not nodes.is_open[successor, target]:
            leaving += chance
            income += chance * nodes.value[successor, target]
        elif chance and (target != cell or successor != state):
            onward += chance
            onward_value += chance * nodes.value[successor, target]
            chain.columns[end] = product.rank[target] * width + column[successor]
            chain.chances[end] = (1 - failure) * chance
            end = index(end + 1)
    if leaving == np.inf:
        return index(chain.starts[row])
    prize = nodes.prize[state]
    if prize and income + onward_value <= prize * (leaving + onward):
        leaving += 1.0
        income += prize
    chain.leaving[row] = leaving + failure * onward
    chain.income[row] = (1 - failure) * income
    return end
