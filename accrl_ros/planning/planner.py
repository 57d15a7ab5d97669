"""Keeps a plan for a mission up with the learned model, with bounded work for each move."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from accrl_ros.ltl.automaton import Automaton
from accrl_ros.model.estimator import Estimator
from accrl_ros.model.hyperparameters import H
from accrl_ros.planning.bound import bound_if_at_least, bound_on
from accrl_ros.planning.completion import Completion
from accrl_ros.planning.plan import Plan, make_plan
from accrl_ros.planning.problem import problem_of, stages_of
from accrl_ros.planning.satisfaction import Satisfaction
from accrl_ros.util.arrays import Floats
from accrl_ros.util.incremental import CALL, Incremental, Steps, finish
from accrl_ros.util.progress import phase


class BoundSettings(NamedTuple):
    """The `seed` is for drawing worlds, and the `horizon` is the most moves of a run."""

    seed: int
    horizon: int
    target: float | None = None
    run_target: float | None = None


class Planner:
    """`plan` is the latest whole one. It is the last, once a bound of it has met its target."""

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
        self._seed, self._horizon, self._target, self._run_target = bounds
        self._concluded: Plan | None = None
        self._is_carried_out = False
        self._adopt(automaton.remembering())
        self.letter = self.automaton.columns(
            experience.known.labels or [()] * len(experience.visited)
        )
        self._read_what_was_discovered()
        self._lower_bound: float | None = None
        self._run_bound: float | None = None
        self._pending: Incremental[Plan] | None = None
        self._waited = self._due = self._earliest = 0
        self._is_surprised = False
        if is_for_runs:
            self._leave_learning()
        self.plan = finish(self._replan(None))

    @property
    def has_met_a_target(self) -> bool:
        return self._lower_bound is not None or self._run_bound is not None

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
        self._pending = None
        self._is_surprised = True
        self._earliest = 0

    def work(self) -> bool:
        """Do one move's share. Returns whether there is a new plan."""
        self._waited += 1
        if self._pending is None:
            if self._waited < (self._earliest if self._is_surprised else self._due):
                return False
            self._pending = Incremental(self._replan(self.plan))
            self._waited = 0
            self._is_surprised = False
        self._pending.advance(H.plan_work[0])
        if self._pending.result is None:
            return False
        self.plan = self._pending.result
        work = self._pending.work
        self._pending = None
        moves = self.plan.problem.moves
        wait = work / H.plan_work[1]
        has_a_target = self._target or self._run_target
        if self._estimator.experience.known.source == "grid" and not has_a_target:
            per_cell = H.moves_per_cell[self.plan.is_settled]  # as moves come cheap
            wait = max(wait, len(self.plan.problem.cells) * per_cell)
        self._earliest = max(min(int(wait), moves), H.fewest_moves)
        self._due = max(int(moves * H.plan_growth), self._earliest)
        return True

    def conclude(self) -> Plan:
        """The plan to keep: the one that met a target, or else one from every move."""
        if self.has_met_a_target:
            return self.plan
        with phase("Making the last plan") as progress:
            self._read_what_was_discovered()
            estimator = Estimator(self._estimator.experience)  # so it depends on the counts alone
            finish(estimator.review())
            problem = problem_of(estimator, self.automaton, self._stages, self.letter)
            problem = replace(problem, is_concluded=True)
            self._concluded = finish(make_plan(problem, None, True, progress.advance))
        return self._concluded

    def carry_out(self) -> None:
        """Go on from the concluded plan, with plans like it and no target."""
        if not self._is_carried_out:
            self.plan = self._concluded or self.plan
            self._pending = None
            self._leave_learning()

    def lower_bound(self, concluded: Plan) -> float:
        return self._lower_bound or bound_on(Satisfaction(concluded), self._seed)

    def run_bound(self, concluded: Plan) -> float:
        return self._run_bound or bound_on(Completion(concluded, self._horizon), self._seed)

    def _leave_learning(self) -> None:
        self._target = self._run_target = self._lower_bound = self._run_bound = None
        self._estimator.avoid(None)  # A run goes round what the laser shows by itself.
        self._is_carried_out = True

    def _read_what_was_discovered(self) -> None:
        experience = self._estimator.experience
        for cell, labels in experience.labels.items() if experience.known.labels is None else ():
            self.read(cell, labels)

    def _replan(self, earlier: Plan | None) -> Steps[Plan]:
        estimator = self._estimator
        yield from estimator.review()
        problem = problem_of(estimator, self.automaton, self._stages, self.letter)
        yield 20 * CALL + 4 * problem.edges.counts.size
        plan = yield from make_plan(problem, earlier, self._is_carried_out, is_awaited=not earlier)
        if self._target and plan.expected > H.near_target * self._target:
            satisfaction = Satisfaction(plan)
            self._lower_bound = yield from bound_if_at_least(self._target, satisfaction, self._seed)
        if self._run_target and not self.has_met_a_target:
            completion = Completion(plan, self._horizon)
            self._run_bound = yield from bound_if_at_least(self._run_target, completion, self._seed)
        return plan

    def _adopt(self, automaton: Automaton) -> None:
        self._estimator.experience.known.check_room_for(automaton)
        self.automaton = automaton
        self._stages = stages_of(automaton)
