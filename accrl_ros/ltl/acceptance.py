"""What an automaton's states mean. A policy carries this, to judge its own runs without Spot."""

from typing import NamedTuple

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
