"""The floor plan: which cells are walls, and where each lies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.errors import InputError
from accrl_ros.world.map_file import MapFile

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
        image: the Nav2 map from which it was cut, if it was.
    """

    walls: Bools
    cell_size: float = 1.0
    origin: tuple[float, float] = (0.0, 0.0)
    image: MapFile | None = None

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

    @property
    def outline(self) -> shapely.Polygon:
        left, bottom = self.origin
        right = left + self.columns * self.cell_size
        top = bottom + self.rows * self.cell_size
        return shapely.box(left, bottom, right, top)

    def squares(self, cells: Ints) -> Any:
        """[cell], each as a shape."""
        low = self.centres[cells] - self.cell_size / 2
        high = low + self.cell_size
        return shapely.box(low[:, 0], low[:, 1], high[:, 0], high[:, 1])

    def rows_and_columns(self, points: Floats) -> tuple[Ints, Ints]:
        """Of points given as [..., 2]. For one beside the grid they are out of range."""
        squares = np.floor((points - self.origin) / self.cell_size).astype(np.int64)
        return self.rows - 1 - squares[..., 1], squares[..., 0]

    def holds(self, rows: Ints, columns: Ints) -> Bools:
        """Say of each row and column whether the grid has such a cell."""
        return (rows >= 0) & (rows < self.rows) & (columns >= 0) & (columns < self.columns)

    def cells_along(self, line: shapely.Geometry) -> Ints:
        """Those that it passes through, and their neighbours."""
        on_the_grid = shapely.intersection(line, self.outline)
        points = shapely.get_coordinates(shapely.segmentize(on_the_grid, self.cell_size / 2))
        rows, columns = self.rows_and_columns(points)
        around = np.arange(-1, 2)
        rows = (rows[:, None, None] + around[:, None]).clip(0, self.rows - 1)
        columns = (columns[:, None, None] + around).clip(0, self.columns - 1)
        return np.unique(rows * self.columns + columns)

    def sides(self, cell: int, target: int) -> tuple[int, ...]:
        """The two cells whose corners a diagonal move passes; none for another move."""
        down, across = (
            b - a
            for a, b in zip(*(divmod(one, self.columns) for one in (cell, target)), strict=True)
        )
        return (cell + across, target - across) if down and across else ()
