"""The grid of a scenario, and the cells that its shapes cover."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from accrl_ros.gridworld import regions
from accrl_ros.gridworld.grid import Grid, check_size
from accrl_ros.gridworld.layout import WALL, read_layout
from accrl_ros.gridworld.movingai import read_movingai
from accrl_ros.gridworld.nav2_map import read_mask
from accrl_ros.scenario.keyed_errors import at_key
from accrl_ros.scenario.schema import ScenarioFile, Shape
from accrl_ros.util.arrays import Bools
from accrl_ros.util.errors import InputError

MapReader = Callable[[Path, float, float], Grid]
"""From a Nav2 map's file, a cell size and a robot's radius to the grid."""


class Floor:
    """`map` is the Nav2 map, if the world is one."""

    def __init__(self, content: ScenarioFile, folder: Path, read_map: MapReader) -> None:
        section = content.world
        self._drawing: NDArray[np.str_] | None = None
        self._folder = folder
        self.map = section.map_in(folder) if section.is_nav2_map else None
        if self.map is not None:
            self.grid = read_map(self.map, section.side, section.robot_radius)
            return
        if section.map is not None:
            if section.robot_radius:
                raise InputError("robot_radius needs a Nav2 map")
            self.grid = read_movingai(section.map_in(folder), section.side)
            return
        if section.grid is not None:
            check_size(*section.grid)
            walls = np.zeros(section.grid, bool)
        else:
            self._drawing = read_layout(section.layout or "", content.symbols)
            walls = self._drawing == WALL
        self.grid = Grid(walls, section.side)

    def cover(self, shape: Shape, *key: str) -> Bools:
        """[cell], the shape holds it. Only the shape `walls` holds walls."""
        if shape.walls:
            return ~self.grid.free
        try:
            if shape.rect is not None:
                cells = regions.cells_in_rect(self.grid, shape.rect)
            elif shape.polygon is not None:
                cells = regions.cells_in_polygon(self.grid, shape.polygon)
            elif shape.cells is not None:
                cells = regions.listed_cells(self.grid, shape.cells)
            elif shape.mask is not None:
                cells = read_mask(self._folder / os.path.expanduser(shape.mask), self.grid)
            elif self._drawing is not None:
                cells = self._drawing.ravel() == shape.char
            else:
                raise InputError("char needs a world that is drawn as a layout")
        except InputError as error:
            with at_key(*key):
                raise InputError(f"{'.'.join(key)}: {error}") from None
        return cells & self.grid.free
