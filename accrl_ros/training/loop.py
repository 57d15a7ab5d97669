"""The one loop between a source of moves and an agent. It owns episodes, budgets and runs."""

import math
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, Generic, NamedTuple, TypeVar

from accrl_ros.agents.interface import Agent, Batch, Counts, Learner, Status
from accrl_ros.model.observation import Observation
from accrl_ros.util.errors import InputError
from accrl_ros.util.stopping import is_stopping

AnyAgent = TypeVar("AnyAgent", bound=Agent)

_MOST_FALSE_STARTS = 10_000


class Event(Enum):
    """Why the robot is in a cell."""

    START = auto()
    OUTCOME = auto()
    CROSSED = auto()
    """It passes through in mid-move, and needs no action there."""
    DISPLACED = auto()
    """No known action is the cause: it was carried, or messages were missed."""


class Ending(Enum):
    VIOLATED = "violated"
    COMPLETED = "completed"
    TERMINAL = "stuck"
    HORIZON = "given up at the horizon"
    TASK_FAILED = "given up, since a task failed"
    NO_ROOM = "given up"
    CUT_SHORT = "cut short"
    """By the source, or at the agent's request."""


class Budget(NamedTuple):
    """Whichever runs out first. `runs` are episodes that were not dropped."""

    moves: int | None = None
    episodes: int | None = None
    runs: int | None = None
    violations: int | None = None


class Source(ABC):
    """Makes moves on demand. ROS and a bag set their own pace, and so call `observe` instead."""

    @abstractmethod
    def reset(self) -> Observation: ...

    @abstractmethod
    def step(self, action: int) -> Observation: ...

    def batch_for(self, agent: Agent) -> Batch | None:
        return None


class Callback:
    """Looks on. A subclass overrides what it needs."""

    allows_batches = True
    """Only `on_step` is called for a batch, once at its end."""
    next_stop = math.inf
    """The count of moves that no batch may pass."""

    def on_observation(self, action: int | None, seen: Observation) -> None:
        """The outcome of an action, or with None a start, before the agent has it."""

    def on_episode_end(self, loop: "TrainingLoop[Any]", ending: Ending) -> None: ...

    def on_step(self, loop: "TrainingLoop[Any]") -> None:
        """The agent has taken in an observation, and the next action has yet to go out."""


class TrainingLoop(Generic[AnyAgent]):
    """Give it each observation with `observe`, or `connect` a source and `run`.

    Attributes:
        action: the one under way; None between episodes.
        endings: of the episodes, but for those that were dropped or in a batch.
        seconds: from the first observation to the latest.
    """

    def __init__(self, agent: AnyAgent, budget: Budget, callbacks: Iterable[Callback] = ()) -> None:
        self.budget = budget
        self.callbacks = list(callbacks)
        self.restart(agent)

    def restart(self, agent: AnyAgent) -> None:
        self.agent = agent
        self.counts = Counts()
        self.endings = Counter[Ending]()
        self.action: int | None = None
        self.seconds = 0.0
        self._clock: float | None = None

    @property
    def finished_episodes(self) -> int:
        return self.counts.episodes - (self.action is not None)

    @property
    def is_out_of_violations(self) -> bool:
        """One more move could be one violation too many."""
        most = self.budget.violations
        return most is not None and self.counts.violations >= most

    @property
    def budget_spent(self) -> float:
        """The share that is used, which is 1 or more at the end."""
        moves, episodes, runs, _ = self.budget
        if moves == 0 or runs == 0 or self.agent.is_done or self.is_out_of_violations:
            return 1.0
        return max(
            self.counts.moves / moves if moves else 0.0,
            self.finished_episodes / episodes if episodes else 0.0,
            self.endings.total() / runs if runs else 0.0,
        )

    def observe(self, event: Event, seen: Observation) -> int | None:
        """Returns the action to carry out or to go on with, or None to ask for a new episode."""
        self._clock = self._clock or time.perf_counter()
        if event is Event.START:
            self._begin(seen)
        elif event is Event.DISPLACED or self.action is None:
            self.action = None
        elif event is Event.OUTCOME or (status := self.agent.cross(seen.labels)) is Status.VIOLATED:
            self._advance(self.action, seen)
        else:
            if status is Status.LAP:
                self.counts.step = 0
            return self.action
        self._end_step()
        return self.action

    def connect(self, source: Source) -> None:
        """Also compiles, so that no move waits for that."""
        allows_batches = all(callback.allows_batches for callback in self.callbacks)
        self._source = source
        self._batch = source.batch_for(self.agent) if allows_batches else None
        if self._batch is None:
            self.agent.compile()

    def run(self, until_moves: float = math.inf, until_episodes: float = math.inf) -> None:
        """Until the budget is spent, the counts have come so far, or the user stops it."""
        moves = min(until_moves, self.budget.moves or math.inf)
        episodes = min(until_episodes, self.budget.episodes or math.inf)
        false_starts = 0
        while self.counts.moves < moves and self.finished_episodes < episodes:
            if self.budget_spent >= 1 or is_stopping():
                break
            if self._batch:
                self._clock = self._clock or time.perf_counter()
                stop = min([moves, *(callback.next_stop for callback in self.callbacks)])
                self.action = self._batch(self.counts, self.action, stop, episodes)
                self._end_step()
            elif self.action is not None:
                self.observe(Event.OUTCOME, self._source.step(self.action))
            elif self.observe(Event.START, self._source.reset()) is not None:
                false_starts = 0
            elif (false_starts := false_starts + 1) == _MOST_FALSE_STARTS:
                raise InputError(
                    "every episode begins in a cell that violates the mission, or with a signal "
                    "that does"
                )

    def leave_out_the_time(self) -> None:
        """Do not count the time since the latest step as time spent learning."""
        self._clock = time.perf_counter()

    def _begin(self, seen: Observation) -> None:
        for callback in self.callbacks:
            callback.on_observation(None, seen)
        self.counts.episodes += 1
        self.counts.step = 0
        seen = seen._replace(terminal=False)
        self._act(self.agent.begin(seen), seen)

    def _advance(self, action: int, seen: Observation) -> None:
        for callback in self.callbacks:
            callback.on_observation(action, seen)
        self.counts.moves += 1
        self.counts.step += 1
        self._act(self.agent.update(action, seen, self._limit_at(seen) is not None), seen)

    def _limit_at(self, seen: Observation) -> Ending | None:
        """What ends the episode in this cell, however the mission stands."""
        if seen.terminal or seen.truncated:
            return Ending.TERMINAL if seen.terminal else Ending.CUT_SHORT
        return Ending.HORIZON if self.counts.step >= self.agent.horizon else None

    def _act(self, status: Status, seen: Observation) -> None:
        ending = None
        if status is Status.VIOLATED:
            ending = Ending.VIOLATED
            self.counts.violations += 1
            self.counts.violated_in[seen.cell] += 1
        elif status is Status.COMPLETED:
            ending = Ending.COMPLETED
        elif status is Status.TASK_FAILED:
            ending = Ending.TASK_FAILED
        elif status is Status.NO_ROOM:
            ending = Ending.NO_ROOM
        elif status is Status.LAP:
            self.counts.step = 0
        elif status is Status.WAITING:
            self.counts.step = max(self.counts.step - 1, 0)
        ending = ending or self._limit_at(seen)
        self.action = None if ending else self.agent.choose()
        if self.action is None:
            self.endings[ending := ending or Ending.CUT_SHORT] += 1
            for callback in self.callbacks:
                callback.on_episode_end(self, ending)

    def _end_step(self) -> None:
        now = time.perf_counter()
        self.seconds = self.seconds + now - (self._clock or now)
        self._clock = now
        for callback in self.callbacks:
            callback.on_step(self)


def loop_for(learner: Learner, *callbacks: Callback) -> TrainingLoop[Learner]:
    """With the budget of its settings."""
    settings = learner.settings
    budget = Budget(settings.moves, settings.episodes, violations=settings.max_violations)
    return TrainingLoop(learner, budget, callbacks)
