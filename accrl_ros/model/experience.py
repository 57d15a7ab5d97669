"""All that the robot has seen, counted and stamped. None of it depends on a mission."""

import copy
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from accrl_ros.model.building import BuildingModel
from accrl_ros.model.changes import Change, Door, add_to_doors
from accrl_ros.model.observation import Observation
from accrl_ros.model.signal_counts import SignalCounts, Step
from accrl_ros.model.task_model import Tries
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.graphs import entries_of, sources_of

STAY = 0
"""The shift that goes nowhere. It is also the first edge of every cell."""
LOCAL = -1
"""The shift of an edge that other cells do not share."""

_CELLS_TO_SHARE_A_LEAP = 3
_MOST_SHIFTS = 25
_MOVES_OF_AN_ORIGIN = 40
_NEIGHBOURS = [(0, 0), (0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)]


class Edges(NamedTuple):
    """The ways in which a move might end: on a grid each shift, and anywhere that one has ended.

    Attributes:
        first: [cell + 1], a cell's edges run from its entry to the next.
        target, shift: [edge], where it ends, and its number in `Experience.shifts`.
        counts: [action, edge], how often the action took it.
    """

    first: Ints
    target: Ints
    shift: Ints
    counts: Ints

    @property
    def source(self) -> Ints:
        """[edge], where it begins."""
        return sources_of(self.first)

    def of(self, cells: Ints) -> tuple[Ints, Ints]:
        """The edges of some cells: for each, its cell's index in `cells`, and its number."""
        return entries_of(self.first, cells)


class Experience:
    """The learned model's data.

    Attributes:
        shifts: the changes of row and column that all cells share; none without a grid.
        tries: [action, cell].
        offered: [cell, action], as last seen; all that is lawful, in a cell not yet visited.
        visited, terminal: [cell].
        labels: of each visited cell.
        starts: [cell], how many episodes began there.
        inherited: by cell and action, how often it ended where, in the moves that were made in
            another world, such as a simulation. The other counts include these.
        failures: [action, cell], how often it has stayed since it last reached its `main_target`.
        changes: all that were noticed. The other counts leave out what these have set aside.
        doors: the same by the cell into which the way was blocked or opened.
        clock: the moves so far, with those that no longer count.
        entered_at: [cell], the `clock` when a move last ended there, or 0.
        stayed_at: [action, cell], the same for when it last went nowhere, or was not offered.
        tasks: by name, those that were tried.
        building: its passages and its pace, if the cells have places in metres.
        origins: the first moves of each run of a program that has added to it, as text.
    """

    def __init__(self, known: WorldInfo) -> None:
        cells = known.cells
        actions = known.actions
        self.known = known
        self.shifts: list[tuple[int, int]] = []
        self.tries = np.zeros((actions, cells), np.int64)
        self.offered = np.ones((cells, actions), bool)
        self._keep_lawful(np.arange(cells))
        self.visited = np.zeros(cells, bool)
        self.terminal = np.zeros(cells, bool)
        self.labels: dict[int, frozenset[str]] = {}
        self.starts = np.zeros(cells, np.int64)
        self.inherited: dict[tuple[int, int], Counter[int]] = {}
        self.failures = np.zeros((actions, cells), np.int32)
        self.changes: list[Change] = []
        self.doors: dict[int, Door] = {}
        self.clock = 0
        self.entered_at = np.zeros(cells, np.int64)
        self.stayed_at = np.zeros((actions, cells), np.int64)
        self.signals = SignalCounts(known.signals)
        self.tasks: dict[str, Tries] = {}
        self.building = BuildingModel(known.floor) if known.floor else None
        self.origins: list[str] = []
        self._own_moves = 0
        self._leaps = Counter[tuple[int, int]]()
        self.edges = Edges(
            first=np.arange(cells + 1),
            target=np.arange(cells, dtype=np.uint32),
            shift=np.full(cells, STAY, np.int32),
            counts=np.zeros((actions, cells), np.int64),
        )
        if known.grid:
            self.shifts.append(_NEIGHBOURS[STAY])
            self._share(_NEIGHBOURS[1:])

    def snapshot(self) -> "Experience":
        """Return a copy that later moves leave as it is."""
        other = copy.copy(self)
        vars(other).update({name: copy.copy(part) for name, part in vars(self).items()})
        other.edges = Edges._make(part.copy() for part in self.edges)
        other.doors = {cell: copy.copy(door) for cell, door in self.doors.items()}
        other.signals = self.signals.snapshot()
        return other

    def note_origin(self, cell: int, action: int, target: int) -> None:
        """Call this for each move that is new, and not from a file."""
        if not self._own_moves:
            self.origins.append("")
        if self._own_moves < _MOVES_OF_AN_ORIGIN:
            self.origins[-1] += f"{cell}.{action}.{target} "
        self._own_moves += 1

    @property
    def is_all_evidence(self) -> bool:
        """All its counts were made in this world, so that a bound may rest on them."""
        return not (self.inherited or self.signals.inherited)

    @property
    def enterable(self) -> Bools:
        """[cell], for all that is known the robot can be there."""
        walls = self.known.walls
        return np.ones_like(self.visited) if walls is None else ~walls | self.visited

    @property
    def shut(self) -> Bools:
        """[cell], it is a door that was last seen shut."""
        shut = np.zeros_like(self.visited)
        shut[[cell for cell, door in self.doors.items() if door.is_shut]] = True
        return shut

    def is_shut(self, cell: int) -> bool:
        return cell in self.doors and self.doors[cell].is_shut

    def edge(self, cell: int, target: int) -> int | None:
        first, last = self.edges.first[cell : cell + 2].tolist()
        targets = self.edges.target[first:last].tolist()
        return first + targets.index(target) if target in targets else None

    def outcomes(self, cell: int, action: int) -> Counter[int]:
        """How often it ended where."""
        own = slice(*self.edges.first[cell : cell + 2])
        ends = self.edges.target[own].tolist()
        times = self.edges.counts[action, own].tolist()
        return +Counter(dict(zip(ends, times, strict=True)))

    def main_target(self, cell: int, action: int) -> int:
        """Of the other cells, that which the action has reached most often."""
        first, last = self.edges.first[cell : cell + 2].tolist()
        return int(
            self.edges.target[first + 1 + self.edges.counts[action, first + 1 : last].argmax()]
        )

    def see(self, cell: int, labels: Collection[str], offered: Bools) -> None:
        self.visited[cell] = True
        self.labels[cell] = self.known.regions_in(labels)
        self.offered[cell] = offered
        if self.known.lawful is not None:
            self._keep_lawful(np.array([cell]))
        self.stayed_at[~self.offered[cell], cell] = self.clock

    def observe(self, cell: int, action: int, target: int, is_blocked: bool = False) -> None:
        """Take in a move as it is made. One that an obstacle has blocked teaches nothing."""
        self.clock += 1
        if is_blocked:
            return
        self._fade(cell, action)
        self.record(cell, action, target)
        self.entered_at[target] = self.clock
        if target == cell:
            self.stayed_at[action, cell] = self.clock
            self.failures[action, cell] += 1
        elif self.failures[action, cell] and target == self.main_target(cell, action):
            self.failures[action, cell] = 0

    def begin(self, cell: int, labels: Collection[str]) -> None:
        """An episode begins."""
        self.starts[cell] += 1
        self.signals.begin(labels)

    def observe_labels(self, before: Observation, action: int, seen: Observation) -> float:
        """Take in what a step shows of the signals and of its task.

        Returns the change in the task's chance, or 1 if the signals have done something new.
        """
        known = self.known
        names = self.signals.names
        change = 0.0
        if action >= known.actions:
            name = known.tasks[action - known.actions].name
            self.clock += 1
            tried = self.tasks.get(name, Tries())
            if name in seen.labels:
                self.tasks[name] = tried._replace(successes=tried.successes + 1)
            else:
                self.tasks[name] = tried._replace(failures=tried.failures + 1)
            change = abs(self.tasks[name].chance - tried.chance)
        if names:
            valuations = names.intersection(before.labels), names.intersection(seen.labels)
            regions = known.regions_in(before.labels), known.regions_in(seen.labels)
            step = Step(names, before.cell, seen.cell, *valuations)
            if self.signals.record(step, *regions):
                change = 1.0
        return change

    def regions(self) -> Sequence[frozenset[str]]:
        """[cell], as far as they are known."""
        cells = range(self.known.cells)
        return self.known.labels or [self.labels.get(cell, frozenset()) for cell in cells]

    def record(self, cell: int, action: int, target: int, times: int = 1) -> int:
        """Count a move, and return its edge. A new edge replaces `edges`."""
        edge = self.edge(cell, target)
        if edge is None:
            self._add_edge(cell, target)
            return self.record(cell, action, target, times)
        self.edges.counts[action, edge] += times
        self.tries[action, cell] += times
        if times < 0 and target == cell:  # The failures are among the stays that count.
            stays = self.edges.counts[action, edge]
            self.failures[action, cell] = min(self.failures[action, cell], stays)
        return edge

    def set_aside(self, change: Change) -> None:
        """Take out the moves that a change has made stale."""
        for cell, action, target, times in change.set_aside:
            self.record(cell, action, target, -times)
            if kept := self.inherited.pop((cell, action), Counter()) - Counter({target: times}):
                self.inherited[cell, action] = kept
        self.note(change)

    def describe(self, change: Change) -> str:
        words = change.in_words(self.known)
        door = self.doors.get(change.place)
        if door and door.latest is change and (share := door.share_shut(self.clock)):
            words += f", and is shut about {share:.0%} of the time"
        return words

    def note(self, change: Change) -> None:
        self.changes.append(change)
        add_to_doors(self.doors, change)

    def _fade(self, cell: int, action: int) -> None:
        """Forget half of an action's inherited moves, so that a few real ones outweigh them."""
        if not (old := self.inherited.pop((cell, action), None)):
            return
        kept = +Counter({target: times // 2 for target, times in old.items()})
        for target, times in old.items():
            self.record(cell, action, target, kept[target] - times)
        if kept:
            self.inherited[cell, action] = kept

    def _keep_lawful(self, cells: Ints) -> None:
        if self.known.lawful is not None:
            offered = self.offered[cells]
            lawful = offered & self.known.lawful[cells]
            self.offered[cells] = np.where(lawful.any(axis=1, keepdims=True), lawful, offered)

    def _add_edge(self, cell: int, target: int) -> None:
        self._insert(np.array([cell]), np.array([target]), np.array([LOCAL]))
        if self.known.grid:
            columns = self.known.grid[1]
            leap = (target // columns - cell // columns, target % columns - cell % columns)
            self._leaps[leap] += 1
            is_common = self._leaps[leap] == _CELLS_TO_SHARE_A_LEAP
            if is_common and leap not in self.shifts and len(self.shifts) < _MOST_SHIFTS:
                self._share([leap])

    def _share(self, shifts: list[tuple[int, int]]) -> None:
        """Give every cell an edge for each of these shifts, where it fits on the floor.

        A step to a neighbour does not fit past the corner of a wall.
        """
        assert self.known.grid
        rows, columns = self.known.grid
        enterable = self.enterable
        edges = self.edges
        cell = np.flatnonzero(enterable)[:, None]
        row, column = np.divmod(cell, columns) + np.array(shifts).T[:, None, :]
        fits = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        fits[fits] = enterable[(row * columns + column)[fits]]
        is_step = fits & (np.abs(shifts).max(axis=1) == 1)
        for beside in (row * columns + cell % columns, cell - cell % columns + column):
            fits[is_step] &= enterable[beside[is_step]]
        slot, shift = np.nonzero(fits)
        source = cell[slot, 0]
        target = (row * columns + column)[fits]
        shift += len(self.shifts)
        self.shifts += shifts

        _, old, same = np.intersect1d(
            edges.source * len(enterable) + edges.target,
            source * len(enterable) + target,
            assume_unique=True,
            return_indices=True,
        )
        edges.shift[old] = shift[same]
        self._insert(*(np.delete(column, same) for column in (source, target, shift)))

    def _insert(self, source: Ints, target: Ints, shift: Ints) -> None:
        """Add edges, each after those that its cell has. `source` ascends."""
        old = self.edges
        where = old.first[source + 1]
        self.edges = Edges(
            first=old.first + np.bincount(source + 1, minlength=len(old.first)).cumsum(),
            target=np.insert(old.target, where, target),
            shift=np.insert(old.shift, where, shift),
            counts=np.ascontiguousarray(np.insert(old.counts, where, 0, axis=1)),
        )
