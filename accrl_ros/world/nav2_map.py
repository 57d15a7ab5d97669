"""Nav2 occupancy maps, cut into cells."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from accrl_ros.util.arrays import Bools
from accrl_ros.util.errors import InputError
from accrl_ros.world.grid import Grid, check_size
from accrl_ros.world.map_file import SAVED_AS_UNKNOWN, MapFile, read_map_file
from accrl_ros.world.walls import Walls

_USUAL_FREE_THRESH = 0.196
_ROUNDING = 1e-6  # of a pixel or a cell: an edge this close to another lies on it


def read_map(path: Path, cell_size: float, robot_radius: float = 0.0) -> Grid:
    """Cut the map that a YAML file describes into cells of `cell_size` metres."""
    return grid_for_robot(read_map_file(path, "map"), path, cell_size, robot_radius)


def cut_into_cells(file: MapFile, cell_size: float) -> Grid:
    """A cell is free only if every pixel that it overlaps is free, so no thin wall vanishes."""
    return Grid(_walls(file, file.free, cell_size), cell_size, file.origin, file)


def grid_for_robot(file: MapFile, path: Path, cell_size: float, robot_radius: float) -> Grid:
    """A robot of this radius fits at the centre of each free cell, and there is one."""
    grid = cut_into_cells(file, cell_size)
    if grid.walls.all():
        raise InputError(f"{path} has no free cell of {cell_size:g} m: {_why(file, cell_size)}")
    if not robot_radius:
        return grid
    clearance = np.zeros(grid.size)
    clearance[grid.free] = Walls(grid).distance(grid.centres[grid.free], robot_radius)
    is_tight = (clearance < robot_radius - _ROUNDING).reshape(grid.walls.shape)
    if is_tight.all():
        raise InputError(
            f"{path} has no free cell for a robot_radius of {robot_radius:g} m: the widest place "
            f"has room for {clearance.max():.2f} m"
        )
    return Grid(grid.walls | is_tight, cell_size, file.origin, file)


def cells_under_mask(file: MapFile, grid: Grid) -> Bools:
    """[cell], it overlaps a pixel of the keep-out.

    The mask may have another origin, size and resolution than the map.
    """
    lethal = file.keep_out
    # A table of running sums counts the lethal pixels in any rectangle by its four corners.
    sums = np.pad(lethal[::-1].cumsum(axis=0).cumsum(axis=1), [(1, 0), (1, 0)])
    centres = (grid.centres - file.origin) / file.resolution
    reach = grid.cell_size / file.resolution / 2 - _ROUNDING
    size = lethal.shape[::-1]
    left, bottom = np.floor(centres - reach).clip(0, size).astype(int).T
    right, top = np.ceil(centres + reach).clip(0, size).astype(int).T
    count = sums[top, right] - sums[top, left] - sums[bottom, right] + sums[bottom, left]
    return np.asarray(count > 0)


def _walls(file: MapFile, free: Bools, cell_size: float) -> Bools:
    pixels_per_cell = cell_size / file.resolution
    sides = (min(side * file.resolution / cell_size, 1e15) for side in free.shape)
    rows, columns = (max(1, math.ceil(side - _ROUNDING)) for side in sides)
    check_size(rows, columns)
    blocked_rows = _any_in_bands(~free[::-1], rows, pixels_per_cell)
    return np.ascontiguousarray(_any_in_bands(blocked_rows.T, columns, pixels_per_cell).T[::-1])


def _why(file: MapFile, cell_size: float) -> str:
    """The first remedy that would free a cell."""
    for words, free in _remedies(file):
        if not _walls(file, free, cell_size).all():
            return words
    height, width = (side * file.resolution for side in file.grey.shape)
    return (
        f"at a resolution of {file.resolution:g} m a pixel it is {width:g} × {height:g} m; try a "
        "smaller cell_size"
    )


def _remedies(file: MapFile) -> Iterator[tuple[str, Bools]]:
    """Each cause with its fix, and the pixels that would then be free."""
    if file.mode == "raw":
        drawn = replace(file, mode="trinary", free_thresh=file.free_thresh or _USUAL_FREE_THRESH)
        if not file.lethal.any():
            yield "`mode: raw` takes only black for free; write `mode: trinary`", drawn.free
        return
    if (~file.opaque).sum() > file.free.sum():
        words = "transparent pixels are unknown space, as in Nav2; paint the floor opaque white"
        yield words, file.free | ~file.opaque
    flipped = replace(file, negate=not file.negate)
    least = file.free.mean() if file.negate else 0.5  # or else it would free the walls
    if flipped.free.mean() > least:
        floor = "dark" if file.negate else "light"
        words = f"`negate: {file.negate:d}` takes {floor} pixels for free"
        yield f"{words}; write `negate: {flipped.negate:d}`", flipped.free
    if not file.free.any():
        lowest = float(file.occupancy.min())
        words = f"free_thresh is {file.free_thresh:g}, and the lowest occupancy {lowest:.3f}"
        if file.grey.max() == SAVED_AS_UNKNOWN and not file.negate:
            words = f"its lightest grey, {SAVED_AS_UNKNOWN}, marks unknown space"
        yield f"{words}; paint the floor white, or raise free_thresh", file.occupancy < lowest + 0.1


def _any_in_bands(blocked: Bools, bands: int, width: float) -> Bools:
    """Merge rows into bands of `width` rows. A band that overhangs the image is blocked."""
    merged = np.ones((bands, blocked.shape[1]), bool)
    for band in range(bands):
        first = math.floor(band * width + _ROUNDING)
        end = math.ceil((band + 1) * width - _ROUNDING)
        if end <= len(blocked):
            merged[band] = blocked[first:end].any(axis=0)
    return merged
