"""The floor plan: which cells are walls, and where each lies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from accrl_ros.util.arrays import Bools, Floats
from accrl_ros.util.errors import InputError

MOST_CELLS = 1_000_000


def check_size(rows: int, columns: int) -> None:
    """Refuse a grid that is too large, before any memory is spent on it."""
    if rows * columns > MOST_CELLS:
        raise InputError(f"a grid of {rows} × {columns} is over the limit of {MOST_CELLS:,} cells")


@dataclass(frozen=True, eq=False)
class Grid:
    """Square cells, numbered `row * columns + column` with row 0 at the top.

    Attributes:
        walls: [row, column].
        cell_size: the side of a cell, in metres.
        origin: x and y of the lower-left corner, in metres.
    """

    walls: Bools
    cell_size: float = 1.0
    origin: tuple[float, float] = (0.0, 0.0)

    @property
    def rows(self) -> int:
        return int(self.walls.shape[0])

    @property
    def columns(self) -> int:
        return int(self.walls.shape[1])

    @property
    def size(self) -> int:
        return self.walls.size

    @property
    def free(self) -> Bools:
        """[cell], it is no wall."""
        return ~self.walls.ravel()

    @cached_property
    def centres(self) -> Floats:
        """[cell, 2], x and y in metres."""
        row, column = np.divmod(np.arange(self.size), self.columns)
        in_cells = np.column_stack([column + 0.5, self.rows - row - 0.5])
        return np.asarray(in_cells * self.cell_size + self.origin)

    def sides(self, cell: int, target: int) -> tuple[int, ...]:
        """The two cells whose corners a diagonal move passes; none for another move."""
        down, across = (
            b - a
            for a, b in zip(*(divmod(one, self.columns) for one in (cell, target)), strict=True)
        )
        return (cell + across, target - across) if down and across else ()
