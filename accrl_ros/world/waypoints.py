"""The place in each cell through which a robot drives."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.world.barrier import Barrier
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import DIRECTIONS, IDLE, targets
from accrl_ros.world.shapes import Regions, Shapes
from accrl_ros.world.walls import Walls

# Metres.
GRAIN = 0.035  # between the places that are tried in a cell
ROOMY = 0.12  # beyond what the robot needs; a waypoint keeps this if it can
_EDGE = 0.1  # that the robot's centre keeps from other regions, or 0.3 of a side
_BERTH = 0.25  # that it likes to keep from those, and from walls

# Shares of a cell's side.
_MOST_SHIFT = 0.3  # for that berth
_OFF_CENTRE = 0.4

_MOST_ACROSS = 9  # places
CENTRING = 0.3  # metres of room that a waypoint gives up to be a metre nearer its usual place


def edge_for(side: float) -> float:
    return min(_EDGE, 0.3 * side)


class Waypoints:
    """A waypoint lies in the very shapes that its cell stands for, and well inside if it can.

    Attributes:
        usual: [cell, 2], with no obstacle and nothing forbidden near.
    """

    def __init__(
        self, grid: Grid, labels: Sequence[Regions], zones: Ints, shapes: Shapes, radius: float
    ) -> None:
        """`zones` is [cell], a number that those with the same labels share."""
        self._grid = grid
        self._labels = labels
        self._shapes = shapes
        self._radius = radius
        self._borders = zones[targets(grid)[1]] != zones[:, None]
        count = min(2 * round(_OFF_CENTRE * grid.cell_size / GRAIN) + 1, _MOST_ACROSS)
        across = np.linspace(-_OFF_CENTRE, _OFF_CENTRE, max(count, 3)) * grid.cell_size
        self._offsets = np.stack(np.meshgrid(across, across), axis=-1).reshape(-1, 2)
        self.usual = self._off_the_borders()
        self._cut = self._cells_with_an_edge()
        self._put_inside(self._cut)

    def places(self, cells: Ints) -> tuple[Floats, Bools]:
        """[cell, place, 2], where else a waypoint might lie; and [cell, place], whether it may."""
        places = self._grid.centres[cells, None] + self._offsets
        is_allowed = ~(self._borders[cells] @ self._is_near_a_neighbour)
        is_cut = np.isin(cells, self._cut)
        depths = self._depths(cells[is_cut], places[is_cut])
        is_allowed[is_cut] &= depths >= edge_for(self._grid.cell_size) - 1e-9
        return places, is_allowed

    def clear_of(self, barrier: Barrier, cells: Ints, wanted: float = ROOMY) -> Floats:
        """[cell, 2], the waypoints of these cells, with the `wanted` room where they have it."""
        waypoints = self.usual[cells]
        usual_room = barrier.room(waypoints)
        is_tight = (usual_room < wanted) & (usual_room > -barrier.margin)
        places, is_allowed = self.places(cells[is_tight])
        is_allowed[is_allowed] = self._fit_between_walls(places[is_allowed])
        score = np.full(is_allowed.shape, -np.inf)
        score[is_allowed] = barrier.room(places[is_allowed]).clip(max=wanted)
        score -= CENTRING * np.linalg.norm(places - waypoints[is_tight, None], axis=2)
        best = places[np.arange(len(places)), score.argmax(axis=1)]
        is_better = score.max(axis=1) > usual_room[is_tight]
        waypoints[np.flatnonzero(is_tight)[is_better]] = best[is_better]
        return waypoints

    def graze_a_wall(self, starts: Floats, ends: Floats) -> Bools:
        """[line], the body would touch a wall on the way, and more than at either end."""
        shares = np.linspace(0, 1, 7)[:, None, None]
        points = starts + shares * (ends - starts)
        distances = self._walls.distance(points.reshape(-1, 2), self._radius).reshape(
            len(shares), -1
        )
        needed = distances[[0, -1]].min(axis=0).clip(max=self._radius)
        return np.asarray(distances.min(axis=0) < needed - 1e-9)

    def _off_the_borders(self) -> Floats:
        """In a small cell, away from any wall and from cells with other labels."""
        side = self._grid.cell_size
        repels = self._borders.copy()
        # A corner counts only where no side does, or a wall would also push along itself.
        repels[:, IDLE + 1 :] &= ~repels[:, :IDLE].any(axis=1, keepdims=True)
        away = -np.sign(repels @ (DIRECTIONS[:, ::-1] * (1, -1)))
        shift = np.clip(_BERTH - side / 2, 0, _MOST_SHIFT * side)
        return np.asarray(self._grid.centres + away * shift)

    def _cells_with_an_edge(self) -> Ints:
        """The free cells near an edge that does not lie on the grid's lines."""
        grid = self._grid
        is_cut = np.zeros(grid.size, bool)
        for shape in self._shapes.by_name.values():
            corners = (shapely.get_coordinates(shape) - grid.origin) / grid.cell_size
            is_slanted = not np.isclose(np.diff(corners, axis=0), 0).any(axis=1).all()
            if is_slanted or not np.allclose(corners, corners.round(), rtol=0):
                is_cut[grid.cells_along(shape.boundary)] = True
        return np.flatnonzero(is_cut & grid.free)

    def _put_inside(self, cells: Ints) -> None:
        """Move the waypoints that the drawn edges leave too shallow, or on the wrong side."""
        side = self._grid.cell_size
        wanted = min(_BERTH, (0.5 + _MOST_SHIFT) * side)
        cells = cells[self._depths(cells, self.usual[cells, None])[:, 0] < wanted - 1e-9]
        usual = self.usual[cells]
        # A thin shape may lie between all the other places.
        others = [usual[:, None], self._within_their_shapes(cells)[:, None]]
        places = np.hstack([*others, self._grid.centres[cells, None] + self._offsets])
        depths = self._depths(cells, places)
        score = depths.clip(max=wanted) - CENTRING * np.linalg.norm(places - usual[:, None], axis=2)
        fits = self._fit_between_walls(places.reshape(-1, 2)).reshape(score.shape)
        fits[:, :2] = True
        score[~fits | (depths < 0)] = -np.inf
        self.usual[cells] = places[np.arange(len(cells)), score.argmax(axis=1)]

    def _within_their_shapes(self, cells: Ints) -> Floats:
        """[cell, 2], a point of the cell that has its regions, or else its centre."""
        points = self._grid.centres[cells]
        faces = [self._shapes.faces.get(self._labels[cell]) for cell in cells]
        parts = shapely.intersection(self._grid.squares(cells), np.array(faces, object))
        has_a_part = shapely.area(parts) > 0
        points[has_a_part] = shapely.get_coordinates(shapely.point_on_surface(parts[has_a_part]))
        return points

    def _depths(self, cells: Ints, places: Floats) -> Floats:
        """[cell, place], metres to the nearest edge; negative in other regions than the cell's."""
        depths = self._shapes.distance_to_an_edge(places.reshape(-1, 2)).reshape(places.shape[:2])
        is_right = np.ones(depths.shape, bool)
        for name, shape in self._shapes.by_name.items():
            is_wanted = np.array([name in self._labels[cell] for cell in cells], bool)
            is_inside = shapely.intersects_xy(shape, places[..., 0], places[..., 1])
            is_right &= is_inside == is_wanted[:, None]
        return np.where(is_right, depths, -1.0)

    def _fit_between_walls(self, points: Floats) -> Bools:
        if not len(points):
            return np.zeros(0, bool)
        return self._walls.distance(points, self._radius) >= self._radius

    @cached_property
    def _walls(self) -> Walls:
        return Walls(self._grid)

    @cached_property
    def _is_near_a_neighbour(self) -> Bools:
        """[direction, place]."""
        side = self._grid.cell_size
        neighbours = DIRECTIONS[:, ::-1] * (side, -side)
        gaps = (abs(self._offsets - neighbours[:, None]) - side / 2).clip(0)
        return np.asarray(np.linalg.norm(gaps, axis=2) < edge_for(side) - 1e-9)
