"""The cells that stand for a shape in planning."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.errors import InputError
from accrl_ros.world.grid import Grid

_ROUNDING = 1e-7  # metres


def listed_cells(grid: Grid, cells: Sequence[int]) -> Bools:
    for cell in cells:
        if not 0 <= cell < grid.size:
            raise InputError(
                f"cell {cell} is outside the {grid.rows} × {grid.columns} grid, "
                f"whose cells are 0 to {grid.size - 1}"
            )
    return np.isin(np.arange(grid.size), cells)


def cells_for(grid: Grid, shape: BaseGeometry) -> Bools:
    """[cell], its centre lies in the shape or on its edge, or the shape would be lost without it.

    That is so where a move could pass through a thin part, and for a part that is too small to
    hold any centre.
    """
    covered = np.zeros(grid.size, bool)
    near = _cells_around(grid, shape)
    grown = shape.buffer(_ROUNDING, join_style="mitre")
    covered[near] = shapely.intersects_xy(grown, *grid.centres[near].T)

    rim = grid.cells_along(shape.boundary)
    _close_holes(grid, shape, covered, rim, [(0, 1), (1, 0)])
    _close_holes(grid, shape, covered, rim, [(1, 1), (1, -1)])

    for part in shapely.get_parts(shape):
        near = _cells_around(grid, part)
        if not covered[near].any():
            _cover_the_most_overlapped(grid, part, covered, near[grid.free[near]])
    return covered


def _close_holes(
    grid: Grid, shape: BaseGeometry, covered: Bools, rim: Ints, steps: list[tuple[int, int]]
) -> None:
    """Cover one end of each move that passes through the shape from outside to outside.

    A diagonal move that only cuts a corner is no such move.
    """
    is_outside = grid.free & ~covered
    for down, right in steps:
        rows, columns = np.divmod(rim, grid.columns)
        fits = (rows + down < grid.rows) & (columns + right >= 0) & (columns + right < grid.columns)
        starts = rim[fits]
        ends = starts + down * grid.columns + right
        is_suspect = is_outside[starts] & is_outside[ends]
        if down and right:
            is_suspect &= covered[starts + right] & covered[ends - right]
        starts = starts[is_suspect]
        ends = ends[is_suspect]
        moves = shapely.linestrings(np.stack([grid.centres[starts], grid.centres[ends]], axis=1))
        passes = shapely.length(shapely.intersection(moves, shape)) > _ROUNDING
        for pair in np.column_stack([starts, ends])[passes]:
            _cover_the_most_overlapped(grid, shape, covered, pair)


def _cover_the_most_overlapped(
    grid: Grid, shape: BaseGeometry, covered: Bools, cells: Ints
) -> None:
    areas = shapely.area(shapely.intersection(grid.squares(cells), shape))
    if areas.max(initial=0.0) > _ROUNDING:
        covered[cells[areas.round(9).argmax()]] = True


def _cells_around(grid: Grid, shape: BaseGeometry) -> Ints:
    """Those that overlap its bounding box."""
    rows, columns = grid.rows_and_columns(np.reshape(shape.bounds, (2, 2)))
    down = np.arange(max(rows[1], 0), min(rows[0] + 1, grid.rows))
    across = np.arange(max(columns[0], 0), min(columns[1] + 1, grid.columns))
    return np.asarray((down[:, None] * grid.columns + across).ravel())
