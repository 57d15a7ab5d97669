"""The part of a model file that tells of passages and of the pace."""

import base64
import zlib
from typing import Annotated, Any

import numpy as np
from pydantic import Base64Bytes, BaseModel, Field, FiniteFloat, StrictBool

from accrl_ros.model.building import BuildingModel
from accrl_ros.model.clear_floor import unpacked
from accrl_ros.model.closures import Spell
from accrl_ros.model.cuts import ACTIONS
from accrl_ros.model.pace import Pass
from accrl_ros.model.places import Remapping
from accrl_ros.util.arrays import Ints
from accrl_ros.util.files import Whole
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import IDLE, clear_moves, targets

_Seconds = Annotated[float, Field(ge=0, lt=2**32)]
_Action = Annotated[Whole, Field(lt=ACTIONS)]


class StoredPassage(BaseModel):
    """A move is a cell and an action. A spell is as a `Spell` has it."""

    moves: Annotated[list[tuple[Whole, _Action]], Field(min_length=1)]
    spells: Annotated[list[tuple[_Seconds, _Seconds, StrictBool]], Field(min_length=1)]
    sight: Annotated[FiniteFloat, Field(ge=0)] | None = None


class StoredBuilding(BaseModel):
    """`passes` are as a `Pass` has them, and `clear` as the `minutes` of a `ClearFloor`."""

    passages: list[StoredPassage] = []
    passes: list[tuple[_Seconds, Whole, _Seconds, Annotated[_Seconds, Field(gt=0)]]] = []
    clear: list[tuple[_Seconds, Base64Bytes]] = []

    def damage(self, cells: int) -> str | None:
        places = [cell for passage in self.passages for cell, _ in passage.moves]
        places += [cell for _, cell, _, _ in self.passes]
        if max(places, default=0) >= cells:
            return "a passage or a stretch is out of range"
        if any(end < begin for one in self.passages for begin, end, _ in one.spells):
            return "a passage has a spell that ends before it begins"
        try:
            for _, packed in self.clear:
                unpacked(packed, cells)
        except zlib.error:
            return "its record of the clear floor cannot be unpacked"
        return None


def content_of_building(building: BuildingModel) -> dict[str, Any]:
    if building.is_empty:
        return {}
    passages = [
        {
            "moves": np.column_stack(passage.cut.cells_and_moves).tolist(),
            "sight": passage.sight and round(passage.sight, 2),
            "spells": [
                (round(begin, 2), round(end, 2), shut) for begin, end, shut in passage.spells
            ],
        }
        for passage in building.passages.known
    ]
    passes = [
        (round(stamp, 2), cell, round(seconds, 2), round(expected, 2))
        for of_a_stretch in building.pace.passes.values()
        for stamp, cell, seconds, expected in of_a_stretch
    ]
    minutes = building.passages.clear_floor.minutes
    clear = [(stamp, base64.b64encode(packed).decode()) for stamp, packed in minutes.items()]
    content = {"passages": passages, "passes": passes, "clear": clear}
    return content if any(content.values()) else {}


def restore_building(building: BuildingModel, stored: StoredBuilding, old: Grid) -> None:
    """Add what was learned on the `old` grid, which may be another map of the building."""
    if not (stored.passages or stored.passes or stored.clear):
        return
    new = building.grid
    passages = building.passages
    for one in stored.passages:
        moves = _carried_moves(one, old, new)
        # A wall may have taken its place, or it may no longer be the only way.
        for cut in passages.cuts.among(moves)[:1]:
            passages.add(cut, [Spell(*spell) for spell in one.spells], one.sight)

    remapping = Remapping(old, new)
    for stamp, cell, seconds, expected in stored.passes:
        if (new_cell := remapping.cell(cell)) is not None:
            building.pace.add(Pass(stamp, new_cell, seconds, expected))

    old_cells = _cells_at(old, new)
    for stamp, packed in stored.clear:
        was_clear = np.append(unpacked(packed, old.size), False)
        passages.clear_floor.add(stamp, was_clear[old_cells])


def _carried_moves(passage: StoredPassage, old: Grid, new: Grid) -> Ints:
    """On other cells, those are the moves between cells that are now where the passage's were."""
    cells, actions = np.array(passage.moves).T
    old_cells = _cells_at(old, new)
    if np.array_equal(old_cells, np.arange(old.size)):
        return np.unique(cells * ACTIONS + actions)
    rows, columns = new.rows_and_columns(old.centres[cells])
    holding = (rows * new.columns + columns)[new.holds(rows, columns)]
    within = np.union1d(np.flatnonzero(np.isin(old_cells, cells)), holding)
    aims = targets(new)[1][within]
    slots, actions = np.nonzero(np.isin(aims, within) & clear_moves(new, new.free)[within])
    return np.asarray((within[slots] * ACTIONS + actions)[actions != IDLE])


def _cells_at(old: Grid, new: Grid) -> Ints:
    """Return [new cell], the old cell that holds its centre; `old.size` if none does."""
    rows, columns = old.rows_and_columns(new.centres)
    return np.where(old.holds(rows, columns), rows * old.columns + columns, old.size)
