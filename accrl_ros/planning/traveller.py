"""Choosing among ways whose passages may be shut, which is the Canadian traveller's problem.

At the first such passage on a way, the robot may go round it at once, or go and look. If it then
finds it shut, it waits for some time, which may be none, and then goes round. Each choice leads to
another way, so the choices form a tree. It is solved from its leaves, as by expectimax.

A passage that the robot has seen is taken to stay as it is for the rest of the run.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from accrl_ros.planning.arrival import Arrival
from accrl_ros.util.arrays import Floats, Ints

NO_PASSAGE = -1
WAITS = np.append(0.0, 4.0 * 2.0 ** np.arange(11))
"""The seconds for which the robot may wait at a passage."""
KNOWN_SHUT = 0.9  # With this chance, it is not worth looking without waiting.

_NEGLIGIBLE = 0.01  # a chance of meeting a shut passage
_AS_LIKELY = 0.005  # Chances of being in time that differ by less are equal.
_LOOKOUT_SPREAD = 4.0  # seconds
_MOST_BRANCHES = 200


class Start(NamedTuple):
    """A node of the product, and the action that led there."""

    node: int
    previous: int


class Leg(NamedTuple):
    """A way from a start to the end of the run or the lap.

    Attributes:
        nodes, actions, previous: [step], where it begins, its action and the one before.
        passages: [step], the one that it goes through.
        lookouts: [step], the earlier step from which the robot would see it blocked.
        seconds, deviation: [step + 1], summed over the steps before.
        cost, risk: the same, in seconds. The cost has the risk in it, and hopes for a good pace.
    """

    nodes: Ints
    actions: Ints
    previous: Ints
    passages: Ints
    lookouts: Ints
    seconds: Floats
    deviation: Floats
    cost: Floats
    risk: Floats

    @property
    def passages_in_order(self) -> list[int]:
        return [one for one in dict.fromkeys(self.passages.tolist()) if one != NO_PASSAGE]


class Odds(NamedTuple):
    """Of one passage. Choices go by the `hoped` chance that it is shut, and forecasts by the other.

    Attributes:
        stays_shut: for each of the `WAITS`, if it is found shut.
    """

    shut: float
    hoped: float
    stays_shut: Floats


class Outlook(NamedTuple):
    """What comes of some choices. The robot sets out on the `leg`, which goes round `avoided`."""

    arrival: Arrival
    cost: float
    risk: float
    leg: Leg
    avoided: frozenset[int]


class _Branch(NamedTuple):
    """A place in the tree, with what the robot then knows of the passages.

    Attributes:
        chance: of getting there.
        time_left: until the deadline, in seconds.
    """

    start: Start
    chance: float
    time_left: float
    passed: frozenset[int] = frozenset()
    found_shut: frozenset[int] = frozenset()
    avoided: frozenset[int] = frozenset()


class Traveller:
    """Makes one choice.

    `legs` gives the quickest way from a start that goes round some passages as far as it can, or
    None. `tolerance` is the risk that counts as none, in seconds.
    """

    def __init__(
        self,
        legs: Callable[[Start, frozenset[int]], Leg | None],
        odds: Callable[[int], Odds],
        tolerance: float,
    ) -> None:
        self._legs = legs
        self._odds = odds
        self._tolerance = tolerance
        self._branches = 0

    def best(self, start: Start, time_left: float = math.inf) -> Outlook | None:
        leg = self._legs(start, frozenset())
        return leg and self._best(_Branch(start, 1.0, time_left), leg)

    def keeping_to(self, avoided: frozenset[int], start: Start, time_left: float) -> Outlook | None:
        """Return the outlook of a robot that keeps to its way until it sees a passage."""
        branch = _Branch(start, 1.0, time_left, avoided=avoided)
        leg = self._legs(start, avoided)
        if leg is None:
            return None
        step = self._first_doubt(branch, leg)
        if step is None:
            return _along(leg, len(leg.nodes), None, avoided)
        return self._look(branch, leg, step)._replace(avoided=avoided)

    def _best(self, branch: _Branch, leg: Leg) -> Outlook:
        self._branches += 1
        step = self._first_doubt(branch, leg)
        if step is None or self._branches > _MOST_BRANCHES:
            return _along(leg, len(leg.nodes), None, branch.avoided)
        passage = int(leg.passages[step])
        avoiding = branch._replace(avoided=branch.avoided | {passage})
        way_round = self._way_round(avoiding, passage)
        looking = self._look(branch, leg, step)
        if way_round is None:
            return looking
        if math.isinf(branch.time_left) and way_round.cost[-1] >= looking.cost:
            return looking
        return self._choose([looking, self._best(avoiding, way_round)], branch.time_left)

    def _first_doubt(self, branch: _Branch, leg: Leg) -> int | None:
        for step in np.flatnonzero(leg.passages != NO_PASSAGE).tolist():
            passage = int(leg.passages[step])
            if passage in branch.passed:
                continue
            if branch.chance * self._odds(passage).shut > _NEGLIGIBLE:
                return int(step)
        return None

    def _way_round(self, branch: _Branch, passage: int) -> Leg | None:
        leg = self._legs(branch.start, branch.avoided)
        return None if leg is None or passage in leg.passages else leg

    def _look(self, branch: _Branch, leg: Leg, step: int) -> Outlook:
        """Go along the leg until the passage of this step comes into view."""
        passage = int(leg.passages[step])
        odds = self._odds(passage)
        if passage in branch.found_shut:
            odds = odds._replace(shut=1.0, hoped=1.0)
        lookout = int(leg.lookouts[step])
        start = Start(int(leg.nodes[lookout]), int(leg.previous[lookout]))
        there = branch._replace(start=start, time_left=branch.time_left - leg.seconds[lookout])

        opened = there._replace(passed=branch.passed | {passage})
        opened = opened._replace(avoided=branch.avoided - {passage})
        shut = there._replace(avoided=branch.avoided | {passage}, chance=branch.chance * odds.shut)
        shut = shut._replace(found_shut=branch.found_shut | {passage})
        way_round = self._way_round(shut, passage)
        if way_round is not None:
            opened = opened._replace(chance=branch.chance * max(1 - odds.shut, 1 - KNOWN_SHUT))
        through = self._best(opened, _rest_of(leg, lookout))

        if way_round is None:
            found_shut = _after_waiting(len(WAITS) - 1, odds, through, through)
        else:
            around = self._best(shut, way_round)
            waits = range(int(odds.hoped >= KNOWN_SHUT), len(WAITS))
            options = [_after_waiting(wait, odds, through, around) for wait in waits]
            found_shut = self._choose(options, there.time_left)
        # It may see the passage sooner or later than at the lookout, and must then drive back.
        if_shut = found_shut.arrival.after(0.0, _LOOKOUT_SPREAD if lookout else 0.0)
        arrival = Arrival.mixed([(odds.shut, if_shut), (1 - odds.shut, through.arrival)])
        either = through._replace(
            arrival=arrival.simplified(),
            cost=odds.hoped * found_shut.cost + (1 - odds.hoped) * through.cost,
            risk=odds.shut * found_shut.risk + (1 - odds.shut) * through.risk,
        )
        # What it means to do if the passage is open is its plan for now.
        return _along(leg, lookout, either, through.avoided)

    def _choose(self, options: Sequence[Outlook], time_left: float) -> Outlook:
        """Return the cheapest of those that are likeliest to be in time, at no greater risk."""
        cheapest = min(options, key=lambda one: one.cost)
        if math.isinf(time_left):
            return cheapest
        safe = [one for one in options if one.risk <= cheapest.risk + self._tolerance]
        chances = [one.arrival.chance_within(time_left) for one in safe]
        least = max(chances) - _AS_LIKELY
        likeliest = [one for one, chance in zip(safe, chances, strict=True) if chance >= least]
        return min(likeliest, key=lambda one: one.cost)


def _along(leg: Leg, steps: int, then: Outlook | None, avoided: frozenset[int]) -> Outlook:
    """Return the outlook of taking so many steps of a leg, and `then` any other."""
    then = then or Outlook(Arrival.at_once(), 0.0, 0.0, leg, avoided)
    arrival = then.arrival.after(leg.seconds[steps], leg.deviation[steps])
    return Outlook(arrival, leg.cost[steps] + then.cost, leg.risk[steps] + then.risk, leg, avoided)


def _rest_of(leg: Leg, step: int) -> Leg:
    sums = (part[step:] - part[step] for part in (leg.seconds, leg.deviation, leg.cost, leg.risk))
    lookouts = (leg.lookouts[step:] - step).clip(0)
    steps = (part[step:] for part in (leg.nodes, leg.actions, leg.previous, leg.passages))
    return Leg._make([*steps, lookouts, *sums])


def _after_waiting(wait: int, odds: Odds, through: Outlook, around: Outlook) -> Outlook:
    """At a shut passage the robot waits for `WAITS[wait]` at most, and then goes `around`."""
    opening = -np.diff(odds.stays_shut[: wait + 1])
    spans = np.diff(WAITS[: wait + 1])
    opens_after = WAITS[:wait] + spans / 2
    stays_shut = float(odds.stays_shut[wait])
    opened = Arrival(
        np.outer(opening, through.arrival.chances).ravel(),
        np.add.outer(opens_after, through.arrival.means).ravel(),
        np.add.outer(spans / 4, through.arrival.deviations).ravel(),
    )
    arrival = Arrival.mixed([(1.0, opened), (stays_shut, around.arrival.after(WAITS[wait], 0.0))])
    cost = opening @ (opens_after + through.cost) + stays_shut * (WAITS[wait] + around.cost)
    risk = (1 - stays_shut) * through.risk + stays_shut * around.risk
    return through._replace(arrival=arrival, cost=float(cost), risk=risk)
