"""What an automaton's states mean. A policy carries this, to judge its own runs without Spot."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools


class Acceptance(NamedTuple):
    """A Rabin condition, and the states in which the mission is decided.

    Attributes:
        good: [pair, state], the sets to visit for ever (G_i), less the states that lie on no
            feasible cycle outside B_i.
        bad: [pair, state], the sets to leave for good (B_i).
        violated: [state], no continuation can satisfy the mission (a deadlock state).
        satisfied: [state], none can violate it.
    """

    good: Bools
    bad: Bools
    violated: Bools
    satisfied: Bools


def may_reject(graph: csr_matrix, acceptance: Acceptance) -> Bools:
    """[state], some endless path from there, in a graph of the states, meets no pair.

    Such a path can go all round a strong component. Where that would meet a pair, it has to keep
    off the pair's good states.
    """
    left = np.ones(graph.shape[0], bool)
    while True:
        cycle = graphs.cycles_within(graph, left)
        meeting = np.zeros_like(left)
        left = cycle >= 0
        for good, bad in zip(acceptance.good, acceptance.bad, strict=True):
            meeting |= left & good & ~np.isin(cycle, cycle[bad])
        if not meeting.any():
            return np.asarray(np.isfinite(graphs.hops_to(graph, left)))
        left &= ~meeting
