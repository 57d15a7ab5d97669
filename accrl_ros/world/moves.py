"""The actions, and which of them a map leaves room for."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_matrix

from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.world.grid import Grid
from accrl_ros.world.pose import wrapped

LEFT, RIGHT, UP, DOWN, IDLE, UP_LEFT, UP_RIGHT, DOWN_LEFT, DOWN_RIGHT = range(9)
DIRECTIONS = np.array(
    [(0, -1), (0, 1), (-1, 0), (1, 0), (0, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)]
)
"""[action, 2], the change of row and column that each action intends."""

_SIDEWAYS = 0.1  # of a cell, that a move may go against a one-way region
_DIAGONALS = [UP_LEFT, UP_RIGHT, DOWN_LEFT, DOWN_RIGHT]
_VERTICAL_PARTS = [UP, UP, DOWN, DOWN]
_HORIZONTAL_PARTS = [LEFT, RIGHT, LEFT, RIGHT]


def heading_of(move: int) -> float:
    """In radians from the map's x axis."""
    down, right = DIRECTIONS[move].tolist()
    return math.atan2(-down, right)


def turn_between(move: int, following: int) -> float:
    return abs(wrapped(heading_of(following) - heading_of(move)))


def targets(grid: Grid) -> tuple[Bools, Ints]:
    """[cell, direction], whether a cell lies that way, and which; the cell itself if none."""
    cell = np.arange(grid.size)[:, None]
    row = cell // grid.columns + DIRECTIONS[:, 0]
    column = cell % grid.columns + DIRECTIONS[:, 1]
    on_grid = (row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)
    return on_grid, np.where(on_grid, row * grid.columns + column, cell)


def clear_moves(grid: Grid, floor: Bools) -> Bools:
    """[cell, direction], it ends on the `floor`, and cuts no corner of what is not floor."""
    on_grid, target = targets(grid)
    clear = on_grid & floor[target]
    clear[:, _DIAGONALS] &= clear[:, _VERTICAL_PARTS] & clear[:, _HORIZONTAL_PARTS]
    return np.asarray(clear)


def graph_of(grid: Grid, moves: Bools, cells: Ints | None = None) -> csr_matrix:
    """Return the graph of these [cell, direction], whose weights are metres.

    With `cells`, which rise, the moves and the nodes are by the place in that array. Every move
    must then end in one of them.
    """
    cells = np.arange(grid.size) if cells is None else cells
    sources, directions = np.nonzero(moves)
    steps = DIRECTIONS[directions]
    aims = np.searchsorted(cells, cells[sources] + steps @ (grid.columns, 1))
    metres = np.hypot(*steps.T) * grid.cell_size
    return csr_matrix((metres, (sources, aims)), shape=(len(cells), len(cells)))


def lawful_moves(grid: Grid, keep_out: Bools) -> Bools:
    """[cell, direction], it aims at no hard keep-out. From within one, it ends outside."""
    on_grid, target = targets(grid)
    from_outside = clear_moves(grid, ~keep_out) | ~on_grid
    return np.where(keep_out[:, None], ~keep_out[target], from_outside)


def wrong_way_moves(
    grid: Grid, regions: Mapping[str, Bools], headings: Mapping[str, float]
) -> Bools:
    """[cell, direction], it begins or ends in a one-way region, and goes against its heading."""
    target = targets(grid)[1]
    wrong = np.zeros(target.shape, bool)
    for name, heading in headings.items():
        is_against = DIRECTIONS @ (-math.sin(heading), math.cos(heading)) < -_SIDEWAYS
        wrong |= is_against & (regions[name][:, None] | regions[name][target])
    return wrong


def pinched_moves(grid: Grid, zones: Ints) -> Bools:
    """[cell, direction], a diagonal with a cell to each side whose zone is that of neither end."""
    ahead = zones[targets(grid)[1]]
    pinched = np.zeros(ahead.shape, bool)
    pinched[:, _DIAGONALS] = True
    for parts in (_VERTICAL_PARTS, _HORIZONTAL_PARTS):
        side = ahead[:, parts]
        pinched[:, _DIAGONALS] &= (side != zones[:, None]) & (side != ahead[:, _DIAGONALS])
    return pinched


def without(offered: Bools, moves: Bools | None) -> Bools:
    """The offered actions, less these moves. A cell that would have none left keeps them all."""
    if moves is None:
        return offered
    left = offered & ~moves
    return np.where(left.any(axis=-1, keepdims=True), left, offered)
