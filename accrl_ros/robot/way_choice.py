"""Choosing a run's way by what has been learned of the building, and saying why."""

import functools
import logging
import math
from collections.abc import Callable

import numpy as np

from accrl_ros.model.building import BuildingModel
from accrl_ros.model.pace import SLOW, Paces
from accrl_ros.planning.arrival import Arrival
from accrl_ros.planning.traveller import (
    KNOWN_SHUT,
    Leg,
    Odds,
    Outlook,
    Start,
    Traveller,
)
from accrl_ros.robot.legs import Legs
from accrl_ros.robot.reasons import why_shut
from accrl_ros.robot.run_planner import RunPlanner
from accrl_ros.util.arrays import Floats
from accrl_ros.world.world import World

log = logging.getLogger(__name__)

# New searches of the product. Later steps may make few, since the robot is driving by then.
_SEARCHES_AT_FIRST = 32
_SEARCHES_A_STEP = 3

_UNKNOWN_SPREAD = 0.1  # of the time that no leg covers
_NOTICEABLE = 3.0  # seconds
_WORTH_A_WORD = 0.2  # a chance that a passage is shut


class WayChoice:
    """Tells the `planner` which passages and slow stretches to go round.

    `durations` gives [previous action, action], the seconds of a step.

    Attributes:
        deadline: the seconds that a run or a lap may take.
        say: is told why a way is chosen.
    """

    def __init__(
        self,
        planner: RunPlanner,
        world: World,
        building: BuildingModel,
        durations: Callable[[], Floats],
    ) -> None:
        self._planner = planner
        self._world = world
        self._building = building
        self.durations = durations
        self.deadline = math.inf
        self.say: Callable[[str], object] = log.info
        self._began_at = building.elapsed
        self._legs: Legs | None = None
        self._outlook: Outlook | None = None
        self._avoided = frozenset[int]()
        self._sightings: list[float] | None = None
        self._is_waiting = False
        self._said: set[object] = set()

    @property
    def seconds(self) -> float:
        """Those since the run or the lap began."""
        return self._building.elapsed - self._began_at

    @property
    def time_left(self) -> float:
        return self.deadline - self.seconds

    def begin_lap(self, seconds_so_far: float = 0.0) -> None:
        self._began_at = self._building.elapsed - seconds_so_far
        self._said.clear()
        self.forget_searches()

    def forget_searches(self) -> None:
        self._legs = None

    def choose(self, start: Start) -> None:
        """A choice stands until a passage is seen anew, or a robot would dither between two ways.

        Only one that waits chooses again at each step.
        """
        legs = self._prepared_legs()
        odds = functools.cache(lambda number: legs.odds(number, self._building.now))
        traveller = Traveller(legs, odds, legs.tolerance)
        sightings = [passage.spells[-1].begin for passage in legs.passages]
        if sightings == self._sightings and not self._is_waiting:
            self._outlook = traveller.keeping_to(self._avoided, start, self.time_left)
            return
        outlook = traveller.best(start, self.time_left)
        self._outlook = outlook
        self._sightings = sightings
        self._avoided = outlook.avoided if outlook else frozenset()
        on_the_way = outlook.leg.passages_in_order if outlook else []
        # Another obstacle may turn the robot aside, and must not send it to a shut passage.
        others = set(range(len(legs.passages))).difference(on_the_way)
        shut = {number for number in others if odds(number).hoped >= KNOWN_SHUT}
        self._planner.charge(legs.surcharge(self._avoided | shut))
        now = self._building.now
        self._is_waiting = any(legs.passages[one].is_seen_shut(now) for one in on_the_way[:1])
        if outlook:
            self._explain(legs, start, outlook, odds)

    def arrival(self) -> Arrival:
        """Return when the run will end, if no move slips."""
        return self._outlook.arrival if self._outlook else Arrival.at_once()

    def arrival_with_slips(self, seconds: float) -> Arrival:
        """Return the same, if the planner's way takes so many `seconds` in an empty building.

        Those allow for slips, obstacles and waiting for signals, of which a leg knows nothing.
        """
        if self._outlook and self._legs:
            seconds -= self._legs.seconds_unhindered(self._outlook.leg)
        return self.arrival().after(seconds, _UNKNOWN_SPREAD * abs(seconds))

    def _prepared_legs(self) -> Legs:
        legs = self._legs
        cuts = [passage.cut for passage in self._building.passages.known]
        if legs is None or list(map(id, cuts)) != list(map(id, legs.cuts)):
            legs = Legs(self._planner, self._building, self.durations())
            legs.searches_left = _SEARCHES_AT_FIRST
            self._sightings = None
        else:
            legs.searches_left = _SEARCHES_A_STEP
        self._legs = legs
        return legs

    def _explain(
        self, legs: Legs, start: Start, outlook: Outlook, odds: Callable[[int], Odds]
    ) -> None:
        """Each reason is given once in a run or a lap."""
        now = self._building.now
        on_the_way = outlook.leg.passages_in_order
        for number in [*sorted(outlook.avoided.difference(on_the_way)), *on_the_way]:
            passage = legs.passages[number]
            name = passage.name_in(self._world.grid, self._world.labels)
            shut, hoped, _ = odds(number)
            if number not in on_the_way and shut > _WORTH_A_WORD:
                self._say((passage, "round"), f"going round {name}: {why_shut(passage, now)}")
            elif number in on_the_way and hoped >= KNOWN_SHUT:
                self._say((passage, "wait"), f"waiting for {name}: {why_shut(passage, now)}")
            elif number in on_the_way and shut > 1 / 2:
                is_a_gamble = outlook.arrival.chance_within(self.time_left) < KNOWN_SHUT
                reason = "no other way is likelier in time" if is_a_gamble else "a look is worth it"
                words = f"trying {name}: {why_shut(passage, now)}, but {reason}"
                self._say((passage, "look"), words)
        if "slow" not in self._said and (own := legs.own(start)):
            self._explain_the_pace(legs.paces, own, outlook.leg)

    def _explain_the_pace(self, paces: Paces, own: Leg, chosen: Leg) -> None:
        grid = self._world.grid
        left_out = np.setdiff1d(own.nodes, chosen.nodes) % grid.size
        if own.seconds[-1] <= chosen.seconds[-1] + _NOTICEABLE or not len(left_out):
            return
        slowest = left_out[paces.mean[left_out].argmax()]
        x, y = grid.centres[slowest].round(1)
        if (times := paces.mean[slowest] / paces.usual) > SLOW:
            words = f"at this hour it takes {times:.1f} times as long as others"
            self._say("slow", f"going round the stretch at ({x:g}, {y:g}): {words}")

    def _say(self, reason: object, words: str) -> None:
        if reason not in self._said:
            self._said.add(reason)
            self.say(words)
