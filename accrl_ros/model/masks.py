"""Which actions a cell offers, before it has been visited.

Most cells of a large map never are, and a policy that counts on driving into a wall there would
have to fall back on an action that nobody has weighed.
"""

from collections.abc import Iterator

import numpy as np

from accrl_ros.model.belief import Prior
from accrl_ros.model.experience import LOCAL, Edges, Experience
from accrl_ros.util.arrays import Bools, Ints


def shift_sets(edges: Edges) -> Ints:
    """[cell], a bit for each shift that the map leaves room for."""
    bits = np.where(edges.shift == LOCAL, 0, 1 << edges.shift.clip(0))
    return np.asarray(np.bitwise_or.reduceat(bits, edges.first[:-1]))


def expected_masks(experience: Experience, prior: Prior) -> Bools:
    """Return [cell, action]. An action that was never offered without room for its aim is not."""
    room = shift_sets(experience.edges)
    offered = experience.offered.copy()
    for action, motion in enumerate(prior.motion if experience.shifts else ()):
        has_no_room = room & 1 << motion.argmax() == 0
        seen = experience.offered[has_no_room & experience.visited, action]
        if len(seen) >= prior.hyper.least_support and not seen.any():
            offered[has_no_room, action] = False
    return np.where(offered.any(axis=1, keepdims=True), offered, experience.offered)


def alike(edges: Edges, unvisited: Bools, visited: Bools) -> Iterator[tuple[Ints, Ints]]:
    """Groups of the `unvisited` cells, each with the `visited` ones that have the same room."""
    room = shift_sets(edges)
    for shifts in np.intersect1d(room[unvisited], room[visited]):
        is_same = room == shifts
        yield np.flatnonzero(is_same & unvisited), np.flatnonzero(is_same & visited)
