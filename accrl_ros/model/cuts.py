"""Finding the groups of blocked moves that close a way, such as a door's and unlike a box's."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph

from accrl_ros.util.arrays import Ints
from accrl_ros.util.graphs import strong_components
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import DIRECTIONS, clear_moves, graph_of, targets

ACTIONS = len(DIRECTIONS)

_WAY_ROUND = 1.5  # metres from an obstacle, within which a way round it is looked for
_LEAST_DETOUR = 2.0  # metres
_LEAST_ROOM = 0.5  # square metres; less is a corner behind an obstacle
_NEAR_THE_MOST = 0.75
_KEPT = 64


class Cut(NamedTuple):
    """Neighbouring blocked moves, which take a detour to get round.

    Attributes:
        cells: where the moves begin and end.
        middle: those of the cells in which the obstacle lies.
    """

    moves: Ints
    cells: Ints
    middle: Ints

    @property
    def cells_and_moves(self) -> tuple[Ints, Ints]:
        """Return its moves as an index into [cell, action]."""
        return self.moves // ACTIONS, self.moves % ACTIONS

    def among(self, actions: int) -> tuple[Ints, Ints]:
        """Return the same for a robot that has only so many moves."""
        cells, moves = self.cells_and_moves
        return cells[moves < actions], moves[moves < actions]


class Cuts:
    """A move's number is as in a `View`."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._aims = targets(grid)[1]
        self._is_clear = clear_moves(grid, grid.free) & grid.free[:, None]
        self._is_a_cut = functools.lru_cache(_KEPT)(self._forces_a_detour)

    def among(self, blocked: Ints) -> list[Cut]:
        groups = self._groups(blocked)
        return [self.cut_of(moves) for moves in groups if self._is_a_cut(tuple(moves.tolist()))]

    def cut_of(self, moves: Ints) -> Cut:
        ends, entries = np.unique(self._aims.flat[moves], return_counts=True)
        neighbours = self._is_clear[ends].sum(axis=1) - 1
        share_blocked = entries / neighbours.clip(1)
        middle = ends[share_blocked >= _NEAR_THE_MOST * share_blocked.max()]
        return Cut(moves, self.ends_of(moves), middle)

    def aims_of(self, moves: Ints) -> Ints:
        return np.asarray(self._aims.flat[moves])

    def ends_of(self, moves: Ints) -> Ints:
        return np.union1d(moves // ACTIONS, self.aims_of(moves))

    def around(self, cells: Ints) -> Ints:
        """Return these cells and their neighbours."""
        return np.unique(self._aims[cells])

    def _groups(self, moves: Ints) -> list[Ints]:
        """Moves are neighbours if the cells where they end are."""
        if not len(moves):
            return []
        rows, columns = np.divmod(self._aims.flat[moves], self._grid.columns)
        places = rows - rows.min(), columns - columns.min()
        is_an_end = np.zeros((np.ptp(rows) + 1, np.ptp(columns) + 1), bool)
        is_an_end[places] = True
        labels, count = ndimage.label(is_an_end, np.ones((3, 3)))
        return [moves[labels[places] == number] for number in range(1, count + 1)]

    def _forces_a_detour(self, moves: tuple[int, ...]) -> bool:
        """Say whether they make some way past them much longer, in both directions."""
        ends = self.ends_of(np.array(moves))
        cells = self._window(ends)
        is_edge = self._is_clear[cells] & np.isin(self._aims[cells], cells)
        is_blocked = np.isin(cells[:, None] * ACTIONS + np.arange(ACTIONS), moves)
        graphs = [graph_of(self._grid, one, cells) for one in (is_edge, is_edge & ~is_blocked)]

        # The ways are between the cells beside them, but for those of a mere corner.
        is_counted = self._grid.free[cells] & ~np.isin(cells, ends)
        room = strong_components(graphs[1])
        area = np.bincount(room, is_counted)[room] * self._grid.cell_size**2
        is_beside = np.isin(cells, self.around(ends))
        places = np.flatnonzero(is_counted & is_beside & (area >= _LEAST_ROOM))
        if len(places) <= 1:
            return False
        before, after = (csgraph.dijkstra(one, indices=places)[:, places] for one in graphs)
        is_longer = after > before + _LEAST_DETOUR
        return bool((is_longer & is_longer.T).any())

    def _window(self, cells: Ints) -> Ints:
        grid = self._grid
        reach = math.ceil(_WAY_ROUND / grid.cell_size)
        rows, columns = np.divmod(cells, grid.columns)
        rows = np.arange(max(rows.min() - reach, 0), min(rows.max() + reach + 1, grid.rows))
        columns = np.arange(
            max(columns.min() - reach, 0), min(columns.max() + reach + 1, grid.columns)
        )
        return np.asarray((rows[:, None] * grid.columns + columns).ravel())
