"""A way to the end of a run or a lap, where the policy's own does not get there."""

import functools
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph, csr_matrix

from accrl_ros.ltl.rules import forbidden
from accrl_ros.ltl.tables import Tables
from accrl_ros.robot.keep_out import lack_of_room
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.world.clearance import Ways
from accrl_ros.world.moves import DIRECTIONS, IDLE, targets
from accrl_ros.world.signals import number_of
from accrl_ros.world.world import World

# What a move costs beyond its length, in sides of a cell, unless it is one of those preferred.
_OVERRULING = 0.3
_BESIDE_A_HAZARD = 10.0
# And what any move does.
_BESIDE_AN_OBSTACLE = 0.3
_UNRELIABLE = 1000.0
_CLOSED = 1e6  # only to find out where a way is closed


class Step(NamedTuple):
    """An action, in a cell whose labels have brought the mission's automaton to `state`."""

    state: int
    cell: int
    action: int


class _Moves(NamedTuple):
    """[move] each, for all that keep the mission possible, in the order of `number`.

    A node is `state * cells + cell`. The moves that end a run or a lap lead to one more state.
    """

    number: Ints  # node * actions + action
    source: Ints
    target: Ints
    cell: Ints
    action: Ints
    length: Floats
    surcharge: Floats
    is_closed: Bools


class Detours:
    """Searches the product of the map and the automaton, for a robot that goes where it aims.

    Its tasks succeed, and these `signals` stay on.
    """

    def __init__(self, world: World, mission: Tables, signals: frozenset[str]) -> None:
        self._world = world
        self._mission = mission
        self._signals = signals
        self._cells, self._actions = world.offered.shape
        moves = world.first_task
        directions = [*range(moves), *[IDLE] * len(world.tasks)]
        self.targets = targets(world.grid)[1][:, directions]
        self._lengths = np.hypot(*DIRECTIONS[directions].T).clip(1)
        self.letters = mission.columns(labels | signals for labels in world.labels)
        valuation = number_of(mission.signals, signals)
        done = [mission.with_signals(name)[self.letters, valuation] for name in world.task_names]
        self._reads = np.column_stack([self.letters[self.targets[:, :moves]], *done])
        self.ways = functools.cache(self._ways)

    def _ways(self, state: int) -> Ways:
        clearance = self._world.clearance
        return clearance.ways(forbidden(self._mission, clearance.places, state, self._signals))

    def is_closed(self, step: Step) -> bool:
        """It would bring the robot's body too near what is forbidden."""
        is_a_move = step.action < self._world.first_task
        return is_a_move and bool(self.ways(step.state).closed[step.cell, step.action])

    def labels(self, step: Step) -> frozenset[str]:
        """Those that it leads to."""
        labels = self._world.labels[int(self.targets[step.cell, step.action])] | self._signals
        return labels | {task.name} if (task := self._world.task_of(step.action)) else labels

    def successor(self, step: Step) -> int:
        return int(self._mission.table[step.state, self._reads[step.cell, step.action]])

    def matters(self, state: int, cell: int) -> Bools:
        """[task], its success would make a difference to the mission."""
        successors = self._mission.table[state]
        done = successors[self._reads[cell, self._world.first_task :]]
        return np.asarray(done != successors[self.letters[cell]])

    def is_at_risk(self, step: Step) -> bool:
        """With some signals it violates the mission."""
        mission = self._mission
        if not mission.signals:
            return False
        is_move = step.action != IDLE and not self._world.task_of(step.action)
        letter = self.letters[self.targets[step.cell, step.action] if is_move else step.cell]
        return bool(
            mission.violated[mission.table[step.state, mission.with_signals()[letter]]].any()
        )

    def ends(self, state: int | Ints, successor: int | Ints, cell: int | Ints) -> Bools:
        """Entering the cell completes the run, or a lap."""
        mission = self._mission
        is_complete = mission.satisfied[successor] | mission.holding[successor, self.letters[cell]]
        return np.asarray(is_complete | mission.completes_lap(state, successor))

    def search(
        self,
        state: int,
        cell: int,
        blocked: Bools,
        unreliable: Bools,
        preferred: Iterable[Step],
        until: Step | None,
    ) -> list[Step]:
        """The cheapest way that takes no `blocked` or closed move; empty if there is none.

        It ends the run or the lap, unless it is to lead only `until` some step.
        """
        moves = self._moves
        cells = self._cells
        numbers = [(one.state * cells + one.cell) * self._actions + one.action for one in preferred]
        cost = moves.length + moves.surcharge * ~np.isin(moves.number, numbers)
        cost += _BESIDE_AN_OBSTACLE * blocked[moves.target % cells].any(axis=1)
        cost += _UNRELIABLE * unreliable[moves.cell, moves.action]
        is_open = ~blocked[moves.cell, moves.action] & ~moves.is_closed
        return self._cheapest(state, cell, cost, is_open, until)

    def lack_of_room(self, state: int, cell: int) -> str | None:
        """If every way to the end of the run or lap has a closed move, in words where one is.

        Without signals, which might open one, it also says so if there is no way at all.
        """
        moves = self._moves
        cost = moves.length + np.where(moves.is_closed, _CLOSED, 0.0)
        way = self._cheapest(state, cell, cost, np.ones(len(cost), bool), None)
        if not way and not self._mission.signals and np.isfinite(self._mission.distance).any():
            return "walls, or what the mission forbids, lie across every way"
        if (step := next(filter(self.is_closed, way), None)) is None:
            return None
        barrier, waypoints, _ = self.ways(step.state)
        x, y = waypoints[self.targets[step.cell, step.action]].tolist()
        return lack_of_room(self._world, barrier, (x, y))

    def _cheapest(
        self, state: int, cell: int, cost: Floats, is_open: Bools, until: Step | None
    ) -> list[Step]:
        moves = self._moves
        cells = self._cells
        nodes = len(self._mission) * cells
        edges = (moves.source[is_open], moves.target[is_open])
        graph = csr_matrix((cost[is_open], edges), shape=(nodes + cells, nodes + cells))
        costs, before = csgraph.dijkstra(
            graph, indices=state * cells + cell, return_predecessors=True
        )
        node = nodes + int(costs[nodes:].argmin())
        steps = []
        node = until.state * cells + until.cell if until else node
        while before[node] >= 0:
            target = node
            node = int(before[node])
            own = slice(*np.searchsorted(moves.source, [node, node + 1]))
            action = moves.action[own][(moves.target[own] == target).argmax()]
            steps.append(Step(node // cells, node % cells, int(action)))
        return steps[::-1]

    @cached_property
    def _moves(self) -> _Moves:
        world = self._world
        mission = self._mission
        cells = self._cells
        is_alive = np.isfinite(mission.distance) & ~mission.violated
        is_move = world.with_tasks(world.drivable) & world.grid.free[:, None]
        state, cell, action = np.nonzero(is_alive[:, None, None] & is_move)
        successor = mission.table[state, self._reads[cell, action]].astype(np.int64)
        is_needless = (action >= world.first_task) & (
            successor == mission.table[state, self.letters[cell]]
        )
        state, cell, action, successor = (
            part[is_alive[successor] & ~is_needless] for part in (state, cell, action, successor)
        )
        target = self.targets[cell, action]
        source = state * cells + cell

        is_hazard = ~is_alive[mission.table[:, self.letters]] | world.keep_out
        shape = (-1, world.grid.rows, world.grid.columns)
        around = np.ones((1, 3, 3), bool)
        is_beside = ndimage.binary_dilation(is_hazard.reshape(shape), around).reshape(-1, cells)
        is_closed = np.zeros((len(mission), *world.offered.shape), bool)
        for alive in np.flatnonzero(is_alive).tolist():
            is_closed[alive, :, : world.first_task] = self.ways(alive).closed
        return _Moves(
            source * self._actions + action,
            source,
            np.where(self.ends(state, successor, target), len(mission), successor) * cells + target,
            cell,
            action,
            self._lengths[action],
            _OVERRULING + _BESIDE_A_HAZARD * is_beside[successor, target],
            is_closed[state, cell, action],
        )
