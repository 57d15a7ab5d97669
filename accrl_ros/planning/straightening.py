"""Among actions that are about equally safe, those of the shortest way with the fewest turns.

The objective counts moves, so a diagonal costs as much as a straight one, and noise in the chances
decides between the two. This measures the way that a robot takes if it goes where it aims.
"""

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from accrl_ros.model.hyperparameters import H
from accrl_ros.planning.problem import Problem
from accrl_ros.planning.product import KEPT, Bellman, action_value, look_ahead
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.util.compiled import index, subroutine
from accrl_ros.util.incremental import CALL, Steps, pieces

_NO_WAY = 1e6  # cells, from a node that only a slip leads on from
_TIE = 1e-6


class Straightener:
    """Takes the stages from last to first, as the solver does."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        shape = (len(problem.automaton), len(problem.letter))
        self._length = np.zeros(shape)
        self._turns = np.zeros(shape, np.int32)

    def straighten(self, bellman: Bellman, states: Ints, role: int) -> Steps[None]:
        """Change the actions of the nodes of a role. A way ends where a lap does."""
        nodes = bellman.nodes
        cells = self._problem.cells
        states = states[~nodes.ends_lap[states]]
        is_open = (nodes.role[states][:, cells] == role) & (nodes.value[states][:, cells] > 0)
        row, column = np.nonzero(is_open)
        if not len(row):
            return
        own = states[row].astype(np.int64) * len(self._problem.letter) + cells[column]
        share = H.cost_in_a_component if role == KEPT else 1.0
        aims = np.empty((len(own), self._problem.actions), np.int64)
        slack = H.straightening * share * bellman.criterion.move_cost
        per_node = aims.shape[1]
        for slots in pieces(np.arange(len(own)), per_node * self._problem.edges_per_cell):
            _find_aims(bellman, own[slots], slack, aims[slots[0] : slots[-1] + 1])
            yield CALL + len(slots) * per_node * self._problem.edges_per_cell
        steps = self._steps(own, aims)
        yield 10 * CALL + 10 * aims.size
        self._length.flat[own] = length = self._shortest(own, aims, steps)
        yield 50 * CALL + 30 * aims.size
        is_shortest = steps + self._length.flat[aims] <= length[:, None] + _TIE
        order = np.argsort(length, kind="stable")
        order = order[length[order] < _NO_WAY]
        _take_fewest_turns(
            own, np.where(is_shortest, aims, -1), order, nodes.action.ravel(), self._turns.ravel()
        )

    def _steps(self, own: Ints, aims: Ints) -> Floats:
        """[node, action], in sides of a cell; infinite without an aim."""
        cells = len(self._problem.letter)
        columns = self._problem.columns
        (row, column), (to_row, to_column) = (
            np.divmod(one % cells, columns) for one in (own[:, None], aims)
        )
        return np.where(aims < 0, np.inf, np.hypot(to_row - row, to_column - column).clip(1))

    def _shortest(self, own: Ints, aims: Ints, steps: Floats) -> Floats:
        """[node], by Dijkstra's search back from one more node, which stands for all others."""
        order = np.argsort(own)
        others = len(own)
        slot = order[np.searchsorted(own, aims, sorter=order).clip(max=others - 1)]
        is_own = own[slot] == aims
        leaving = np.where(is_own, np.inf, steps + self._length.flat[aims]).min(axis=1)
        source, action = np.nonzero(is_own)
        _, once = np.unique(source * others + slot[source, action], return_index=True)
        source = source[once]
        action = action[once]
        exits = np.flatnonzero(np.isfinite(leaving))
        ends = (
            np.append(slot[source, action], np.full(len(exits), others)),
            np.append(source, exits),
        )
        lengths = np.append(steps[source, action], leaving[exits])
        graph = csr_matrix((lengths, ends), shape=(others + 1, others + 1))
        return np.asarray(csgraph.dijkstra(graph, indices=others)[:-1].clip(max=_NO_WAY))


@subroutine
def _find_aims(bellman: Bellman, own: Ints, slack: float, aims: Ints) -> None:
    """[node, action], where most of its moves end, if it loses less than `slack`; else -1.

    The signals are taken to do what is likeliest.

    Small model risks add up on a long way, and lower the bound by far more than the value. So one
    beyond that of the planned action counts several times over.
    """
    product, criterion, nodes, ahead = bellman
    cells = len(product.offered)
    model_risk_weight = 0.0 if criterion.optimism else H.added_model_risk
    for slot in range(len(own)):
        state = index(own[slot] // cells)
        cell = index(own[slot] % cells)
        look_ahead(bellman, state, cell)
        first = index(product.first[cell])
        least = (1 - slack) * nodes.value[state, cell]
        planned_model_risk = product.model_risk[nodes.action[state, cell], cell]
        for action in range(aims.shape[1]):
            aims[slot, action] = -1
            sound = 1 - model_risk_weight * max(
                product.model_risk[action, cell] - planned_model_risk, 0.0
            )
            if (
                product.offered[cell, action]
                and sound * action_value(bellman, state, cell, action, 0.0)[0] >= least
            ):
                chance = product.chance[product.row[state, action]]
                for begin in range(first, product.first[cell + 1], product.valuations):
                    total = 0.0
                    edge = begin
                    for other in range(begin, begin + product.valuations):
                        total += chance[other]
                        edge = other if chance[other] > chance[edge] else edge
                    if ahead.onward[edge - first] and total > 0.5:
                        target = np.int64(product.target[edge])
                        successor = np.int64(product.table[state, product.letter[edge]])
                        aims[slot, action] = successor * cells + target


@subroutine
def _take_fewest_turns(own: Ints, aims: Ints, order: Ints, actions: Ints, turns: Ints) -> None:
    """From the end back, so that the nodes aimed at have their actions and turns."""
    for slot in order:
        node = own[slot]
        fewest = 2**31 - 1
        for action in range(aims.shape[1]):
            aim = aims[slot, action]
            if aim >= 0 and turns[aim] + (actions[aim] != action) < fewest:
                fewest = turns[aim] + (actions[aim] != action)
                actions[node] = action
                turns[node] = fewest
