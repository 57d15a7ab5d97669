"""What a grid loses of its map: passages that it closes, and floor that it cuts off."""

import math

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph

from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.world.grid import MOST_CELLS, Grid
from accrl_ros.world.map_file import MapFile
from accrl_ros.world.nav2_map import cut_into_cells

# Metres.
_NARROWEST = 0.2  # a narrower gap is no passage
_WAY_ROUND = 1.0  # nor is a gap with a way round it that keeps this near
_FINEST = 0.05  # the map is looked at in squares of this size, or larger


def cut_off(grid: Grid) -> Bools:
    """[cell], it is free, and no way leads from it to the largest part of the floor."""
    parts = ndimage.label(~grid.walls)[0].ravel()  # a diagonal move needs both cells beside it
    return np.asarray(grid.free & (parts != np.bincount(parts, grid.free).argmax()))


def closed_passages(file: MapFile, grid: Grid) -> Floats:
    """[passage, 2], x and y of each place where the map joins cells that the grid keeps apart.

    Each bit of floor belongs to the free cell that is nearest along the floor. A closed passage
    is where the floor of two cells meets, with no way between them nearby. Floor that the map
    itself cuts off, such as the inside of a rack, does not count.
    """
    side = math.sqrt(2 * file.grey.size / MOST_CELLS) * file.resolution
    fine = cut_into_cells(file, max(side, file.resolution, _FINEST))
    width = max(round(_NARROWEST / fine.cell_size), 1)
    parts = ndimage.label(ndimage.minimum_filter(~fine.walls, width, mode="constant"))[0]
    cell = _cells_under(fine, grid)
    floor = (parts > 0) & np.isin(parts, parts.ravel()[(grid.free & ~cut_off(grid))[cell]])
    is_lost = ~grid.free[cell]
    one, other = _neighbours(floor)
    matters = is_lost[one] | is_lost[other]
    one = one[matters]
    other = other[matters]
    rim = np.unique(np.append(one[~is_lost[one]], other[~is_lost[other]]))
    if not len(rim):
        return np.zeros((0, 2))

    graph = graphs.from_edges(one, other, fine.size)
    nearest = csgraph.dijkstra(graph, False, rim, return_predecessors=True, min_only=True)[2]
    owner = np.where(nearest >= 0, cell[nearest.clip(0)], -1)
    meet = owner[one] != owner[other]
    pairs, pair = np.unique(owner[one[meet]] * grid.size + owner[other[meet]], return_inverse=True)
    is_apart = np.array([_are_apart(grid, *divmod(two, grid.size)) for two in pairs.tolist()], bool)
    return _middles(fine, one[meet][is_apart[pair]])


def _cells_under(fine: Grid, grid: Grid) -> Ints:
    """[cell of `fine`], the cell of `grid` that holds its centre."""
    up, across = (
        ((np.arange(count) + 0.5) * fine.cell_size / grid.cell_size).astype(int).clip(0, most - 1)
        for count, most in zip(fine.walls.shape, grid.walls.shape, strict=True)
    )
    return np.asarray(((grid.rows - 1 - up[::-1, None]) * grid.columns + across).ravel())


def _neighbours(floor: Bools) -> tuple[Ints, Ints]:
    """The two ends of each step to the right or down."""
    number = np.arange(floor.size).reshape(floor.shape)
    right = number[:, :-1][floor[:, :-1] & floor[:, 1:]]
    down = number[:-1][floor[:-1] & floor[1:]]
    return np.append(right, down), np.append(right + 1, down + floor.shape[1])


def _are_apart(grid: Grid, one: int, other: int) -> bool:
    row, column = divmod(one, grid.columns)
    last_row, last_column = divmod(other, grid.columns)
    top, bottom = sorted((row, last_row))
    left, right = sorted((column, last_column))
    is_cornered = grid.walls[row, last_column] and grid.walls[last_row, column]
    if max(bottom - top, right - left) == 1 and not is_cornered:  # as most are
        return False
    margin = math.ceil(_WAY_ROUND / grid.cell_size)
    top = max(top - margin, 0)
    left = max(left - margin, 0)
    parts = ndimage.label(~grid.walls[top : bottom + margin + 1, left : right + margin + 1])[0]
    return bool(parts[row - top, column - left] != parts[last_row - top, last_column - left])


def _middles(fine: Grid, cells: Ints) -> Floats:
    """Of each group of these cells that touch, or nearly do."""
    marked = np.zeros(fine.size, bool)
    marked[cells] = True
    group = ndimage.label(ndimage.maximum_filter(marked.reshape(fine.walls.shape), 3))[0]
    group = group.ravel()[cells]
    centres = fine.centres[cells]
    return np.array([centres[group == one].mean(axis=0) for one in np.unique(group)]).reshape(-1, 2)
