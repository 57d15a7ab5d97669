"""The mission and the belief at one moment, held still while a plan is made from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.planning.belief import Belief, Prior
from accrl_ros.agents.planning.doors import BlockedWays, UnsureDoors
from accrl_ros.agents.planning.experience import STAY, Edges
from accrl_ros.agents.planning.product import Ahead, Product, empty_ahead, product_of
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.tables import START
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Floats, Ints


class Stage(NamedTuple):
    """A strong component of the automaton, in which the mission is still undecided.

    Attributes:
        states: those nearest to acceptance first.
        cycles: for each Rabin pair that can be met here, its number and the states that it allows.
    """

    states: Ints
    cycles: list[tuple[int, Ints]]


def stages_of(automaton: Automaton) -> list[Stage]:
    """The stages, each after all those that it leads to."""
    graph = graphs.from_table(automaton.table)
    allowed = []
    for good, bad in zip(automaton.good, automaton.bad, strict=True):
        cycle = graphs.cycles_within(graph, ~bad)
        allowed.append(np.isin(cycle, cycle[good]))

    undecided = np.flatnonzero(np.isfinite(automaton.distance) & ~automaton.satisfied)
    undecided = undecided[np.argsort(automaton.distance[undecided], kind="stable")]
    stages = []
    for component in graphs.components_from_last(graph):
        if len(states := undecided[np.isin(undecided, component)]):
            cycles = [(pair, states[among[states]]) for pair, among in enumerate(allowed)]
            stages.append(Stage(states, [cycle for cycle in cycles if len(cycle[1])]))
    return stages


@dataclass(frozen=True, eq=False)
class Problem:
    """Nothing changes these arrays.

    Attributes:
        moves: how many have been made.
        letter: [cell], the automaton's column; that of no labels, where they are not known.
        cells: those that the robot can be in, and leave.
        by_rank: the same, in a good order for elimination.
        starts: [cell], the chance that an episode begins there.
        episodes: [cell], how many did; None if `starts` is known and not estimated.
        columns: of the grid; 0 without one.
        doors: the cells that may be shut, though moves have led into them.
        is_concluded: no more moves will settle whether a door has newly shut.
    """

    automaton: Automaton
    stages: list[Stage]
    moves: int
    edges: Edges
    prior: Prior
    belief: Belief
    tries: Ints
    offered: Bools
    visited: Bools
    terminal: Bools
    letter: Ints
    cells: Ints
    by_rank: Ints
    starts: Floats
    episodes: Ints | None
    columns: int
    blocked_ways: BlockedWays
    doors: UnsureDoors
    is_concluded: bool = False

    @cached_property
    def product(self) -> Product:
        """A policy cannot tell that a door is shut. So the risk of that is a leak of its cell."""
        belief, doors = self.belief, self.doors
        if len(doors.cell):
            is_open = (1 - doors.share_shut) * (1 - self.is_concluded * doors.newly_shut)
            belief = belief._replace(leak=belief.leak.copy())
            belief.leak[:, doors.cell] = 1 - (1 - belief.leak[:, doors.cell]) * is_open
        return product_of(self.edges, belief, self.offered, self.letter, self.automaton.table)

    @cached_property
    def ahead(self) -> Ahead:
        """Scratch, and so the one exception."""
        return empty_ahead(self.product)

    @cached_property
    def rank(self) -> Ints:
        """[cell], its index in `by_rank`, or -1."""
        rank = np.full(len(self.letter), -1)
        rank[self.by_rank] = np.arange(len(self.by_rank))
        return rank

    @cached_property
    def edge_count(self) -> int:
        return int(np.diff(self.edges.first)[self.cells].sum())

    @cached_property
    def least_support(self) -> float:
        return float(self.prior.support.min())

    @property
    def edges_per_cell(self) -> float:
        return (self.edge_count + 1) / (len(self.cells) + 1)

    @cached_property
    def first_nodes(self) -> tuple[Ints, Ints]:
        """[cell], the node of a run that begins there, as an index."""
        return self.automaton.table[START, self.letter], np.arange(len(self.letter))

    def start_mean(self, by_cell: Floats) -> float:
        """Without BLAS, whose sums depend on the number of cores."""
        return float((self.starts * by_cell).sum())

    def resting_actions(self) -> list[int]:
        """Those that mostly stand still, if the mission can end at rest."""
        automaton, motion = self.automaton, self.prior.motion
        if not (motion.size and automaton.holding[~automaton.satisfied].any()):
            return []
        return [int(action) for action in np.flatnonzero(motion[:, STAY] > 1 / 2)]

    def decided_values(self) -> Floats:
        """[state, cell], 1 where the mission is satisfied whatever the robot does; else 0."""
        value = np.zeros((len(self.automaton), len(self.letter)))
        value[:, self.terminal] = self.automaton.holding[:, self.letter[self.terminal]]
        value[self.automaton.satisfied] = 1.0
        return value
