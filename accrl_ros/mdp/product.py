"""The product of a world and an automaton. Its transitions are never stored.

A node (q, x) means that the robot is in cell x, and the automaton is in q after reading x. Its
successor by an outcome e of x is (table[q, letter[e]], target[e]). The automaton's state remembers
the signals, and all states that remember the same ones read the same chances.
"""

from typing import NamedTuple

import numpy as np

from accrl_ros.ltl.acceptance import Acceptance
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Floats, Ints


class Product(NamedTuple):
    """A true world has one table of chances. A learner weighs what it is unsure of in three.

    Attributes:
        first, target, letter: as in `Outcomes`.
        table: [state, letter].
        valuation: [state], that which it remembers.
        offered: [cell, action].
        is_useful: [state, action], it is no task that the mission has no need of.
        chance: [valuation, outcome, action]. What is missing from a sum of 1 counts as staying.
        risk: the same, for an outcome that loses the mission.
        exit_risk: the same, for one that leaves an end component. If it is infinite, the action
            cannot belong to the component.
        cost: [cell, action], the share of the mission's probability that its duration is worth.
        failure: [cell, action], the chance that it loses the mission however often it is tried.
        cells: those that the robot can be in and leave, in rising order.
        by_rank: the same, in a good order for elimination.
        rank: [cell], its index in `by_rank`.
    """

    first: Ints
    target: Ints
    letter: Ints
    table: Ints
    valuation: Ints
    offered: Bools
    is_useful: Bools
    chance: Floats
    risk: Floats
    exit_risk: Floats
    cost: Floats
    failure: Floats
    cells: Ints
    by_rank: Ints
    rank: Ints

    def nodes_in(self, states: Ints) -> tuple[Ints, Ints]:
        """Return an index of [state, cell] that lists these states' nodes as a `Chain` does."""
        return np.tile(states, len(self.by_rank)), self.by_rank.repeat(len(states))


def ranks_of(by_rank: Ints, cells: int) -> Ints:
    """Return [cell], its index in `by_rank`, or -1."""
    rank = np.full(cells, -1)
    rank[by_rank] = np.arange(len(by_rank))
    return rank


class Stage(NamedTuple):
    """A strong component of the automaton, in which the mission is still undecided.

    Attributes:
        states: those nearest to acceptance first.
        cycles: for each Rabin pair that can be met here, the states that it allows and [state],
            whether it is good for the pair.
    """

    states: Ints
    cycles: list[tuple[Ints, Bools]]


class Objective(NamedTuple):
    """A Rabin condition, prepared for solving.

    Attributes:
        stages: each comes after all those that it leads to.
        accepting: [state], it is good for some pair.
        decided: [state, cell], 1 where the mission is satisfied whatever the robot does; else 0.
    """

    stages: list[Stage]
    accepting: Bools
    decided: Floats

    @classmethod
    def of(cls, table: Ints, acceptance: Acceptance, cells: int) -> "Objective":
        accepting = np.asarray(acceptance.good.any(axis=0))
        graph = graphs.from_table(table)
        pairs = []
        for good, bad in zip(acceptance.good, acceptance.bad, strict=True):
            cycle = graphs.cycles_within(graph, ~bad)
            is_allowed = (cycle >= 0) & np.isin(cycle, cycle[good])
            pairs.append((is_allowed, np.ascontiguousarray(good)))

        distance = graphs.hops_to(graph, accepting)
        is_entered = np.isin(np.arange(len(table)), table)
        undecided = np.flatnonzero(is_entered & np.isfinite(distance) & ~acceptance.satisfied)
        undecided = undecided[np.argsort(distance[undecided], kind="stable")]
        stages = []
        for component in graphs.components_from_last(graph):
            states = undecided[np.isin(undecided, component)]
            cycles = [(states[is_allowed[states]], good) for is_allowed, good in pairs]
            if len(states):
                stages.append(Stage(states, [cycle for cycle in cycles if len(cycle[0])]))
        decided = np.zeros((len(table), cells))
        decided[acceptance.satisfied] = 1.0
        return cls(stages, accepting, decided)

    @property
    def undecided(self) -> Ints:
        """The states of all stages."""
        return np.array([state for stage in self.stages for state in stage.states], int)
