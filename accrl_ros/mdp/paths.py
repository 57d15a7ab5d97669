"""The product as a graph, for questions in which chances play no part. It needs no numba."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from accrl_ros.ltl.tables import Tables
from accrl_ros.mdp.outcomes import NO_TASK, Alphabet, Outcomes
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.world.tasks import Task


class Edges(NamedTuple):
    """[edge] each: the nodes at its two ends, and the letter that it reads."""

    source: Ints
    target: Ints
    letter: Ints


class Step(NamedTuple):
    node: int
    letter: int


class ProductGraph:
    """Any signals may be on at any step. A node's number is `state * cells + cell`."""

    def __init__(
        self, automaton: Tables, source: Ints, target: Ints, letter: Ints, tasks: Sequence[Task]
    ) -> None:
        """The moves lead from `source`, which rises, to `target`. `letter` is by cell."""
        self._table = automaton.table
        self._cells = len(letter)
        cells = np.arange(self._cells)
        before = np.searchsorted(source, cells)
        first = np.append(before + cells, len(source) + self._cells)
        valuations = 2 ** len(automaton.signals)
        outcomes = Outcomes.of(first, np.insert(target, before, cells), tasks, valuations)

        # The edge of staying that each cell was given is there only for its tasks.
        is_move = np.insert(np.ones(len(source), bool), before, False)
        is_kept = is_move[outcomes.edge] | (outcomes.task != NO_TASK)
        self._first = np.append(0, is_kept.cumsum())[outcomes.first]
        self._target = outcomes.target[is_kept]
        self._letter = outcomes.letters(Alphabet.of(automaton, letter, tasks))[is_kept]
        self._extras = (2 * outcomes.valuation + (outcomes.task != NO_TASK))[is_kept].astype(
            np.uint8
        )

    def edges_from(self, nodes: Ints) -> Edges:
        """Those with fewer signals and without a task come first."""
        state, cell = np.divmod(nodes, self._cells)
        slot, edge = graphs.entries_of(self._first, cell)
        order = np.argsort(self._extras[edge], kind="stable")
        slot = slot[order]
        edge = edge[order]
        letter = self._letter[edge]
        target = self._table[state[slot], letter].astype(int) * self._cells + self._target[edge]
        return Edges(nodes[slot], target, letter)

    def matrix(self) -> csr_matrix:
        size = len(self._table) * self._cells
        states = np.arange(len(self._table), dtype=np.int32)[:, None]
        source = states * self._cells + graphs.sources_of(self._first)
        target = self._table[:, self._letter] * self._cells + self._target
        return graphs.from_edges(source.ravel(), target.ravel(), size)

    def shortest_way(self, edges: Edges, goals: Bools, allowed: Bools | None = None) -> list[Step]:
        """Search breadth first from the ends of some edges. The way is empty if there is none."""
        came_from, read = np.full((2, len(goals)), -1, np.int32)
        edges = edges._replace(source=edges.target)
        while len(edges.target):
            is_new = came_from[edges.target] < 0
            if allowed is not None:
                is_new &= allowed[edges.target]
            first = np.sort(np.unique(edges.target[is_new], return_index=True)[1])
            sources, nodes, letters = (part[is_new][first] for part in edges)
            came_from[nodes] = sources
            read[nodes] = letters
            if len(arrived := nodes[goals[nodes]]):
                way = [int(arrived[0])]
                while came_from[way[-1]] != way[-1]:
                    way.append(int(came_from[way[-1]]))
                return [Step(node, int(read[node])) for node in reversed(way)]
            edges = self.edges_from(nodes)
        return []
