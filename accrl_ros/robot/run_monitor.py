"""The robot's own view of the mission, so that it can stop without asking the agent."""

import copy
import functools

from accrl_ros.ltl.rules import always_forbidden, ever_forbidden, forbidden
from accrl_ros.ltl.tables import Tables
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.robot.signals import Signals
from accrl_ros.robot.starts import Starts
from accrl_ros.world.clearance import Forbidden
from accrl_ros.world.shapes import Regions
from accrl_ros.world.world import World


class RunMonitor:
    """Reads a place as the robot enters it, and again if its step turns out to have other labels.

    Attributes:
        mission: that of the next episode.
        hazards: the places that it forbids at all times.
        past: the labels of the steps that the next episode has behind it.
        passing: the signals and the task of the latest step.
    """

    def __init__(self, world: World, mission: Tables, signals: Signals) -> None:
        self._world = world
        self.signals = signals
        self.take_up(mission)
        self._tracker = Tracker(mission)
        self._before = self._tracker
        self.past: list[frozenset[str]] = []
        self.passing = frozenset[str]()
        self._forbidden = functools.lru_cache(1000)(forbidden)

    def take_up(self, mission: Tables) -> None:
        """Judge by this mission from the next episode on."""
        self.mission = mission
        clearance = self._world.clearance
        self.hazards = always_forbidden(mission, clearance.places)
        clearance.prepare([self.hazards, *ever_forbidden(mission, clearance.places)])
        self._starts = functools.cache(lambda signals: Starts(self._world, mission, signals))

    @property
    def starts(self) -> Starts:
        """With the signals as they are."""
        return self._starts(self.signals.on)

    @property
    def distance(self) -> float:
        return self._tracker.distance

    def forbidden(self, by_any_signals: bool = False) -> Forbidden:
        """The places that the episode must not enter next, with the signals as they are.

        With `by_any_signals` they are only those that no signal would allow.
        """
        tracker = self._tracker
        if tracker.verdict == "violated":
            return self.hazards
        signals = None if by_any_signals else self.signals.on
        places = self._world.clearance.places
        return self._forbidden(tracker.automaton, places, tracker.state, signals)

    def forbidding_signals(self) -> list[str]:
        """In words, the signals whose change would lift a ban, such as "forklift is on"."""
        tracker = self._tracker
        on = self.signals.on
        places = self._world.clearance.places
        now = self.forbidden()
        return [
            f"{name} is {'on' if name in on else 'off'}"
            for name in tracker.automaton.signals
            if now - self._forbidden(tracker.automaton, places, tracker.state, on ^ {name})
        ]

    def begin(self, regions: Regions) -> None:
        self._tracker = Tracker(self.mission)
        self._tracker.restart(self.past)
        self.enter(regions)
        self.signals.forget_pulses()

    def enter(self, regions: Regions, done: frozenset[str] = frozenset()) -> bool:
        """Returns whether that violates the mission."""
        self._before = copy.copy(self._tracker)
        self.passing = self.signals.on | done
        verdict = self._tracker.read(regions | self.passing)
        return verdict == "violated" != self._before.verdict

    def end_step(self, regions: Regions, done: frozenset[str]) -> bool:
        """In the place last entered. Returns whether only now the mission is violated."""
        self.signals.end_step(regions)
        violates = False
        if self.signals.on | done != self.passing and self._tracker.verdict != "violated":
            self._tracker = self._before
            violates = self.enter(regions, done)
        self.signals.forget_pulses()
        return violates
