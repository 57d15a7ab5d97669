"""The planning learner's (ε,δ)-greedy rule."""

import dataclasses
import logging
from collections.abc import Collection
from typing import Any, TypeGuard

import numpy as np

from accrl_ros.agents.interface import Counts, Learner, Status
from accrl_ros.agents.online_planner import OnlinePlanner
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.rules import forbidden
from accrl_ros.ltl.tables import START
from accrl_ros.model.estimator import Estimator
from accrl_ros.model.experience import Experience
from accrl_ros.model.hyperparameters import DEFAULTS, Hyperparameters
from accrl_ros.model.model_file import content_of, experience_from, load_model
from accrl_ros.model.observation import Observation
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.planning.completion import Completion
from accrl_ros.planning.explorer import Explorer
from accrl_ros.planning.planner import BoundSettings
from accrl_ros.planning.risk import RiskBudget
from accrl_ros.planning.satisfaction import Satisfaction
from accrl_ros.util.arrays import Bools, Ints

log = logging.getLogger(__name__)

_MOVES_PER_CELL = 50
_FEWEST_MOVES = 5_000
_MOST_MOVES = 20_000
_MOVES_ON_A_ROBOT = 2_000
_ANNOUNCED_MOVES = 12


class PlanningLearner(Learner):
    """Explores or is greedy for a whole stretch of moves, since changing at each gets nowhere."""

    online: OnlinePlanner
    curve_spacing = 100

    def __init__(
        self,
        automaton: Automaton,
        known: WorldInfo,
        settings: Settings,
        hyper: Hyperparameters = DEFAULTS,
    ) -> None:
        self._hyper = hyper
        in_a_grid = min(max(_MOVES_PER_CELL * known.size, _FEWEST_MOVES), _MOST_MOVES)
        usual = in_a_grid if known.source == "grid" else _MOVES_ON_A_ROBOT
        self.settings = settings.or_moves(usual)
        known.check_room_for(automaton)
        model = load_model(settings.model, known) if settings.model else Experience(known)
        if settings.has_a_target and not model.is_all_evidence:
            log.warning("the model's moves were made in another world, so no target applies")
        self._random = np.random.default_rng([settings.seed, 1])
        self._stretch = round(hyper.stretch * known.width)
        self.horizon = settings.horizon_for(known.size)
        self._is_moved_by_reset = known.source == "grid"
        budget = settings.max_violations, self.settings.moves or usual
        self._risk = RiskBudget(*budget, self._is_moved_by_reset, hyper)
        self._step = 0
        self._left = 0
        self._cell = 0
        self._empty_episodes = 0
        self._is_greedy = False
        self._has_new_mission = False
        self._chosen: int | None = None
        self._take_up(Estimator(model, hyper), automaton)

    def change_mission(self, automaton: Automaton, starts: Ints | None) -> None:
        """The episode ends with the move under way."""
        known = self.model.known
        latest = self.online.latest
        self.model.known = dataclasses.replace(known, starts=starts)
        try:
            self._take_up(self._estimator, automaton)
        except BaseException:
            self.model.known = known
            raise
        self.online.latest = latest
        self._has_new_mission = True

    def compile(self) -> None:
        """A few moves in a world of two cells call all the compiled code."""
        labels = [frozenset("a"), frozenset[str]()]
        actions = self.model.known.actions
        known = WorldInfo(2, actions, grid=(1, 2), labels=labels)
        small = PlanningLearner(Automaton(Formula("GFa"), labels), known, Settings())
        for cell in (0, 1):
            small.begin(Observation(cell, labels[cell], np.ones(actions, bool)))
            small._explorer.action(cell)
        small._estimator.cells_near(0, 2)
        for chance in (Satisfaction(plan := small._planner.plan), Completion(plan, 1)):
            chance.in_world(small._random)

    def begin(self, seen: Observation) -> Status:
        self._empty_episodes = 0 if self._step else self._empty_episodes + 1
        self._step = 0
        self._left = 0
        self.model.begin(seen.cell, seen.labels)
        self._state = START
        self._has_new_mission = False
        self._arrive(seen, is_news=True)
        return self._status(self.automaton.violated[self._state])

    def update(self, action: int, seen: Observation, is_last: bool) -> Status:
        self._step += 1
        self._risk.moves += 1
        if self.online.observe(action, seen):
            self._explorer.notice(self._cell)
        if seen.blocked and self._is_a_move(action):
            self._explorer.note_an_obstacle(self._cell, action)
        self._arrive(seen, is_news=seen.terminal)
        self._plan_on()
        is_lost = self.automaton.violated[self._state] or (
            seen.terminal and not self._may_end_in(seen)
        )
        return self._status(is_lost and not self._has_new_mission)

    def choose(self) -> int | None:
        self._keep_clear()
        action = None if self._has_new_mission else self._planned_action()
        if self._is_a_move(action) and self._random.random() < self._hyper.random_share:
            action = self._at_random(action)
        self._chosen = action
        return action

    def route(self, aims: Ints) -> list[int]:
        """The stretch under way, until it would come back to a cell or violate the mission."""
        state = self._state
        cells = [self._cell]
        action = self._chosen
        while self._is_a_move(action) and len(cells) <= _ANNOUNCED_MOVES:
            if (cell := int(aims[cells[-1], action])) in cells:
                break
            cells.append(cell)
            letters = self.automaton.with_signals()[self._planner.letter[cell]]
            state = int(self.automaton.table[state, letters[self.automaton.valuation[state]]])
            if (
                self.automaton.violated[state]
                or self.automaton.accepting[state] != self.automaton.accepting[self._state]
            ):
                break
            is_greedy = self._is_greedy and self._has_chance(state, cell)
            action = (
                self._greedy(state, cell) if is_greedy else self._explorer.expected_action(cell)
            )
        return cells[1:]

    def avoid(self, blocked: Bools) -> None:
        if blocked.any() or self._estimator.blocked is not None:
            self._estimator.avoid(blocked)
            self._explorer.outdate()
            self._planner.surprise()

    def cross(self, labels: Collection[str]) -> Status:
        letter = self._planner.column(labels)
        self.automaton = self._planner.automaton
        state = int(self.automaton.table[self._state, letter])
        if self.automaton.violated[state]:
            return Status.VIOLATED
        self._enter(state, is_news=False)
        return Status.PENDING

    def policy(self) -> Policy:
        return self.online.policy

    def conclude(self) -> bool:
        self.online.conclude()
        return True

    def informed(self) -> Bools:
        return self.online.plan.greedy.value > 0

    def outcomes(self) -> Ints:
        edges = self.model.edges
        taken = np.nonzero(edges.counts)
        action, edge = taken
        ends = edges.source[edge], edges.target[edge]
        return np.column_stack([ends[0], action, ends[1], edges.counts[taken]])

    def learned(self) -> dict[str, Any]:
        return content_of(self.model)

    def restore(self, learned: Any, counts: Counts) -> None:
        model = experience_from(learned, self.model.known, "the saved model", is_own=True)
        self._random = np.random.default_rng([self.settings.seed, 1, counts.moves])
        self._risk.moves = counts.moves
        self._risk.violations = counts.violations
        self._take_up(Estimator(model, self._hyper), self.automaton)

    @property
    def model(self) -> Experience:
        return self.online.model

    @property
    def state(self) -> int:
        return self._state

    @property
    def is_ready(self) -> bool:
        return self._planner.is_ready

    @property
    def is_done(self) -> bool:
        return self._planner.has_met_a_target

    def _take_up(self, estimator: Estimator, automaton: Automaton) -> None:
        settings = self.settings
        bounds = BoundSettings(settings.seed, int(self.horizon))
        if estimator.experience.is_all_evidence:
            bounds = bounds._replace(target=settings.target, run_target=settings.run_target)
        self.online = OnlinePlanner(estimator, automaton, bounds)
        self._estimator = estimator
        self._planner = self.online.planner
        self._explorer = Explorer(estimator, self._planner.plan)
        self.automaton = self._planner.automaton
        self._state = START

    def _status(self, is_violated: bool) -> Status:
        if not is_violated:
            return Status.PENDING
        self._risk.violations += 1
        if self._risk.is_limited:  # The next should not go to the same action.
            self._planner.surprise()
        return Status.VIOLATED

    def _arrive(self, seen: Observation, is_news: bool) -> None:
        """Take in a cell, and move the automaton on."""
        planner = self._planner
        self._cell = seen.cell
        if self._estimator.see(*seen[:3]) and self.model.known.labels is None:
            self._explorer.notice(seen.cell)
        is_news |= self.online.arrive(seen)
        letter = planner.column(seen.labels)
        self.automaton = planner.automaton
        self._enter(int(self.automaton.table[self._state, letter]), is_news)

    def _plan_on(self) -> None:
        if self.online.notice_changes():
            self._explorer.outdate()
            # More may have changed, and matters most on the new plan's way. So that is tried next.
            self._is_greedy = True
            self._left = self._stretch
        if self.online.plan_on():
            self._explorer.follow(self._planner.plan)
            if self.automaton.signals:
                self._enter(self._state, is_news=True)

    def _enter(self, state: int, is_news: bool) -> None:
        if state != self._state:
            is_news = True
            if self._is_greedy and self.automaton.ends_lap[state]:
                self._left = 0
        # Once the mission is satisfied nothing can violate it, but the hazards are still there.
        if is_news and not self.automaton.satisfied[state]:
            self._explorer.avoid(*self._planner.fatal(state))
        self._state = state

    def _keep_clear(self) -> None:
        """On a robot no move comes near what the mission forbids now, not even to explore."""
        if (clearance := self.model.known.clearance) and self.online.latest:
            places = forbidden(
                self.automaton, clearance.places, self._state, self.online.latest.labels
            )
            if self._estimator.keep_clear(clearance.ways(places).closed):
                self._explorer.outdate()

    def _planned_action(self) -> int | None:
        """The greedy or the exploring action, or None if the episode has nothing more to give."""
        state = self._state
        cell = self._cell
        if self._risk.is_for_runs and (rest := self._untried_rest()) is not None:
            return rest
        if self._is_moved_by_reset and (task := self._task_to_measure()) is not None:
            return task
        if self._left <= 0:
            self._begin_stretch()
        self._left -= 1
        self._explorer.take_care(self._risk.caution(self._planner.plan.problem.least_support))
        may_end = self._step >= self._hyper.least_episode or self._may_flee()
        if self.automaton.signals and self.online.latest:
            self._explorer.sense(self.model.signals.names.intersection(self.online.latest.labels))
        if self._is_greedy and self._needs_a_real_task(state, cell):
            self._is_greedy = False
            self._left = self._stretch
        has_chance = self._has_chance(state, cell) and not self._needs_a_real_task(state, cell)
        if not (self._is_greedy and has_chance):
            action = self._explorer.action(cell)
            if may_end and self._is_moved_by_reset and self._explorer.is_better_anew(cell):
                return None
            if action is not None:
                return action
            if not has_chance:
                return None if may_end else self._at_random(None)

        if may_end and (self._is_complete() or self._wants_another_start()):
            return None
        return self._greedy(state, cell)

    def _has_chance(self, state: int, cell: int) -> bool:
        """While a budget has no violation for runs, it must be nearly sure."""
        plan = self._planner.plan
        if self._risk.is_limited and not self._risk.is_for_runs:
            value = plan.greedy.value
            least = 1 - self._hyper.least_slip
        else:
            value = plan.optimistic.value
            least = 0.0
        return bool(state < len(value) and value[state, cell] > least)

    def _may_flee(self) -> bool:
        """With a budget of violations, a new start is the safest way out of a risky place."""
        can_help = self._is_moved_by_reset and self._empty_episodes < 2 * self._hyper.least_episode
        return self._risk.is_limited and can_help

    def _greedy(self, state: int, cell: int) -> int:
        ranking = self._planner.plan.ranking[state, cell]
        offered = self._estimator.offered[cell]
        if tasks := self.model.known.tasks:
            offered = np.append(offered, [task.cells[cell] for task in tasks])
        return int(ranking[offered[ranking].argmax()])

    def _is_a_move(self, action: int | None) -> TypeGuard[int]:
        return action is not None and action < self.model.known.actions

    def _needs_a_real_task(self, state: int, cell: int) -> bool:
        """A robot does none while it learns, and so can carry out the mission no further."""
        if self._is_moved_by_reset or not (self.automaton.tasks and self._has_chance(state, cell)):
            return False
        return not self._is_a_move(self._greedy(state, cell))

    def _may_end_in(self, seen: Observation) -> bool:
        return bool(self.automaton.accepts_for_ever[self._state, self._planner.column(seen.labels)])

    def _is_complete(self) -> bool:
        """The mission is satisfied, or asks only that the robot stay where it is."""
        automaton = self.automaton
        state = self._state
        can_rest = (
            automaton.accepting[state]
            and automaton.holding[state, self._planner.letter[self._cell]]
        )
        return bool(automaton.satisfied[state] or can_rest)

    def _untried_rest(self) -> int | None:
        """The action by which a plan stays at the end of a run. No policy trusts it untried."""
        cell = self._cell
        is_untried = self.model.tries[:, cell] < self._hyper.tries_to_rest
        is_wanted = is_untried & self._estimator.offered[cell]
        exit_risk = np.where(is_wanted, self._planner.plan.exit_risk[:, cell], 0.0)
        return int(exit_risk.argmax()) if self._is_complete() and exit_risk.any() else None

    def _task_to_measure(self) -> int | None:
        """A simulated one of this cell that has had few tries, and cannot violate the mission."""
        automaton = self.automaton
        known = self.model.known
        for action, (name, cells, _) in enumerate(known.tasks, known.actions):
            if cells[self._cell] and name in automaton.tasks:
                enough = self._hyper.task_share * self.model.clock / len(automaton.tasks)
                letter = self._planner.letter[self._cell]
                letters = [automaton.with_signals(done)[letter] for done in (name, "")]
                is_safe = not automaton.violated[automaton.table[self._state, letters]].any()
                if is_safe and sum(self.model.tasks.get(name, ())) + 1 <= enough:
                    return action
        return None

    def _wants_another_start(self) -> bool:
        """A patrol is never done, but starts that are not known take many episodes to learn."""
        is_long = self._step >= self._stretch and self.model.known.starts is None
        return is_long and self._is_greedy and bool(self.automaton.ends_lap[self._state])

    def _begin_stretch(self) -> None:
        """ε falls with the gap between the optimistic and the cautious plan."""
        epsilon = np.clip(self._planner.plan.doubt / self._hyper.settled_gap, *self._hyper.epsilon)
        self._is_greedy = bool(self._random.random() >= epsilon) or self._risk.is_for_runs
        self._left = self._stretch * (self._hyper.greedy_stretches if self._is_greedy else 1)
        if self._planner.plan.is_settled:  # A change on the policy's way should not go unseen.
            self._left //= self._hyper.greedy_stretches

    def _at_random(self, instead: int | None) -> int:
        """Return an offered action that is no riskier than the one it replaces, or the safest."""
        offered = self._estimator.offered[self._cell]
        risks = self._explorer.risks(self._cell)
        slack = 0.0 if self._risk.is_limited else self._hyper.least_slip
        limit = risks[offered].min() if instead is None else risks[instead]
        is_safe = risks <= limit + slack
        return int(self._random.choice(np.flatnonzero(offered & is_safe)))
