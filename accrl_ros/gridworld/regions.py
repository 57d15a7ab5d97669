"""The cells that a shape covers: those whose centres lie inside it or on its edge."""

from collections.abc import Sequence

import numpy as np

from accrl_ros.gridworld.grid import Grid
from accrl_ros.util.arrays import Bools
from accrl_ros.util.errors import InputError

_ON_EDGE = 1e-9  # metres


def listed_cells(grid: Grid, cells: Sequence[int]) -> Bools:
    for cell in cells:
        if not 0 <= cell < grid.size:
            raise InputError(
                f"cell {cell} is outside the {grid.rows} × {grid.columns} grid, "
                f"whose cells are 0 to {grid.size - 1}"
            )
    return np.isin(np.arange(grid.size), cells)


def cells_in_rect(grid: Grid, rect: Sequence[float]) -> Bools:
    """`rect` is x_min, y_min, x_max, y_max in metres."""
    low, high = np.array(rect[:2]), np.array(rect[2:])
    if (low > high).any():
        raise InputError(f"a rect is x_min, y_min, x_max, y_max, which {list(rect)} is not")
    centres = grid.centres
    return np.asarray(((centres >= low - _ON_EDGE) & (centres <= high + _ON_EDGE)).all(axis=1))


def cells_in_polygon(grid: Grid, corners: Sequence[tuple[float, float]]) -> Bools:
    """`corners` are x and y in metres, in order round the polygon."""
    x, y = grid.centres.T
    inside, on_edge = np.zeros((2, grid.size), bool)
    for (x0, y0), (x1, y1) in zip(corners, [*corners[1:], corners[0]], strict=True):
        left_of_edge = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
        inside ^= ((y0 > y) != (y1 > y)) & ((left_of_edge > 0) == (y1 > y0))
        bounds = (min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))
        on_edge |= (np.abs(left_of_edge) <= _ON_EDGE) & cells_in_rect(grid, bounds)
    return np.asarray(inside | on_edge)
