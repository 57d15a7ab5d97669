"""The grid as text, in as much detail as a terminal has room for."""

import itertools
import string

import numpy as np
from numpy.typing import NDArray

from accrl_ros.world.grid import Grid
from accrl_ros.world.world import World

_MOST_NUMBERED_COLUMNS = 20
_OTHER_LINES = 5  # the ruler, the legend and the prompt
_TICK = 10  # characters
_FLOOR, _WALL, _SOME_WALL = ".#+"

_Marks = NDArray[np.str_]


def draw(world: World, width: int, height: int) -> list[str]:
    """Each cell with its number; else a character for each cell; else one for a block of cells."""
    grid = world.grid
    places = dict(world.regions)
    places |= {f"{door.name} (a door)": door.cells for door in world.schedule.doors}
    places |= {f"{zone.name} (a slow zone)": zone.cells for zone in world.schedule.slow_zones}
    key = _letters_for(list(places))
    smallest_first = sorted(key, key=lambda name: places[name].sum())
    marks = np.where(grid.free, _FLOOR, _WALL)
    for name in reversed(smallest_first):
        marks[places[name] & grid.free] = key[name]
    marks = marks.reshape(grid.rows, grid.columns)
    legend = "   ".join([f"{_WALL} wall", *(f"{mark} {name}" for name, mark in key.items())])
    digits = len(str(grid.size - 1))
    height = max(height - _OTHER_LINES, 1)
    if grid.columns <= min(_MOST_NUMBERED_COLUMNS, width // (digits + 2)) and grid.rows <= height:
        return [*_numbered(marks, digits), "", legend]

    rows, columns = (np.flatnonzero((marks != _WALL).any(axis=axis)) for axis in (1, 0))
    top = int(rows[0])
    left = int(columns[0])
    marks = marks[top : rows[-1] + 1, left : columns[-1] + 1]
    if len(marks) <= height and digits + 1 + marks.shape[1] <= width:
        labels = [str((top + row) * grid.columns + left) for row in range(len(marks))]
        ticks = [f"+{column}" for column in range(0, marks.shape[1], _TICK)]
        note = "A cell's number is the one on its left plus the one above."
        return [*_with_rulers(marks, labels, ticks, width), "", legend, note]
    order = "".join(key[name] for name in smallest_first)
    lines, note = _in_blocks(grid, marks, (top, left), order, width, height)
    return [*lines, "", f"{legend}   {_SOME_WALL} some wall", note]


def _numbered(marks: _Marks, digits: int) -> list[str]:
    cells = [
        _WALL * (digits + 1) if mark == _WALL else f"{cell:{digits}}{mark.replace(_FLOOR, ' ')}"
        for cell, mark in enumerate(marks.ravel().tolist())
    ]
    return [" ".join(row).rstrip() for row in np.reshape(cells, marks.shape)]


def _in_blocks(
    grid: Grid, marks: _Marks, corner: tuple[int, int], order: str, width: int, height: int
) -> tuple[list[str], str]:
    """A block is twice as tall as it is wide, as a character is. `order` ranks the regions."""
    top, left = corner
    centres = grid.centres.reshape(grid.rows, grid.columns, 2)
    xs = [f"{x:.1f}" for x in centres[0, left : left + marks.shape[1], 0]]
    ys = [f"{y:.1f}" for y in centres[top : top + len(marks), 0, 1]]
    room = max(width - max(map(len, ys)) - 1, 1)
    across = max(-(-len(xs) // room), -(-len(ys) // (2 * height)))

    def count(is_so: NDArray[np.bool_]) -> NDArray[np.int64]:
        by_rows = np.add.reduceat(is_so.astype(np.int64), range(0, len(ys), 2 * across))
        return np.asarray(np.add.reduceat(by_rows, range(0, len(xs), across), axis=1))

    walls = count(marks == _WALL)
    blocks = np.select([walls > count(marks != _WALL), walls > 0], [_WALL, _SOME_WALL], _FLOOR)
    for mark in reversed(order):
        blocks[count(marks == mark) > 0] = mark
    lines = _with_rulers(blocks, ys[:: 2 * across], xs[:: _TICK * across], width)
    size = across * grid.cell_size
    return lines, f"The rulers are in metres. A character is {size:g} m by {2 * size:g} m."


def _with_rulers(marks: _Marks, labels: list[str], ticks: list[str], width: int) -> list[str]:
    margin = max(map(len, labels))
    ruler = " " * (margin + 1)
    for tick in ticks:
        ruler += tick.ljust(_TICK) if len(ruler) + len(tick) <= width else ""
    rows = (f"{label:>{margin}} {''.join(row)}" for label, row in zip(labels, marks, strict=True))
    return [ruler.rstrip(), *rows]


def _letters_for(names: list[str]) -> dict[str, str]:
    """A letter of its own name where one is left."""
    key: dict[str, str] = {}
    for name in sorted(names, key=len):
        own = (one for one in name + name.swapcase() if one in string.ascii_letters)
        choices = itertools.chain(own, string.ascii_letters)
        key[name] = next((one for one in choices if one not in key.values()), "?")
    return {name: key[name] for name in names}
