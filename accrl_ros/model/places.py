"""Finding the cells of an earlier map on a map that was made again, by their places in metres."""

import numpy as np
from pydantic import BaseModel, FiniteFloat, field_validator
from scipy import ndimage
from scipy.spatial import KDTree

from accrl_ros.util.arrays import Floats
from accrl_ros.util.files import Positive
from accrl_ros.world.grid import Grid
from accrl_ros.world.layout import FLOOR, WALL
from accrl_ros.world.moves import clear_moves

_SAME = 1e-6  # metres
_NEAR = 1.05  # sides of a cell, within which a wall is still in its place
_LEAST_AGREEMENT = 0.9  # the share of the old walls that are, in the same building


class StoredMap(BaseModel):
    """A grid as a model or a checkpoint records it."""

    cell_size: Positive
    origin: tuple[FiniteFloat, FiniteFloat]
    layout: list[str]

    @field_validator("layout")
    @classmethod
    def _is_a_rectangle(cls, layout: list[str]) -> list[str]:
        if len({len(row) for row in layout}) != 1 or not layout[0]:
            raise ValueError("its rows must be equally long")
        return layout

    @classmethod
    def of(cls, grid: Grid) -> "StoredMap":
        drawn = np.where(grid.walls, ord(WALL), ord(FLOOR)).astype(np.uint8)
        layout = [row.tobytes().decode() for row in drawn]
        return cls(cell_size=grid.cell_size, origin=grid.origin, layout=layout)

    def as_grid(self) -> Grid:
        walls = np.array([list(row) for row in self.layout]) == WALL
        return Grid(walls, self.cell_size, self.origin)


def difference(old: Grid, new: Grid) -> str | None:
    """Return in words how the old grid differs from the new one, if it does."""
    if abs(old.cell_size - new.cell_size) > _SAME:
        return f"its cells are {old.cell_size:g} m wide, and these {new.cell_size:g} m"
    if old.walls.shape != new.walls.shape:
        return f"it has {old.rows} × {old.columns} cells, and this one {new.rows} × {new.columns}"
    if not np.allclose(old.origin, new.origin, rtol=0, atol=_SAME):
        return "its origin is ({:g}, {:g}), and this one's ({:g}, {:g})".format(
            *old.origin, *new.origin
        )
    changed = np.flatnonzero(old.walls != new.walls)
    if not len(changed):
        return None
    x, y = new.centres[changed[0]]
    was = "wall" if old.walls.flat[changed[0]] else "free"
    return (
        f"its walls differ in {len(changed)} of the cells, such as cell {changed[0]} at "
        f"({x:g}, {y:g}), which was {was}"
    )


def is_same_building(old: Grid, new: Grid) -> bool:
    """Most walls of the old map are still in their places. New walls and new rooms do no harm."""
    reach = _NEAR * max(old.cell_size, new.cell_size)
    distances, _ = KDTree(_wall_faces(new)).query(_wall_faces(old), distance_upper_bound=reach)
    return bool(len(distances) and np.isfinite(distances).mean() >= _LEAST_AGREEMENT)


class Remapping:
    """Gives each old cell and move its like on the new grid, or None if it has none there.

    Attributes:
        is_to_scale: the cells are as large as they were, so that a move is the same move.
    """

    def __init__(self, old: Grid, new: Grid) -> None:
        self._old = old
        self._new = new
        self._rows, self._columns = new.rows_and_columns(old.centres)
        self._was_clear = clear_moves(old, old.free)
        self._is_clear = clear_moves(new, new.free)
        self.is_to_scale = abs(old.cell_size - new.cell_size) <= _SAME

    def cell(self, cell: int) -> int | None:
        return self.target(cell, cell)

    def target(self, cell: int, target: int) -> int | None:
        """A move from the cell still goes as many rows and columns as it went to the target."""
        row, column = divmod(cell, self._old.columns)
        target_row, target_column = divmod(target, self._old.columns)
        new_row = self._rows[cell] + target_row - row
        new_column = self._columns[cell] + target_column - column
        if not (0 <= new_row < self._new.rows and 0 <= new_column < self._new.columns):
            return None
        if self._new.walls[new_row, new_column] and not self._old.walls.flat[target]:
            return None
        return int(new_row * self._new.columns + new_column)

    def has_changed(self, cell: int, action: int) -> bool:
        """A wall has come into the way of this action, or has gone from it."""
        return bool(self._was_clear[cell, action] != self.is_clear(cell, action))

    def is_clear(self, cell: int, action: int) -> bool:
        """On the new grid, no wall is in the way of this action of an old cell."""
        new_cell = self.cell(cell)
        return new_cell is not None and bool(self._is_clear[new_cell, action])


def _wall_faces(grid: Grid) -> Floats:
    """[point, 2], the centres of the walls beside the floor. The grid's edge counts as a wall."""
    walls = np.pad(grid.walls, 1, constant_values=True)
    left, bottom = grid.origin
    padded = Grid(walls, grid.cell_size, (left - grid.cell_size, bottom - grid.cell_size))
    return np.asarray(padded.centres[(walls & ndimage.binary_dilation(~walls)).ravel()])
