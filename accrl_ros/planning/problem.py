"""The mission and the belief at one moment, held still while a plan is made from them."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.rules import always_forbidden
from accrl_ros.ltl.tables import START
from accrl_ros.model.belief import Belief, Prior
from accrl_ros.model.doors import BlockedWays, UnsureDoors, blocked_ways, unsure_doors
from accrl_ros.model.estimator import Estimator
from accrl_ros.model.experience import STAY, Edges
from accrl_ros.model.hyperparameters import H
from accrl_ros.model.masks import expected_masks
from accrl_ros.model.signal_model import SignalModel
from accrl_ros.model.task_model import TaskModel
from accrl_ros.planning.outcomes import Outcomes, chances_of, outcomes_of, rows_of
from accrl_ros.planning.product import Ahead, Product, empty_ahead
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.world.moves import without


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
        automaton: it remembers the signals.
        moves: how many have been made.
        tries, offered: of the moves alone, as `belief` is.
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
    signals: SignalModel
    tasks: TaskModel
    is_concluded: bool = False

    @property
    def actions(self) -> int:
        """The moves and the tasks."""
        return len(self.tries) + len(self.tasks.tasks)

    @cached_property
    def outcomes(self) -> Outcomes:
        return outcomes_of(self.edges, self.letter, self.automaton, self.signals, self.tasks)

    @cached_property
    def product(self) -> Product:
        outcomes = self.outcomes
        tasks = self.tasks
        return Product(
            *outcomes[:3],
            *chances_of(outcomes, self.edges, self.belief, self.signals, tasks),
            row=rows_of(self.automaton, self.letter, len(self.tries), tasks),
            strength=np.pad(
                self.belief.strength, ((0, len(tasks.tasks)), (0, 0)), constant_values=np.inf
            ),
            model_risk=self._model_risk(),
            offered=np.column_stack([self.offered, *(task.cells for task in tasks.tasks)]),
            table=self.automaton.table,
            valuations=self.signals.valuations,
        )

    def _model_risk(self) -> Floats:
        """[action, cell]. A policy cannot tell that a door is shut, so that risk is its cell's.

        A task's is that a run gives it up. And a robot that waits for a signal should stand.
        """
        model_risk = self.belief.model_risk.copy()
        doors = self.doors
        is_open = (1 - doors.share_shut) * (1 - self.is_concluded * doors.newly_shut)
        model_risk[:, doors.cell] = 1 - (1 - model_risk[:, doors.cell]) * is_open
        if self.automaton.signals:
            model_risk += (
                (1 - model_risk)
                * H.restlessness
                * (1 - self.belief.chance[:, self.edges.first[:-1]])
            )
        of_tasks = self.tasks.given_up(self.tasks.chance).clip(H.task_cost)
        return np.ascontiguousarray(
            np.vstack([model_risk, np.tile(of_tasks[:, None], len(self.letter))])
        )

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
        return int(np.diff(self.outcomes.first)[self.cells].sum())

    @cached_property
    def least_support(self) -> float:
        return float(self.prior.support.min())

    @property
    def edges_per_cell(self) -> float:
        return (self.edge_count + 1) / (len(self.cells) + 1)

    @cached_property
    def first_nodes(self) -> tuple[Ints, Ints]:
        """[valuation, cell], the node of a run that begins so, as an index."""
        letters = self.automaton.with_signals()[self.letter].T
        return self.automaton.table[START, letters], np.arange(len(self.letter))

    def at_the_start(self, by_node: Floats | Bools) -> float:
        """The mean over the first nodes of the runs."""
        by_valuation = self.signals.starts[:, None] * by_node[self.first_nodes]
        return self.start_mean(by_valuation.sum(axis=0))

    def start_mean(self, by_cell: Floats) -> float:
        """Without BLAS, whose sums depend on the number of cores."""
        return float((self.starts * by_cell).sum())

    def resting_actions(self) -> list[int]:
        """Those that mostly stand still, if the mission can end at rest, or wait for a signal."""
        automaton = self.automaton
        motion = self.prior.motion
        if not (
            motion.size and (automaton.signals or automaton.holding[~automaton.satisfied].any())
        ):
            return []
        return [int(action) for action in np.flatnonzero(motion[:, STAY] > 1 / 2)]

    def decided_values(self) -> Floats:
        """[state, cell], 1 where the mission is satisfied whatever the robot does; else 0."""
        value = np.zeros((len(self.automaton), len(self.letter)))
        automaton = self.automaton
        states = np.arange(len(self.automaton))[:, None]
        last = automaton.with_signals()[self.letter[self.terminal], automaton.valuation[:, None]]
        value[:, self.terminal] = automaton.accepts_for_ever[states, last]
        value[self.automaton.satisfied] = 1.0
        return value


def problem_of(
    estimator: Estimator, automaton: Automaton, stages: list[Stage], letter: Ints
) -> Problem:
    """Put a mission to a copy of the model as it is now."""
    experience = estimator.experience
    known = experience.known
    cells = estimator.cells()
    offered = expected_masks(experience)
    if known.clearance:  # A robot's body needs room beside the hazards.
        hazards = always_forbidden(automaton, known.clearance.places)
        offered = without(offered, known.clearance.ways(hazards).closed)
    assumed_steps = H.assumed_steps if estimator.has_goals else 0
    return Problem(
        automaton,
        stages,
        moves=experience.clock,
        edges=experience.edges._replace(counts=experience.edges.counts.copy()),
        prior=estimator.prior,
        belief=copy.deepcopy(estimator.belief),
        tries=experience.tries.copy(),
        offered=without(offered, estimator.blocked),
        visited=experience.visited.copy(),
        terminal=experience.terminal.copy(),
        letter=letter.copy(),
        cells=cells,
        by_rank=estimator.by_rank(cells),
        starts=estimator.starts(~automaton.violated[automaton.table[START, letter]]),
        episodes=experience.starts.copy() if known.starts is None else None,
        columns=known.grid[1] if known.grid else 0,
        blocked_ways=blocked_ways(experience, estimator.prior, estimator.belief),
        doors=unsure_doors(experience, estimator.belief),
        signals=SignalModel(
            experience.signals, automaton.signals, experience.regions(), assumed_steps
        ),
        tasks=TaskModel(known.tasks, experience.tasks),
    )
