"""The grid of a scenario, its shapes, and the cells that stand for them."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from accrl_ros.scenario.keyed_errors import at_key
from accrl_ros.scenario.schema import ScenarioFile, Shape
from accrl_ros.util.arrays import Bools
from accrl_ros.util.errors import InputError
from accrl_ros.world import regions, shapes
from accrl_ros.world.grid import Grid, check_size
from accrl_ros.world.layout import WALL, read_layout
from accrl_ros.world.map_file import read_map_file
from accrl_ros.world.movingai import read_movingai
from accrl_ros.world.nav2_map import cells_under_mask

MapReader = Callable[[Path, float, float], Grid]
"""From a Nav2 map's file, a cell size and a robot's radius to the grid."""


class Cover(NamedTuple):
    """`cells` is [cell]. `drawn` is the shape in metres, unless it is just those cells."""

    cells: Bools
    drawn: BaseGeometry | None = None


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

    def cover(self, shape: Shape, *key: str) -> Cover:
        """Only the shape `walls` has walls among its cells."""
        if shape.walls:
            if (image := self.grid.image) is None:
                return Cover(~self.grid.free)
            drawn = shapes.squares(~image.free, image.resolution, image.origin)
            return Cover(~self.grid.free, drawn)
        try:
            cover = self._cover_with_walls(shape)
        except InputError as error:
            with at_key(*key):
                raise InputError(f"{'.'.join(key)}: {error}") from None
        return cover._replace(cells=cover.cells & self.grid.free)

    def _cover_with_walls(self, shape: Shape) -> Cover:
        if shape.rect is not None:
            drawn = shapes.rectangle(shape.rect)
            return Cover(regions.cells_for(self.grid, drawn), drawn)
        if shape.polygon is not None:
            drawn = shapes.polygon(shape.polygon)
            return Cover(regions.cells_for(self.grid, drawn), drawn)
        if shape.mask is not None:
            mask = read_map_file(self._folder / os.path.expanduser(shape.mask), "mask")
            drawn = shapes.squares(mask.keep_out, mask.resolution, mask.origin)
            return Cover(cells_under_mask(mask, self.grid), drawn)
        if shape.cells is not None:
            cells = regions.listed_cells(self.grid, shape.cells)
        elif self._drawing is not None:
            cells = self._drawing.ravel() == shape.char
        else:
            raise InputError("char needs a world that is drawn as a layout")
        if (cells & ~self.grid.free).any():
            marked = cells.reshape(self.grid.walls.shape)
            return Cover(cells, shapes.squares(marked, self.grid.cell_size, self.grid.origin))
        return Cover(cells)
