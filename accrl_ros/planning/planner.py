"""Keeps a plan for a mission up with the learned model, while the robot moves on.

A plan is made in the background, from a snapshot of the model. It is taken up a fixed number of
moves later, and waited for if need be. So a seed gives the same policy on any machine.
"""

import functools
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

from accrl_ros.ltl.automaton import Automaton
from accrl_ros.mdp.product import Objective
from accrl_ros.model.estimator import Estimator
from accrl_ros.planning.bound import bound_if_at_least, bound_on
from accrl_ros.planning.completion import Completion
from accrl_ros.planning.plan import Plan, make_plan
from accrl_ros.planning.problem import problem_of
from accrl_ros.planning.satisfaction import Satisfaction
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.util.parallel import Background
from accrl_ros.util.progress import phase

_SIZE_FOR_A_MOVE = 100_000  # A plan is given one move for so many transitions of the product.
_NEAR_TARGET = 0.9  # A plan that expects less of its target is not worth a bound.


class BoundSettings(NamedTuple):
    """The `seed` is for drawing worlds, and the `horizon` is the most moves of a run."""

    seed: int
    horizon: int
    target: float | None = None
    run_target: float | None = None


class _Planned(NamedTuple):
    """A plan, the snapshot that it was made from, and its bounds if they meet their targets."""

    plan: Plan
    snapshot: Estimator
    lower_bound: float | None = None
    run_bound: float | None = None


class Planner:
    """`plan` is the latest whole one. It is the last, once a bound of it has met its target."""

    plan: Plan

    def __init__(
        self,
        estimator: Estimator,
        automaton: Automaton,
        bounds: BoundSettings,
        is_for_runs: bool = False,
    ) -> None:
        """Makes the first plan, however long that takes."""
        experience = estimator.experience
        self._estimator = estimator
        self.bounds = bounds
        self._concluded: Plan | None = None
        self._is_carried_out = False
        self._adopt(automaton.remembering())
        self.letter = self.automaton.columns(
            experience.known.labels or [()] * len(experience.visited)
        )
        self._read_what_was_discovered()
        self._lower_bound: float | None = None
        self._run_bound: float | None = None
        self._pending: Background[_Planned] | None = None
        self._waited = 0
        self._due = 0
        self._earliest = 0
        self._is_surprised = False
        if is_for_runs:
            self._leave_learning()
        self._take_up(self._next_plan(None)())

    @property
    def has_met_a_target(self) -> bool:
        return self._lower_bound is not None or self._run_bound is not None

    @property
    def is_ready(self) -> bool:
        """The next call of `work` will not have to wait for a plan."""
        is_due = self._waited + 1 >= self._latency
        return self._pending is None or self._pending.done() or not is_due

    def read(self, cell: int, labels: Collection[str]) -> bool:
        """Take in a cell's labels. Returns whether they are news."""
        letter = self.column(self._estimator.experience.known.regions_in(labels))
        is_news = bool(self.letter[cell] != letter)
        self.letter[cell] = letter
        return is_news

    def column(self, labels: Collection[str]) -> int:
        """The automaton's column for some labels. One that it lacks replaces `automaton`."""
        while (letter := self.automaton.column(labels)) is None:
            self._adopt(self.automaton.extended(labels))
        return letter

    def fatal(self, state: int) -> tuple[Floats, Floats]:
        """[cell], the chance that entering it from this state loses the mission.

        Also returns by how much that is more than with the best signals.
        """
        automaton = self.automaton
        terminal = self._estimator.experience.terminal
        letters = automaton.with_signals()[self.letter]
        signals = self.plan.problem.signals
        successor = automaton.table[state, letters]
        is_stuck = terminal[:, None] & ~automaton.accepts_for_ever[successor, letters]
        is_fatal = automaton.violated[successor] | is_stuck
        chances = (signals.chance[:, signals.zone * (signals.zones + 1)] * is_fatal).sum(axis=2)
        chances[:, is_fatal.all(axis=1)] = 1.0
        now = chances[automaton.valuation[state]].copy()
        return now, now - chances.min(axis=0)

    def surprise(self) -> None:
        """Plan again as soon as the allowance permits."""
        self._is_surprised = True

    def interrupt(self) -> None:
        """Plan again at once, since any plan under way is for a world that has changed."""
        self._abandon()
        self._is_surprised = True
        self._earliest = 0

    def work(self) -> bool:
        """Call this after each move. Returns whether there is a new plan."""
        self._waited += 1
        if self._pending is None:
            if self._waited < (self._earliest if self._is_surprised else self._due):
                return False
            self._pending = Background(self._next_plan(self.plan))
            self._waited = 0
            self._is_surprised = False
        if self._waited < self._latency:
            return False
        self._take_up(self._pending.result())
        self._pending = None

        moves = self.plan.problem.experience.clock
        hyper = self._estimator.hyper
        wait = 2.0 * self._latency
        has_a_target = self.bounds.target or self.bounds.run_target
        if self._estimator.experience.known.source == "grid" and not has_a_target:
            per_cell = hyper.moves_per_cell[self.plan.is_settled]  # as moves come cheap
            wait = max(wait, len(self.plan.problem.cells) * per_cell)
        self._earliest = max(min(int(wait), moves), hyper.least_plan_interval)
        self._due = max(int(moves * hyper.plan_growth), self._earliest)
        return True

    def conclude(self) -> Plan:
        """The plan to keep: the one that met a target, or else one from every move."""
        if self.has_met_a_target:
            return self.plan
        with phase("Making the last plan") as progress:
            self._read_what_was_discovered()
            # A new estimator makes it depend on the counts alone.
            estimator = Estimator(self._estimator.experience.snapshot(), self._estimator.hyper)
            estimator.review()
            problem = problem_of(estimator, self.automaton, self._objective, self.letter.copy())
            problem = replace(problem, is_concluded=True)
            self._concluded = make_plan(problem, None, True, progress.advance)
        return self._concluded

    def carry_out(self) -> None:
        """Go on from the concluded plan, with plans like it and no target."""
        if not self._is_carried_out:
            self.plan = self._concluded or self.plan
            self._abandon()
            self._leave_learning()

    def drop_targets(self) -> None:
        self.bounds = self.bounds._replace(target=None, run_target=None)
        self._lower_bound = None
        self._run_bound = None

    def lower_bound(self, concluded: Plan) -> float:
        return self._lower_bound or bound_on(Satisfaction(concluded), self.bounds.seed)

    def run_bound(self, concluded: Plan) -> float:
        seed, horizon, *_ = self.bounds
        return self._run_bound or bound_on(Completion(concluded, horizon), seed)

    def _abandon(self) -> None:
        if self._pending:
            self._pending.is_abandoned = True
        self._pending = None

    def _leave_learning(self) -> None:
        self.drop_targets()
        self._estimator.avoid(None)  # A run plans round them at once, from the regrets.
        self._is_carried_out = True

    def _read_what_was_discovered(self) -> None:
        experience = self._estimator.experience
        for cell, labels in experience.labels.items() if experience.known.labels is None else ():
            self.read(cell, labels)

    @property
    def _latency(self) -> int:
        """The moves that a plan is given, which grow with the size of the product."""
        return (
            len(self.automaton) * self._estimator.experience.edges.counts.size // _SIZE_FOR_A_MOVE
        )

    def _next_plan(self, earlier: Plan | None) -> Callable[[], _Planned]:
        """Return the work of planning from the model as it is now."""
        mission = self.automaton, self._objective, self.letter.copy()
        snapshot = self._estimator.snapshot()
        is_final = self._is_carried_out
        return functools.partial(_plan_from, snapshot, *mission, earlier, is_final, self.bounds)

    def _take_up(self, planned: _Planned) -> None:
        self.plan = planned.plan
        self._estimator.adopt(planned.snapshot)
        self._lower_bound = planned.lower_bound
        self._run_bound = planned.run_bound

    def _adopt(self, automaton: Automaton) -> None:
        known = self._estimator.experience.known
        known.check_room_for(automaton)
        self.automaton = automaton
        self._objective = Objective.of(automaton.table, automaton.acceptance, known.cells)


def _plan_from(
    snapshot: Estimator,
    automaton: Automaton,
    objective: Objective,
    letter: Ints,
    earlier: Plan | None,
    is_final: bool,
    bounds: BoundSettings,
) -> _Planned:
    snapshot.review()
    plan = make_plan(problem_of(snapshot, automaton, objective, letter), earlier, is_final)
    seed, horizon, target, run_target = bounds
    lower_bound = None
    if target and plan.expected > _NEAR_TARGET * target:
        lower_bound = bound_if_at_least(target, Satisfaction(plan), seed)
    run_bound = None
    if run_target and lower_bound is None:
        run_bound = bound_if_at_least(run_target, Completion(plan, horizon), seed)
    return _Planned(plan, snapshot, lower_bound, run_bound)
