"""A scenario's floor at a fine grain, and places on it."""

import math

import numpy as np
from scipy import ndimage

from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.arrays import Floats
from accrl_ros.world.grid import MOST_CELLS, Grid
from accrl_ros.world.nav2_map import read_map
from accrl_ros.world.pose import Point

_PIXEL = 0.05  # metres


class Floor:
    """`walls` is the map, cut to its floor and a rim of wall."""

    def __init__(self, spec: ScenarioSpec) -> None:
        self._spec = spec
        self.walls = _walls(spec)
        self._clearance = (
            ndimage.distance_transform_edt(~self.walls.walls) - 0.5
        ) * self.walls.cell_size
        floors = ndimage.label(~spec.world.grid.walls)[0].ravel()
        self._cells = np.flatnonzero(floors == np.bincount(floors)[1:].argmax() + 1).tolist()

    def clearance(self, points: Floats) -> Floats:
        """[point], about how far it is from a wall."""
        walls = self.walls
        column, row = ((points - walls.origin) // walls.cell_size).astype(int).T
        row = (walls.rows - 1 - row).clip(0, walls.rows - 1)
        column = column.clip(0, walls.columns - 1)
        return np.asarray(self._clearance[row, column])

    def places(self, clearance: float) -> Floats:
        """[place, 2], the centres of the largest connected floor's cells that are in no region."""
        world = self._spec.world
        places = world.grid.centres[[cell for cell in self._cells if not world.labels[cell]]]
        return places[self.clearance(places) >= clearance]

    def start(self, clearance: float, random: np.random.Generator) -> Point:
        """One of the scenario's `start` cells, or else of the `places`."""
        named = self._spec.named_starts
        centres = self._spec.world.grid.centres
        choices = [] if named is None else [centres[named]]
        choices += [self.places(clearance), self.places(0.0), centres[self._cells]]
        x, y = random.choice(next(one for one in choices if len(one))).tolist()
        return x, y


def _walls(spec: ScenarioSpec) -> Grid:
    grid = spec.world.grid
    if spec.map is not None:
        coarsest = grid.cell_size * math.sqrt(1.1 * grid.size / MOST_CELLS)
        grid = read_map(spec.map, max(_PIXEL, coarsest))
    else:
        split = math.ceil(min(grid.cell_size / _PIXEL, 5))
        walls = grid.walls.repeat(split, axis=0).repeat(split, axis=1)
        grid = Grid(walls, grid.cell_size / split, grid.origin)
    row, column = np.nonzero(~grid.walls)
    floor = grid.walls[row.min() : row.max() + 1, column.min() : column.max() + 1]
    corner = np.array([column.min() - 1, grid.rows - row.max() - 2]) * grid.cell_size
    x, y = (corner + grid.origin).tolist()
    return Grid(np.pad(floor, 1, constant_values=True), grid.cell_size, (x, y))
