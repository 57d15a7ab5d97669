"""The planning learner's (ε,δ)-greedy rule, and its episodes."""

import copy
import dataclasses
import math
from collections.abc import Collection
from enum import Enum, auto
from typing import Any

import numpy as np

from accrl_ros.agents.interface import Counts, Learner, WorldInfo
from accrl_ros.agents.planning import model_file
from accrl_ros.agents.planning.bound import lower_bound
from accrl_ros.agents.planning.experience import Experience
from accrl_ros.agents.planning.explorer import Explorer
from accrl_ros.agents.planning.incremental import finish
from accrl_ros.agents.planning.model import LearnedModel
from accrl_ros.agents.planning.plan import Plan
from accrl_ros.agents.planning.planner import Planner
from accrl_ros.agents.planning.sampling import Sampler
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.tables import START
from accrl_ros.util.arrays import Bools, Floats, Ints

_RANDOM = 0.02  # δ_e, for each move
_OPTIMISTIC = 0.15  # of the biased stretches
_SURPRISE = 0.15  # a change in a chance
_FEWEST_STEPS = 5  # in an episode that the learner itself ends


class _Mode(Enum):
    GREEDY = auto()
    """Carry out the mission."""
    EXPLORING = auto()
    """Go where the outcome is uncertain."""
    OPTIMISTIC = auto()
    """Take the mission a stage further, as if all doubts were in the robot's favour."""


class PlanningLearner(Learner):
    """Draws a mode for a whole stretch of moves, since changing goals at each would reach none."""

    def __init__(
        self,
        automaton: Automaton,
        known: WorldInfo,
        settings: Settings,
        experience: Experience | None = None,
    ) -> None:
        self.settings = settings
        self.experience = experience or Experience(known)
        self._model = LearnedModel(self.experience)
        self._random = np.random.default_rng([settings.seed, 1])
        self._stretch = 30 + round(6 * math.sqrt(known.size))
        self._horizon = settings.horizon_for(known.size)
        self._moves = self._episodes = self._violations = self._step = self._left = 0
        self._state, self._cell = START, 0
        self.violated_in = np.zeros(known.cells, np.int64)
        self._action: int | None = None
        self._mode = _Mode.EXPLORING
        self._is_cut_short = False
        self._concluded: Plan | None = None
        self._take_up(automaton)

    def change_mission(self, automaton: Automaton, starts: Ints | None) -> None:
        """Plan another mission on all that has been learned. The episode ends with its move."""
        known = self.experience.known
        known.check_room_for(automaton)
        self.experience.known = dataclasses.replace(known, starts=starts)
        try:
            self._take_up(automaton)
        except BaseException:
            self.experience.known = known
            raise
        self._is_cut_short = True

    def compile(self) -> None:
        """A short rehearsal in a world of two cells calls all the compiled code."""
        labels, actions = [frozenset("a"), frozenset[str]()], len(self.experience.tries)
        known = WorldInfo(2, actions, grid=(1, 2), labels=labels)
        rehearsal = PlanningLearner(Automaton(Formula("GFa"), labels), known, Settings())
        for cell in (0, 1):
            rehearsal.begin(cell, labels[cell], np.ones(actions, bool))
            rehearsal._explorer.action(cell)
        rehearsal._model.cells_near(0, 2)
        finish(Sampler(rehearsal._planner.plan, 0).satisfaction(0))

    def begin(self, cell: int, labels: Collection[str], offered: Bools) -> int | None:
        self._episodes += 1
        self._step = self._left = 0
        self.experience.starts[cell] += 1
        self._state, self._is_cut_short = START, False
        self._arrive(cell, labels, offered, is_news=True)
        return self._act(self.automaton.violated[self._state], False)

    def advance(
        self,
        cell: int,
        labels: Collection[str],
        offered: Bools,
        terminated: bool = False,
        truncated: bool = False,
    ) -> int | None:
        assert self._action is not None
        self._moves += 1
        self._step += 1
        if self._model.record(self._cell, self._action, cell) > _SURPRISE:
            self._explorer.notice(self._cell)
            self._planner.surprise()
        is_news = terminated != self.experience.terminal[cell]
        if is_news:
            self.experience.terminal[cell] = terminated
            self._planner.surprise()
        self._arrive(cell, labels, offered, is_news)
        if self._planner.work():
            self._explorer.follow(self._planner.plan)
            self._concluded = None
        if self._is_cut_short:
            return self._act(False, True)
        automaton, state = self.automaton, self._state
        is_lost = terminated and not automaton.holding[state, self._planner.letter[cell]]
        is_over = terminated or truncated or self._step >= self._horizon
        return self._act(automaton.violated[state] or is_lost, is_over)

    def cross(self, labels: Collection[str]) -> bool:
        letter = self._planner.column(labels)
        self.automaton = self._planner.automaton
        state = int(self.automaton.table[self._state, letter])
        if self.automaton.violated[state]:
            return False
        self._enter(state, is_news=False)
        return True

    def abandon_episode(self) -> None:
        self._action = None

    def policy(self) -> Policy:
        return self._plan.policy

    def final_policy(self) -> Policy:
        """If this is cut short during the bound, `policy` already gives the last plan."""
        self._concluded = plan = self._planner.conclude()
        policy = copy.copy(plan.policy)
        # Moves that a simulation made are no evidence of what the robot does.
        if not self.experience.inherited:
            policy.lower_bound = self._planner.bound or lower_bound(plan, self.settings.seed)
        return policy

    def outcomes(self) -> Ints:
        edges = self.experience.edges
        action, edge = taken = np.nonzero(edges.counts)
        return np.column_stack(
            [edges.source[edge], action, edges.target[edge], edges.counts[taken]]
        )

    def estimates(self) -> Floats:
        return np.asarray(self._plan.greedy.value.clip(0, 1))

    @property
    def expected(self) -> float:
        return self._plan.expected

    def learned(self) -> dict[str, Any]:
        return model_file.content_of(self.experience)

    def restore(self, learned: Any, counts: Counts) -> None:
        self.experience = model_file.experience_from(learned, self.experience.known, "it")
        self._model = LearnedModel(self.experience)
        self._moves, self._episodes, self._violations = counts
        self._random = np.random.default_rng([self.settings.seed, 1, counts.moves])
        self._take_up(self.automaton)

    @property
    def state(self) -> int:
        return self._state

    @property
    def moves(self) -> int:
        return self._moves

    @property
    def episodes(self) -> int:
        return self._episodes

    @property
    def violations(self) -> int:
        return self._violations

    @property
    def in_episode(self) -> bool:
        return self._action is not None

    @property
    def informed(self) -> Bools:
        return self._plan.greedy.value > 0

    @property
    def budget_spent(self) -> float:
        return 1.0 if self._planner.bound is not None else super().budget_spent

    @property
    def _plan(self) -> Plan:
        return self._concluded or self._planner.plan

    def _take_up(self, automaton: Automaton) -> None:
        target = None if self.experience.inherited else self.settings.target
        planner = Planner(self._model, automaton, target, self.settings.seed)
        self._planner, self._explorer = planner, Explorer(self._model, planner.plan)
        self.automaton, self._state = self._planner.automaton, START
        self._concluded = None

    def _arrive(self, cell: int, labels: Collection[str], offered: Bools, is_news: bool) -> None:
        """Take in a cell, and move the automaton on."""
        planner = self._planner
        if self._model.see(cell, labels, offered) and self.experience.known.labels is None:
            self._explorer.notice(cell)
        if planner.read(cell, labels):
            self.automaton, is_news = planner.automaton, True
            planner.surprise()
        self._enter(int(self.automaton.table[self._state, planner.letter[cell]]), is_news)
        self._cell = cell

    def _enter(self, state: int, is_news: bool) -> None:
        if state != self._state:
            is_news = True
            if self._mode is _Mode.OPTIMISTIC or (
                self._mode is _Mode.GREEDY and self.automaton.ends_lap[state]
            ):
                self._left = 0
        # Once the mission is satisfied nothing can violate it, but the hazards are still there.
        if is_news and not self.automaton.satisfied[state]:
            self._explorer.avoid(self._planner.fatal(state))
        self._state = state

    def _act(self, is_violated: bool, is_over: bool) -> int | None:
        self._violations += bool(is_violated)
        self.violated_in[self._cell] += bool(is_violated)
        action = None if is_violated or is_over else self._choose()
        if action is not None and self._random.random() < _RANDOM:
            action = self._at_random(action)
        self._action = action
        return action

    def _choose(self) -> int | None:
        """The mode's action, or None if the episode has nothing more to give."""
        plan, state, cell = self._planner.plan, self._state, self._cell
        if self._left <= 0:
            self._draw_mode()
        self._left -= 1
        may_end = self._step >= _FEWEST_STEPS
        has_hope = state < len(plan.optimistic.value) and plan.optimistic.value[state, cell] > 0
        if self._mode is _Mode.EXPLORING or not has_hope:
            action = self._explorer.action(cell)
            is_moved_by_reset = self.experience.known.source == "grid"
            if may_end and is_moved_by_reset and self._explorer.is_better_anew(cell):
                return None
            if action is not None:
                return action
            if not has_hope:
                return None if may_end else self._at_random(None)

        if may_end and (self._is_done() or self._wants_another_start()):
            return None
        solution = plan.optimistic if self._mode is _Mode.OPTIMISTIC else plan.greedy
        ranking = solution.ranking[state, cell]
        return int(ranking[self.experience.offered[cell, ranking].argmax()])

    def _is_done(self) -> bool:
        """The mission is satisfied, or asks only that the robot stay where it is."""
        automaton, state = self.automaton, self._state
        is_holding = automaton.holding[state, self._planner.letter[self._cell]]
        return bool(automaton.satisfied[state] or (is_holding and automaton.accepting[state]))

    def _wants_another_start(self) -> bool:
        """A patrol is never done, but starts that are not known take many episodes to learn."""
        is_long = self._step >= self._stretch and self.experience.known.starts is None
        return is_long and self._mode is _Mode.GREEDY and bool(self.automaton.ends_lap[self._state])

    def _draw_mode(self) -> None:
        """ε falls with the gap between what is hoped for and what is expected."""
        epsilon = min(max(100 * self._planner.plan.doubt, 0.3), 0.9)
        draw = self._random.random()
        self._left = self._stretch
        if draw >= epsilon:
            self._mode, self._left = _Mode.GREEDY, 3 * self._stretch
        else:
            self._mode = _Mode.OPTIMISTIC if draw < _OPTIMISTIC * epsilon else _Mode.EXPLORING

    def _at_random(self, instead: int | None) -> int:
        """Any offered action that is no riskier than the one that it replaces, or the safest."""
        offered, risks = self.experience.offered[self._cell], self._explorer.risks(self._cell)
        limit = risks[offered].min() if instead is None else risks[instead]
        return int(self._random.choice(np.flatnonzero(offered & (risks <= limit + 1e-3))))
