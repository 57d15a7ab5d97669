"""How long a step takes. The unit of time is that of a straight move by one cell."""

import numpy as np

from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.util.graphs import sources_of

STANDING = 0.5
TASK = 2.0


def durations_between(source: Ints, target: Ints, columns: int) -> Floats:
    """Return how long it takes from cells to cells. Without a grid, `columns` is 0."""
    length = np.ones(target.shape)
    if columns:
        row, column = np.divmod(source, columns)
        to_row, to_column = np.divmod(target.astype(int), columns)
        length = np.hypot(to_row - row, to_column - column)
    return np.where(source == target, STANDING, length)


def mean_durations(first: Ints, target: Ints, moves: Floats, tasks: int, columns: int) -> Floats:
    """Return [cell, action], for the edges of a motion whose chances are [edge, move]."""
    by_edge = durations_between(sources_of(first), target, columns)
    of_moves = np.add.reduceat(by_edge[:, None] * moves, first[:-1])
    return np.ascontiguousarray(np.pad(of_moves, ((0, 0), (0, tasks)), constant_values=TASK))
