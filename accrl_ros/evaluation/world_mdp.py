"""The MDP of a simulated world, with its signals and its tasks."""

import numpy as np
from scipy import sparse

from accrl_ros.mdp.product import Mdp
from accrl_ros.world import signals
from accrl_ros.world.world import World


class WorldMdp(Mdp):
    """Has each cell once for each valuation, and an arrival for each task that succeeds there.

    Attributes:
        valuations: of the signals.
        labels: [arrival].
    """

    def __init__(self, world: World, with_signals: bool) -> None:
        super().__init__(world.dynamics, world.grid.free)
        self.labels = [world.labels[cell] for cell in self.cells]
        self.valuations = signals.valuations(world.signal_names if with_signals else ())
        if world.tasks:
            self._add_tasks(world)
        if len(self.valuations) > 1:
            self._add_signals(world)

    def _add_tasks(self, world: World) -> None:
        cells = len(self.cells)
        rows = [self.moves]
        tried = []
        for task, chance in zip(world.tasks, world.task_chances, strict=True):
            where = np.flatnonzero(task.cells[self.cells])
            choices = np.arange(len(where))
            tried.append(np.full(cells, -1))
            tried[-1][where] = sum(row.shape[0] for row in rows) + choices
            ends = np.append(where, len(self.labels) + choices)
            chances = np.repeat([1 - chance, chance], len(where))
            self.labels += [self.labels[cell] | {task.name} for cell in where]
            self.arrives_in = np.append(self.arrives_in, where)
            shape = len(where), len(self.labels)
            rows.append(sparse.csr_matrix((chances, (np.tile(choices, 2), ends)), shape))
        for row in rows:
            row.resize(row.shape[0], len(self.labels))
        self.moves = sparse.vstack(rows, "csr")
        self.moves.eliminate_zeros()
        self.choice = np.column_stack([self.choice, *tried])
        self.offered = self.choice >= 0

    def _add_signals(self, world: World) -> None:
        """In a cell that cannot be left they stay as they are."""
        count = len(self.valuations)
        owner = np.empty(self.moves.shape[0], int)
        owner[self.choice[self.offered]] = np.nonzero(self.offered)[0]
        is_stuck = world.dynamics.absorbing[self.cells[owner]]
        terms = [sparse.kron(sparse.diags(1.0 * is_stuck) @ self.moves, np.eye(count), "csr")]
        free = sparse.diags(1.0 * ~is_stuck) @ self.moves
        for labels in sorted(set(self.labels), key=sorted):
            into = free @ sparse.diags(np.array([one == labels for one in self.labels], float))
            changes = sparse.csr_matrix(signals.transitions(world.signals, labels))
            terms.append(sparse.kron(into, changes, "csr"))
        self.moves = sum(terms[1:], terms[0])
        self.moves.eliminate_zeros()

        every = np.arange(count)
        choice = (self.choice[:, None] * count + every[:, None]).reshape(-1, self.choice.shape[1])
        self.cells = self.cells.repeat(count)
        self.offered = self.offered.repeat(count, axis=0)
        self.choice = np.where(self.offered, choice, -1)
        self.arrives_in = (self.arrives_in[:, None] * count + every).ravel()
        self.labels = [labels | on for labels in self.labels for on in self.valuations]
