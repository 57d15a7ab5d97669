"""The mission and the belief at one moment, held still while a plan is made from them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.rules import always_forbidden
from accrl_ros.ltl.tables import START
from accrl_ros.mdp.durations import mean_durations
from accrl_ros.mdp.outcomes import Alphabet, Outcomes
from accrl_ros.mdp.product import Objective, Product, ranks_of
from accrl_ros.model.belief import CERTAIN, WALLED, Belief, Prior
from accrl_ros.model.doors import BlockedWays, UnsureDoors, blocked_ways, unsure_doors
from accrl_ros.model.estimator import Estimator
from accrl_ros.model.experience import STAY, Experience
from accrl_ros.model.hyperparameters import Hyperparameters
from accrl_ros.model.masks import expected_masks
from accrl_ros.model.signal_model import SignalModel
from accrl_ros.model.task_model import TaskModel
from accrl_ros.util.arrays import Bools, Floats, Ints, Singles
from accrl_ros.world.moves import without


@dataclass(frozen=True, eq=False)
class Problem:
    """Nothing changes these arrays.

    Attributes:
        automaton: it remembers the signals.
        offered: [cell, move].
        letter: [cell], the automaton's column; that of no labels, where they are not known.
        cells, by_rank: as in a `Product`.
        starts: [cell], the chance that an episode begins there.
        doors: the cells that may be shut, though moves have led into them.
        is_concluded: no more moves will settle whether a door has newly shut.
    """

    automaton: Automaton
    objective: Objective
    experience: Experience
    prior: Prior
    belief: Belief
    offered: Bools
    letter: Ints
    cells: Ints
    by_rank: Ints
    starts: Floats
    blocked_ways: BlockedWays
    doors: UnsureDoors
    signals: SignalModel
    tasks: TaskModel
    is_concluded: bool = False

    @property
    def hyper(self) -> Hyperparameters:
        return self.prior.hyper

    @property
    def columns(self) -> int:
        """Those of the grid, or 0 without one."""
        grid = self.experience.known.grid
        return grid[1] if grid else 0

    @property
    def time_cost(self) -> float:
        """Past a size, crossing a map costs no more. Else a long route would be worth much risk."""
        hyper = self.hyper
        return hyper.time_cost * min(hyper.widest_map / math.sqrt(len(self.cells) + 1), 1.0)

    @cached_property
    def alphabet(self) -> Alphabet:
        return Alphabet.of(self.automaton, self.letter, self.tasks.tasks)

    @cached_property
    def outcomes(self) -> Outcomes:
        edges = self.experience.edges
        return Outcomes.of(edges.first, edges.target, self.tasks.tasks, self.signals.valuations)

    @cached_property
    def passage(self) -> Ints:
        """[edge], as in a `SignalModel`."""
        edges = self.experience.edges
        return self.signals.passages(edges.source, edges.target)

    @cached_property
    def trust(self) -> Ints:
        """[valuation, outcome, action], as in a `Belief`."""
        successes = np.full(len(self.tasks.chance), CERTAIN, np.uint8)
        failures = np.where(self.tasks.chance < 1, successes, WALLED)
        moves = self.belief.trust.T
        return self.outcomes.combined(
            np.minimum, moves, successes, failures, self.signals.trust, self.passage
        )

    @cached_property
    def product(self) -> Product:
        """The posterior's mean. A move at a wall stays, and time costs nothing."""
        outcomes = self.outcomes
        tasks = self.tasks
        chance = outcomes.chances(self._moves, tasks.chance, self.signals.chance, self.passage)
        chance[self.trust == WALLED] = 0.0
        offered = np.column_stack([self.offered, *(task.cells for task in tasks.tasks)])
        nothing = np.zeros(offered.shape)
        return Product(
            outcomes.first,
            outcomes.target,
            outcomes.letters(self.alphabet),
            self.automaton.table,
            self.automaton.valuation,
            np.ascontiguousarray(offered),
            self._useful_actions(),
            chance=chance,
            risk=chance,
            exit_risk=chance,
            cost=nothing,
            failure=nothing,
            cells=self.cells,
            by_rank=self.by_rank,
            rank=ranks_of(self.by_rank, len(offered)),
        )

    @cached_property
    def durations(self) -> Floats:
        """[cell, action]."""
        edges = self.experience.edges
        tasks = len(self.tasks.tasks)
        return mean_durations(edges.first, edges.target, self._moves, tasks, self.columns)

    @cached_property
    def strength(self) -> Floats:
        """[cell, action], as in a `Belief`."""
        return self._by_action(self.belief.strength, np.inf)

    @cached_property
    def moving(self) -> Floats:
        """[cell, action], the chance that it leaves the cell."""
        return self._by_action(1 - self.belief.chance[:, self.experience.edges.first[:-1]], 0.0)

    def model_risk(self) -> Floats:
        """Return [cell, action]. That of a task is the chance that a run gives it up.

        A policy cannot tell that a door is shut, so that risk is its cell's.
        """
        model_risk = self.belief.model_risk.copy()
        doors = self.doors
        is_open = 1 - doors.share_shut
        if self.is_concluded:
            is_open *= 1 - doors.newly_shut
        model_risk[:, doors.cell] = 1 - (1 - model_risk[:, doors.cell]) * is_open
        return self._by_action(model_risk, self.tasks.given_up(self.tasks.chance))

    @cached_property
    def least_support(self) -> float:
        return float(self.prior.support.min())

    @cached_property
    def first_nodes(self) -> tuple[Ints, Ints]:
        """[valuation, cell], the node of a run that begins so, as an index."""
        letters = self.automaton.with_signals()[self.letter].T
        return self.automaton.table[START, letters], np.arange(len(self.letter))

    def at_the_start(self, by_node: Floats | Bools) -> float:
        """Return the mean over the first nodes of the runs."""
        by_valuation = self.signals.starts[:, None] * by_node[self.first_nodes]
        return self.start_mean(by_valuation.sum(axis=0))

    def start_mean(self, by_cell: Floats) -> float:
        """It does without BLAS, whose sums depend on the number of cores."""
        return float((self.starts * by_cell).sum())

    def resting_actions(self) -> list[int]:
        """Return those that mostly stay, if the mission can end at rest or wait for a signal."""
        automaton = self.automaton
        motion = self.prior.motion
        may_rest = automaton.signals or automaton.holding[~automaton.satisfied].any()
        if not (motion.size and may_rest):
            return []
        return [int(action) for action in np.flatnonzero(motion[:, STAY] > 1 / 2)]

    @property
    def _moves(self) -> Floats:
        """[edge, move], the chances of the motion."""
        return self.belief.chance.T.astype(float, order="C")

    def _by_action(self, of_moves: Floats | Singles, of_tasks: Floats | float) -> Floats:
        """Turn [move, cell] and [task] into [cell, action]."""
        figures = np.empty((len(self.letter), len(of_moves) + len(self.tasks.tasks)))
        figures[:, : len(of_moves)] = of_moves.T
        figures[:, len(of_moves) :] = of_tasks
        return figures

    def _useful_actions(self) -> Bools:
        """Rule out a task that makes no difference. Else it would be a way of waiting."""
        automaton = self.automaton
        moves = self.offered.shape[1]
        is_useful = np.ones((len(automaton), moves + len(self.tasks.tasks)), bool)
        states = np.arange(len(automaton))[:, None]
        for number, task in enumerate(self.tasks.tasks):
            zones = np.unique(self.letter[task.cells])
            letters = self.alphabet.letters[zones, :, automaton.valuation[:, None]]
            done = automaton.table[states, letters[..., 1 + number]]
            failed = automaton.table[states, letters[..., 0]]
            is_useful[:, moves + number] = (done != failed).any(axis=1)
        return is_useful


def problem_of(
    estimator: Estimator, automaton: Automaton, objective: Objective, letter: Ints
) -> Problem:
    """Put a mission to a snapshot of the model."""
    experience = estimator.experience
    known = experience.known
    cells = estimator.cells()
    offered = expected_masks(experience, estimator.prior)
    if known.clearance:  # A robot's body needs room beside the hazards.
        hazards = always_forbidden(automaton, known.clearance.places)
        offered = without(offered, known.clearance.ways(hazards).closed)

    # A terminal cell repeats its labels for ever.
    decided = objective.decided.copy()
    last = automaton.with_signals()[letter[experience.terminal], automaton.valuation[:, None]]
    is_accepted = np.take_along_axis(automaton.accepts_for_ever, last, axis=1)
    decided[:, experience.terminal] = is_accepted | automaton.satisfied[:, None]

    return Problem(
        automaton,
        objective._replace(decided=decided),
        experience,
        estimator.prior,
        estimator.belief,
        offered=without(offered, estimator.blocked),
        letter=letter,
        cells=cells,
        by_rank=estimator.by_rank(cells),
        starts=estimator.starts(~automaton.violated[automaton.table[START, letter]]),
        blocked_ways=blocked_ways(experience, estimator.prior, estimator.belief),
        doors=unsure_doors(experience, estimator.belief),
        signals=SignalModel(
            experience.signals,
            automaton.signals,
            experience.regions(),
            estimator.hyper,
            estimator.has_goals,
        ),
        tasks=TaskModel(known.tasks, experience.tasks),
    )
