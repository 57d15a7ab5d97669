"""The content of a model file, and the checks that it is whole."""

from collections import Counter
from typing import Annotated, Literal

from pydantic import BaseModel, Field, StrictBool

from accrl_ros.model.changes import ChangeKind
from accrl_ros.model.places import StoredMap
from accrl_ros.model.stored_building import StoredBuilding
from accrl_ros.model.world_info import Identity, SourceKind
from accrl_ros.util.files import Whole
from accrl_ros.world.moves import DIRECTIONS
from accrl_ros.world.signals import MOST_SIGNALS

VERSION = 5
"""It adds `building` and `origins`. Version 4 added `map`, `world` and stamps, 3 `signals` and
`tasks`, and 2 `changes`."""

Moves = list[tuple[Whole, Whole, Whole]]
"""Each is an action, the cell where it ended, and how often."""

Steps = list[tuple[Whole, Whole, Whole, Whole, Whole]]
"""Each is two cells, the signals' valuations in them, and how often."""


class StoredCell(BaseModel):
    """A visited cell.

    Attributes:
        inherited: those of its `moves` that were made in another world than the model's.
        failures: an action, and how many of its stays came after it last got where it most has.
        entered_at, stayed_at: as in an `Experience`. The second lists actions with their stamps.
    """

    cell: Whole
    labels: list[str]
    offered: Annotated[list[Whole], Field(min_length=1)]
    terminal: StrictBool
    starts: Whole
    moves: Moves
    inherited: Moves = []
    failures: list[tuple[Whole, Whole]] = []
    entered_at: Whole = 0
    stayed_at: list[tuple[Whole, Whole]] = []


class StoredChange(BaseModel):
    move: Whole
    kind: ChangeKind
    cell: Whole
    action: Whole
    target: Whole
    last_unchanged: Whole
    set_aside: tuple[tuple[Whole, Whole, Whole, Whole], ...]


class StoredSignals(BaseModel):
    """What was counted while these `names` were watched. A valuation has a bit for each.

    Attributes:
        starts: a valuation, and how often an episode began with it.
    """

    names: Annotated[list[str], Field(min_length=1, max_length=MOST_SIGNALS)]
    starts: list[tuple[Whole, Whole]]
    steps: Steps
    inherited: Steps


class StoredModel(BaseModel):
    format: Literal["accrl-model"] = "accrl-model"
    version: int = VERSION
    cells: Whole
    actions: Whole
    grid: tuple[Whole, Whole] | None
    map: StoredMap | None = None
    source: SourceKind = "grid"
    world: Identity | None = None
    visited: list[StoredCell]
    changes: list[StoredChange] = []
    signals: list[StoredSignals] = []
    tasks: dict[str, tuple[Whole, Whole]] = {}
    clock: Whole = 0
    origins: list[str] = [""]  # An older file may have moves in common with any other.
    building: StoredBuilding = StoredBuilding()

    @property
    def moves(self) -> int:
        return sum(times for entry in self.visited for _, _, times in entry.moves)

    def damage(self) -> str | None:
        """Return in words what cannot be so, if anything."""
        cells = [entry.cell for entry in self.visited]
        if len(set(cells)) < len(cells) or not self._has_cells(cells):
            return "a cell is listed twice, or is out of range"
        if self.map and not self._fits_its_map(self.map):
            return "its map does not fit its cells and actions"
        for entry in self.visited:
            if damage := self._damage_in(entry):
                return f"cell {entry.cell} {damage}"
        for change in self.changes:
            places = [change.cell, change.target]
            places += [one for cell, _, target, _ in change.set_aside for one in (cell, target)]
            if change.action >= self.actions or not self._has_cells(places):
                return f"the change after {change.move} moves is out of range"
        for group in self.signals:
            steps = group.steps + group.inherited
            places = [cell for step in steps for cell in step[:2]]
            valuations = [valuation for step in steps for valuation in step[2:4]]
            valuations += [valuation for valuation, _ in group.starts]
            if max(valuations, default=0) >= 2 ** len(group.names) or not self._has_cells(places):
                return "a step of its signals is out of range"
        return self.building.damage(self.cells)

    def _fits_its_map(self, stored: StoredMap) -> bool:
        rows, columns = stored.as_grid().walls.shape
        has_the_size = self.grid == (rows, columns) and self.cells == rows * columns
        return has_the_size and self.actions <= len(DIRECTIONS)

    def _damage_in(self, entry: StoredCell) -> str | None:
        by_action = [*entry.moves, *entry.failures, *entry.stayed_at]
        actions = [*entry.offered, *(action for action, *_ in by_action)]
        targets = [target for _, target, _ in entry.moves]
        if max(actions) >= self.actions or not self._has_cells(targets):
            return "has an impossible action or move"
        moves = counted_outcomes(entry.moves)
        if counted_outcomes(entry.inherited) - moves:
            return "inherits moves that it does not have"
        if any(not 0 < times <= moves[action, entry.cell] for action, times in entry.failures):
            return "has more failures than stays"
        if max([entry.entered_at, *(stamp for _, stamp in entry.stayed_at)]) > self.clock:
            return "has a stamp that is later than the model's clock"
        return None

    def _has_cells(self, cells: list[int]) -> bool:
        return all(cell < self.cells for cell in cells)


def counted_outcomes(moves: Moves) -> Counter[tuple[int, int]]:
    """Return how often each action ended in each cell."""
    outcomes = Counter[tuple[int, int]]()
    for action, target, times in moves:
        outcomes[action, target] += times
    return outcomes
