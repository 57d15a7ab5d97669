"""Drawing the outcome of a move, quickly."""

from typing import NamedTuple

import numpy as np

from accrl_ros.util.arrays import Bools, Ints, Singles
from accrl_ros.util.compiled import kernel
from accrl_ros.world.dynamics import Dynamics


class SamplingTable(NamedTuple):
    """The dynamics laid out for drawing moves.

    Most moves need only the two small tables, which stay in the processor's cache.

    Attributes:
        usual_chance, usual_end: [cell, action], the likeliest outcome's chance and cell.
        bounds: [cell, action, outcome], the running sum of the other chances, from that one up.
        neighbours: [cell, outcome].
    """

    usual_chance: Singles
    usual_end: Ints
    bounds: Singles
    neighbours: Ints


class Simulation(NamedTuple):
    """All that it takes to play a world. The last three are by cell."""

    table: SamplingTable
    starts: Ints
    absorbing: Bools
    offered: Bools
    labels: list[frozenset[str]]


def build_sampling_table(dynamics: Dynamics) -> SamplingTable:
    neighbours = dynamics.neighbours.astype(np.uint32)
    usual = dynamics.chances.argmax(axis=2)
    chance = dynamics.chances.max(axis=2)
    is_other = np.arange(neighbours.shape[1]) != usual[..., None]
    bounds = chance[..., None] + (dynamics.chances * is_other).cumsum(axis=2)
    bounds[bounds == bounds[..., -1:]] = 1.0  # rounding must let no impossible outcome through
    ends = np.take_along_axis(neighbours, usual, axis=1)
    return SamplingTable(chance.astype(np.float32), ends, bounds.astype(np.float32), neighbours)


@kernel
def sample_cell(sampling: SamplingTable, cell: int, action: int, draw: float) -> int:
    """Where a move ends, for a `draw` that is uniform in [0, 1)."""
    end: int = sampling.usual_end[cell, action]
    if draw >= sampling.usual_chance[cell, action]:
        outcome = 0
        for bound in sampling.bounds[cell, action]:
            outcome += draw >= bound
        end = sampling.neighbours[cell, outcome]
    return end
