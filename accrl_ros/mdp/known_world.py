"""The Markov decision process of a world whose chances are all known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accrl_ros.mdp.durations import mean_durations
from accrl_ros.mdp.elimination import elimination_ranks
from accrl_ros.mdp.outcomes import Alphabet, Outcomes
from accrl_ros.mdp.product import Product, ranks_of
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.graphs import sources_of
from accrl_ros.world.dynamics import Dynamics
from accrl_ros.world.signals import Signal, transitions
from accrl_ros.world.tasks import Task


class Chances(NamedTuple):
    """All of a world's.

    Attributes:
        first, target: its edges, as `Outcomes.of` takes them.
        moves: [edge, move].
        offered: [cell, move].
        cells: those that a run can visit.
        tasks: [task], that a try succeeds.
        signals, passage: as `Outcomes.chances` takes them.
    """

    first: Ints
    target: Ints
    moves: Floats
    offered: Bools
    cells: Ints
    tasks: Floats
    signals: Floats
    passage: Ints

    @classmethod
    def of(
        cls,
        dynamics: Dynamics,
        free: Bools,
        task_chances: Sequence[float] = (),
        changing: Sequence[Signal] = (),
        labels: Sequence[frozenset[str]] = (),
    ) -> "Chances":
        """Return a simulated world's. `labels` are by cell, for the `changing` signals."""
        cells = np.union1d(np.flatnonzero(free), dynamics.neighbours[free]).astype(int)
        first, target, moves = _edges_of(dynamics)

        # Each set of labels has a table of the signals. In a cell that cannot be left they stay.
        tables = [np.eye(2 ** len(changing))]
        passage = np.zeros(len(target), int)
        if changing:
            numbers = {one: number for number, one in enumerate(dict.fromkeys(labels), 1)}
            tables += [transitions(changing, one) for one in numbers]
            by_cell = np.array([numbers[one] for one in labels])
            passage = np.where(dynamics.absorbing[sources_of(first)], 0, by_cell[target])
        others = np.array(task_chances), np.stack(tables, axis=1), passage
        return cls(first, target, moves, dynamics.offered, cells, *others)


class KnownWorld:
    def __init__(self, chances: Chances, tasks: Sequence[Task] = ()) -> None:
        self._first, self._target, self._moves = chances[:3]
        self._cells = chances.cells
        self._tasks = tasks
        self._offered = np.column_stack([chances.offered, *(task.cells for task in tasks)])
        graph = graphs.from_edges(sources_of(self._first), self._target, len(self._offered))
        self._by_rank = self._cells[np.argsort(elimination_ranks(graph)[self._cells])]
        self.outcomes = Outcomes.of(self._first, self._target, tasks, len(chances.signals))
        self._chance = self.outcomes.chances(
            self._moves, chances.tasks, chances.signals, chances.passage
        )
        self._exit_risk = np.where(self._chance > 0, np.inf, 0.0)

    def durations(self, columns: int) -> Floats:
        """Return [cell, action], on a grid with so many columns."""
        return mean_durations(self._first, self._target, self._moves, len(self._tasks), columns)

    def product(self, alphabet: Alphabet, table: Ints, valuation: Ints) -> Product:
        """Return the product with an automaton. Time costs nothing in it."""
        nothing = np.zeros(self._offered.shape)
        return Product(
            self.outcomes.first,
            self.outcomes.target,
            self.outcomes.letters(alphabet),
            np.ascontiguousarray(table, np.int32),
            valuation.astype(int),
            np.ascontiguousarray(self._offered),
            is_useful=np.ones((len(table), self._offered.shape[1]), bool),
            chance=self._chance,
            risk=self._chance,
            exit_risk=self._exit_risk,
            cost=nothing,
            failure=nothing,
            cells=self._cells,
            by_rank=self._by_rank,
            rank=ranks_of(self._by_rank, len(self._offered)),
        )


def _edges_of(dynamics: Dynamics) -> tuple[Ints, Ints, Floats]:
    """Return each cell's first edge, the edges' targets, and their chances as [edge, move]."""
    neighbours, chances, _ = dynamics
    cells = np.arange(len(neighbours))
    stays = neighbours == cells[:, None]
    source, outcome = np.nonzero(chances.any(axis=1) & ~stays)
    before = np.searchsorted(source, cells)
    target = np.insert(neighbours[source, outcome], before, cells)
    staying = np.einsum("cao,co->ca", chances, stays)
    moves = np.insert(chances[source, :, outcome], before, staying, axis=0)
    return np.append(before + cells, len(target)), target, moves
