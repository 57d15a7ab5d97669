"""A world: a grid, its regions, and how a simulated robot moves on it."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from shapely.geometry.base import BaseGeometry

from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.world.clearance import Clearance
from accrl_ros.world.dynamics import Dynamics
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import (
    clear_moves,
    graph_of,
    lawful_moves,
    pinched_moves,
    wrong_way_moves,
)
from accrl_ros.world.pose import Pose
from accrl_ros.world.schedule import Schedule
from accrl_ros.world.shapes import Shapes, squares
from accrl_ros.world.signals import Signal, number_of
from accrl_ros.world.tasks import Task

USUAL_RADIUS = 0.2
"""Metres, of a robot whose scenario gives none."""


@dataclass(frozen=True, eq=False)
class World:
    """A labelled Markov decision process on a grid.

    Attributes:
        regions: names, each with the [cell] mask that stands for it in planning.
        hard: the names of those that are hard keep-outs.
        task_chances: [task], that a simulated try succeeds.
        task_waits: [task], its seconds, if it only waits.
        drawn: the shapes of the regions that were given in metres, and not by their cells.
        radius: of a robot's body, in metres.
        schedule: its doors and slow zones, which only a simulated robot meets.
        one_way: by the name of such a region, its heading in radians.
        poses: by the name of a region that has one, where a robot comes to rest in it.
    """

    grid: Grid
    regions: dict[str, Bools]
    dynamics: Dynamics
    hard: tuple[str, ...] = ()
    signals: tuple[Signal, ...] = ()
    tasks: tuple[Task, ...] = ()
    task_chances: tuple[float, ...] = ()
    task_waits: tuple[float | None, ...] = ()
    drawn: dict[str, BaseGeometry] = field(default_factory=dict)
    radius: float = USUAL_RADIUS
    schedule: Schedule = field(default_factory=Schedule)
    one_way: dict[str, float] = field(default_factory=dict)
    poses: dict[str, Pose] = field(default_factory=dict)

    @cached_property
    def shapes(self) -> Shapes:
        """Of all the regions."""
        grid = self.grid
        by_name = dict(self.drawn)
        for name, cells in self.regions.items():
            if name not in by_name:
                marked = cells.reshape(grid.walls.shape)
                by_name[name] = squares(marked, grid.cell_size, grid.origin)
        return Shapes(by_name, grid.outline)

    @cached_property
    def clearance(self) -> Clearance:
        return Clearance(
            self.grid, self.labels, self.zones, self.shapes, self.drivable, self.radius
        )

    @property
    def names(self) -> list[str]:
        """All that a mission may use."""
        return [*self.regions, *self.signal_names, *self.task_names]

    @cached_property
    def signal_names(self) -> tuple[str, ...]:
        return tuple(signal.name for signal in self.signals)

    @cached_property
    def task_names(self) -> tuple[str, ...]:
        return tuple(task.name for task in self.tasks)

    @cached_property
    def cells_by_name(self) -> dict[str, Bools]:
        """The [cell] of each region, and those where each task can be done."""
        return self.regions | {task.name: task.cells for task in self.tasks}

    @cached_property
    def first_signals(self) -> frozenset[str]:
        """Those that are on when a simulated episode begins."""
        return frozenset(signal.name for signal in self.signals if signal.default)

    def lasting_signals(self, names: Sequence[str]) -> Ints:
        """Return [cell], the valuation of those among the `names` that cannot turn off there."""
        lasting = np.zeros(self.grid.size, int)
        for signal in self.signals:
            if signal.turns_off == 0:
                is_cleared = np.any([self.regions[name] for name in signal.cleared_by], axis=0)
                lasting |= np.where(is_cleared, 0, number_of(names, [signal.name]))
        return lasting

    @property
    def first_task(self) -> int:
        """Its number as an action, which is the number of moves."""
        return int(self.dynamics.offered.shape[1])

    def task_of(self, action: int) -> Task | None:
        number = action - self.first_task
        return self.tasks[number] if 0 <= number < len(self.tasks) else None

    def with_tasks(self, moves: Bools, cell: int | slice = slice(None)) -> Bools:
        """[cell, action] or for one cell [action], the same mask with the tasks after the moves."""
        tasks = [task.cells[cell, None] for task in self.tasks]
        return np.concatenate([moves, *tasks], axis=-1) if tasks else moves

    @cached_property
    def offered(self) -> Bools:
        """[cell, action], the moves and the tasks of the simulated world."""
        return self.with_tasks(self.dynamics.offered)

    def passing(self, labels: Collection[str]) -> tuple[str, ...]:
        """The signals and the task among a step's labels."""
        return tuple(name for name in self.signal_names + self.task_names if name in labels)

    def relabelled(self, cell: int, labels: Collection[str]) -> frozenset[str]:
        """Those, with the regions that this world has in the step's cell."""
        return self.labels[cell].union(self.passing(labels))

    @cached_property
    def labels(self) -> list[frozenset[str]]:
        """[cell], the names of the regions that hold it (L)."""
        labels = [frozenset[str]()] * self.grid.size
        for name, cells in self.regions.items():
            for cell in np.flatnonzero(cells):
                labels[cell] |= {name}
        return labels

    @cached_property
    def label_sets(self) -> set[frozenset[str]]:
        """The labels that a step can have, but for the signals.

        A robot can also be in drawn shapes, or in overlaps of them, for which no cell stands.
        """
        return self.label_sets_of_cells.union(self.shapes.faces if self.drawn else ())

    @cached_property
    def label_sets_of_cells(self) -> set[frozenset[str]]:
        sets = {self.labels[cell] for cell in np.flatnonzero(self.enterable)}
        for name, cells, _ in self.tasks:
            sets |= {self.labels[cell] | {name} for cell in np.flatnonzero(cells)}
        return sets

    def enters_a_region(self, cell: int, target: int) -> bool:
        return bool(self.labels[target] - self.labels[cell])

    @cached_property
    def enterable(self) -> Bools:
        """[cell], it is floor, or a wall that a region covers."""
        return np.asarray(np.any([self.grid.free, *self.regions.values()], axis=0))

    @cached_property
    def keep_out(self) -> Bools:
        """[cell], a hard keep-out holds it."""
        nowhere = np.zeros(self.grid.size, bool)
        return np.asarray(np.any([nowhere, *(self.regions[name] for name in self.hard)], axis=0))

    @cached_property
    def lawful(self) -> Bools:
        """[cell, direction], it aims at no hard keep-out, and goes against no one-way region."""
        wrong_way = wrong_way_moves(self.grid, self.regions, self.one_way)
        return lawful_moves(self.grid, self.keep_out) & ~wrong_way

    def posed_region(self, labels: Collection[str]) -> str | None:
        """Return the first region among the labels that has a pose."""
        return next((name for name in self.poses if name in labels), None)

    @cached_property
    def successors(self) -> Ints:
        """[cell, outcome], where an offered action can end; -1 if none ends that way."""
        neighbours, chances, offered = self.dynamics
        is_possible = ((chances > 0) & offered[..., None]).any(axis=1)
        return np.where(is_possible & self.enterable[:, None], neighbours, -1)

    @cached_property
    def intended(self) -> Ints:
        """[cell, action], where it ends without a slip; -1 if it is not offered."""
        neighbours, _, offered = self.dynamics
        return np.where(offered, neighbours[:, : offered.shape[1]], -1)

    @cached_property
    def digest(self) -> str:
        """Equal for worlds in which a simulated robot, its signals and its tasks behave alike."""
        digest = self._hash_of_motion()
        for signal in self.signals:
            digest.update(repr((*signal[:-1], sorted(signal.cleared_by))).encode())
        for named in zip(self.task_names, self.task_chances, strict=True):
            digest.update(repr(named).encode())
        return digest.hexdigest()[:24]

    @cached_property
    def motion_digest(self) -> str:
        """The same, whatever the signals and tasks are."""
        return self._hash_of_motion().hexdigest()[:24]

    @cached_property
    def zones(self) -> Ints:
        """[cell], a number that those with the same labels share. Walls have -1."""
        numbers: dict[frozenset[str], int] = {}
        zones = [numbers.setdefault(labels, len(numbers)) for labels in self.labels]
        return np.where(self.grid.free, zones, -1)

    @cached_property
    def drivable(self) -> Bools:
        """[cell, action], what a robot is offered: nothing unlawful or aimed at a wall, and
        no diagonal that must cut the corner of a cell with other labels.
        """
        grid = self.grid
        offered = self.dynamics.offered
        safe = clear_moves(grid, grid.free) & self.lawful
        return offered & (safe & ~pinched_moves(grid, self.zones))[:, : offered.shape[1]]

    @cached_property
    def drivable_graph(self) -> csr_matrix:
        """The graph of the `drivable` moves, whose weights are metres."""
        return graph_of(self.grid, self.drivable & self.grid.free[:, None])

    def _hash_of_motion(self) -> "hashlib._Hash":
        digest = hashlib.sha256()
        for array in (self.grid.walls, *self.dynamics):
            digest.update(repr(array.shape).encode())
            digest.update(np.ascontiguousarray(array).data)
        return digest
