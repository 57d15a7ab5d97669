"""Keeping a mission's policy up with the model, while the robot's steps come in."""

import logging

from accrl_ros.agents.policy import Policy
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.model.estimator import Estimator
from accrl_ros.model.observation import Observation
from accrl_ros.model.passages import Passage
from accrl_ros.planning.forecast import Forecast, Forecaster
from accrl_ros.planning.plan import Plan
from accrl_ros.planning.planner import BoundSettings, Planner
from accrl_ros.util.arrays import Floats, Ints

log = logging.getLogger(__name__)


class OnlinePlanner:
    """It chooses no action. Those of several missions may share one `estimator`.

    Attributes:
        plan, policy: the latest that it has shown.
        latest: the observation that it was last given.
    """

    def __init__(
        self,
        estimator: Estimator,
        automaton: Automaton,
        bounds: BoundSettings,
        is_for_runs: bool = False,
    ) -> None:
        self.estimator = estimator
        self.model = estimator.experience
        self.planner = Planner(estimator, automaton, bounds, is_for_runs)
        self.latest: Observation | None = None
        self._changes_seen = len(self.model.changes)
        self._forecaster: Forecaster | None = None
        self._show(self.planner.plan)

    def for_goal(self, automaton: Automaton) -> "OnlinePlanner":
        """Return another on the same model, which has planned the runs of this mission."""
        self.estimator.has_goals = True
        return OnlinePlanner(self.estimator, automaton, self.planner.bounds, is_for_runs=True)

    def observe(self, action: int, seen: Observation) -> bool:
        """Take in a step from the `latest` cell. Returns whether its motion was a surprise."""
        assert self.latest is not None
        self.model.note_origin(self.latest.cell, action, seen.cell)
        self._observe_labels(action, seen)
        if seen.terminal != self.model.terminal[seen.cell]:
            self.model.terminal[seen.cell] = seen.terminal
            self.planner.surprise()
        if action >= self.model.known.actions:
            return False
        change = self.estimator.observe(self.latest.cell, action, seen.cell, seen.blocked)
        is_a_surprise = change > self.estimator.hyper.surprise
        if is_a_surprise:
            self.planner.surprise()
        return is_a_surprise

    def arrive(self, seen: Observation) -> bool:
        """Make this the `latest` observation. Returns whether its cell's labels are news."""
        self.latest = seen
        is_news = self.planner.read(seen.cell, seen.labels)
        if is_news:
            self.planner.surprise()
        return is_news

    def notice_changes(self) -> bool:
        """Plan afresh if the world has changed. Returns whether it has."""
        changes = self.model.changes[self._changes_seen :]
        self._changes_seen += len(changes)
        for change in changes:
            log.warning("after %d moves, %s", change.move, self.model.describe(change))
            self.planner.interrupt()
        return bool(changes)

    def plan_on(self) -> bool:
        """Call this after each step. Returns whether there is a new `policy`."""
        has_a_new_plan = self.planner.work()
        if has_a_new_plan:
            self._show(self.planner.plan)
        return has_a_new_plan

    def conclude(self) -> None:
        """Make the last plan. If this is cut short during the bounds, `policy` already has it."""
        plan = self.planner.conclude()
        self._show(plan)
        if self.model.is_all_evidence:
            self.policy.lower_bound = self.planner.lower_bound(plan)
            self.policy.run_bound = self.planner.run_bound(plan)

    def passage_arrivals(self) -> list[tuple[float, Passage]]:
        """How often a run of the `policy` comes to each passage that has been found shut."""
        building = self.model.building
        if building is None or building.is_empty:
            return []
        arrivals = self.plan.arrivals.sum(axis=0)
        return [(float(arrivals[one.cut.middle].sum()), one) for one in building.passages.known]

    def watch(self, action: int | None, seen: Observation) -> None:
        """Learn from a run of the policy. There is no `action` at a start, or if it was carried."""
        self.planner.carry_out()
        if action is not None:
            self.observe(action, seen)
        elif seen.carried:
            self._observe_labels(0, seen)
        else:
            self.model.begin(seen.cell, seen.labels)
        self.estimator.see(*seen[:3])
        self.arrive(seen)
        self.notice_changes()
        self.plan_on()

    def forecast(
        self, actions: Ints, node: tuple[int, int], seconds: Floats, previous: int
    ) -> Forecast | None:
        """For a run with these [memory, cell] actions, from a memory and cell; None without a way.

        `seconds` is [previous action, action], how long a step takes.
        """
        plan = self.planner.plan
        if not (plan.optimistic.value[node] or plan.greedy.value[node]):
            return None
        if self._forecaster is None or self._forecaster.problem is not plan.problem:
            self._forecaster = Forecaster(plan.problem)
        horizon = self.planner.bounds.horizon
        return self._forecaster.forecast(actions, node, seconds, previous, horizon)

    def _observe_labels(self, action: int, seen: Observation) -> None:
        if self.latest is None:
            return
        if self.model.observe_labels(self.latest, action, seen) > self.estimator.hyper.surprise:
            self.planner.surprise()

    def _show(self, plan: Plan) -> None:
        tasks = [task.name for task in self.model.known.tasks]
        policy = Policy.over(plan.problem.automaton, plan.ranking, tasks)
        policy.regrets = plan.regrets
        self.plan = plan
        self.policy = policy
