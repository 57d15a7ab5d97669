"""A recording as a source of moves, which another agent chose."""

import math
from collections.abc import Collection

from accrl_ros.agents.interface import Agent, Learner, Status
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.model.estimator import Estimator
from accrl_ros.model.experience import Experience
from accrl_ros.model.observation import Observation
from accrl_ros.model.world_info import SourceKind
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.loop import Budget, Event, TrainingLoop
from accrl_ros.training.protocol import CellInfo, ObservationMsg
from accrl_ros.util.errors import InputError


class RecordedMoves:
    """Counts all moves into a `model`, and gives the loop those that lie in an episode.

    Regions are the scenario's and not the recorded ones, so they and the mission may be others.
    Episodes then end in other cells, and the next begins in the first cell where one can. A learner
    that needs only the model is left out of the loop, and plans once at the end.

    Attributes:
        has_signals: the moves that come now were recorded with the scenario's signals.
    """

    def __init__(self, scenario: Scenario, learner: Learner, kind: SourceKind) -> None:
        self._world = scenario.world
        self._automaton = scenario.automaton
        self.model = learner.model or Experience(scenario.world_info(learner.settings, kind))
        self.loop = TrainingLoop(_Follower(scenario) if learner.model else learner, Budget())
        self._estimator = Estimator(self.model) if learner.model else None  # to notice changes
        self._counter = self._estimator or self.model
        self.moves = 0
        self.has_signals = True
        self._at: CellInfo | None = None

    def hear(self, message: ObservationMsg, follows: bool) -> None:
        """It must fit the world's size. Raises InputError if the move cannot be from there."""
        before = self._at
        at = message.at
        if not self._world.enterable[at.cell]:
            raise InputError(f"it has a move to cell {at.cell}, which is a wall in this scenario")
        is_caused = bool(before and message.action_id and message.action in before.offered)
        event = message.event(follows and is_caused)
        if event is Event.START:
            self.model.begin(at.cell, at.labels)
            self._begin(at)
        elif event is Event.DISPLACED or before is None:
            self.loop.action = None
        elif not self._move(before, message.action, at, event):
            return
        self._at = at if at.offered else None

    def _move(self, before: CellInfo, action: int, at: CellInfo, event: Event) -> bool:
        """Returns whether the move has ended."""
        loop = self.loop
        moves = self.loop.counts.moves
        seen = self._observation(at)
        self._counter.see(*(earlier := self._observation(before))[:3])
        if loop.action is None and self._automaton.innocent([earlier.labels])[0]:
            self._begin(before)
        if loop.action is not None:
            loop.action = action
            loop.observe(event, seen)
        if event is Event.CROSSED and loop.counts.moves == moves:
            return False
        if self._estimator:
            self._estimator.review_now_and_then()
        self.model.note_origin(before.cell, action, at.cell)
        if self.has_signals:
            self.model.observe_labels(earlier, action, seen)
        if action < self._world.first_task:
            self._counter.observe(before.cell, action, at.cell, at.blocked)
        self.model.terminal[at.cell] = at.terminal
        self._counter.see(*seen[:3])
        self.moves += 1
        return True

    def _begin(self, at: CellInfo) -> None:
        self._counter.see(*(seen := self._observation(at))[:3])
        self.loop.observe(Event.START, seen._replace(offered=self.model.offered[at.cell].copy()))

    def _observation(self, at: CellInfo) -> Observation:
        labels = tuple(self._world.relabelled(at.cell, at.labels))
        return at._replace(labels=labels).observation(self._world)


class _Follower(Agent):
    """Only follows the mission."""

    horizon = math.inf

    def __init__(self, scenario: Scenario) -> None:
        self._tracker = Tracker(scenario.automaton)

    def begin(self, seen: Observation) -> Status:
        self._tracker.restart()
        return self.cross(seen.labels)

    def choose(self) -> int:
        return 0  # the recorded action takes its place

    def update(self, action: int, seen: Observation, is_last: bool) -> Status:
        return self.cross(seen.labels, seen.terminal)

    def cross(self, labels: Collection[str], terminal: bool = False) -> Status:
        is_violated = self._tracker.read(labels, terminal) == "violated"
        return Status.VIOLATED if is_violated else Status.PENDING
