"""The robot's own view of the mission, so that it can stop without asking the agent."""

import copy
import functools

from accrl_ros.gridworld.world import World
from accrl_ros.ltl.tables import Tables
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.robot.signals import Signals
from accrl_ros.robot.starts import Starts


class RunMonitor:
    """Reads a cell as the robot enters it, and again if its step turns out to have other labels.

    Attributes:
        passing: the signals and the task of the latest step.
    """

    def __init__(self, world: World, mission: Tables, signals: Signals) -> None:
        self._world, self.signals = world, signals
        self.take_up(mission)
        self._tracker = self._before = Tracker(mission)
        self.passing = frozenset[str]()

    def take_up(self, mission: Tables) -> None:
        """Judge by this mission from the next episode on."""
        self._mission = mission
        self._starts = functools.cache(lambda signals: Starts(self._world, mission, signals))

    @property
    def starts(self) -> Starts:
        """With the signals as they are."""
        return self._starts(self.signals.on)

    @property
    def distance(self) -> float:
        return self._tracker.distance

    def begin(self, cell: int) -> None:
        self._tracker = Tracker(self._mission)
        self.enter(cell)
        self.signals.forget_pulses()

    def enter(self, cell: int, done: frozenset[str] = frozenset()) -> bool:
        """Returns whether that violates the mission."""
        self._before, self.passing = copy.copy(self._tracker), self.signals.on | done
        verdict = self._tracker.read(self._world.labels[cell] | self.passing)
        return verdict == "violated" != self._before.verdict

    def end_step(self, cell: int, done: frozenset[str]) -> bool:
        """In the cell last entered. Returns whether only now the mission is violated."""
        self.signals.end_step(self._world.labels[cell])
        violates = False
        if self.signals.on | done != self.passing and self._tracker.verdict != "violated":
            self._tracker = self._before
            violates = self.enter(cell, done)
        self.signals.forget_pulses()
        return violates

    def must_give_way(self, cell: int, target: int) -> bool:
        """The signals as they are make it a violation to enter the target, and not to stay."""
        mission, state = self._tracker.automaton, self._tracker.state
        if not mission.signals:
            return False
        here, there = mission.columns(
            self._world.labels[one] | self.signals.on for one in (cell, target)
        )
        violates = mission.violated[mission.table[state]]
        is_for_now = not violates[mission.with_signals()[there]].all()
        return bool(violates[there] and is_for_now and not violates[here])
