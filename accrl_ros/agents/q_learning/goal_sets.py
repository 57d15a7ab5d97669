"""The automaton as the bias follows it: Q_goal, X_goal and X_avoid."""

from typing import NamedTuple

import numpy as np

from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Floats, Ints

GOAL, PASS, AVOID = range(3)


class GoalSets(NamedTuple):
    """A row is a state of a Rabin automaton, or a state and an accepting set of an LDBA.

    Attributes:
        table: [row, letter], the next row.
        hops: [row, letter], from the state that this letter leads to, to acceptance (d_F).
        role: [row, letter], whether cells with that letter are in X_goal, X_avoid, or neither.
    """

    table: Ints
    hops: Floats
    role: Ints


def build_goal_sets(table: Ints, accepts: Bools) -> GoalSets:
    """`accepts` is [row, letter]. Q_goal holds the successors nearest to acceptance.

    Where d_F is above 0 these are one hop closer, as the paper says. Where it is 0 they lead to
    the next accepting visit. A path may pass through the cells that leave the automaton where it
    is, and rows with the same successors count as one state.
    """
    distance = 1 + graphs.hops_to(graphs.from_table(table), np.asarray(accepts.any(axis=1)))
    hops = np.where(accepts, 0.0, distance[table])
    is_goal = np.isfinite(hops) & (hops == hops.min(axis=1, keepdims=True))
    merged = np.unique(table, axis=0, return_inverse=True)[1].ravel()
    stays = merged[table] == merged[:, None]
    role = np.select([is_goal, stays], [GOAL, PASS], AVOID).astype(np.int8)
    return GoalSets(table.astype(np.uint32), hops, role)
