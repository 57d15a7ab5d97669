"""A world's floor and regions, and a run on them, as drawing.js takes them."""

import base64
from collections.abc import Collection
from typing import Any

import numpy as np

from accrl_ros.evaluation.playback import Playback
from accrl_ros.ltl.tables import Tables
from accrl_ros.util.arrays import Ints
from accrl_ros.world.grid import Grid
from accrl_ros.world.world import World

NOTHING = 255
DANGER = "#d62728"
_COLOURS = ("#1f77b4", "#9467bd", "#ff7f0e", "#17becf", "#e377c2", "#8c564b", "#7f7f00", "#393b79")


def shown_cells(grid: Grid) -> Ints:
    """[row, column], the cells of the part of the grid that has floor."""
    row, column = np.nonzero(~grid.walls)
    rows = np.arange(max(row.min() - 1, 0), min(row.max() + 2, grid.rows))
    columns = np.arange(max(column.min() - 1, 0), min(column.max() + 2, grid.columns))
    return np.asarray(rows[:, None] * grid.columns + columns)


def floor_data(world: World, fatal: Collection[str]) -> dict[str, Any]:
    """The regions that are `fatal` get the colour of danger."""
    grid = world.grid
    shown = shown_cells(grid)
    row, column = divmod(int(shown[0, 0]), grid.columns)
    labels = [world.labels[cell] for cell in shown.ravel().tolist()]
    sets = sorted(set(labels), key=sorted)[: NOTHING - 1]
    number = {one: index for index, one in enumerate(sets)}
    ground = np.array([number.get(one, 0) for one in labels])
    return {
        "rows": shown.shape[0],
        "columns": shown.shape[1],
        "firstCell": int(shown[0, 0]),
        "gridColumns": grid.columns,
        "size": grid.cell_size,
        "left": grid.origin[0] + column * grid.cell_size,
        "top": grid.origin[1] + (grid.rows - row) * grid.cell_size,
        "ground": packed(np.where(grid.free[shown.ravel()], ground, NOTHING)),
        "labels": list(map(sorted, sets)),
        "regions": _regions(world, fatal),
        "tasks": world.task_names,
    }


def fatal_regions(world: World, automaton: Tables) -> list[str]:
    """Those that always violate the mission."""
    fatal = []
    for name, covered in world.regions.items():
        labels = {world.labels[cell] for cell in np.flatnonzero(covered & world.grid.free).tolist()}
        if labels and automaton.fatal[automaton.columns(labels)].all():
            fatal.append(name)
    return fatal


def colour_of(number: int) -> str:
    """Of a region, by its place among them."""
    return _COLOURS[number % len(_COLOURS)]


def frames_of(playback: Playback) -> list[list[Any]]:
    return [[*np.round(one[:3], 3), *one[3:]] for one in playback.frames]


def packed(values: Any) -> str:
    return base64.b64encode(np.asarray(values, np.uint8).tobytes()).decode()


def _regions(world: World, fatal: Collection[str]) -> list[list[Any]]:
    """A name, a colour, and the cell that bears the name."""
    regions: list[list[Any]] = []
    for number, (name, covered) in enumerate(world.regions.items()):
        if len(cells := np.flatnonzero(covered & world.grid.free)):
            centres = world.grid.centres[cells]
            middle = cells[np.linalg.norm(centres - centres.mean(axis=0), axis=1).argmin()]
            regions.append([name, DANGER if name in fatal else colour_of(number), int(middle)])
    return regions
