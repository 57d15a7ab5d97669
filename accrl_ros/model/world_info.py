"""What a learner is told of a world."""

import math
from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass
from typing import Literal, NamedTuple

from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.errors import InputError
from accrl_ros.util.wording import counted
from accrl_ros.world.clearance import Clearance
from accrl_ros.world.grid import Grid
from accrl_ros.world.tasks import Task

MOST_VALUES = 200_000_000
MOST_CELLS_WITH_SIGNALS = 2_000_000
"""Each signal makes a cell count four times."""

SourceKind = Literal["grid", "simulator", "robot"]
"""What makes the moves: a world that can be reset, or a robot in simulated or in real time."""


class Identity(NamedTuple):
    """Names that are equal for simulated worlds which behave alike, and tell nothing of how."""

    motion: str
    signals_and_tasks: str


@dataclass(frozen=True, eq=False)
class WorldInfo:
    """What is known of a world before the first move. It never says what the actions do.

    Attributes:
        actions: how many moves there are. The `tasks` follow them.
        grid: rows and columns, if the cells form a grid.
        walls: [cell], a map shows that the robot cannot enter it.
        free_cells: how many cells are floor, if not all.
        labels: [cell], unless they are to be discovered.
        starts: the cells where episodes begin, unless they are to be discovered.
        lawful: [cell, action], no hard keep-out or one-way region forbids it; None without any.
        source: unless it is "grid", a new episode begins where the last one ended.
        floor: the cells' places in metres, if the world is a scenario's.
        identity: None for a robot, and for moves from a world that is not known.
        signals: the labels that come and go, wherever the robot is.
        serves: after learning it is to plan for goals, which it can without any move.
        clearance: on a robot, tells the moves that would bring its body near a forbidden place.
    """

    cells: int
    actions: int
    grid: tuple[int, int] | None = None
    walls: Bools | None = None
    free_cells: int | None = None
    labels: Sequence[frozenset[str]] | None = None
    starts: Ints | None = None
    lawful: Bools | None = None
    source: SourceKind = "grid"
    floor: Grid | None = None
    identity: Identity | None = None
    signals: tuple[str, ...] = ()
    tasks: tuple[Task, ...] = ()
    serves: bool = False
    clearance: Clearance | None = None

    def regions_in(self, labels: Iterable[str]) -> frozenset[str]:
        """Those of a step's labels that belong to its cell."""
        return frozenset(labels).difference(self.signals, (task.name for task in self.tasks))

    @property
    def size(self) -> int:
        """The number of cells that sizes budgets and schedules."""
        return self.free_cells or self.cells

    @property
    def width(self) -> float:
        """About the moves that it takes to cross the map, with some more for a small one."""
        return math.sqrt(self.size) + 6

    def name_of(self, cell: int) -> str:
        if self.floor:
            return "cell {} at ({:g}, {:g})".format(cell, *self.floor.centres[cell].round(3))
        if self.grid:
            return "cell {} (row {}, column {})".format(cell, *divmod(cell, self.grid[1]))
        return f"cell {cell}"

    def check_room_for_signals(self) -> None:
        if self.size > (most := MOST_CELLS_WITH_SIGNALS // 4 ** len(self.signals)):
            raise InputError(
                f"{self.size:,} free cells are over the limit of {most:,} for "
                f"{counted(len(self.signals), 'signal')}; use larger cells, or fewer signals"
            )

    def check_room_for(self, automaton: Sized) -> None:
        if len(automaton) * self.cells * self.actions > MOST_VALUES:
            raise InputError(
                f"{len(automaton):,} automaton states × {self.cells:,} cells × {self.actions} "
                f"actions is over the limit of {MOST_VALUES:,} action values"
            )
